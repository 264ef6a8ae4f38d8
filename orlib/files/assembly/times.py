"""Working out each row's date, and its times as minutes from midnight on the hospital's clock."""

from __future__ import annotations

import polars as pl

from orlib.errors import InputError
from orlib.files.columns import TIME_COLUMNS
from orlib.files.rows import Rows, day_of, offset_of
from orlib.model.clock import DAY

_STARTS = ("planned_start", "announced_start", "actual_start")
# A row without a date takes it from the first of these timestamps that has one.
_DATED_BY = (*_STARTS, "arrival", "ready", "deadline", "session_start")
# These times cannot be long before a case's arrival.
_AFTER_ARRIVAL = (*_STARTS, "ready", "deadline", "cancelled_at")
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
_CLOCKS_HAVE_CHANGED = 4 * 60
"""Clocks change at night, before this time."""
_SMALL_HOURS = (60, 6 * 60 - 1)
"""The times at which no elective starts, unless they are the afternoon on a 12-hour clock."""
_SAYS_ITS_HALF = r"(?i)\d ?[ap]\.? ?(m\.?)?( |$)"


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
    for name in rows.used.keys() & TIME_COLUMNS:
        days = (pl.col(day_of(name)) - pl.col("date")).dt.total_days().fill_null(0)
        rows.set(pl.col(name) + days * DAY)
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
            rows.set(pl.col(end) - clock_change)
        length = pl.col(end) - pl.col(start)
        # An end on the 12-hour clock would make a case last 12 hours or more.
        is_a_slip = (length >= DAY // 2) & (length > 4 * pl.col("expected_duration"))
        is_a_slip = pl.lit(was_earlier) & (is_a_slip | (length > _LONGEST_OVERNIGHT))
        remedy = "Check both times. If it did end on the next day, give the date."
        rows.reject((length < 0) | is_a_slip, end, "before its start", remedy)
    took = pl.col("actual_duration")
    rows.set(pl.coalesce("actual_end", pl.when(took > 0).then(pl.col("actual_start") + took)))


def check_times(rows: Rows) -> None:
    """Reject times far from their date and impossible actual ends, and note overnight cases."""
    for name, (first, last) in _REACH.items():
        far = ~pl.col(name).is_between(first * DAY, last * DAY, closed="left")
        rows.reject(far, name, "too far from the case's date", "Check the date in both.")
    end, start = pl.col("actual_end"), pl.col("actual_start")
    is_alone = end.is_not_null() & rows.blank("actual_start")
    remedy = "Give the time the patient came in, or remove the end."
    rows.reject(is_alone, "actual_end", "an end with no start", remedy)
    problem = "over the limit of 24 hours after its start"
    rows.reject(end - start > DAY, "actual_end", problem, "Check both dates.")
    rows.note((start < DAY) & (end > DAY), "midnight", "Read as ending on the next day: {rows}.")


def _next_day_if(rows: Rows, name: str, early: pl.Expr) -> None:
    """Add a day to the times in a column that are too `early` and were typed without a date."""
    if name in rows.used and name not in rows.exact:
        undated = pl.col(day_of(name)).is_null()
        rows.set(pl.col(name) + DAY * (undated & early).fill_null(False))


def ask_for_the_zone(rows: Rows) -> None:
    """Raise `InputError` if the offsets from UTC show that not every stamp is a local time.

    That is so if all the offsets are 0, or if the offset changes in the daytime. One that changes
    only overnight is a change of the clocks. A hospital that has given its zone is not asked.
    """
    columns = [
        rows.frame.select(day=pl.coalesce(day_of(name), "date"), time=name, offset=offset_of(name))
        for name in TIME_COLUMNS
        if offset_of(name) in rows.frame and rows.hospital.day.time_zone is None
    ]
    if not columns or (stamps := pl.concat(columns).drop_nulls()).is_empty():
        return
    by_day = stamps.filter(pl.col("time") % DAY >= _CLOCKS_HAVE_CHANGED).group_by("day")
    if not stamps["offset"].cast(pl.Boolean).any():
        problem = "its times are in UTC, which may not be the hospital's clock"
    elif (by_day.agg(pl.n_unique("offset"))["offset"] > 1).any():
        problem = "the times of one day have different offsets from UTC"
    else:
        return
    remedy = 'Set time_zone under [day] in the hospital file, as in time_zone = "Europe/London".'
    raise InputError.of(problem, remedy, code="time zone")


def reject_unmarked_afternoons(rows: Rows, as_typed: pl.DataFrame) -> None:
    """Reject the electives' times that seem to be in the afternoon, with no "pm" to say so.

    `as_typed` has the rows before any time was counted from its case's midnight. A time in the
    small hours is in doubt if the list shows no 24-hour clock, or if it was typed like `1:00`
    under a later start in its room.
    """
    names = [name for name in TIME_COLUMNS if name in rows.used]
    starts = [name for name in ("planned_start", "actual_start") if name in names]
    is_on_a_dial = all(as_typed[name].is_between(60, 13 * 60 - 1).all() for name in names)
    for name in starts:
        time, typed = pl.lit(as_typed[name]), rows.typed(name)
        is_early = time.is_between(*_SMALL_HOURS) & ~pl.col("emergency")
        if not rows.holds(is_early.any()):
            continue
        elective_start = pl.when(~pl.col("emergency")).then(pl.col(starts[0]))
        so_far = elective_start.cum_max().over("date", pl.coalesce("planned_room", "room"))
        is_after_the_morning = so_far.is_between(7 * 60, 18 * 60)
        has_no_zero = typed.str.contains(r"^[1-5]\D")
        if is_on_a_dial:
            is_in_doubt = is_after_the_morning | (has_no_zero & (elective_start >= 7 * 60).any())
        else:
            is_in_doubt = is_after_the_morning & has_no_zero & (pl.col(name) < DAY)
            is_in_doubt &= pl.lit(name == "planned_start")
        is_in_doubt &= is_early & ~typed.str.contains(_SAYS_ITS_HALF)
        remedy = "Write the list on the 24-hour clock, as in 13:00, or with am and pm."
        rows.reject(is_in_doubt, name, "may be in the afternoon or at night", remedy)
