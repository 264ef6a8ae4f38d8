"""What a played day comes to: its total, and what the total has no price for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from orlib.model.change import ChangeCount
from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.scoring.charges import charges, counted_stretches
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, Cost, CrowdingCost, OvertimeCost, StartCost
from orlib.scoring.stakeholders import costs, costs_of

SLOPE_BETWEEN_STEPS = 0.05
"""The share of a curve's mean slope that the outcome charges from the very first minute."""


class Rise(NamedTuple):
    """What the outcome adds to a curve of steps, so that more of a harm always costs more.

    From `begins` it adds a little for each minute or patient. Past the last step, at `edge`, it
    also goes on at the curve's mean slope.
    """

    begins: float
    edge: float
    slope: float

    @classmethod
    def in_minutes(cls, curve: Curve) -> Rise:
        if not curve.costs:
            return cls(0, 0, 0)
        first, last = curve.thresholds[0], curve.thresholds[-1]
        return cls(0, last, curve.costs[-1] / max(last - first, 60))

    @classmethod
    def in_patients(cls, curve: Curve) -> Rise:
        if not curve.costs:
            return cls(0, 0, 0)
        first, full = math.floor(curve.thresholds[0]), math.floor(curve.thresholds[-1]) + 1
        return cls(first, full, curve.costs[-1] / (full - first))

    def at(self, amount: float) -> float:
        gently = SLOPE_BETWEEN_STEPS * max(0, amount - self.begins)
        return self.slope * (gently + max(0, amount - self.edge))


def room_overtime(day: Day) -> OvertimeCost:
    """The cost that says what a room's overtime is: the first that goes by room."""
    return next(cost for _, cost in costs_of(day, OvertimeCost) if cost.per_room)


def price_of_changes(day: Day, count: ChangeCount) -> float:
    prices = day.hospital.outcome
    return (
        prices.change * (count.changes + count.moves)
        + prices.new_time * count.new_times
        + (prices.room_change or 0) * count.electives_moved
    )


def bed_wait_price(day: Day) -> float:
    """For a minute in which a patient waits in a room for a bed in recovery.

    Besides being held, they cost as much as one more patient in recovery ever does. Otherwise a
    unit with fewer beds would score better, by leaving its crowd in the rooms.
    """
    price = day.hospital.outcome.held_hour / 60
    for who, cost in costs_of(day, CrowdingCost):
        if cost.rule == "recovery":
            rise = Rise.in_patients(cost.curve)
            totals = [cost.curve(n) + rise.at(n) for n in range(int(rise.edge) + 2)]
            steepest = max(more - less for less, more in pairwise(totals))
            price += day.hospital.weight(who) * steepest / PERIOD
    return price


@dataclass(frozen=True)
class Outcome:
    """The figures of a day that went as `score` says. Lengths are minutes."""

    score: Score
    count: ChangeCount = field(default_factory=ChangeCount)

    @property
    def waits(self) -> list[int]:
        """Of each emergency that has an arrival."""
        cases = ((op.case, start) for op, start in self.score.held() if op.case.emergency)
        return [start - case.arrival for case, start in cases if case.arrival is not None]

    @property
    def missed_deadlines(self) -> int:
        return sum(RULES[clash.rule].is_medical for clash in self.score.clashes)

    @property
    def overtime(self) -> int:
        day = self.score.day
        rooms = charges("", room_overtime(day), day, self.score.starts, {})
        return round(sum(room.amount for room in rooms))

    @property
    def held(self) -> int:
        """How long patients waited in rooms, for an anaesthetist or a bed."""
        return sum(op.minutes_in_room - op.length for op, _ in self.score.held())

    @property
    def value(self) -> float:
        day, held = self.score.day, [op for op, _ in self.score.held()]
        prices, waits = day.hospital.outcome, ((op.waits_from, s) for op, s in self.score.held())
        waited = sum(max(start - since, 0) for since, start in waits if since is not None)
        return (
            self.score.total
            + sum(day.hospital.weight(who) * sum(self._rises(cost)) for who, cost in costs(day))
            + prices.emergency_hour * waited / 60
            + prices.missed_deadline * self.missed_deadlines
            + prices.held_hour * sum(op.reversal_wait for op in held) / 60
            + bed_wait_price(day) * sum(op.bed_wait for op in held)
            + price_of_changes(day, self.count)
        )

    def _rises(self, cost: Cost) -> Iterator[float]:
        score = self.score
        if isinstance(cost, StartCost):
            later, earlier = map(Rise.in_minutes, cost.curves)
            for op, start in score.held():
                if (since := cost.since(op)) is not None:
                    yield later.at(start - since) + earlier.at(since - start)
        elif isinstance(cost, OvertimeCost):
            for charge in charges("", cost, score.day, score.starts, {}):
                yield Rise.in_minutes(cost.curve).at(charge.amount)
        elif isinstance(cost, CrowdingCost):
            rise = Rise.in_patients(cost.curve)
            for resource, load in score.loads.items():
                if resource.rule == cost.rule:
                    for stretch in counted_stretches(cost, load):
                        yield rise.at(len(stretch.cases)) * stretch.minutes / PERIOD
