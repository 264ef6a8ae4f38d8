"""The schedule that stands after some changes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from orlib.model.case import Case
from orlib.model.change import Change, cases_after
from orlib.model.day import Day
from orlib.model.view import view_with
from orlib.results.scored import ScoredSchedule
from orlib.results.shown import presenter


@dataclass(frozen=True, repr=False)
class Foreseen(ScoredSchedule):
    """Accepting it announces the changes alone, so that a room that is free early can go on."""

    changes: tuple[Change, ...]
    seen: Day
    """The view before the changes."""

    @classmethod
    def after(cls, seen: Day, changes: Sequence[Change], rooms: Iterable[str]) -> Foreseen:
        day = view_with(seen, cases_after(seen, changes))
        # So that plots and sums set it against the schedule that stood before.
        return cls(
            day.standing_as(seen.standing), day.standing, frozenset(rooms), tuple(changes), seen
        )

    @cached_property
    def advice(self) -> list[str]:
        """The calls to make."""
        return [presenter().call(self.seen, change, self.changes) for change in self.changes]

    def as_changes(self) -> list[Change]:
        return list(self.changes)

    def announced_cases(self) -> tuple[Case, ...]:
        return self.day.cases
