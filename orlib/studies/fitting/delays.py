"""Fitting the gaps and waits of past days: `[delays]`, and how early or late a case can start."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import polars as pl

from orlib.model.clock import DAY, clock
from orlib.studies.fitting.durations import LEAST_CASES

_LONGEST = 180
"""A gap of more than this many minutes is a break in the list, and not a delay."""
_LONGEST_TURNOVER = 90
"""A gap of more than this many minutes between two cases is not counted as a turnover."""
_QUICKEST = 0.1
"""The share of emergencies that went in sooner than the fitted preparation time."""
_DIFFERS = 0.1
"""A room gets a turnover factor only if that differs from 1 by at least this much."""
_POINTS = {0: 0.01, 10: 0.1, 25: 0.25, 50: 0.5, 75: 0.75, 90: 0.9, 97: 0.97, 100: 0.995}
"""Each percentile of a setting, with the quantile of past delays that it is taken from.

The ends are drawn in a little, since the very longest delays are often slips in the log.
"""


def fit_delays(
    cases: pl.DataFrame, queues: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the settings of `[delays]`, and the number of past delays behind each.

    A turnover counts only where the next case was due already, since otherwise the room may have
    waited for it. Turnovers are fitted separately before an elective of the room's list, before a
    case from another room, and before a case from one of the `queues`.
    """
    start, room = pl.col("actual_start"), ("date", "room")
    due = pl.coalesce("announced_start", "planned_start")
    began = cases.drop_nulls(["room", "actual_start"]).sort("actual_start")
    began = began.with_columns(free=pl.col("actual_end").shift().over(room))
    is_first = pl.struct(room).is_first_distinct()
    firsts = began.filter(is_first, ~pl.col("emergency")).select((start - due).clip(0))
    is_listed = ~pl.col("emergency") & ~pl.col("add_on") & pl.col("planned_room").is_null()
    gap = start - pl.col("free")
    gaps = began.filter(is_listed, due <= pl.col("free"), gap.is_between(0, _LONGEST))
    # The more turnovers a room has, the more its mean counts against the hospital's.
    trust = pl.len().over("room") / (pl.len().over("room") + LEAST_CASES)
    factor = (1 + trust * (gap.mean().over("room") / gap.mean() - 1)).round(2).fill_nan(1)
    by_room = gaps.select("room", factor=factor).unique().sort("room")
    factors = dict(by_room.filter((pl.col("factor") - 1).abs() >= _DIFFERS).rows())
    is_due = pl.max_horizontal(due, "arrival", "booked_at") <= pl.col("free")
    moved = began.filter(pl.col("planned_room") != pl.col("room"), is_due)
    scaled = gap / pl.col("room").replace_strict(factors, default=1.0)
    is_queued = pl.col("planned_room").is_in(list(queues))
    delays = {
        "first_case": firsts,
        "turnover": gaps.select(scaled),
        "moved_turnover": moved.filter(~is_queued).select(scaled),
        "queue_turnover": moved.filter(is_queued).select(scaled),
    }

    settings: dict[str, Any] = {}
    counts = {}
    for name, observed in delays.items():
        minutes = observed.filter(pl.first().is_between(0, _LONGEST)).to_series()
        if len(minutes) >= LEAST_CASES:
            settings[name] = {p: round(minutes.quantile(q) or 0) for p, q in _POINTS.items()}
            counts[name] = len(minutes)
    if "turnover" in settings:
        settings["turnover_factors"] = factors
    return settings, counts


def usual_gaps(cases: pl.DataFrame) -> dict[str, int]:
    """Return the median `planned` and `real` minutes between two cases in a room, where known."""
    start, room = pl.col("planned_start"), pl.coalesce("planned_room", "room")
    end = start + pl.col("expected_duration")
    planned = cases.filter(~pl.col("cancelled")).with_columns(room=room, start=start, end=end)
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
    wait = pl.col("actual_start") - pl.col("arrival")
    waits = cases.filter("emergency", pl.col("arrival") >= 0, wait >= 0).select(wait).to_series()
    return int(waits.quantile(_QUICKEST) or 0) // 5 * 5 if len(waits) >= LEAST_CASES else None
