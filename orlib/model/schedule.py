"""A start, or a cancellation, for every case in view."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.change import Change, announced
from orlib.model.day import At, CaseState, Day, Operation, Starts


class Decided(Protocol):
    """A schedule or advice: something that can be written into a case list."""

    @property
    def day(self) -> Day: ...

    def announced_cases(self) -> tuple[Case, ...]: ...


@dataclass(frozen=True, repr=False)
class Schedule:
    day: Day
    starts: Starts
    rooms: frozenset[str]
    """The rooms that this schedule decides about. The others are as they stand."""

    def state(self, op: Operation) -> CaseState:
        """A case's state under this schedule, which may cancel it."""
        return "cancelled" if self.starts[op.id] is None else op.state

    def held(self) -> Iterator[tuple[Operation, int]]:
        """The cases that go ahead, each with its start."""
        for op in self.day.operations:
            if (start := self.starts[op.id]) is not None:
                yield op, start

    @property
    def movement(self) -> int:
        """Minutes by which the cases decided about differ from what was announced."""
        moved = ((op, s) for op, s in self.held() if not op.started and op.room in self.rooms)
        return sum(abs(start - op.preferred) for op, start in moved)

    def as_changes(self) -> list[Change]:
        """What announcing this schedule would tell the waiting cases of its rooms."""
        decided = (op for op in self.day.waiting if op.room in self.rooms)
        return [Change(op.id, op.room, self.starts[op.id]) for op in decided]

    def announced_cases(self) -> tuple[Case, ...]:
        """The day's cases once this schedule is decided, so that it is the one that stands."""
        refuse_to_rewrite_facts(self.day.at)
        return tuple(self._announce(case) for case in self.day.cases)

    def _announce(self, case: Case) -> Case:
        op = self.day.by_id.get(case.id)
        if op is None or op.state != "waiting":
            return case
        # An unplaced emergency keeps the room it stood in, which the new times could change.
        case = case if op.is_placed else case.standing_in(op.room)
        if op.room not in self.rooms:
            return case
        start, now = self.starts[op.id], self.day.now
        if start is not None and now is not None:  # The new starts overrule an order that was set.
            case = replace(case, place_in_queue=None)
        return announced(case, start, now)


def refuse_to_rewrite_facts(at: At) -> None:
    if at == "hindsight":
        raise InputError.of(
            "A schedule made with hindsight cannot be written into a case list, "
            "because it would overwrite what really happened",
            "Use a clock time or the plan; --json gives the schedule itself.",
        )
