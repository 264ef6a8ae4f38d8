"""A change to one waiting case: how soon it may start, how it is counted, and how it is made."""

from __future__ import annotations

from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.order import after_notice


@dataclass(frozen=True, slots=True)
class Change:
    """A case's new room, the start that people are told, and its position in that room.

    The start is in minutes from midnight, and `None` cancels the case. The position counts from 1
    among the room's waiting cases. Without one, the case takes its turn by its start.
    """

    case: str
    room: str
    start: int | None
    position: int | None = None


def soonest_call(day: Day, op: Operation, room: str) -> int:
    """Return the earliest start that can be announced for a case in a room.

    An elective is not called forward without notice, and a case that changes room takes time to set
    up. The result is 0 where neither applies, as in a view that has no clock time.
    """
    if day.now is None:
        return 0
    notice = 0 if op.case.emergency else day.hospital.day.notice
    moving = day.hospital.moving_time if op.is_placed else 0
    if op.case.moved_from:  # It was moved before, so calling it forward takes that setup too.
        notice = max(notice, moving)
    can_go_at_once = op.case.emergency and not notice
    soonest = 0 if can_go_at_once else after_notice(day.now, notice, op.announced)
    if moving and room != op.room:
        return max(soonest, day.now + moving)
    return soonest


def soonest_start(day: Day, op: Operation, room: str) -> int:
    """Return the earliest start, from now on, that a case can be told in a room."""
    return max(day.now or 0, 0 if op.case.emergency else op.ready, soonest_call(day, op, room))


def with_notice(day: Day, change: Change) -> Change:
    """Return a change with its start delayed, if need be, to the earliest that can be announced."""
    soonest = soonest_call(day, day.by_id[change.case], change.room)
    return change if change.start is None else replace(change, start=max(change.start, soonest))


def is_a_move(day: Day, change: Change) -> bool:
    """Return whether a change gives another room to a case that already had one."""
    op = day.by_id[change.case]
    return change.start is not None and change.room != op.room and op.is_placed


def moves_an_elective(day: Day, change: Change) -> bool:
    """Return whether a change gives another room to an elective that already had one."""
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
        self.changes += 1
        self.moves += is_a_move(day, change)
        self.new_times += not op.case.emergency and change.start not in (None, op.announced)
        self.electives_moved += moves_an_elective(day, change)


def changed(day: Day, case: Case, change: Change) -> Case:
    """Return a case's row with the room and the start that a change gives it, or cancelled.

    Before the day, an elective's new start replaces its planned start and any that was announced.
    """
    if change.start is None:
        return replace(case, cancelled=True, cancelled_at=day.now)
    seen = day.by_id[case.id].case  # Another spelling of its room would look like a move.
    case = replace(case, room=seen.room, planned_room=seen.planned_room).standing_in(change.room)
    if day.now is None and not case.emergency:
        return replace(case, planned_start=change.start, announced_start=None)
    return replace(case, announced_start=change.start)
