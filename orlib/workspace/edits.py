"""What each change by hand does to a case."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.clock import DAY, clock
from orlib.model.day import Day, Operation, Starts
from orlib.model.schedule import Schedule
from orlib.model.view import view_with


def once_announced(schedule: Schedule) -> Starts:
    """What would stand. At a clock time, a case that is announced too soon starts when it can."""
    return view_with(schedule.day, schedule.announced_cases()).standing


def told(day: Day, changes: Iterable[Change]) -> Iterator[tuple[str, str]]:
    """For the log: each case that something changes for, with what becomes of it."""
    for change in changes:
        op = day.by_id[change.case]
        if change.start is None:
            yield op.id, "cancelled"
        elif change.room != op.room:
            yield op.id, f"in room {change.room} at {clock(change.start)}"
        elif change.start != op.announced:
            yield op.id, f"at {clock(change.start)}"


def pinned(day: Day, op: Operation, start: int | None) -> Case:
    if start is None:
        raise InputError.of(f"{op.id} is cancelled", "Restore it first.")
    if day.at == "plan":
        return replace(op.case, pinned=True, planned_start=start, announced_start=None)
    return replace(op.case.standing_in(op.room), pinned=True, announced_start=start)


def cancelled(day: Day, op: Operation) -> Case:
    if day.at == "plan":
        raise InputError.of("The plan has no cancellations", "Choose a clock time.")
    return replace(op.case, cancelled=True, cancelled_at=day.now)


def restored(op: Operation) -> Case:
    if op.state != "cancelled":
        raise InputError.of(f"{op.id} is not cancelled", "Choose a cancelled case.")
    return replace(op.case, cancelled=False, cancelled_at=None)


def extended(day: Day, op: Operation, minutes: int) -> Case:
    case, length = op.case, op.length + minutes
    if op.state in ("done", "cancelled"):
        raise InputError.of(f"{op.id} is {op.state}", "Choose a running or waiting case.")
    elapsed = (day.now or 0) - (op.standing or 0) if op.started else 0
    if not elapsed < length <= DAY:
        remedy = f"Give from {elapsed + 1 - op.length} to {DAY - op.length} minutes."
        raise InputError.of(f"{op.id} cannot change by {minutes} minutes", remedy)
    end = (case.actual_start or 0) + length
    if case.actual_end is not None and (day.at == "hindsight" or (op.started and day.known_ends)):
        return replace(case, actual_end=end)
    return (
        replace(case, expected_end=end) if op.started else replace(case, expected_duration=length)
    )
