"""Finding the column of dates, and the day of each row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orlib.arrays import Floats
from orlib.files.header_words import words_of
from orlib.files.inference.evidence import (
    RoomLists,
    SampledColumn,
    share,
)
from orlib.files.inference.reading import Reading

OF_A_CASE = ("in", "start", "surgery", "case")
"""Words in a header that make its date a case's, and not the export's."""


def find_the_days(reading: Reading) -> Floats:
    """Return a number for each row's day, and record the column of dates if one is inferred.

    Every number is 0 in a list that has no dates.
    """
    for name in ("date", "planned_start", "actual_start"):
        if (column := reading[name]) is not None and column.days is not None:
            return _with_gaps_filled(column.days, reading)
    dated = [c for c in reading.free() if c.days is not None and not c.says("booking", "cancel")]
    dated = [c for c in dated if _has_days_of_a_list(c) and c.is_filled.mean() > 0.3]
    if not dated:
        return np.zeros(reading.rows)
    dated = _without_export_dates(dated, reading)

    def agrees(column: SampledColumn, other: SampledColumn) -> bool:
        """Return whether two columns have the same date in most rows."""
        return (
            share(np.asarray(column.days == other.days), column.is_filled & other.is_filled) > 0.8
        )

    def support(column: SampledColumn) -> int:
        return sum(agrees(column, other) for other in dated)

    def standing(column: SampledColumn) -> tuple[int, bool]:
        """Rank a column by how many columns agree with it, and then by its header."""
        return support(column), column.says(*OF_A_CASE)

    best = max(dated, key=lambda column: (standing(column), -_count_of_days(column)))
    rivals = [c for c in dated if not agrees(best, c) and standing(c) == standing(best)]
    is_sure = all(_count_of_days(best) < 0.6 * _count_of_days(rival) for rival in rivals)
    if plain_dates := [c for c in dated if c.times is None and agrees(best, c)]:
        start = reading["actual_start"] or reading["planned_start"]
        start_words = {*words_of(start.header)} if start else set()
        # Prefer a header like the start's, such as "In date" beside "In time", then the fullest.
        date = max(
            plain_dates, key=lambda c: (len(start_words & {*words_of(c.header)}), c.is_filled.sum())
        )
        reading.take("date", date, "its dates repeat from case to case", is_sure=is_sure)
        best = date
    assert best.days is not None
    return _with_gaps_filled(best.days, reading)


def _without_export_dates(dated: list[SampledColumn], reading: Reading) -> list[SampledColumn]:
    """Drop the columns with a single date that seem to be the date of the export.

    Under such a date, the cases of several days would crowd into each room at the same time.
    """
    room, start = reading["room"], reading["actual_start"] or reading["planned_start"]
    if room is None or start is None or start.times is None:
        return dated
    crowding = {}
    for column in dated:
        assert column.days is not None
        gaps = RoomLists(column.days, room.codes).until_the_next(start.times)
        crowding[column] = share(gaps < 15, np.isfinite(gaps))
    least = min(crowding.values())
    return [c for c in dated if _count_of_days(c) > 1 or crowding[c] <= least + 0.1]


def is_another_date(date: SampledColumn, columns: Sequence[SampledColumn]) -> bool:
    """Return whether a column's dates are mostly over a day before the cases' other dates.

    A "Listed date", for example, may be the day of the booking.
    """
    if date.days is None:
        return False

    def is_likelier(column: SampledColumn) -> bool:
        """Return whether `column` has several dates that look like a list's, and `date` does not.

        A column with a single date may be the day of the export.
        """
        has_days = column.days is not None and _count_of_days(column) > 1
        return has_days and _has_days_of_a_list(column) and not _has_days_of_a_list(date)

    events = (
        column
        for column in columns
        if (column.says("in", "out", "start", "end", "actual") or is_likelier(column))
        and not column.says("elsewhere", "booking", "cancel")
    )
    return any(
        share(date.days < event.days - 1, np.isfinite(date.days + event.days)) > 0.5
        for event in events
        if event.days is not None
    )


def _count_of_days(column: SampledColumn) -> int:
    """Return how many different dates a column holds."""
    assert column.days is not None
    return len(np.unique(column.days[np.isfinite(column.days)]))


def _has_days_of_a_list(column: SampledColumn) -> bool:
    """Return whether a column's dates repeat and lie within 15 years of each other.

    Cases share their days, but patients seldom share a birthday.
    """
    assert column.days is not None
    is_recent = np.nanmax(column.days) - np.nanmin(column.days) < 15 * 365
    return bool(is_recent and 2 * _count_of_days(column) <= max(column.is_filled.sum(), 2))


def _with_gaps_filled(days: Floats, reading: Reading) -> Floats:
    """Fill in the missing days from any column that mostly has the same days.

    An emergency has no planned timestamp to take its day from, but it has other timestamps.
    """
    for column in reading.columns:
        if (
            column.days is not None
            and share(column.days == days, np.isfinite(days + column.days)) > 0.8
        ):
            days = np.where(np.isfinite(days), days, column.days)
    return days
