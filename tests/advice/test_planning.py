"""Advice on the plan: the declared rules, a large hospital's parts, and the time limit."""

import itertools
from types import SimpleNamespace

import pytest

import orlib
from benchmarks.synthetic import days_to_replay, synthetic_hospital
from orlib.advice import planning
from orlib.advice.planning import parts_of, runs_of_part
from orlib.model.day import Phase
from orlib.scoring.rule import Hold, Rule
from orlib.scoring.rules import RULES
from orlib.simulation import arrivals, rollouts
from orlib.simulation.whole_days import PlannedDays
from tests.builders import broken, case, day


def advised(*cases, **tables):
    advice = orlib.advise(day(*cases, at="plan", durations={"spread": 0}, **tables))
    return advice, {change.case: (change.room, change.start) for change in advice.changes}


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_new_plan_does_not_overbook_what_a_new_rule_declares(monkeypatch, is_declared):
    def holds(op, hospital):
        return [Hold("microscope", Phase.START, Phase.LEFT)] if op.id in "AB" else []

    if is_declared:
        monkeypatch.setitem(RULES, "microscope", Rule(name="microscope", holds=holds))
    # B gains by starting at 13:30, even if it then waits two minutes for A's microscope.
    advice, changes = advised(case("A", "12:00", 92), case("B", "14:00", 200, room="2"))
    assert (changes.get("B") == ("2", 810)) != is_declared
    assert not broken(advice.schedule)


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_case_is_not_moved_to_a_room_that_a_new_rule_forbids(monkeypatch, is_declared):
    def forbids(op, day):
        return "it has no laser" if (op.id, op.room) == ("B", "2") else None

    if is_declared:
        monkeypatch.setitem(RULES, "laser", Rule(name="laser", forbids=forbids))
    cases = case("A", length=420), case("B", "15:00", 180), case("C", room="2")
    advice, _ = advised(*cases, outcome={"room_change": 0.3})
    assert advice.schedule.day.by_id["B"].room == ("1" if is_declared else "2")


def late_lists(rooms):
    """In every room, the only case gains by starting half an hour earlier."""
    return [case(f"C{room}", "14:00", 150, room=str(room)) for room in range(rooms)]


ROOMY = {"holding": {"beds": 50, "nurses": 50}, "recovery": {"beds": 50, "nurses": 50}}
ROOMY |= {"priorities": {"holding": 0, "recovery": 0}}


def test_a_large_hospital_is_played_whole_only_for_the_lists_that_won(monkeypatch):
    whole_days, play = [], rollouts.play_plans

    def counted(tables, plans, draws, in_full):
        whole_days.extend(plans if len(tables.facts) == 50 else [])
        return play(tables, plans, draws, in_full)

    monkeypatch.setattr(rollouts, "play_plans", counted)
    advice, changes = advised(*late_lists(50), **ROOMY)
    assert len(changes) == 20 and not advice.is_cut_short
    assert len(whole_days) <= 3 * len(changes) + 7


def test_the_parts_share_out_the_rooms_the_arrivals_and_the_beds():
    hospital = synthetic_hospital(50).replace(day={"max_forward": 60})
    plan = orlib.view(days_to_replay(50), hospital, at="plan")
    parts, whole = parts_of(plan), PlannedDays(plan, 128, 0)
    assert [room for part in parts for room in part.rooms] == list(plan.rooms)
    assert [arrivals.expected(part) for part in parts] == pytest.approx(
        [arrivals.expected(plan) / 5] * 5
    )

    def capacity(runs, *resource):
        return runs.tables.arrays.resources["least"][runs.tables.resources[resource]]

    fifth = runs_of_part(whole, parts[0], 0, ())
    assert 5 * capacity(fifth, "recovery", "recovery") == capacity(whole, "recovery", "recovery")
    assert capacity(fifth, "surgeon", "S1") == 1
    assert fifth.tables.arrays.rules["forward"] == 60


def test_the_time_limit_ends_the_search_with_what_it_has_found(monkeypatch):
    ticks = itertools.chain([0, 0], itertools.count())  # Each try of a room takes a second.
    monkeypatch.setattr(planning, "time", SimpleNamespace(thread_time=lambda: next(ticks)))
    plan = day(*late_lists(10), at="plan", durations={"spread": 0}, **ROOMY)
    advice = orlib.advise(plan, time_limit=11.5)
    assert advice.to_dict()["is_cut_short"]
    assert 0 < len(advice.changes) < len(orlib.advise(plan, time_limit=1000).changes)


@pytest.mark.parametrize("seconds", [0, -1, float("nan")])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(orlib.InputError, match="The time limit cannot be"):
        orlib.advise(day(case("A"), at="plan"), time_limit=seconds)


@pytest.mark.parametrize("per_hour", [0, 1])
def test_a_plan_with_no_room_left_needs_no_change(per_hour):
    plan = day(case("A", cancelled=True), at="plan", arrivals={"per_hour": {"00:00": per_hour}})
    assert not plan.rooms and "Change nothing" in repr(orlib.advise(plan))
