"""How a hospital works, from what it did: who goes where, how early and how late."""

from __future__ import annotations

import math

import polars as pl

from orlib.fitting.durations import LEAST_CASES
from orlib.model.clock import DAY, clock
from orlib.model.names import folded

_LONGEST_TURNOVER = 90
_SELDOM = 0.02
"""Of a room's cases. A specialty with fewer there is taken to have been an exception."""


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


def specialties(cases: pl.DataFrame, least: int = 2 * LEAST_CASES) -> dict[str, list[str]]:
    """By folded room name, for each room with `least` cases that does not take them all."""
    done = cases.drop_nulls(["room", "specialty", "actual_start"])
    counts = done.group_by("room", "specialty").len()
    count, in_room = pl.col("len"), pl.col("len").sum().over("room")
    is_usual = (count >= _SELDOM * in_room) | (count == count.max().over("specialty"))
    usual = counts.filter(in_room >= least, is_usual).sort("specialty")
    every = done["specialty"].n_unique()
    rooms = usual.group_by("room").agg("specialty").rows()
    return {folded(room): names for room, names in rooms if len(names) < every}
