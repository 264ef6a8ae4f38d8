"""How a hospital works, from what it did: who goes where, how early, and how full its units get."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from orlib.model.clock import DAY, clock
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import costs_of
from orlib.simulation.fitting import LEAST_CASES

_LONGEST_TURNOVER = 90
_SELDOM = 0.02
"""Of a room's cases. A specialty with fewer there is taken to have been an exception."""
_DEFAULTS_SUIT = range(7, 14)
"""The rooms in use that the default curves were made for."""
_LEAST_DAYS = 10


def usual_gap(cases: pl.DataFrame, start: pl.Expr, end: pl.Expr, room: pl.Expr) -> int | None:
    timed = cases.select("date", room=room, start=start, end=end).drop_nulls(["room", "start"])
    gap = (pl.col("start") - pl.col("end").shift()).over("date", "room")
    gaps = timed.sort("start").select(gap=gap)["gap"]
    middle = gaps.filter(gaps.is_between(0, _LONGEST_TURNOVER)).quantile(0.5, "lower")
    return None if middle is None else int(middle)


def max_forward(cases: pl.DataFrame) -> int | None:
    """Of the electives that went in early, nineteen in twenty were no earlier than this."""
    ahead = cases.select(pl.col("planned_start") - pl.col("actual_start")).to_series().drop_nulls()
    if len(ahead) < LEAST_CASES:
        return None
    return min(math.ceil((ahead.filter(ahead > 0).quantile(0.95) or 0) / 5) * 5, DAY)


def last_start(cases: pl.DataFrame, default: int) -> str | None:
    """Midnight, where electives really begin after the default: a played day would cancel them."""
    late = cases.filter(~pl.col("emergency"), pl.col("actual_start") > default)
    return clock(DAY) if len(late) > 2 else None


def specialties(cases: pl.DataFrame) -> dict[str, list[str]]:
    """By folded room name, for each room with enough cases that does not take them all."""
    done = cases.drop_nulls(["room", "specialty", "actual_start"])
    counts = done.group_by("room", "specialty").len()
    count, in_room = pl.col("len"), pl.col("len").sum().over("room")
    is_usual = (count >= _SELDOM * in_room) | (count == count.max().over("specialty"))
    usual = counts.filter(in_room >= 2 * LEAST_CASES, is_usual).sort("specialty")
    every = done["specialty"].n_unique()
    rooms = usual.group_by("room").agg("specialty").rows()
    return {folded(room): names for room, names in rooms if len(names) < every}


def crowding_curves(days: Iterable[Day], given: Hospital) -> dict[str, dict[str, Any]]:
    """By table: the default costs, at loads that this hospital reaches as seldom as the sample
    does.
    """
    busy = [day for day in days if not all(room.is_closed for room in day.rooms.values())]
    in_use = [len({op.room for op in day.operations}) for day in busy]
    if len(busy) < _LEAST_DAYS or round(np.median(in_use)) in _DEFAULTS_SUIT:
        return {}
    tables = {}
    for who, cost in costs_of(busy[0], CrowdingCost):
        own, default = getattr(given, who, None), getattr(Hospital(), who, None)
        if who in _SHARES_OF_THE_DAY and getattr(own, "penalty", None) == getattr(
            default, "penalty", None
        ):
            loads = np.concatenate([_loads(day, cost) for day in busy])
            levels = np.quantile(loads, _SHARES_OF_THE_DAY[who], method="higher").clip(1)
            steps = np.arange(len(levels))
            rising = np.maximum.accumulate(levels - steps) + steps
            tables[who] = {"penalty": dict(zip(rising.tolist(), cost.curve.costs, strict=True))}
    return tables


_SHARES_OF_THE_DAY = {"holding": (0.97, 0.995), "recovery": (0.65, 0.8, 0.92, 0.97)}
"""For each step of a default curve, about the share of the sample's day that stays under it."""


def _loads(day: Day, cost: CrowdingCost) -> np.ndarray:
    """For each minute from the first opening to the last closing, as the day went."""
    first = max(day.first_open, cost.counts_from or 0)
    load = np.zeros(max(max(room.close for room in day.rooms.values()) - first, 1), int)
    for resource, stretches in Score(day, day.standing, frozenset()).loads.items():
        for stretch in stretches if resource.rule == cost.rule else ():
            load[max(stretch.start - first, 0) : max(stretch.end - first, 0)] = len(stretch.cases)
    return load
