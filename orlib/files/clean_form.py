"""A case list in its clean form: orlib's column names, with times and flags as text."""

from __future__ import annotations

import polars as pl

from orlib.files.columns import BY_NAME
from orlib.model.caselist import SELDOM_USED, CaseList
from orlib.model.clock import DAY
from orlib.model.frames import as_clock


def used_columns(cases: CaseList) -> pl.DataFrame:
    """Return the columns of a case list that are written, with times in minutes.

    The seldom used columns are left out unless a case has a value in them. A length that is only
    assumed is left blank, so that it is still asked for.
    """
    is_used = cases.in_minutes.select(pl.col(SELDOM_USED).is_not_null().any()).row(0, named=True)
    is_used |= {"add_on": cases.in_minutes["add_on"].any(), "is_length_assumed": False}
    length = pl.when(~pl.col("is_length_assumed")).then("expected_duration")
    return cases.in_minutes.with_columns(length).drop(n for n in SELDOM_USED if not is_used[n])


def clean_frame(cases: CaseList) -> pl.DataFrame:
    """Return a case list as it is written in text: times as `HH:MM`, and flags as yes and no."""
    frame = used_columns(cases)
    kinds = {name: BY_NAME[name].kind for name in frame.columns if name not in cases.kept}
    yes_or_no = {True: "yes", False: "no"}
    return frame.with_columns(
        *(_time(name) for name, kind in kinds.items() if kind == "time"),
        *(pl.col(n).replace_strict(yes_or_no) for n, kind in kinds.items() if kind == "flag"),
    )


def _time(name: str) -> pl.Expr:
    """Return a column of minutes as text: `HH:MM`, with the date where that would be misread."""
    minutes = pl.col(name)
    stamp = pl.col("date").cast(pl.Datetime) + pl.duration(minutes=minutes)
    # The reader would put a bare time that is long before its arrival or plan on the next day.
    misleading = (minutes < pl.col("arrival") - DAY // 2) | (
        minutes < pl.col("planned_start") - DAY * 3 // 4
    )
    needs_date = ~minutes.is_between(0, 2 * DAY) | misleading.fill_null(False)
    return (
        pl.when(needs_date & pl.col("date").is_not_null())
        .then(stamp.dt.to_string("%Y-%m-%d %H:%M"))
        # Without a date, a booking before the day is left blank. Both mean "known all day".
        .when((minutes >= 0) | (name != "booked_at"))
        .then(as_clock(minutes))
        .alias(name)
    )
