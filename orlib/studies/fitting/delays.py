"""Fitting `[delays]` to past days."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import polars as pl

from orlib.studies.fitting.durations import LEAST_CASES

_LONGEST = 180
"""A gap of more than this many minutes is a break in the list, and not a delay."""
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
        minutes = observed.to_series().drop_nulls()
        minutes = minutes.filter(minutes.is_between(0, _LONGEST))
        if len(minutes) >= LEAST_CASES:
            settings[name] = {p: round(minutes.quantile(q) or 0) for p, q in _POINTS.items()}
            counts[name] = len(minutes)
    if "turnover" in settings:
        settings["turnover_factors"] = factors
    return settings, counts
