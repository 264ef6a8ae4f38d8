"""Checking that a list's times are on the hospital's own 24-hour clock."""

from __future__ import annotations

import polars as pl

from orlib.errors import InputError
from orlib.files.assembly.rows import Rows
from orlib.files.columns import TIME_COLUMNS
from orlib.files.parsing.values import day_of, offset_of
from orlib.model.clock import DAY

_CLOCKS_HAVE_CHANGED = 4 * 60
"""Clocks change at night, before this time."""

_SMALL_HOURS = (60, 6 * 60 - 1)
"""The times at which no elective starts, unless they are the afternoon on a 12-hour clock."""

_SAYS_ITS_HALF = r"(?i)\d ?[ap]\.? ?(m\.?)?( |$)"


def ask_for_the_zone(rows: Rows) -> None:
    """Raise `InputError` if the offsets from UTC show that not every stamp is a local time.

    That is so if all the offsets are 0, or if the offset changes in the daytime. One that changes
    only overnight is a change of the clocks.
    """
    columns = [
        rows.frame.select(
            day=pl.coalesce(day_of(name), "date").cast(pl.Int64).fill_null(0),
            time=pl.col(name).cast(pl.Int64),
            offset=offset_of(name),
        )
        for name in TIME_COLUMNS
        if offset_of(name) in rows.frame.columns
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
        time, typed = pl.lit(as_typed[name]), pl.lit(rows.typed(name))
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
        rows.reject(
            is_early & is_in_doubt & ~typed.str.contains(_SAYS_ITS_HALF),
            name,
            "may be in the afternoon or at night",
            "Write the list on the 24-hour clock, as in 13:00, or with am and pm.",
        )
