"""The rules that bound one case's start. The scorer and every search read them from here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from orlib.model.clock import clock
from orlib.model.day import Day, Operation


@dataclass(frozen=True, slots=True)
class Limit:
    rule: str
    start: int
    """The first permitted start, or the last one if `is_latest`."""
    is_latest: bool
    reason: str
    """Completes "starts 10 minutes too late: ..."."""
    resource: str | None = None

    def missed_by(self, start: int) -> int:
        return max(0, start - self.start if self.is_latest else self.start - start)


def limits(day: Day, op: Operation) -> Iterator[Limit]:
    case, room = op.case, day.rooms[op.room]
    if op.keeps_hours:
        last_start = day.hospital.day.last_start
        opens = f"room {room.name} opens at {clock(room.open)}"
        yield Limit("hours", room.open, False, opens, room.name)
        yield Limit("hours", last_start, True, f"the last start is {clock(last_start)}", room.name)
        if room.last_end is not None:
            ends = f"room {room.name} must be finished by {clock(room.last_end)}"
            yield Limit("hours", room.last_end - op.length, True, ends, room.name)

    yield Limit("ready", op.ready, False, _why_not_sooner(day, op))
    if case.deadline is not None:
        yield Limit("deadline", case.deadline, True, f"its deadline is {clock(case.deadline)}")

    if surgeon := day.hospital.surgeons.get(case.surgeon or ""):
        if surgeon.start is not None:
            arrives = f"surgeon {case.surgeon} starts at {clock(surgeon.start)}"
            yield Limit("surgeon", surgeon.start, False, arrives, case.surgeon)
        if surgeon.end is not None:
            leaves = f"surgeon {case.surgeon} leaves at {clock(surgeon.end)}"
            last = surgeon.end - op.length + op.reversal
            yield Limit("surgeon", last, True, leaves, case.surgeon)


def _why_not_sooner(day: Day, op: Operation) -> str:
    if op.ready == op.case.ready:
        return f"the patient is ready at {clock(op.ready)}"
    if op.ready == op.case.arrival:
        return f"it arrives at {clock(op.ready)}"
    if op.ready == day.now:
        return f"it is {clock(op.ready)} already"
    return f"the patient needs notice, until {clock(op.ready)}"
