"""Times in frames. Each is a `Duration` from the day's midnight, and so can be 25:10."""

from __future__ import annotations

from typing import Any

import polars as pl
import polars.selectors as cs

TIME: Any = pl.Duration("us")


def as_times(*names: str) -> list[pl.Expr]:
    """Return columns of minutes from midnight as times."""
    return [pl.duration(minutes=pl.col(name), time_unit="us").alias(name) for name in names]


def as_minutes(times: pl.Expr) -> pl.Expr:
    """Return a column of times or lengths as whole minutes."""
    return (times.dt.total_seconds() + 30) // 60


def as_clock(minutes: pl.Expr) -> pl.Expr:
    """Return a column of minutes from midnight as `HH:MM`, with hours that go past 24."""
    hours, rest = (
        part.cast(pl.String).str.zfill(2) for part in (minutes.abs() // 60, minutes.abs() % 60)
    )
    return pl.when(minutes < 0).then("-" + hours + ":" + rest).otherwise(hours + ":" + rest)


def with_clock_times(frame: pl.DataFrame) -> pl.DataFrame:
    """Return a frame with its times as `HH:MM`, as the JSON and the printed tables have them."""
    names = cs.expand_selector(frame, cs.duration())
    return frame.with_columns(as_clock(as_minutes(pl.col(name))).alias(name) for name in names)
