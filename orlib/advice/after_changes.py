"""The scored schedule that would stand after advice, or after placing an emergency."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from orlib.advice.sentences import call, knock_on
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.schedule import Schedule
from orlib.search.check import ScoredSchedule


@dataclass(frozen=True, repr=False)
class ScheduleAfterChanges(ScoredSchedule):
    """The schedule that stands after some changes.

    Accepting it announces only those changes and not every start, so that a room that is free early
    can still go on.
    """

    made: Schedule
    """The queues that the changes make of the view before them."""

    @classmethod
    def after(cls, made: Schedule, rooms: Iterable[str]) -> ScheduleAfterChanges:
        """Return the starts in `rooms` that follow from some changed queues."""
        # The day keeps the old standing starts, so that plots and sums compare with those.
        day = made.view.standing_as(made.day.standing)
        return cls(day, made.view.standing, frozenset(rooms), made)

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.made.changes

    @cached_property
    def advice(self) -> list[str]:
        """The call to make for each change, and what follows for the cases with no room yet."""
        return [*(call(self.made, change) for change in self.changes), *knock_on(self.made)]

    @property
    def harm(self) -> None:
        """Nothing, because these changes were chosen by simulating them."""

    def as_changes(self) -> list[Change]:
        return list(self.changes)

    def as_schedule(self) -> Schedule:
        return self.made.settled()

    def announced_cases(self) -> tuple[Case, ...]:
        return self.day.cases
