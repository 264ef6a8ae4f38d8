"""The pool of schedules, and the sliders that rank it."""

import json
import random
from dataclasses import replace

import pytest

import orlib
from orlib.advice.pool import Pool
from orlib.scoring.concerns import CONCERNS, FACTORS, centres, prices_of, with_prices
from orlib.simulation.evidence import against_leaving
from orlib.widgets import panel
from tests.builders import case, day, hospital
from tests.random_days import random_day
from tests.workspace.controls import control, parts, settle, text


def pool_of(seed):
    seen = random_day(seed, count=8, views=("07:30", "08:20", "09:05"))
    if not seen.waiting:
        pytest.skip("Nothing is waiting.")
    pool = (
        Pool.for_room(seen, seen.waiting_rooms[0])
        if seed % 2
        else Pool.of_advice(orlib.advise(seen))
    )
    return pool.widened()


@pytest.mark.parametrize("seed", range(60))
def test_raising_a_slider_never_makes_that_stakeholder_worse_off(seed):
    pool, pick = pool_of(seed), random.Random(seed)
    today = prices_of(pool.day.hospital)
    for others in (today, {name: p * pick.choice(FACTORS) for name, p in centres(today).items()}):
        for name, middle in centres(today).items():
            prices = sorted({others[name], *(middle * factor for factor in FACTORS)})
            chosen = [pool.ranked(others | {name: price})[0] for price in prices]
            burdens = [option.played_out.after.burdens[name] for option in chosen]
            assert burdens == sorted(burdens, reverse=True), name
            now = pool.ranked(others)[0]
            assert pool.changes_at(others, name, prices) == [one is not now for one in chosen]


@pytest.mark.parametrize("seed", range(40))
def test_the_pool_ranks_as_playing_its_schedules_at_the_new_prices_would(seed):
    pool, pick = pool_of(seed), random.Random(seed)
    today = prices_of(pool.day.hospital)
    prices = {name: price * pick.choice(FACTORS) for name, price in centres(today).items()}
    priced = replace(pool.day, hospital=with_prices(pool.day.hospital, prices))
    for option in pool.options:
        runs, again = option.played_out.after, against_leaving(replace(option.made, day=priced))
        rise = sum((prices[name] - today[name]) * runs.burdens[name] for name in CONCERNS)
        assert runs.outcomes.mean() + rise == pytest.approx(again.after.outcomes.mean())
    assert pool.ranked(prices)[0].in_view(priced).harm is None


def test_no_slider_gives_up_a_deadline():
    urgent = case("E", None, 240, arrival="08:30", announced_start="11:00", deadline="10:00")
    seen = day(case("A", actual_start="08:00"), case("B", "09:00", 120), urgent, at="08:45")
    pool, today = Pool.of_advice(orlib.advise(seen)).widened(), prices_of(seen.hospital)
    best = pool.ranked({name: 1000 * price for name, price in today.items()} | {"emergencies": 0})[
        0
    ]
    assert best.made.order("1") == ["E", "B"]


def test_at_todays_prices_the_answer_is_the_days_advice(sample):
    advised = sample.advise().changes
    assert set(sample.shown.changes) == set(advised)
    sample.set_priorities(emergencies=0.18 * 8)
    waits = sample.shown.played_out.after.amounts["emergencies"]
    assert waits < orlib.advise(orlib.Workspace().day).evidence.whole.after.amounts["emergencies"]
    assert sample.hospital.outcome.emergency_hour == 1.44
    sample.set_priorities(emergencies=0.18)
    assert set(sample.shown.changes) == set(advised)
    sample.accept()
    assert {change.case for change in advised} <= set(sample.calls["case"])


def test_a_slider_plays_nothing_again_and_says_if_it_changes_nothing(sample, monkeypatch):
    shown = panel("one-day", sample)
    settle("orlib-search")
    monkeypatch.setattr("orlib.simulation.rollouts.play_plans", None)
    gantt = next(p for p in parts(shown) if hasattr(p, "ahead"))
    before = gantt.figure
    control(shown, "logistics").value = 2
    assert '"Logistics" did not change the answer' in text(shown) and gantt.figure == before
    assert 'class="lit"' in text(shown)
    control(shown, "emergencies").value = 8
    assert "did not" not in text(shown) and gantt.figure != before
    assert json.loads(gantt.figure)["key"] in {json.loads(one)["key"] for one in gantt.ahead}
    assert sample.hospital.outcome.emergency_hour == 1.44


def test_todays_answer_is_shown_while_the_pool_is_made(sample, monkeypatch):
    monkeypatch.setattr(Pool, "widened", lambda pool, is_wanted: pool)
    shown = panel("one-day", sample)
    settle("orlib-search")
    control(shown, "emergencies").value = 8
    assert "This is today's answer" in text(shown) and "Option 1 makes" in text(shown)
    assert control(shown, "Accept option 1").disabled


def test_a_slider_speaks_in_the_hospitals_terms_and_starts_from_the_default_if_it_is_0():
    cases = orlib.CaseList.of([case("A"), case("B", "09:00")])
    space = orlib.Workspace(cases, hospital(priorities={"logistics": 0}))
    shown = panel("priorities", space)
    said = text(shown)
    assert "An hour of overtime in one room is as bad as 4 patients starting an hour late." in said
    assert "This counts for nothing." in said and "No case in the list has an X-ray." in said
    greyed = [name for name in CONCERNS if control(shown, name).disabled]
    assert greyed == ["emergencies", "holding", "recovery", "radiology", "pathology"]
    control(shown, "logistics").value = 2
    assert space.hospital.weight("logistics") == 1.24
    control(shown, "Priorities").value = "as today"
    assert space.hospital.weight("logistics") == 0


def test_a_harmful_schedule_of_the_paper_is_never_shown_unasked(sample):
    sample.pick(room=3, certain=True)
    assert sample.schedules["option 1"].harm and sample.shown is sample.schedules["standing"]
    assert "played out it does harm" in text(panel("one-day", sample))


def test_an_unknown_priority_is_named(sample):
    with pytest.raises(orlib.InputError, match=r'no priority "recovry".*recovery'):
        sample.set_priorities(recovry=1)
