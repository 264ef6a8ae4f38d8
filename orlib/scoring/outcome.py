"""The outcome of a played day: its total, plus prices for what the total does not count."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from orlib.model.change import ChangeCount
from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.scoring.charges import charges, counted_loads, presences
from orlib.scoring.concerns import amounts_in
from orlib.scoring.figures import RunTable
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, Cost, CrowdingCost, PresenceCost, StartCost, SwapCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs, costs_of

SLOPE_BETWEEN_THRESHOLDS = 0.05
"""The share of a curve's mean slope that the outcome charges from the very first minute."""


class Rise(NamedTuple):
    """What the outcome adds to a cost curve, so that more of a harm always costs more.

    A curve is flat between its thresholds and after the last one. From the amount `begins`, the
    outcome therefore adds a small share of `slope` for each minute or patient. From `edge`, where
    the curve reaches its highest cost, it adds the whole `slope` as well. `slope` is the curve's
    mean slope.
    """

    begins: float
    edge: float
    slope: float

    @classmethod
    def in_minutes(cls, curve: Curve) -> Rise:
        """Return the rise for a curve on minutes. Its slope is taken over at least an hour."""
        if not curve.costs:
            return cls(0, 0, 0)
        first, last = curve.thresholds[0], curve.thresholds[-1]
        return cls(0, last, curve.costs[-1] / max(last - first, 60))

    @classmethod
    def in_patients(cls, curve: Curve) -> Rise:
        """Return the rise for a curve on patients, which begins at the curve's first threshold."""
        if not curve.costs:
            return cls(0, 0, 0)
        first, full = math.floor(curve.thresholds[0]), math.floor(curve.thresholds[-1]) + 1
        return cls(first, full, curve.costs[-1] / (full - first))

    def at(self, amount: float) -> float:
        """Return what is added to the curve's cost for an amount."""
        gently = SLOPE_BETWEEN_THRESHOLDS * max(0, amount - self.begins)
        return self.slope * (gently + max(0, amount - self.edge))


def price_of_changes(day: Day, count: ChangeCount) -> float:
    """Return what the outcome charges for a number of changes, new times and moves."""
    prices = day.hospital.outcome
    told = prices.change * (count.changes + count.moves) + prices.new_time * count.new_times
    return told + (prices.room_change or 0) * count.electives_moved


def crowding_of_a_bed_wait(day: Day) -> dict[str, float]:
    """Return, by stakeholder, the most that one more patient in recovery can add in a minute.

    A patient who is held in a room for a bed is charged that too. Otherwise a unit with fewer beds
    would score better, because its crowd would wait in the rooms.
    """
    steepest: dict[str, float] = {}
    for who, cost in costs_of(day, CrowdingCost):
        if cost.rule == "recovery":
            rise = Rise.in_patients(cost.curve)
            totals = [cost.curve(count) + rise.at(count) for count in range(int(rise.edge) + 2)]
            step = max(more - less for less, more in pairwise(totals))
            steepest[who] = steepest.get(who, 0) + step / PERIOD
    return steepest


def bed_wait_price(day: Day) -> float:
    """Return the price of one minute in which a patient is held in a room for a recovery bed."""
    crowding = crowding_of_a_bed_wait(day).items()
    weighted = sum(day.hospital.weight(who) * burden for who, burden in crowding)
    return day.hospital.outcome.held_hour / 60 + weighted


@dataclass(frozen=True)
class Outcome:
    """The figures of a played day whose starts and waits are in `score`. Lengths are minutes."""

    score: Score
    count: ChangeCount = field(default_factory=ChangeCount)

    @cached_property
    def table(self) -> RunTable:
        """The day as a table with one run."""
        return RunTable.of(self.score)

    @property
    def missed_deadlines(self) -> int:
        """The number of cases that started after their medical deadline."""
        return sum(RULES[clash.rule].is_medical for clash in self.score.clashes)

    @property
    def overtime(self) -> int:
        """The minutes of overtime, summed over the rooms."""
        return int(self.table.overtime.sum())

    @property
    def held(self) -> int:
        """The total minutes for which patients waited in rooms for an anaesthetist or a bed."""
        return sum(op.minutes_in_room - op.length for op, _ in self.score.going_ahead())

    @property
    def value(self) -> float:
        """The outcome as one number, where lower is better.

        It is the total, plus each curve's `Rise`, plus the prices under `[outcome]` for the
        emergencies' waits, missed deadlines, held patients and changes.
        """
        day, going_ahead = self.score.day, list(self.score.going_ahead())
        prices, weight = day.hospital.outcome, day.hospital.weight
        waits = ((op.waits_from, start) for op, start in going_ahead)
        waited = sum(max(start - since, 0) for since, start in waits if since is not None)
        rises = sum(weight(who) * sum(r for _, r in self._causes(cost)) for who, cost in costs(day))
        return (
            self.score.total
            + rises
            + prices.emergency_hour * waited / 60
            + prices.missed_deadline * self.missed_deadlines
            + prices.held_hour * sum(op.reversal_wait for op, _ in going_ahead) / 60
            + bed_wait_price(day) * sum(op.bed_wait for op, _ in going_ahead)
            + price_of_changes(day, self.count)
        )

    @property
    def amounts(self) -> dict[str, float]:
        """What each concern comes to, in the unit of its `figure`."""
        summed = dict.fromkeys(STAKEHOLDERS, 0.0)
        for who, cost in costs(self.score.day):
            summed[who] += sum(amount for amount, _ in self._causes(cost))
        return amounts_in(self.table, summed)

    def _causes(self, cost: Cost) -> Iterator[tuple[float, float]]:
        """Yield the amount and the unweighted `Rise` of each case, overtime, stretch or swap."""
        score = self.score
        if isinstance(cost, StartCost):
            later, earlier = map(Rise.in_minutes, cost.curves)
            for op, start in score.going_ahead():
                if (since := cost.since(op)) is not None:
                    shift = start - since
                    yield cost.minutes_felt(shift), later.at(shift) + earlier.at(-shift)
        elif isinstance(cost, CrowdingCost):
            rise = Rise.in_patients(cost.curve)
            for _, load in counted_loads(cost, score.loads) if cost.curve.costs else ():
                for count, minutes in ((len(stretch.cases), stretch.minutes) for stretch in load):
                    yield max(count - rise.begins, 0) * minutes, rise.at(count) * minutes / PERIOD
        elif isinstance(cost, PresenceCost):
            for resource, minutes, _ in presences(cost, score.day, score.loads):
                yield max(minutes - resource.work, 0), 0
        else:
            rise = Rise.in_minutes(Curve() if isinstance(cost, SwapCost) else cost.curve)
            for charge in charges("", cost, score.day, score.starts, {}):
                yield charge.amount, rise.at(charge.amount)
