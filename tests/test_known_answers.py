"""Answers from a separate scorer, complete enumeration and a separate integer program."""

import csv
import json
from functools import cache

import pytest

import orlib
from tests.builders import KNOWN, times

ANSWERS = [
    pytest.param(name, answer, id=f"{name} {answer['date']} {answer['at']}")
    for name in "abc"
    for answer in map(json.loads, (KNOWN / name / "answers.jsonl").read_text().splitlines())
]
OPTIMA = list(csv.DictReader((KNOWN / "optima.csv").read_text().splitlines()))


@cache
def example(name):
    if name == "sample":
        return orlib.sample()
    return orlib.read_cases(KNOWN / name / "cases.csv"), KNOWN / name / "hospital.toml"


def viewed(name, answer):
    return orlib.view(*example(name), date=answer["date"], at=answer["at"], known_ends=True)


@pytest.mark.parametrize(("name", "answer"), ANSWERS)
def test_an_example(name, answer):
    day = viewed(name, answer)
    standing, expected = orlib.check(day), answer["standing"]
    assert times(standing) == expected["starts"]
    assert standing.total == pytest.approx(expected["total"], abs=1e-4)
    penalties = {who: standing.penalties[who] for who in expected["penalties"]}
    assert penalties == pytest.approx(expected["penalties"], abs=1e-4)
    assert standing.violations == expected["violations"]

    for room, expected in answer.get("options", {}).items():
        found = orlib.options(day, room, certain=True)
        assert [o.total for o in found.options] == pytest.approx(
            [o["total"] for o in expected], abs=1e-4
        )
        assert [o.movement for o in found.options] == [o["movement"] for o in expected]
        assert (found.fallback is None) == bool(expected)

    assert_optimum(day, answer["optimum"])


def assert_optimum(day, total):
    found = orlib.solve(day, time_limit=300)
    if total is None:
        assert found.status == "infeasible"
    else:
        assert (found.status, found.total) == ("optimal", pytest.approx(total, abs=1e-3))


@pytest.mark.parametrize("row", OPTIMA, ids=lambda row: f"{row['date']} {row['at']}")
@pytest.mark.long
def test_a_sample_day(row):
    day = viewed("sample", row)
    standing = orlib.check(day)
    assert standing.total == pytest.approx(float(row["standing_total"]), abs=1e-4)
    assert len(standing.clashes) == int(row["standing_violations"])
    assert_optimum(day, float(row["optimum"]) if row["optimum"][:1].isdigit() else None)
