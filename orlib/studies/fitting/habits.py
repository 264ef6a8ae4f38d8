"""Fitting a hospital's habits: its turnover, how early and late it starts, and who goes where."""

from __future__ import annotations

import math
from collections.abc import Collection

import polars as pl

from orlib.model.clock import DAY, clock
from orlib.model.names import folded
from orlib.studies.fitting.durations import LEAST_CASES

_LONGEST_TURNOVER = 90
"""A gap of more than this many minutes between two cases is not counted as a turnover."""
_QUICKEST = 0.1
"""The share of emergencies that went in sooner than the fitted preparation time."""
_SELDOM = 0.1
"""A room does a specialty's work if it is this share of its cases, or the other way round."""
_OFTEN_MOVED = 0.02
"""Electives are taken to change rooms if at least this share of them did."""
_ROOM_CHANGE = 0.3


def usual_gaps(cases: pl.DataFrame) -> dict[str, int]:
    """Return the median `planned` and `real` minutes between two cases in a room, where known."""
    start = pl.col("planned_start")
    planned = cases.filter(~pl.col("cancelled")).with_columns(
        room=pl.coalesce("planned_room", "room"),
        start=start,
        end=start + pl.col("expected_duration"),
    )
    real = cases.with_columns(start="actual_start", end="actual_end")
    gap, found = (pl.col("start") - pl.col("end").shift()).over("date", "room"), {}
    for kind, timed in (("planned", planned), ("real", real)):
        gaps = timed.drop_nulls(["room", "start"]).sort("start").select(gap).to_series()
        found[kind] = gaps.filter(gaps.is_between(0, _LONGEST_TURNOVER)).quantile(0.5, "lower")
    return {kind: int(middle) for kind, middle in found.items() if middle is not None}


def max_forward(cases: pl.DataFrame) -> int | None:
    """Return the minutes by which a patient may go in early, or `None` with too few cases.

    Nineteen in twenty of the patients who went in before their planned start were no earlier than
    this. It is rounded up to 5 minutes.
    """
    ahead = cases.select(pl.col("planned_start") - pl.col("actual_start")).to_series().drop_nulls()
    if len(ahead) < LEAST_CASES:
        return None
    return min(math.ceil((ahead.filter(ahead > 0).quantile(0.95) or 0) / 5) * 5, DAY)


def last_start(cases: pl.DataFrame, default: int) -> str | None:
    """Return midnight if more than two electives really began after `default`, or else `None`.

    A replay would otherwise cancel such cases.
    """
    late = cases.filter(~pl.col("emergency"), pl.col("actual_start") > default)
    return clock(DAY) if len(late) > 2 else None


def preparation(cases: pl.DataFrame) -> int | None:
    """Return the minutes that an emergency needs before it can go in, or `None` with too few.

    Nine in ten of the emergencies that arrived on the day waited at least this long. It is rounded
    down to 5 minutes.
    """
    same_day = cases.filter(pl.col("emergency"), pl.col("arrival") >= 0)
    waits = same_day.select(pl.col("actual_start") - pl.col("arrival")).to_series().drop_nulls()
    waits = waits.filter(waits >= 0)
    return int(waits.quantile(_QUICKEST) or 0) // 5 * 5 if len(waits) >= LEAST_CASES else None


def specialties(cases: pl.DataFrame, least: int = 2 * LEAST_CASES) -> dict[str, list[str]]:
    """Return the specialties that each room usually takes, by the room's folded name.

    Those are the ones that make up much of its work, or that often put their moved and added cases
    in it. A room is left out if it has fewer than `least` cases, or if it takes every specialty.
    """
    done = cases.drop_nulls(["room", "specialty", "actual_start"])
    has_come = pl.col("emergency") | pl.col("add_on") | (pl.col("planned_room") != pl.col("room"))
    counts = done.group_by("room", "specialty").agg(pl.len(), come=has_come.sum())
    count, in_room = pl.col("len"), pl.col("len").sum().over("room")
    is_usual = (count >= _SELDOM * in_room) | (count == count.max().over("specialty"))
    come = pl.col("come")
    is_usual |= come >= (_SELDOM * come.sum().over("specialty")).clip(3)
    usual = counts.filter(in_room >= least, is_usual).sort("specialty")
    specialty_count = done["specialty"].n_unique()
    rooms = usual.group_by("room").agg("specialty").rows()
    return {folded(room): names for room, names in rooms if len(names) < specialty_count}


def room_change(cases: pl.DataFrame, queues: Collection[str]) -> float | None:
    """Return a price for moving an elective, if the list has specialties and shows such moves."""
    electives = cases.filter(~pl.col("emergency")).drop_nulls(["specialty", "actual_start"])
    planned = pl.col("planned_room")
    moved = len(electives.filter(planned != pl.col("room"), ~planned.is_in([*queues])))
    return _ROOM_CHANGE if moved >= max(_OFTEN_MOVED * len(electives), 3) else None
