"""What can be decided about one waiting case."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.day import Day, Operation


@dataclass(frozen=True, slots=True)
class Change:
    """A case's room and announced start, in minutes from midnight. No start cancels it."""

    case: str
    room: str
    start: int | None


def soonest_call(day: Day, op: Operation) -> int:
    """The earliest start that can be announced: nobody is called forward without notice."""
    if op.case.emergency or day.now is None:
        return 0
    return min(day.now + day.hospital.day.notice, op.announced or 0)


def with_notice(day: Day, change: Change) -> Change:
    soonest = soonest_call(day, day.by_id[change.case])
    return change if change.start is None else replace(change, start=max(change.start, soonest))


def is_new_time(day: Day, change: Change) -> bool:
    """Whether an elective patient has to be told another time."""
    op = day.by_id[change.case]
    return not op.case.emergency and change.start not in (None, op.announced)


def moves_an_elective(day: Day, change: Change) -> bool:
    op = day.by_id[change.case]
    is_moved = change.start is not None and change.room != op.room
    return is_moved and op.is_placed and not op.case.emergency


def changed(case: Case, change: Change, now: int | None) -> Case:
    if change.start is None:
        return replace(case, cancelled=True, cancelled_at=now)
    return replace(case.standing_in(change.room), announced_start=change.start)


def cases_after(day: Day, changes: Iterable[Change]) -> tuple[Case, ...]:
    """The day's cases with the changes made. An unplaced emergency keeps the room it stood in."""
    cases = {case.id: case for case in day.cases}
    for op in day.waiting:
        cases[op.id] = cases[op.id] if op.is_placed else cases[op.id].standing_in(op.room)
    for change in changes:
        cases[change.case] = changed(cases[change.case], change, day.now)
    return tuple(cases.values())
