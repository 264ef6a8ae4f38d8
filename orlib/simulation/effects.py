"""What happens to people under one set of changes and under another, in minutes and chances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from orlib.model.day import Operation, Phase
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import costs_of
from orlib.scoring.violations import limits, reason_for
from orlib.simulation.lateness import AS_LATE
from orlib.simulation.played import Played

Measure = Literal[
    "deadline",
    "overdue",
    "cancelled",
    "limit",
    "wait",
    "overtime",
    "late",
    "behind plan",
    "postponed",
    "early",
    "crowding",
    "held",
    "cost",
]
CHANCES = ("deadline", "cancelled", "limit")
"""The measures that are chances. `cost` is in the total's points, and the rest are mean minutes."""
Key = tuple[Measure, str, str]
"""An effect's `measure`, `who` and `about`."""

_LEAST_EFFECT: dict[Measure, float] = {
    "deadline": 0.005,
    "overdue": 3,
    "cancelled": 0.01,
    "limit": 0.01,
    "wait": 3,
    "overtime": 3,
    "late": 5,
    "behind plan": 5,
    "postponed": 5,
    "early": 5,
    "crowding": 3,
    "held": 3,
    "cost": 0.005,
}
"""For each measure, the least difference that counts as an effect."""
OF_DEADLINES = ("deadline", "overdue")
"""The measures that concern a medical deadline."""
_IN_MINUTES: dict[Measure, float] = {
    "deadline": 120,
    "cancelled": 1440,
    "limit": 120,
    "early": 0.5,
    "crowding": 0.5,
}
"""The minutes of waiting that one unit of a measure is worth, for ordering effects by size."""
_LEAST_SHIFT = 10
"""A patient is named if their start changes by at least this many minutes."""


@dataclass(frozen=True, slots=True)
class Effect:
    """One measure that some changes make better or worse. Of every measure, less is better."""

    measure: Measure
    who: str
    """A case, a room, a resource or a stakeholder."""
    about: str
    """For a limit on a case's time, the reason for that limit. Otherwise it is empty."""
    before: float
    after: float

    @property
    def key(self) -> Key:
        """What the effect is about, which is its key in `measures`."""
        return self.measure, self.who, self.about

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """A sort key that puts deadlines first, then the greatest effects, and last the costs."""
        size = abs(self.after - self.before) * _IN_MINUTES.get(self.measure, 1)
        return self.measure not in OF_DEADLINES, self.measure == "cost", -size


class Shift(NamedTuple):
    """A patient's room and likely start, before and after. No start means a cancellation."""

    case: str
    rooms: tuple[str, str]
    before: int | None
    after: int | None
    later_by: int
    """The mean minutes by which the start is later, or 0 if either start is a cancellation."""


@dataclass(frozen=True)
class Comparison:
    """The same runs of a day, `before` and `after` some changes."""

    before: Played
    after: Played

    @property
    def gain(self) -> float:
        """How much the changes lower the mean outcome. A loss is negative."""
        return float((self.before.outcomes - self.after.outcomes).mean())

    @property
    def is_clear(self) -> bool:
        """Whether the gain, or the loss, is more than the draws could account for."""
        gains = self.before.outcomes - self.after.outcomes
        standard_error = gains.std() / np.sqrt(len(gains))
        return bool(abs(self.gain) > max(2 * standard_error, _LEAST_EFFECT["cost"]))

    @property
    def verdict(self) -> Literal["better", "no different", "worse"]:
        """What the changes do to the outcome."""
        if not self.is_clear:
            return "no different"
        return "better" if self.gain > 0 else "worse"

    @property
    def adds_lateness(self) -> bool:
        """Whether the changes put deadlines at more risk than advice may."""
        return self.after.lateness > self.before.lateness + AS_LATE

    @cached_property
    def _effects(self) -> list[Effect]:
        """The differences that are large enough to count, in the order of their rank."""
        before, after = measures(self.before), measures(self.after)
        both = (Effect(*key, before.get(key, 0), after.get(key, 0)) for key in {**before, **after})
        noticed = {e.key: e for e in both if abs(e.after - e.before) >= _LEAST_EFFECT[e.measure]}
        for _, case, about in [key for key in noticed if key[0] == "deadline"]:
            noticed.pop(("overdue", case, about), None)  # The chance says it already.
        return sorted(noticed.values(), key=lambda effect: effect.rank)

    @cached_property
    def shifts(self) -> list[Shift]:
        """The patients whose room changes, or whose start changes by much. The worst is first."""
        waiting = (n for n, op in enumerate(self.before.operations) if op.state == "waiting")

        def is_much(shift: Shift) -> bool:
            likely_later_by = (shift.after or 0) - (shift.before or 0)
            is_moved = shift.rooms[0] != shift.rooms[1]
            return max(abs(shift.later_by), abs(likely_later_by)) >= _LEAST_SHIFT or is_moved

        much = filter(is_much, map(self._shift, waiting))
        return sorted(much, key=lambda shift: (shift.after is not None, -shift.later_by))

    def _shift(self, column: int) -> Shift:
        """Return how the room and the start of the case in some column change."""
        old, new = self.before.operations[column], self.after.operations[column]
        if self.before.day.at == "plan":  # What counts is the time that the patient is told.
            return Shift(
                old.id,
                (old.room, new.room),
                old.preferred,
                new.preferred,
                new.preferred - old.preferred,
            )
        before, after = self.before.likely_start(old.id), self.after.likely_start(old.id)
        in_both = self.before.goes_ahead[:, column] & self.after.goes_ahead[:, column]
        later = (self.after.starts[:, column] - self.before.starts[:, column])[in_both]
        is_done = before is not None and after is not None and in_both.any()
        later_by = round(later.mean()) if is_done else 0
        return Shift(old.id, (old.room, new.room), before, after, later_by)

    @property
    def gains(self) -> list[Effect]:
        """The effects for the better: those on deadlines first, and then the greatest."""
        return [effect for effect in self._effects if effect.after < effect.before]

    @property
    def harms(self) -> list[Effect]:
        """The effects for the worse: those on deadlines first, and then the greatest."""
        return [effect for effect in self._effects if effect.after > effect.before]


_Measured = Iterator[tuple[Key, float]]


def measures(played: Played) -> dict[Key, float]:
    """Return the mean over the runs of everything that an effect can be about."""
    return dict(_measures(played))


def _measures(played: Played) -> _Measured:
    """Yield the figures of a simulated day on which a change can be a gain or a harm.

    They cover the waiting cases, each room's overtime, crowding, and the waits of cases to come.
    """
    for column, op in enumerate(played.operations):
        if op.state == "waiting":
            yield from _measures_of_case(played, op, column)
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
    if len(waits := played.waits_to_come):
        yield ("wait", "an emergency still to come", ""), waits.mean().item()
    yield ("held", "", ""), played.held.mean().item()
    for who, amount in played.costs.items():
        yield ("cost", who, ""), amount


def _measures_of_case(played: Played, op: Operation, column: int) -> _Measured:
    """Yield a waiting case's measures: its chance of cancellation, its limits and its delay."""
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
            if measure == "deadline":
                past = np.maximum(times[:, limit.phase] - limit.time, 0)
                yield ("overdue", op.id, reason_for(limit)), past.mean().item()
    starts = times[:, Phase.START]
    if op.case.planned is None:
        since = (played.day.now or 0) if op.case.arrival is None else op.case.arrival
        yield ("wait", op.id, ""), starts.mean().item() - since
    else:
        measure = "behind plan" if played.day.at == "plan" else "late"
        yield (measure, op.id, ""), np.maximum(starts - op.case.planned, 0).mean().item()
        yield ("postponed", op.id, ""), max(op.preferred - played.day.by_id[op.id].preferred, 0)
        yield ("early", op.id, ""), np.maximum(op.case.planned - starts, 0).mean().item()
