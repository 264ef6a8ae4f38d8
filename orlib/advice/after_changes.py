"""The scored schedule that would stand after advice, or after placing an emergency."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from orlib.advice.sentences import call
from orlib.model.case import Case
from orlib.model.change import Change, cases_after
from orlib.model.day import Day
from orlib.model.view import view_with
from orlib.search.check import ScoredSchedule


@dataclass(frozen=True, repr=False)
class ScheduleAfterChanges(ScoredSchedule):
    """The schedule that stands after some changes.

    Accepting it announces only those changes and not every start, so that a room that is free early
    can still go on.
    """

    changes: tuple[Change, ...]
    seen: Day
    """The view before the changes."""

    @classmethod
    def after(
        cls, seen: Day, changes: Sequence[Change], rooms: Iterable[str]
    ) -> ScheduleAfterChanges:
        """Return the schedule of `rooms` after the changes are made to the view `seen`."""
        day = view_with(seen, cases_after(seen, changes))
        # The day keeps the old standing starts, so that plots and sums compare with those.
        return cls(
            day.standing_as(seen.standing), day.standing, frozenset(rooms), tuple(changes), seen
        )

    @cached_property
    def advice(self) -> list[str]:
        """The call to make for each change."""
        return [call(self.seen, change, self.changes) for change in self.changes]

    @property
    def harm(self) -> None:
        """Nothing, because these changes were chosen by simulating them."""

    def as_changes(self) -> list[Change]:
        return list(self.changes)

    def announced_cases(self) -> tuple[Case, ...]:
        return self.day.cases
