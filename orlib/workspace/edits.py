"""What each change by hand does to a case."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from orlib.errors import InputError, listed
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.clock import DAY, clock
from orlib.model.day import Day, Operation, Starts, why_not
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.queues import Queues
from orlib.model.schedule import Schedule
from orlib.model.settings import UNDATED
from orlib.model.view import view_with


class DoubtfulMoveError(InputError):
    """A move that advice would never make, but that a person may make after this warning."""


def once_announced(schedule: Schedule) -> Starts:
    """What would stand. At a clock time, a case that is announced too soon starts when it can."""
    return view_with(schedule.day, schedule.announced_cases()).standing


def standing(day: Day, case: str) -> Change:
    """What is announced for a case. The start is -1 where none is."""
    op = day.by_id[case]
    return Change(op.id, op.room, -1 if op.announced is None else op.announced)


def told(day: Day, changes: Iterable[Change]) -> Iterator[tuple[str, str]]:
    """For the log: each case that something changes for, with what becomes of it."""
    for change in changes:
        op = day.by_id[change.case]
        if change.start is None:
            yield op.id, "cancelled"
        elif change.room != op.room:
            yield op.id, f"in {the_room(change.room)} at {clock(change.start)}"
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


def _now(day: Day) -> int:
    if day.now is None:
        raise InputError.of("That can only be said of a day under way", "Choose a clock time.")
    return day.now


def started(day: Day, op: Operation) -> Case:
    for other in day.by_room[op.room]:
        if other.state == "running":
            raise InputError.of(
                f"{other.id} is still in {the_room(op.room)}", "Mark it as finished first."
            )
    return replace(
        op.case, room=op.room, actual_start=_now(day), actual_end=None, expected_end=None
    )


def finished(day: Day, op: Operation) -> Case:
    if op.state != "running":
        raise InputError.of(f"{op.id} is {op.state}", "Choose a case that is under way.")
    return replace(op.case, actual_end=_now(day))


def put(day: Day, op: Operation, room: str, position: int, anyway: bool) -> list[Change]:
    """The change for the case, and then those that keep the queue in order."""
    _now(day)
    if room != op.room:
        if op.is_placed and not op.case.emergency and day.hospital.outcome.room_change is None:
            raise InputError.of(
                "Electives keep their rooms",
                "To allow a move, give room_change a price in the settings, under outcome.",
            )
        if not anyway and (why := why_not(day, room, op.case)):
            remedy = "Choose another room, or move it anyway."
            raise DoubtfulMoveError.of(f"{op.id} should not go there: {why}", remedy)
    queues = Queues(day)
    index = min(max(position - 1, 0), len(queues.others(room, op)))
    # An elective is called forward only as far as the case that it goes before.
    behind = [queues.place[other.id] - 1 for other in queues.others(room, op)[index:][:1]]
    start = 0 if op.case.emergency else min([op.announced or 0, *behind])
    if (changes := queues.put(op, room, index, start)) is None:
        raise InputError.of("A pinned case is in the way", "Unpin it first.")
    return sorted(changes.values(), key=lambda change: change.case != op.id)


def staffed(day: Day, room: str, has_a_team: bool) -> Hospital:
    """The settings in which a room has a team on this day, or has none."""
    if not has_a_team and (waiting := [op.id for op in day.queue(room) if op.is_placed]):
        problem = f"{listed(waiting)} would still be waiting for {the_room(room)}"
        raise InputError.of(problem, "Move or cancel its cases first.")
    settings = day.hospital.to_dict().get("rooms", {}).get(room, {})
    dates = {**settings.get("staffed_on", {}), str(day.date or UNDATED): has_a_team}
    return day.hospital.replace(rooms={room: {**settings, "staffed_on": dates}})


def with_decisions(
    newer: Iterable[Case], older: Iterable[Case], decided: Collection[str]
) -> list[Case]:
    """The newer cases. What the export knows to have happened wins over what was `decided`."""
    cases = {case.id: case for case in newer}
    for old in (case for case in older if case.id in decided):
        new = cases.setdefault(old.id, old)
        if new.actual_start is None and not new.cancelled:
            cases[old.id] = old
        elif new.actual_start is not None and new.actual_end is None:
            cases[old.id] = replace(
                new,
                expected_end=new.expected_end or old.expected_end,
                actual_end=old.actual_end if (old.actual_end or 0) > new.actual_start else None,
            )
    return list(cases.values())
