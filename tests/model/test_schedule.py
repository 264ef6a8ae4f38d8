"""A schedule is each room's cases in order, and an operation changes only what it names."""

import random
from dataclasses import replace

import pytest

import orlib
from orlib.model.change import Change
from orlib.model.order import in_order
from orlib.model.schedule import Schedule
from orlib.model.view import view_with, with_case
from tests.builders import case, day
from tests.random_days import random_day

THREE = case("A", "09:00"), case("B", "10:00"), case("C", "11:00")


def orders(seen):
    return {room: [op.id for op in in_order(seen, room) if op.is_placed] for room in seen.rooms}


def some_operation(pick, schedule):
    """A random waiting case, and the schedule after a random operation on it."""
    seen = schedule.day
    op = pick.choice([op for op in seen.waiting if schedule.room_of(op)] or seen.waiting)
    start, room = seen.now + pick.randrange(200), pick.choice([*seen.rooms])
    if pick.random() < 0.1:
        return op, schedule.cancel(op)
    if pick.random() < 0.3 and schedule.room_of(op):
        return op, schedule.tell(op, start)
    return op, schedule.put(op, room, pick.choice(schedule.positions(op, room)), start)


def a_day(seed):
    return random_day(seed, count=10, views=["07:30", "08:20"])


@pytest.mark.parametrize("seed", range(200))
def test_an_operation_changes_nothing_that_it_does_not_name(seed):
    pick, seen = random.Random(seed), a_day(seed)
    for _ in range(4):
        op, schedule = some_operation(pick, Schedule.of(seen))
        after, named = schedule.view, {op.id, *schedule.named}
        assert all(not seen.by_id[name].is_placed for name in named - {op.id})
        for old, new in zip(seen.cases, after.cases, strict=True):
            assert old.id in named or replace(new, place_in_queue=old.place_in_queue) == old
        for room, order in orders(after).items():
            assert order == [name for name in schedule.order(room) if name in order]
            others = [name for name in orders(seen)[room] if name not in named]
            assert [name for name in order if name not in named] == others
        seen = after


@pytest.mark.parametrize("seed", range(200))
def test_the_changes_of_a_schedule_make_the_same_order_again(seed):
    pick, seen = random.Random(seed), a_day(seed)
    seen = view_with(seen, [op.case.standing_in(op.room) for op in seen.operations])
    schedule = Schedule.of(seen)
    for _ in range(3):
        _, schedule = some_operation(pick, schedule)
    assert orders(Schedule.of(seen).after(schedule.changes).view) == orders(schedule.view)


@pytest.mark.parametrize("seed", range(200))
def test_no_case_that_arrives_goes_ahead_of_one_that_was_put(seed):
    pick, seen = random.Random(seed), a_day(seed)
    op, room = pick.choice(seen.waiting), pick.choice([*seen.rooms])
    standing = Schedule.of(seen)
    seen = standing.put(op, room, pick.choice(standing.positions(op, room)), seen.now + 60).view
    ahead = Schedule.of(seen).order(room)[: seen.by_id[op.id].turn]
    arrivals = (
        case("due", None, room=room, arrival=seen.now, deadline=seen.now + 5),
        case("due anywhere", None, room=None, arrival=seen.now, deadline=seen.now + 5),
        case("unknown", None, room=room, arrival=seen.now, urgency="Level 9"),
        case("added", seen.now, room=room, booked_at=seen.now),
    )
    for new in arrivals:
        seen = with_case(seen, new)
        assert Schedule.of(seen).order(room)[: len(ahead)] == ahead
    assert ahead[-1] == op.id


def test_no_time_is_invented_to_carry_an_order():
    seen = day(*THREE, case("E", None, arrival="06:30"))
    schedule = Schedule.of(seen).put(seen.by_id["C"], "1", 1, 8 * 60)
    schedule = schedule.put(seen.by_id["E"], "1", 3, 7 * 60)
    assert schedule.changes == (Change("C", "1", 480, 1), Change("E", "1", 420, 3))
    written = {row.id: (row.announced_start, row.place_in_queue) for row in schedule.cases()}
    assert written == {"C": (480, 1), "A": (None, 2), "E": (420, 3), "B": (None, None)}


def test_a_new_time_keeps_the_turn_and_sets_none_unless_it_must():
    seen = day(*THREE)
    sooner, later = (Schedule.of(seen).tell(seen.by_id["A"], start) for start in (500, 630))
    assert (sooner.turns("1"), later.turns("1")) == ({}, {"A": 1})
    assert orders(later.view) == {"1": ["A", "B", "C"]}


def test_a_policy_gives_a_turn_by_a_start_or_by_a_position():
    went = [replace(row, actual_start=row.planned, actual_end=row.planned + 60) for row in THREE]

    def played(answer):
        replay = orlib.replay(day(*went), lambda seen: answer if seen.now == 450 else None)
        return sorted(replay.starts, key=replay.starts.get), replay.changes, replay.new_times

    assert played({"A": "10:30"}) == (["B", "A", "C"], 1, 1)
    assert played({"A": {"position": 3}}) == (["B", "C", "A"], 1, 0)
    assert played({"A": {"start": "10:30", "position": 1}}) == (["A", "B", "C"], 1, 1)
    with pytest.raises(orlib.InputError, match="A cannot have position 0"):
        played({"A": {"position": 0}})


@pytest.mark.parametrize(("room", "moved_from"), [("OR 1", None), ("OR 2", "OR 1")])
def test_another_spelling_of_a_room_is_neither_a_move_nor_a_room(room, moved_from):
    seen = day(case("A", "09:00", room="or 1"), rooms={"OR 1": {}, "OR 2": {}})
    after = Schedule.of(seen).put(seen.by_id["A"], room, 1, 570).view
    assert ([*after.rooms], after.cases[0].moved_from) == (["OR 1", "OR 2"], moved_from)


def test_a_new_time_in_the_plan_replaces_one_that_was_announced():
    plan = day(case("A", "09:00", announced_start="11:00"), at="plan")
    cases = orlib.check(plan, {"A": "08:30"}).announced_cases()
    assert view_with(plan, cases, at=420).standing == {"A": 510}
