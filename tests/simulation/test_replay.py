import random
from dataclasses import replace
from itertools import pairwise

import pytest

import orlib
from orlib.model.frames import with_clock_times
from orlib.model.view import view_with
from orlib.studies.replays.answers import changes_in
from orlib.studies.replays.policies import POLICIES, BuiltIn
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


def test_a_case_waits_for_its_anaesthetist_and_so_does_a_reversal():
    cases = (
        took("A", "08:00", 60, anaesthetist="X"),
        took("B", "08:00", 50, room="2", anaesthetist="X"),
    )
    played = orlib.replay(day(*cases))
    assert with_clock_times(played.to_frame()).select("start", "end").rows() == [
        ("08:00", "09:00"),
        ("08:15", "09:15"),
    ]
    assert (broken(played), played.to_dict()["held"]) == ({}, 10)


@pytest.mark.parametrize(("stay", "left"), [(45, "09:45"), (20, "09:25")])
def test_a_patient_is_held_in_the_room_until_recovery_has_a_bed_or_the_stay_is_over(stay, left):
    cases = took("A", "08:00", 60), took("B", "08:00", 65, room="2", recovery_stay=stay)
    played = orlib.replay(day(*cases, recovery={"beds": 1}))
    assert (with_clock_times(played.to_frame())["end"][1], broken(played)) == (left, {})


def test_with_no_radiologist_at_all_the_case_goes_ahead_and_the_rule_shows_as_broken():
    played = orlib.replay(day(took("A", "08:00", 60, xray=True), radiology={"radiologists": 0}))
    assert (times(played), broken(played)) == ({"A": "08:00"}, {"radiology": 1})


def test_the_outcome_has_a_price_for_waits_deadlines_new_times_and_moves():
    cases = (
        took("A", "08:00", 120),
        took("B", "12:00", 60),
        took("E", None, 30, arrival="08:30", deadline="09:00"),
    )
    prices = {"emergency_hour": 2, "missed_deadline": 40, "new_time": 0.5, "room_change": 700}
    prices["change"] = 9

    def policy(seen):
        return {"B": {"room": 2, "start": "12:05"}} if seen.at_text == "09:00" else None

    free = {"patient": 0, "ward": 0}
    rooms = {"1": {}, "2": {"standby": True}}
    played = orlib.replay(day(*cases, outcome=prices, rooms=rooms, priorities=free), policy)
    assert with_clock_times(played.to_frame()).row(1)[:3] == ("B", "2", "12:05")
    assert (played.total, played.outcome) == (0, 2 * 1.5 + 40 + 0.5 + 700 + 2 * 9)
    assert (played.changes, played.moves) == (1, 1)


@pytest.mark.parametrize(
    ("room", "why"),
    [
        ({}, "room 2 has no team today"),
        ({"standby": True, "site": "East"}, "room 2 is at another site"),
        ({"standby": True, "specialties": ["Hips"]}, "room 2 does not take Eyes"),
    ],
)
def test_a_policy_that_names_a_room_which_may_not_take_the_case_is_told_why(room, why):
    cases = took("A", "08:00", 120), took("E", None, 30, arrival="08:30", specialty="Eyes")
    past = day(*cases, rooms={"1": {}, "2": room})
    with pytest.raises(orlib.InputError, match=f"The policy moved E, but {why}"):
        orlib.replay(past, lambda seen: {"E": {"room": 2}} if "E" in seen.by_id else None)


def test_a_moved_case_has_the_longer_turnover_and_is_not_set_up_at_once():
    cases = (
        took("A", "08:00", 240),
        took("B", "08:00", 60, room="2"),
        took("E", None, 30, arrival="08:30"),
    )
    past = day(*cases, delays={"turnover": 20, "moved_turnover": 45})

    def moved_at(time):
        def policy(seen):
            return {"E": {"room": 2}} if seen.at_text == time else None

        return times(orlib.replay(past, policy))["E"]

    assert (moved_at("08:30"), moved_at("10:00")) == ("09:45", "10:25")


def test_the_nights_emergencies_are_in_a_replay_with_their_wait_and_no_overtime():
    night = {"arrival": "22:00", "actual_start": "22:30", "actual_end": "23:30"}
    past = day(took("A", "08:00", 60), case("E", None, **night), emergencies={"preparation": 20})
    played = orlib.replay(past).to_dict()
    assert "E" not in past.by_id
    assert (played["mean_emergency_wait"], played["overtime"]) == (20, 0)
    assert not any("Left out" in note for note in orlib.replay(past).day.notes)


def test_more_overtime_always_costs_more_even_past_the_last_step_of_its_curve():
    played = [orlib.replay(day(took("A", "08:00", minutes))) for minutes in range(700, 900, 20)]
    assert len({one.total for one in played[-3:]}) == 1
    assert all(less.outcome < more.outcome for less, more in pairwise(played))


def test_every_policy_meets_the_same_delays_and_another_seed_others():
    cases = took("A", "08:00", 60), took("B", "08:30", 60)
    fixed = day(*cases, delays={"first_case": 7, "turnover": 20}, day={"turnover": 5})
    assert times(orlib.replay(fixed)) == {"A": "08:07", "B": "09:27"}
    drawn = day(*cases, delays={"first_case": {0: 0, 100: 60}, "turnover": {0: 0, 100: 60}})
    none, habit, other = (
        times(orlib.replay(drawn, p, seed=s)) for p, s in (("none", 0), ("habit", 0), ("none", 1))
    )
    assert none == habit != other


def test_the_habit_calls_forward_and_gives_an_idle_room_the_most_urgent_free_emergency():
    cases = (
        took("A", "08:00", 200, surgeon="S"),
        took("B", "08:00", 30, room="2"),
        took("C", "10:00", 30, room="2"),
        took("Busy", None, 30, arrival="08:10", deadline="12:00", surgeon="S"),
        took("Later", None, 30, arrival="08:10"),
        took("Urgent", None, 30, arrival="08:20", deadline="13:00"),
    )
    rows = (
        with_clock_times(orlib.replay(day(*cases), "habit").to_frame())
        .select("room", "start")
        .rows()
    )
    assert rows[2:] == [("2", "08:45"), ("1", "11:20"), ("2", "09:45"), ("2", "09:15")]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"Z": "09:00"}, 'The policy "<lambda>" at 07:30: There is no case "Z"'),
        ({"A": {"room": "9"}}, 'There is no room "9"'),
        ({"A": {"room": "2"}}, "moved the elective A to room 2. Give room_change a price"),
        ({"A": "soon"}, '"soon" is not a time'),
        ([{"case": "A"}], "is not a change"),
        (7, "cannot return int"),
    ],
)
def test_an_answer_that_cannot_be_carried_out_is_named(answer, message):
    with pytest.raises(orlib.InputError, match=message):
        orlib.replay(day(took("A", "08:00", 60), took("B", "08:00", 9, room="2")), lambda _: answer)


def test_a_policy_that_raises_is_named_with_the_time_and_the_cause():
    def careless(seen):
        return 1 / 0

    with pytest.raises(orlib.InputError, match='"careless" at 07:30: it raised ZeroDiv') as raised:
        orlib.replay(day(took("A", "08:00", 60)), careless)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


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
    assert all(played.day.by_id[op.id].length == op.length for op in past.operations)
    assert (played.violations["room"], played.violations["ready"]) == (0, 0)


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long
def test_later_facts_change_no_earlier_decision(name, seed):
    past, pick, moment = random_day(seed, count=7, views=["hindsight"]), random.Random(seed), 9 * 60

    def until_then(record):
        asked, policy = [], BuiltIn([510, 530], time_limit=60).named(name)

        def watched(seen):
            decision = policy(seen)
            if seen.now <= moment:
                asked.append((seen.now, seen.cases, changes_in(decision, seen)))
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

    other = view_with(past, map(otherwise, past.cases))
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
