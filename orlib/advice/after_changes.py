"""The scored schedule that would stand after advice, an option, or placing an emergency."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from orlib.advice.safeguards import CLEARLY_LESS_LATE
from orlib.advice.sentences import call, knock_on
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.scoring.concerns import prices_of, with_prices
from orlib.search.check import ScoredSchedule
from orlib.simulation.effects import Comparison


@dataclass(frozen=True, repr=False)
class ScheduleAfterChanges(ScoredSchedule):
    """The schedule that stands after some changes.

    Accepting it announces only those changes and not every start, so that a room that is free early
    can still go on.
    """

    made: Schedule
    """The queues that the changes make of the view before them."""

    @classmethod
    def after(cls, made: Schedule, rooms: Iterable[str]) -> Self:
        """Return the starts in `rooms` that follow from some changed queues."""
        if not (made.changed or made.named):
            return cls(made.day, made.day.standing, frozenset(rooms), made)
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
    def harm(self) -> str | None:
        """Nothing, because these changes were chosen by simulating them."""
        return None

    def as_changes(self) -> list[Change]:
        return list(self.changes)

    def as_schedule(self) -> Schedule:
        return self.made.settled()

    def announced_cases(self) -> tuple[Case, ...]:
        return self.day.cases


class Option(ScheduleAfterChanges):
    """One of several schedules that simulation has ranked. It may be to change nothing."""

    _is_simulated = True

    @classmethod
    def played(cls, made: Schedule, rooms: Iterable[str], played: Comparison) -> Option:
        """Return the option of a schedule that was already played on the runs of `played_out`."""
        option = cls.after(made, rooms)
        vars(option)["played_out"] = played
        return option

    @property
    def harm(self) -> str | None:
        """Why the option is only applied with `anyway`. Saving a deadline is never a harm."""
        played = self.played_out
        if played and played.after.lateness <= played.before.lateness - CLEARLY_LESS_LATE / 2:
            return None
        return super(ScheduleAfterChanges, self).harm

    def in_view(self, day: Day) -> Option:
        """Return the same option in a view that differs only in its prices."""
        if day is self.made.day:
            return self
        priced = replace(self.day, hospital=with_prices(self.day.hospital, prices_of(day.hospital)))
        return replace(self, day=priced, made=replace(self.made, day=day))

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        changes = [
            asdict(change)
            | {"start": None if change.start is None else clock(change.start)}
            | {"call": call(self.made, change)}
            for change in self.changes
        ]
        return super().to_dict() | {"changes": changes, "played_out": self._played_out()}
