"""A timetable, which gives every case in view a start or cancels it. This is what is scored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from orlib.errors import Fault, InputError
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.day import At, CaseState, Day, Operation, Starts
from orlib.model.schedule import Schedule


class Decided(Protocol):
    """Something that can be written into a case list: a schedule, or advice."""

    @property
    def day(self) -> Day: ...

    @property
    def harm(self) -> str | None: ...

    def announced_cases(self) -> tuple[Case, ...]: ...


@dataclass(frozen=True, repr=False)
class Timetable:
    """A start for every case of a view, in minutes from midnight, or `None` if it is cancelled."""

    day: Day
    starts: Starts
    rooms: frozenset[str]
    """The rooms that this schedule decides about. The other rooms keep their standing starts."""

    def state(self, op: Operation) -> CaseState:
        """Return a case's state under this schedule, which may cancel the case.

        Parameters
        ----------
        op
            One of the day's operations.

        Returns
        -------
        str
            `"done"`, `"running"`, `"waiting"` or `"cancelled"`.
        """
        return "cancelled" if self.starts[op.id] is None else op.state

    def going_ahead(self) -> Iterator[tuple[Operation, int]]:
        """Yield each case that is not cancelled, with its start."""
        for op in self.day.operations:
            if (start := self.starts[op.id]) is not None:
                yield op, start

    @property
    def movement(self) -> int:
        """The total minutes between the starts that this schedule decides and those announced."""
        return sum(
            abs(start - op.preferred)
            for op, start in self.going_ahead()
            if not op.started and op.room in self.rooms
        )

    def as_changes(self) -> list[Change]:
        """Return a `Change` with the start of each waiting case in this schedule's rooms."""
        decided = (op for op in self.day.waiting if op.room in self.rooms)
        return [Change(op.id, op.room, self.starts[op.id]) for op in decided]

    def as_schedule(self) -> Schedule:
        """Return each room's order, and the times that people are told, once this is announced."""
        return Schedule.of(self.day).after(self.as_changes())

    def announced_cases(self) -> tuple[Case, ...]:
        """Return the day's cases as they are once this schedule is announced, and so stands."""
        refuse_to_rewrite_facts(self.day.at)
        # A case with no room is given the room that the view put it in. Otherwise the new times
        # could make the next view put it in another.
        given = {op.id: op.room for op in self.day.waiting if not op.is_placed}
        cases = self.as_schedule().cases()
        return tuple(c.standing_in(given[c.id]) if c.id in given else c for c in cases)


def refuse_harm(schedule: Decided) -> None:
    """Raise `InputError` if a schedule would do harm once lengths vary."""
    if schedule.harm is not None:
        problem = f"The schedule for {schedule.day.title} was not applied. {schedule.harm[:-1]}"
        remedy = (
            "Use advise, whose changes hold up when lengths vary. To apply this one all the same, "
            "add --anyway."
        )
        page_remedy = "The advice has changes that hold up when lengths vary."
        raise InputError([Fault(problem, remedy, code="harmful", page_remedy=page_remedy)])


def refuse_to_rewrite_facts(at: At) -> None:
    """Raise `InputError` for a view with hindsight, whose schedules must not be announced."""
    if at == "hindsight":
        problem = (
            "A schedule made with hindsight cannot be written into a case list, "
            "because it would overwrite what really happened"
        )
        remedy = "Use a clock time or the plan; --json gives the schedule itself."
        raise InputError([Fault(problem, remedy, page_remedy="Use a clock time or the plan.")])
