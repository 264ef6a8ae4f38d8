import random
from dataclasses import replace

import pytest

import orlib
from orlib.model.view import seen_again
from orlib.simulation.policies import POLICIES, BuiltIn
from tests.builders import broken, case, day, times
from tests.random_days import random_day


def took(name, start, minutes, booked=60, room="1", **more):
    return case(name, start, booked, room, actual_start=600, actual_end=600 + minutes, **more)


def test_a_case_begins_at_its_time_or_once_the_room_is_free():
    cases = took("A", "08:00", 80), took("B", "09:00", 20), took("C", "11:00", 60)
    assert times(orlib.replay(day(*cases, day={"turnover": 10}))) == {
        "A": "08:00",
        "B": "09:30",
        "C": "11:00",
    }


def test_a_case_waits_for_staff_but_a_clash_that_nobody_foresaw_is_counted():
    cases = (
        took("A", "08:00", 60, anaesthetist="X"),
        took("B", "08:00", 40, room="2", anaesthetist="X"),
    )
    played = orlib.replay(day(*cases))
    assert (times(played), broken(played)) == ({"A": "08:00", "B": "08:15"}, {"anaesthetist": 1})


def test_an_emergency_with_a_deadline_goes_next_once_it_has_arrived():
    emergency = took("E", None, 30, room=None, arrival="08:30", deadline="12:00")
    played = orlib.replay(day(took("A", "08:00", 60), took("B", "09:00", 60), emergency))
    assert times(played) == {"A": "08:00", "B": "09:30", "E": "09:00"}


@pytest.mark.parametrize(
    ("at", "keep", "start"),
    [("09:00", True, None), ("09:01", True, "09:00"), ("08:00", False, "09:00")],
)
def test_the_lists_own_cancellations(at, keep, start):
    cancelled = case("B", "09:00", cancelled=True, cancelled_at=at)
    assert times(orlib.replay(day(cancelled), keep_cancellations=keep)) == {"B": start}


@pytest.mark.parametrize(("minutes", "start"), [(120, "10:00"), (121, None)])
def test_a_case_that_can_no_longer_start_within_the_rules_is_cancelled(minutes, start):
    cases = took("A", "08:00", minutes), took("B", "09:00", 30)
    assert times(orlib.replay(day(*cases, day={"last_end": "11:00"})))["B"] == start


def test_a_plain_function_announces_and_cancels_but_cannot_skip_the_notice():
    def policy(seen):
        return {"A": "08:00", "B": None} if seen.at_text == "08:00" else None

    played = orlib.replay(day(took("A", "10:00", 60), took("B", "12:00", 60)), policy)
    assert (times(played), played.new_times, played.policy) == (
        {"A": "08:15", "B": None},
        1,
        "policy",
    )


def test_a_policy_may_not_cancel_an_emergency():
    with pytest.raises(orlib.InputError, match="The policy cancelled E"):
        orlib.replay(day(took("E", None, 60)), lambda seen: {"E": None})


SET_TIMES = ["08:30", "09:30"]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(6))
def test_true_lengths_are_kept_and_no_room_is_double_booked(policy, seed):
    past = random_day(seed, count=6, views=["hindsight"])
    played = orlib.replay(past, policy, times=SET_TIMES)
    assert [op.length for op in played.day.operations] == [op.length for op in past.operations]
    assert (played.violations["room"], played.violations["ready"]) == (0, 0)


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_later_facts_change_no_earlier_decision(name, seed):
    past, pick, moment = random_day(seed, count=7, views=["hindsight"]), random.Random(seed), 9 * 60

    def until_then(record):
        asked, policy = [], BuiltIn([510, 530], time_limit=60).named(name)

        def watched(seen):
            decision = policy(seen)
            if seen.now <= moment:
                asked.append((seen.now, seen.cases, getattr(decision, "starts", decision)))
            return decision

        return orlib.replay(record, watched, times=["08:30", "08:50"]), asked

    played, asked = until_then(past)

    def otherwise(case):
        if case.emergency and (case.arrival or 0) > moment:
            return replace(case, arrival=case.arrival + 20, expected_duration=25)
        # A reversal under way, or a surgeon about to finish, is the present and not the future.
        ends = (played.starts.get(case.id) or 0) + case.actual_duration
        return (
            replace(case, actual_end=case.actual_end + pick.randint(1, 90))
            if ends > moment + 45
            else case
        )

    other = seen_again(past, map(otherwise, past.cases))
    assert other.cases != past.cases
    assert until_then(other)[1] == asked
    facts = [
        t
        for _, cases, _ in asked
        for c in cases
        for t in (c.actual_start, c.actual_end, c.arrival)
        if t
    ]
    assert max(facts) <= moment
