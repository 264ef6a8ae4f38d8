"""What happens to people under one set of changes and under another, in minutes and chances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from orlib.model.day import Operation, Phase
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import costs_of
from orlib.scoring.violations import limits, reason_for
from orlib.simulation.played import Played

Measure = Literal[
    "deadline",
    "cancelled",
    "limit",
    "wait",
    "overtime",
    "late",
    "early",
    "crowding",
    "held",
    "cost",
]
CHANCES = ("deadline", "cancelled", "limit")
"""`cost` is in the total's points, and the other measures are mean minutes."""

_NOTICED: dict[Measure, float] = {
    "deadline": 0.005,
    "cancelled": 0.005,
    "limit": 0.01,
    "wait": 3,
    "overtime": 3,
    "late": 5,
    "early": 5,
    "crowding": 3,
    "held": 3,
    "cost": 0.005,
}
"""The least difference that is an effect, with the gravest measures first."""


@dataclass(frozen=True, slots=True)
class Effect:
    """One thing that differs. Of every measure, less is better."""

    measure: Measure
    who: str
    """A case, a room, a resource or a stakeholder."""
    about: str
    """For a limit on a case's time, which."""
    before: float
    after: float


@dataclass(frozen=True)
class Comparison:
    """The same runs of a day, `before` and `after` some changes."""

    before: Played
    after: Played

    @property
    def gain(self) -> float:
        """In the outcome to expect."""
        return float((self.before.outcomes - self.after.outcomes).mean())

    @property
    def is_clear(self) -> bool:
        """Whether the gain, or the loss, is more than the draws could account for."""
        gains = self.before.outcomes - self.after.outcomes
        return bool(abs(self.gain) > max(2 * gains.std() / np.sqrt(len(gains)), _NOTICED["cost"]))

    @cached_property
    def _effects(self) -> list[Effect]:
        before, after = dict(_measures(self.before)), dict(_measures(self.after))
        both = (Effect(*key, before.get(key, 0), after.get(key, 0)) for key in {**before, **after})
        noticed = (e for e in both if abs(e.after - e.before) >= _NOTICED[e.measure])
        gravity = list(_NOTICED).index
        return sorted(noticed, key=lambda e: (gravity(e.measure), -abs(e.after - e.before)))

    @property
    def gains(self) -> list[Effect]:
        return [effect for effect in self._effects if effect.after < effect.before]

    @property
    def harms(self) -> list[Effect]:
        """The gravest first, which is a deadline that is more likely to be missed."""
        return [effect for effect in self._effects if effect.after > effect.before]


_Measured = Iterator[tuple[tuple[Measure, str, str], float]]


def _measures(played: Played) -> _Measured:
    for column, op in enumerate(played.operations):
        if op.state == "waiting":
            yield from _of_case(played, op, column)
    for room, minutes in zip(played.day.rooms, played.overtime.mean(axis=0).tolist(), strict=True):
        yield ("overtime", room, ""), minutes
    for _, cost in costs_of(played.day, CrowdingCost):
        for rule, name in played.tables.resources:
            if rule == cost.rule:
                load = played.load(rule, name)
                times = np.maximum(load.times, cost.counts_from or 0)
                crowded = np.where(cost.curve.each(load.cases) > 0, np.diff(times, axis=1), 0)
                yield (
                    ("crowding", RULES[rule].label_of(name), ""),
                    crowded.sum(axis=1).mean().item(),
                )
    yield ("held", "", ""), played.held.mean().item()
    for who, amount in played.costs.items():
        yield ("cost", who, ""), amount


def _of_case(played: Played, op: Operation, column: int) -> _Measured:
    goes_ahead = played.goes_ahead[:, column]
    yield ("cancelled", op.id, ""), 1 - goes_ahead.mean().item()
    if not goes_ahead.any():
        return
    times = played.times[goes_ahead, column]
    for rule, limit in limits(played.day, op):
        if limit.is_latest:
            measure: Measure = "deadline" if RULES[rule].is_medical else "limit"
            missed = (times[:, limit.phase] > limit.time).sum().item()
            yield (measure, op.id, reason_for(limit)), missed / len(goes_ahead)
    starts = times[:, Phase.START]
    if op.case.planned is None:
        since = (played.day.now or 0) if op.case.arrival is None else op.case.arrival
        yield ("wait", op.id, ""), starts.mean().item() - since
    else:
        yield ("late", op.id, ""), np.maximum(starts - op.case.planned, 0).mean().item()
        yield ("early", op.id, ""), np.maximum(op.case.planned - starts, 0).mean().item()
