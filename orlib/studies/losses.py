"""Where the staffed time was lost, and how much of each loss could be recovered."""

from __future__ import annotations

import polars as pl

from orlib.model.frames import as_times
from orlib.model.hospital import Costs
from orlib.studies.staffed_time import PARTS, SUMS

BY_THE_HOURS = ("early_finish", "unused", "overtime")
"""The losses whose size is set by the closing time."""
_LOSSES = ("late_first_case", "turnovers", "long_gaps", *BY_THE_HOURS)
LEAST_LISTS = 4
"""A group is only compared with others if it has this many lists, and there are this many."""
_BETTER = 0.25
_LEAST_MINUTES = 3
"""A loss is not worth naming if fewer minutes than this can be recovered on an average list."""


def by_group(rows: pl.DataFrame, label: str, is_closing_known: bool) -> pl.DataFrame:
    """Return the minutes of each value of a column, with the share of its time that was `lost`.

    `margin` is half of that share's 95% interval, which is wide for a group with few lists.
    """
    lost = pl.sum_horizontal(p for p in PARTS[1:] if is_closing_known or p not in BY_THE_HOURS)
    staffed, count = pl.col("staffed"), pl.len()
    share = lost.sum() / staffed.sum()
    error = (lost - share * staffed).std() / staffed.mean() / count.sqrt()
    # The factor is close to Student's t.
    margin = (1.96 + 3.5 / (count - 1).clip(1)) * error
    lists = (
        rows.drop_nulls(label)
        .group_by(*dict.fromkeys((label, "date", "room")), maintain_order=True)
        .agg(SUMS)
    )
    return lists.group_by(label).agg(
        count.alias("lists"), *SUMS, lost=share.fill_nan(None), margin=margin.fill_nan(None)
    )


def recoverable(time: pl.DataFrame, is_closing_known: bool, costs: Costs) -> pl.DataFrame:
    """Return each loss in each room, with the hours by which it exceeds the better lists' rate.

    `time` has a row for each list. The better lists are the best quarter of the rooms, or in a
    small unit of the rooms' weekdays. The largest loss comes first, in money if both rates are
    known, and within it the largest room.
    """
    keys = ["room"]
    if _regular(time, keys)["room"].n_unique() < LEAST_LISTS:
        keys.append("weekday")
    lists = _regular(time.with_columns(weekday=pl.col("date").dt.weekday()), keys)
    losses = [loss for loss in _LOSSES if is_closing_known or loss not in BY_THE_HOURS]
    loss, times, minutes, hours = map(pl.col, ("loss", "times", "minutes", "recoverable_hours"))
    rate = pl.when(loss == "overtime").then(costs.overtime_hour).otherwise(costs.staffed_hour)
    size = pl.col("money") if costs.overtime_hour and costs.staffed_hour else hours
    return (
        lists.filter(lists.n_unique(keys) >= LEAST_LISTS)
        .unpivot(
            losses, index=[*keys, "gaps", "closes"], variable_name="loss", value_name="minutes"
        )
        .drop_nulls("minutes")
        # A list of short cases is not blamed for having many turnovers.
        .with_columns(times=pl.when(loss == "turnovers").then("gaps").otherwise(1))
        .group_by("loss", *keys, maintain_order=True)
        .agg(minutes.sum(), times.sum(), pl.col("closes").median())
        .filter(times > 0)
        .with_columns(better=(minutes / times).quantile(_BETTER, "linear").over("loss"))
        .group_by("loss", "room", maintain_order=True)
        .agg(
            times.sum(),
            pl.col("better").first(),
            pl.col("closes").median(),
            hours=minutes.sum() / 60,
            recoverable_hours=(minutes - pl.col("better") * times).clip(0).sum() / 60,
        )
        .filter(60 * hours.sum().over("loss") >= _LEAST_MINUTES * len(lists))
        .with_columns(as_times("closes"), money=hours * rate)
        .sort(-size.sum().over("loss").round(6), "loss", -hours, "room")
    )


def _regular(time: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return time.filter(pl.col("date").n_unique().over(keys) >= LEAST_LISTS)
