"""Learning `[delays]` from past days."""

from __future__ import annotations

import polars as pl

from orlib.simulation.fitting import LEAST_CASES

_LONGEST = 180
"""A longer gap is a break in the list, and not a delay."""
_POINTS = {0: 0.01, 10: 0.1, 25: 0.25, 50: 0.5, 75: 0.75, 90: 0.9, 100: 0.99}
"""The ends are drawn in a little, since the very longest delays are often slips in the log."""


def fit_delays(cases: pl.DataFrame) -> tuple[dict[str, dict[int, int]], dict[str, int]]:
    """The table's settings, and how many delays each rests on.

    A turnover counts only where the next case was due already, and so not where a room waited.
    """
    start, room = pl.col("actual_start"), ("date", "room")
    due = pl.coalesce("announced_start", "planned_start")
    began = (
        cases.drop_nulls(["room", "actual_start"])
        .sort("actual_start")
        .with_columns(
            is_first=pl.int_range(pl.len()).over(room) == 0,
            free=pl.col("actual_end").shift().over(room),
        )
    )
    firsts = began.filter("is_first", ~pl.col("emergency")).select((start - due).clip(0))
    turnovers = began.filter(due <= pl.col("free")).select(start - pl.col("free"))

    settings, counts = {}, {}
    for name, found in (("first_case", firsts), ("turnover", turnovers)):
        minutes = found.to_series().drop_nulls()
        minutes = minutes.filter(minutes.is_between(0, _LONGEST))
        if len(minutes) >= LEAST_CASES:
            settings[name] = {
                p: round(minutes.quantile(share) or 0) for p, share in _POINTS.items()
            }
            counts[name] = len(minutes)
    return settings, counts
