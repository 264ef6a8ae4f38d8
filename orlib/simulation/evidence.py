"""What some changes do, together and step by step, and what the cases then still wait for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from orlib.errors import listed
from orlib.model.change import Change
from orlib.model.clock import time_of_day
from orlib.model.day import Day, Phase
from orlib.model.schedule import Schedule
from orlib.scoring.rules import RULES
from orlib.scoring.violations import limits, reason_for
from orlib.simulation.effects import Comparison, Effect, measures
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts
from orlib.simulation.whole_days import for_the_figures

Step = tuple[Change, ...]
"""The changes that are taken or refused together, with the one that they are about first."""
_LONG_WAIT = 60
"""A wait of at least this many minutes is explained."""
_A_TURNOVER = 45
"""A room that stands empty for longer than this before a case is not what the case waits for."""


class Share(NamedTuple):
    """One step's part in the whole. Each effect is as large as all the steps together make it."""

    gain: float
    gains: list[Effect]
    harms: list[Effect]


class Wait(NamedTuple):
    """What a case waits for, in words that follow "waits for"."""

    cause: str
    is_for_its_room: bool = False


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
        played, causes = self.whole.after, {}
        for column, op in enumerate(played.operations):
            start = played.likely_start(op.id) if op.state == "waiting" else None
            since = (self.day.now or op.preferred) if op.case.planned is None else op.case.planned
            if start is not None and start - since >= _LONG_WAIT:
                causes[op.id] = _waits_for(played, column)
        return causes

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


def _waits_for(played: Played, column: int) -> Wait:
    """Return what holds up the start of the case in some column, in most of the runs."""
    day, op, runs = played.day, played.operations[column], played.goes_ahead[:, column]
    times, start = played.times_of_all[runs], played.likely_start(op.id) or 0
    starts, rooms = times[:, [column], Phase.START], played.rooms_of_all[runs]
    is_ahead = (rooms == rooms[:, [column]]) & (times[:, :, Phase.START] < starts)
    free = times[:, :, Phase.LEFT].max(axis=1, where=is_ahead, initial=0)
    if np.median(starts[:, 0] - free) <= max(_A_TURNOVER, day.hospital.day.turnover):
        shares = zip(played.operations, is_ahead.mean(axis=0), strict=False)
        ahead = [other.id for other, share in shares if share > 0.5 and other.state != "done"]
        return Wait(f"its room, behind {listed(ahead, 3) or 'cases still to come'}", True)
    for rule in RULES.values():
        for hold in rule.holds(op, day.hospital):
            if (rule.name, hold.resource) in played.tables.resources:
                load = played.load(rule.name, hold.resource)
                just_before = played.times[:, [column], hold.begins] - hold.before - 1
                if (load.at(just_before) >= load.capacity.each(just_before))[runs].mean() > 0.5:
                    label = rule.label_of(hold.resource)
                    return Wait(f"a {rule.unit} in {label}" if rule.unit else label)
    soonest = [limit for _, limit in limits(day, op) if not limit.is_latest]
    latest = max(soonest, key=lambda limit: limit.time, default=None)
    since = max(start - _A_TURNOVER, op.announced or 0, (day.now or 0) + 1)
    if latest is not None and latest.time >= since:
        return Wait(f"its time, since {reason_for(latest)}")
    if op.announced is not None and op.announced >= start - _A_TURNOVER:
        return Wait(f"the time that it was given, {time_of_day(op.announced)}")
    return Wait("its room to be made ready", True)
