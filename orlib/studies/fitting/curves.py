"""Fitting cost curves to a hospital's size, and extending them past where the defaults end."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.sources import source_of
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import costs_of

_DEFAULTS_SUIT = range(7, 14)
"""The numbers of rooms in use that the default curves were made for."""
_SHARES_OF_THE_DAY = {"holding": (0.97, 0.995), "recovery": (0.65, 0.8, 0.92, 0.97)}
"""For each threshold of a default curve, about the share of a sample day that stays under it."""
_BY_MINUTES = ("patient.later", "ward.penalty", "assistants.penalty", "pathology.penalty")
_BY_PATIENTS = ("holding.penalty", "recovery.penalty")
_LONGEST = 12 * 60
"""A curve by minutes is extended up to this many minutes."""
_MORE_THRESHOLDS = 6
"""A curve by patients is extended by this many thresholds."""


def with_rising_curves(hospital: Hospital, given: Hospital) -> Hospital:
    """Return the hospital with more thresholds on each curve that `given` leaves at its default.

    Past a curve's last threshold, more harm is free. A search would then heap harm on whoever has
    the most already, and its bound would be weak.
    """
    for setting in (*_BY_MINUTES, *_BY_PATIENTS):
        table, key = setting.split(".")
        if source_of(given, (table, key)) == "default":
            costs = _continued(getattr(getattr(hospital, table), key), setting in _BY_MINUTES)
            hospital = hospital.replace(**{table: {key: costs}})
    return hospital


def _continued(curve: Curve, is_by_minutes: bool) -> dict[int, float]:
    """Return a curve's costs by threshold, with more thresholds that continue its last slope."""
    costs = dict(zip(map(int, curve.thresholds), curve.costs, strict=True))
    *_, before, last = costs
    slope = (costs[last] - costs[before]) / (last - before)
    width = 60 if is_by_minutes else last - before
    end = _LONGEST if is_by_minutes else last + _MORE_THRESHOLDS * width
    more = range(last + width, end + 1, width)
    return costs | {at: round(costs[last] + slope * (at - last), 2) for at in more}


def crowding_curves(days: Iterable[Day], given: Hospital) -> dict[str, dict[str, Any]]:
    """Return penalty curves for holding and recovery that suit a hospital's size, by table.

    Each has the default costs, at loads that this hospital reaches as seldom as the sample reaches
    the default thresholds. There are none if the defaults suit the hospital,
    and none for a curve that `given` sets.
    """
    busy = [day for day in days if not all(room.is_closed for room in day.rooms.values())]
    in_use = [len({op.room for op in day.operations}) for day in busy]
    if not busy or round(np.median(in_use)) in _DEFAULTS_SUIT:
        return {}
    tables = {}
    for who, cost in costs_of(busy[0], CrowdingCost):
        if who in _SHARES_OF_THE_DAY and source_of(given, (who, "penalty")) == "default":
            loads = np.concatenate([_loads(day, cost) for day in busy])
            levels = np.quantile(loads, _SHARES_OF_THE_DAY[who], method="higher").clip(1)
            # Each threshold must be at least one patient above the one before it.
            ranks = np.arange(len(levels))
            rising = np.maximum.accumulate(levels - ranks) + ranks
            tables[who] = {"penalty": dict(zip(rising.tolist(), cost.curve.costs, strict=True))}
    return tables


def _loads(day: Day, cost: CrowdingCost) -> np.ndarray:
    """Return the patients in a unit as the day went, for each minute of the rooms' hours."""
    first = max(day.first_open, cost.counts_from or 0)
    load = np.zeros(max(max(room.close for room in day.rooms.values()) - first, 1), int)
    for resource, stretches in Score(day, day.standing, frozenset()).loads.items():
        for stretch in stretches if resource.rule == cost.rule else ():
            load[max(stretch.start - first, 0) : max(stretch.end - first, 0)] = len(stretch.cases)
    return load
