"""Comparing some changes with leaving the day alone, both all together and step by step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.effects import Comparison, Effect, measures
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts
from orlib.simulation.whole_days import WholeDays, for_the_figures

Step = tuple[Change, ...]
"""A change, and after it those that it needs to keep a queue in order."""

_RUNS = 512
"""The number of runs on which `against_leaving` compares schedules."""


class Share(NamedTuple):
    """One step's part in the whole. Each effect is as large as all the steps together make it."""

    gain: float
    gains: list[Effect]
    harms: list[Effect]


@dataclass(frozen=True)
class Evidence:
    """The runs of a day before any step, and after each step in turn."""

    day: Day
    steps: tuple[Step, ...]
    runs: int
    seed: int
    _rollouts: Rollouts = field(compare=False, repr=False)
    _played: tuple[Played, ...] = field(compare=False, repr=False)

    @classmethod
    def play(cls, day: Day, steps: Iterable[Step], seed: int) -> Evidence:
        """Play some steps on fresh draws, since the draws that chose them would flatter them."""
        steps = tuple(steps)
        moves = ((change.case, change.room) for step in steps for change in step)
        rollouts = for_the_figures(day, seed, moves=moves)
        played = tuple(map(rollouts.played, accumulate(steps, initial=())))
        return cls(day, steps, rollouts.count, seed, rollouts, played)

    @property
    def changes(self) -> tuple[Change, ...]:
        """The changes of all the steps."""
        return tuple(chain.from_iterable(self.steps))

    def play_alone(self, changes: Sequence[Change]) -> Comparison:
        """Play some changes without the others. They may only move a case as the steps do."""
        return Comparison(self._played[0], self._rollouts.played(changes))

    @cached_property
    def whole(self) -> Comparison:
        """The comparison of all the steps together with leaving the day alone."""
        return Comparison(self._played[0], self._played[-1])

    @cached_property
    def each(self) -> dict[Step, Share]:
        """Each step's share of the whole.

        Its gain is what it adds to the steps before it. Each effect of the whole is given to the
        step that does most to bring it about.
        """
        shares = [Share(Comparison(*pair).gain, [], []) for pair in pairwise(self._played)]
        on_the_way = list(map(measures, self._played)) if len(shares) > 1 else [{}, {}]
        for effect in (*self.whole.gains, *self.whole.harms):
            rises = np.diff([measured.get(effect.key, 0) for measured in on_the_way])
            if effect.after < effect.before:
                shares[rises.argmin()].gains.append(effect)
            else:
                shares[rises.argmax()].harms.append(effect)
        return dict(zip(self.steps, shares, strict=True))


def against_leaving(schedule: Schedule) -> Comparison:
    """Compare a schedule with leaving the day alone, if nobody decides again afterwards.

    In the plan's view, the runs include the cases that are still to come.
    """
    if (day := schedule.day).at == "plan":
        rollouts: Rollouts = WholeDays(day, _RUNS, seed=0, with_habits=0)
    else:
        rollouts = Rollouts(day, _RUNS, seed=0)
    return Comparison(rollouts.played(), rollouts.played(schedule.as_changes()))
