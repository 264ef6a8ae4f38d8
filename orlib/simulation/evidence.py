"""Changes played against leaving the day alone: all together, and a step at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap

from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.effects import Comparison
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts

Step = tuple[Change, ...]
"""A change, and after it those that it needs to keep a queue in order."""

_RUNS = 512


@dataclass(frozen=True)
class Evidence:
    day: Day
    steps: tuple[Step, ...]
    runs: int
    seed: int

    @cached_property
    def _played(self) -> list[Played]:
        moves = ((change.case, change.room) for step in self.steps for change in step)
        rollouts = Rollouts(self.day, self.runs, self.seed, moves).afresh()
        return [rollouts.played(made) for made in accumulate(self.steps, initial=())]

    @cached_property
    def whole(self) -> Comparison:
        return Comparison(self._played[0], self._played[-1])

    @cached_property
    def each(self) -> dict[Step, Comparison]:
        """Each step against making only those before it."""
        return dict(zip(self.steps, starmap(Comparison, pairwise(self._played)), strict=True))


def against_leaving(day: Day, schedules: Iterable[Schedule]) -> list[Comparison]:
    """Each schedule as announced at a clock time, with nobody deciding again."""
    rollouts = Rollouts(day, _RUNS, seed=0)
    left_alone = rollouts.played()
    return [Comparison(left_alone, rollouts.played(own.as_changes())) for own in schedules]
