"""The order of a file's rows changes no advice, unless it breaks a tie."""

import random
from dataclasses import replace

import pytest

import orlib
from orlib.model.view import view_with
from tests.random_days import random_day


def said(day):
    advice = orlib.advise(day).to_dict()
    return [(row["case"], row["room"], row["start"]) for row in advice["changes"]]


def without_ties(day):
    """No two cases share a start, an arrival or a deadline, so that rows have no tie to break."""

    def nudged(number, case):
        names = "planned_start", "announced_start", "arrival", "deadline"
        times = {name: getattr(case, name) for name in names}
        times["arrival"] = times["arrival"] or (400 if case.emergency else None)
        new = {name: time and time // 10 * 10 + number for name, time in times.items()}
        return replace(case, **new)

    return view_with(day, [nudged(*pair) for pair in enumerate(day.cases)])


@pytest.mark.parametrize("seed", range(60))
def test_shuffling_the_rows_changes_no_advice(seed):
    day = without_ties(random_day(seed, count=9, views=["07:30", "08:20", "09:05"]))
    shuffled = view_with(day, random.Random(seed).sample(day.cases, len(day.cases)))
    assert said(shuffled) == said(day)


@pytest.mark.parametrize("at", ["10:00", "12:00"])
def test_nor_does_reversing_the_samples(at):
    day = orlib.view(*orlib.sample(), date="2026-03-02", at=at)
    assert said(view_with(day, day.cases[::-1])) == said(day) != []


def test_a_cases_draws_belong_to_the_case():
    day = orlib.view(*orlib.sample(), date="2026-03-02", at="10:00")
    one, other = (
        orlib.advise(seen).evidence.whole.before for seen in (day, view_with(day, day.cases[::-1]))
    )
    goes_ahead = one.goes_ahead & other.goes_ahead[:, ::-1]
    assert (one.draws.cases["length"] == other.draws.cases["length"][:, ::-1])[goes_ahead].all()
