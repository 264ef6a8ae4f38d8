"""Working out each row's date, and its times as minutes from that day's midnight."""

from __future__ import annotations

import polars as pl

from orlib.files.assembly.rows import Rows
from orlib.files.columns import TIME_COLUMNS
from orlib.files.parsing.values import day_of, is_exact, offset_of
from orlib.model.clock import DAY

# A row without a date takes it from the first of these timestamps that has one.
_DATED_BY = (
    "planned_start",
    "announced_start",
    "actual_start",
    "arrival",
    "ready",
    "deadline",
    "session_start",
)
# These times cannot be long before a case's arrival.
_AFTER_ARRIVAL = (
    "planned_start",
    "announced_start",
    "actual_start",
    "ready",
    "deadline",
    "cancelled_at",
)
# An end before its start is on the next day only if the case then lasts at most these minutes.
_LONGEST_OVERNIGHT = 18 * 60
# The start that belongs to each end.
_ENDS = {
    "planned_end": "planned_start",
    "actual_end": "actual_start",
    "expected_end": "actual_start",
    "session_end": "session_start",
}
# The range of each time, in days from its case's midnight. A time outside it has a wrong date.
_REACH = {
    "planned_start": (-0.5, 2),
    "announced_start": (0, 2),
    "actual_start": (-1, 2),
    "expected_end": (-1, 3),
    "arrival": (-366, 2),
    "ready": (-366, 2),
    "deadline": (-366, 366),
    "cancelled_at": (-366, 366),
    "booked_at": (-3660, 366),
    "session_start": (-0.5, 2),
}


def work_out_dates(rows: Rows) -> None:
    """Fill in missing dates from the timestamps, and reject undated rows if others are dated."""
    rows.set(date=pl.coalesce("date", *map(day_of, _DATED_BY)))
    rows.fill_down("date", pl.lit(True))
    if rows.frame["date"].count():
        remedy = "Other rows have one, so give every row its date."
        rows.reject(pl.col("date").is_null() & rows.blank("date"), "date", "no date", remedy)


def count_from_midnight(rows: Rows) -> None:
    """Turn every time into minutes from the midnight that begins its case's date.

    A time without a date moves to the next day if it is over 12 hours before the case's arrival, if
    it is an actual start over 18 hours before the plan, or if it is an end before its start. Such
    an end is rejected if the case would become absurdly long.
    """
    for name in (name for name in TIME_COLUMNS if name in rows.used):
        days = (pl.col(day_of(name)) - pl.col("date")).dt.total_days().fill_null(0)
        rows.set(**{name: pl.col(name) + days * DAY})
    for name in _AFTER_ARRIVAL:
        _next_day_if(rows, name, pl.col(name) < pl.col("arrival") - DAY // 2)
    planned = pl.col("planned_start")
    _next_day_if(rows, "actual_start", pl.col("actual_start") < planned - DAY * 3 // 4)
    for end, start in _ENDS.items():
        was_earlier = rows.where(pl.col(end) < pl.col(start))
        for _ in range(2):  # A start on the next day may itself have an end after midnight.
            _next_day_if(rows, end, pl.col(end) < pl.col(start))
        if {offset_of(end), offset_of(start)} <= {*rows.frame.columns}:
            # The clocks may have changed during the case, and its length must stay the real one.
            clock_change = (pl.col(offset_of(end)) - pl.col(offset_of(start))).fill_null(0)
            rows.set(**{end: pl.col(end) - clock_change})
        length = pl.col(end) - pl.col(start)
        # An end on the 12-hour clock would make a case last 12 hours or more.
        is_a_slip = (length > _LONGEST_OVERNIGHT) | (
            (length >= DAY // 2) & (length > 4 * pl.col("expected_duration"))
        )
        remedy = "Check both times. If it did end on the next day, give the date."
        rows.reject(
            (length < 0) | (pl.lit(was_earlier) & is_a_slip), end, "before its start", remedy
        )
    took = pl.col("actual_duration")
    rows.set(
        actual_end=pl.coalesce("actual_end", pl.when(took > 0).then(pl.col("actual_start") + took))
    )


def check_times(rows: Rows) -> None:
    """Reject times far from their date and impossible actual ends, and note overnight cases."""
    for name, (first, last) in _REACH.items():
        far = ~pl.col(name).is_between(first * DAY, last * DAY, closed="left")
        rows.reject(far, name, "too far from the case's date", "Check the date in both.")
    end, start = pl.col("actual_end"), pl.col("actual_start")
    remedy = "Give the time the patient came in, or remove the end."
    rows.reject(
        end.is_not_null() & rows.blank("actual_start"),
        "actual_end",
        "an end with no start",
        remedy,
    )
    rows.reject(
        end - start > DAY,
        "actual_end",
        "over the limit of 24 hours after its start",
        "Check both dates.",
    )
    rows.note((start < DAY) & (end > DAY), "midnight", "Read as ending on the next day: {rows}.")


def _next_day_if(rows: Rows, name: str, early: pl.Expr) -> None:
    """Add a day to the times in a column that are too `early` and were typed without a date."""
    if name in rows.used and is_exact(name) not in rows.frame.columns:
        undated = pl.col(day_of(name)).is_null()
        rows.set(**{name: pl.col(name) + DAY * (undated & early).fill_null(False)})
