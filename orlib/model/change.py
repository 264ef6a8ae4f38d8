"""What can be decided about one waiting case."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.standing import after_notice, queue_place


@dataclass(frozen=True, slots=True)
class Change:
    """A case's room and announced start, in minutes from midnight. No start cancels it."""

    case: str
    room: str
    start: int | None


def soonest_call(day: Day, op: Operation, room: str) -> int:
    """The earliest start that can be announced in a room.

    Nobody is called forward without notice, and a case that changes room takes time to set up.
    """
    if day.now is None:
        return 0
    notice = 0 if op.case.emergency else day.hospital.day.notice
    moving = day.hospital.moving_time if op.is_placed else 0
    if op.case.moved_from:
        notice = max(notice, moving)
    soonest = after_notice(day.now, notice, op.announced) if notice or not op.case.emergency else 0
    return max(soonest, day.now + moving) if moving and room != op.room else soonest


def with_notice(day: Day, change: Change) -> Change:
    soonest = soonest_call(day, day.by_id[change.case], change.room)
    return change if change.start is None else replace(change, start=max(change.start, soonest))


def is_a_move(day: Day, change: Change) -> bool:
    """Whether a case that had a room is given another."""
    op = day.by_id[change.case]
    return change.start is not None and change.room != op.room and op.is_placed


def moves_an_elective(day: Day, change: Change) -> bool:
    return is_a_move(day, change) and not day.by_id[change.case].case.emergency


@dataclass(slots=True)
class ChangeCount:
    """How many changes have been made, and how many of them were of each kind."""

    changes: int = 0
    moves: int = 0
    new_times: int = 0
    """How often an elective patient was told another time."""
    electives_moved: int = 0

    def add(self, day: Day, change: Change) -> None:
        op = day.by_id[change.case]
        if (change.room, change.start) == (op.room, op.announced) and change.start is not None:
            return
        self.changes += 1
        self.moves += is_a_move(day, change)
        self.new_times += not op.case.emergency and change.start not in (None, op.announced)
        self.electives_moved += moves_an_elective(day, change)


def announced(case: Case, start: int | None, now: int | None) -> Case:
    """Return a case with a new start, or cancelled. Before the day, that is its planned start."""
    if start is None:
        return replace(case, cancelled=True, cancelled_at=now)
    if now is None:
        return replace(case, planned_start=start)
    return replace(case, announced_start=start)


def changed(case: Case, change: Change, now: int | None) -> Case:
    """Return a case with the room and the start that a change gives it."""
    if change.start is not None:
        case = replace(case.standing_in(change.room), announced_start=None)
    return announced(case, change.start, now)


def cases_after(day: Day, changes: Iterable[Change]) -> tuple[Case, ...]:
    """The day's cases with the changes made. An unplaced emergency keeps the room it stood in."""
    cases = {case.id: case for case in day.cases}
    for op in day.waiting if day.now is not None else ():
        cases[op.id] = cases[op.id] if op.is_placed else cases[op.id].standing_in(op.room)
    places = {op.id: queue_place(op) for op in day.waiting}
    for change in changes:
        cases[change.case] = changed(cases[change.case], change, day.now)
        places[change.case] = change.start or 0
    # A room whose order was set keeps a set order, which takes in the changes.
    for room in {op.room for op in day.waiting if op.place is not None}:
        queue = sorted((c for c in places if cases[c].listed_room == room), key=places.__getitem__)
        for turn, case in enumerate(queue, 1):
            cases[case] = replace(cases[case], place_in_queue=turn)
    return tuple(cases.values())
