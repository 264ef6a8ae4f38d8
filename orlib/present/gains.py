"""Who gains and who pays under one schedule, in real units: as bars, and in a sentence."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from orlib.errors import listed
from orlib.model.hospital import Hospital
from orlib.present.blocks import Gain
from orlib.present.plots.gains import from_to
from orlib.scoring.concerns import CONCERNS, EMERGENCIES, centres, prices_of
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score
from orlib.simulation.effects import Comparison
from orlib.simulation.played import Played
from orlib.simulation.sentences import capitalised, chance

_DEADLINES = "Deadlines"
BY_WEIGHT = "A longer bar weighs more at these priorities."
_NOTICEABLE = 0.01
"""The least change in outcome for which a concern is said to gain or pay."""
_FULL_WIDTH = 0.3
"""The least change in outcome that fills the chart's width."""


class Borne(NamedTuple):
    """What everybody bears under one schedule. For simulated runs, these are means."""

    amounts: dict[str, float]
    burdens: dict[str, float]
    missed_deadline: float | None
    """The chance of missing any, or `None` if no case that is still to start has a deadline."""
    cancellations: float

    @classmethod
    def of(cls, what: Played | Score) -> Borne:
        """Return the figures of some runs or, where nothing is uncertain, of a scored schedule."""
        cases = (op.case for op in what.day.waiting)
        has_deadlines = any(case.deadline is not None or case.has_open_deadline for case in cases)
        if isinstance(what, Played):
            missed = what.chance_of_any_miss if has_deadlines else None
            return cls(what.amounts, what.burdens, missed, what.cancellations)
        outcome = Outcome(what)
        hours = (outcome.table.emergency_wait or 0) * outcome.table.emergencies / 60
        missed = float(outcome.missed_deadlines > 0) if has_deadlines else None
        burdens = {EMERGENCIES.name: hours, **what.penalties}
        return cls(outcome.amounts, burdens, missed, what.cancellations)


def without_and_with(schedule: Score, played: Comparison | None) -> tuple[Borne, Borne]:
    """Return what is borne if the day is left alone, and under a schedule with those runs."""
    if played is None:
        left_alone = Score(schedule.day, schedule.day.standing, schedule.rooms)
        return Borne.of(left_alone), Borne.of(schedule)
    return Borne.of(played.before), Borne.of(played.after)


def amount_in_words(concern: str, amount: float) -> str:
    """Return an amount without its unit: whole minutes, or a count with one decimal."""
    return f"{amount:,.0f}" if "minutes" in CONCERNS[concern].unit else f"{round(amount, 1):g}"


def gains(
    before: Borne, after: Borne, hospital: Hospital, unknown: Collection[str] = ()
) -> list[Gain]:
    """Return a row for the deadlines and for each concern that is not `unknown`.

    A bar's length is the change in outcome at the hospital's prices.
    """
    rows = []
    if before.missed_deadline is not None and after.missed_deadline is not None:
        rise = after.missed_deadline - before.missed_deadline
        rise = 0 if math.isnan(rise) else rise
        chances = from_to(chance(before.missed_deadline), chance(after.missed_deadline))
        cost = rise * hospital.outcome.missed_deadline
        rows.append(Gain(_DEADLINES, cost, f"chance of a miss {chances}", abs(rise) >= 0.005))
    if abs(more := after.cancellations - before.cancellations) >= 0.005:
        counts = from_to(f"{before.cancellations:.2g}", f"{after.cancellations:.2g}")
        rows.append(Gain("Cancelled patients", more * hospital.day.cancellation_cost, counts))
    for name, price in prices_of(hospital).items():
        concern, was, now = CONCERNS[name], before.amounts[name], after.amounts[name]
        if name not in unknown:
            burden = after.burdens[name] - before.burdens[name]
            ends = amount_in_words(name, was), amount_in_words(name, now)
            # More minutes can be a lighter burden if they are better spread. That is no clear gain.
            is_clear = ends[0] != ends[1] and burden * (now - was) > 0
            is_clear &= abs(burden) * max(price, centres({name: 0})[name]) >= _NOTICEABLE
            change = from_to(*ends, unit=concern.unit.replace("minutes", "min"))
            rows.append(
                Gain(concern.title, burden * price, f"{concern.measure} {change}", is_clear)
            )
    scale = max(_FULL_WIDTH, *(abs(row.length or 0) for row in rows))
    return [row._replace(length=(row.length or 0) / scale) for row in rows]


def who_gains(rows: list[Gain]) -> str:
    """Return a sentence on who gains and who pays, each with the greatest first."""

    def side(sign: int) -> str:
        clear = (row for row in rows if row.is_clear and math.copysign(1, row.length or 0) == sign)
        ranked = sorted(clear, key=lambda row: (row.label != _DEADLINES, -abs(row.length or 0)))
        return listed((row.label.lower() for row in ranked), len(rows)) or "nobody"

    return capitalised(f"who gains: {side(-1)}. Who pays: {side(1)}")
