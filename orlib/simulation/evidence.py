"""Changes played against leaving the day alone: all together, and each step's part in that."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.effects import Comparison, Effect, measures
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts
from orlib.simulation.whole_days import WholeDays, for_a_plan

Step = tuple[Change, ...]
"""A change, and after it those that it needs to keep a queue in order."""

_RUNS = 512


class Share(NamedTuple):
    """One step's part in the whole. Each effect is as large as all the steps together make it."""

    gain: float
    gains: list[Effect]
    harms: list[Effect]


@dataclass(frozen=True)
class Evidence:
    """It is played on fresh draws, since those that chose the steps would flatter them."""

    day: Day
    steps: tuple[Step, ...]
    runs: int
    seed: int

    @cached_property
    def _rollouts(self) -> Rollouts:
        moves = ((change.case, change.room) for step in self.steps for change in step)
        if self.day.at == "plan":
            return for_a_plan(self.day, self.seed, moves).afresh()
        return Rollouts(self.day, self.runs, self.seed, moves).afresh()

    @cached_property
    def _played(self) -> list[Played]:
        return [self._rollouts.played(made) for made in accumulate(self.steps, initial=())]

    def alone(self, changes: Sequence[Change]) -> Comparison:
        """What some changes do without the others. They move no case but as the steps do."""
        return Comparison(self._played[0], self._rollouts.played(changes))

    @cached_property
    def whole(self) -> Comparison:
        return Comparison(self._played[0], self._played[-1])

    @cached_property
    def each(self) -> dict[Step, Share]:
        """Each gain and harm of the whole stands with the step that does most to bring it about."""
        shares = [Share(Comparison(*pair).gain, [], []) for pair in pairwise(self._played)]
        on_the_way = list(map(measures, self._played)) if len(shares) > 1 else [{}, {}]
        for effect in (*self.whole.gains, *self.whole.harms):
            rises = np.diff([measured.get(effect.key, 0) for measured in on_the_way])
            if effect.after < effect.before:
                shares[rises.argmin()].gains.append(effect)
            else:
                shares[rises.argmax()].harms.append(effect)
        return dict(zip(self.steps, shares, strict=True))


def against_leaving(day: Day, schedules: Iterable[Schedule]) -> list[Comparison]:
    """Each schedule as announced, with nobody deciding again. A plan meets cases still to come."""
    if day.at == "plan":
        rollouts: Rollouts = WholeDays(day, _RUNS, seed=0, with_habits=0)
    else:
        rollouts = Rollouts(day, _RUNS, seed=0)
    left_alone = rollouts.played()
    return [Comparison(left_alone, rollouts.played(one.as_changes())) for one in schedules]
