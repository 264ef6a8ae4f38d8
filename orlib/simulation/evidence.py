"""Comparing some changes with leaving the day alone, both all together and step by step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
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
from orlib.simulation.waits import Wait, long_waits
from orlib.simulation.whole_days import for_the_figures

Step = tuple[Change, ...]
"""The changes that are taken or refused together, with the one that they are about first."""


class Share(NamedTuple):
    """One step's part in the whole. Each effect is as large as all the steps together make it."""

    gain: float
    gains: list[Effect]
    harms: list[Effect]


@dataclass(frozen=True)
class Evidence:
    """The runs of a day before any step, and after each step in turn."""

    schedule: Schedule
    """The schedule after all the steps."""
    steps: tuple[Step, ...]
    runs: int
    seed: int
    _rollouts: Rollouts = field(compare=False, repr=False)
    _played: tuple[Played, ...] = field(compare=False, repr=False)

    @classmethod
    def play(cls, schedule: Schedule, steps: Iterable[Sequence[str]], seed: int) -> Evidence:
        """Play a schedule on fresh draws, since the draws that chose it would flatter it.

        `steps` divides the cases that the schedule names into steps.
        """
        by_case = {change.case: change for change in schedule.changes}
        named = [tuple(step) for step in steps]
        on_the_way = [schedule.only(cases) for cases in accumulate(named)]
        rollouts = for_the_figures(schedule.day, seed, schedules=on_the_way)
        played = tuple(map(rollouts.played, (None, *on_the_way)))
        changes = tuple(tuple(by_case[case] for case in step) for step in named)
        return cls(schedule, changes, rollouts.count, seed, rollouts, played)

    @property
    def day(self) -> Day:
        return self.schedule.day

    def alone(self, step: Step) -> Schedule:
        """Return the schedule in which one step is taken without the others."""
        return self.schedule.only([change.case for change in step])

    def play_alone(self, alone: Schedule) -> Comparison:
        """Compare the schedule that `alone` gives for one step with leaving the day alone."""
        return Comparison(self._played[0], self._rollouts.allowing(alone.moves).played(alone))

    @cached_property
    def whole(self) -> Comparison:
        """The comparison of all the steps together with leaving the day alone."""
        return Comparison(self._played[0], self._played[-1])

    @cached_property
    def long_waits(self) -> dict[str, Wait]:
        """What each case that still waits long after all the steps waits for."""
        return long_waits(self.whole.after)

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
    """Compare a schedule with leaving the day alone, on the runs that the board shows."""
    rollouts = for_the_figures(schedule.day, schedules=[schedule])
    return Comparison(rollouts.played(), rollouts.played(schedule))
