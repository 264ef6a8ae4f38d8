"""Finding the column of dates, and the day of each row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orlib.arrays import Floats
from orlib.files.header_words import words_of
from orlib.files.inference.evidence import (
    Lists,
    SampledColumn,
    share,
)
from orlib.files.inference.reading import Reading

OF_A_CASE = ("in", "start", "surgery", "case")
"""Words in a header that make its date a case's, and not the export's."""


def find_the_days(reading: Reading) -> Floats:
    """Gives the number of each row's day, which is 0 for all in a list of one undated day."""
    for name in ("date", "planned_start", "actual_start"):
        if (column := reading[name]) is not None and column.days is not None:
            return _with_gaps_filled(column.days, reading)
    dated = [c for c in reading.free() if c.days is not None and not c.says("booking", "cancel")]
    dated = [c for c in dated if _has_days_of_a_list(c) and c.is_filled.mean() > 0.3]
    if not dated:
        return np.zeros(reading.rows)
    dated = _that_part_the_days(dated, reading)

    def agrees(one: SampledColumn, other: SampledColumn) -> bool:
        return share(np.asarray(one.days == other.days), one.is_filled & other.is_filled) > 0.8

    def support(column: SampledColumn) -> int:
        return sum(agrees(column, other) for other in dated)

    def standing(column: SampledColumn) -> tuple[int, bool]:
        return support(column), column.says(*OF_A_CASE)

    best = max(dated, key=lambda column: (standing(column), -_count_of_days(column)))
    rivals = [c for c in dated if not agrees(best, c) and standing(c) == standing(best)]
    is_sure = all(_count_of_days(best) < 0.6 * _count_of_days(rival) for rival in rivals)
    if plain_dates := [c for c in dated if c.times is None and agrees(best, c)]:
        start = reading["actual_start"] or reading["planned_start"]
        akin = {*words_of(start.header)} if start else set()
        date = max(
            plain_dates, key=lambda c: (len(akin & {*words_of(c.header)}), c.is_filled.sum())
        )
        reading.take("date", date, "its dates repeat from case to case", is_sure=is_sure)
        best = date
    assert best.days is not None
    return _with_gaps_filled(best.days, reading)


def _that_part_the_days(dated: list[SampledColumn], reading: Reading) -> list[SampledColumn]:
    """Under the date of the export, the cases of several days crowd into each room at once."""
    room, start = reading["room"], reading["actual_start"] or reading["planned_start"]
    if room is None or start is None or start.times is None:
        return dated
    crowding = {}
    for column in dated:
        assert column.days is not None
        gaps = Lists(column.days, room.codes).until_the_next(start.times)
        crowding[column] = share(gaps < 15, np.isfinite(gaps))
    least = min(crowding.values())
    return [c for c in dated if _count_of_days(c) > 1 or crowding[c] <= least + 0.1]


def is_another_date(date: SampledColumn, columns: Sequence[SampledColumn]) -> bool:
    """A "Listed date" may be the day of the booking, as the list's other dates show."""
    if date.days is None:
        return False

    def is_likelier(column: SampledColumn) -> bool:
        """A column with a single date may be the day of the export."""
        has_days = column.days is not None and _count_of_days(column) > 1
        return has_days and _has_days_of_a_list(column) and not _has_days_of_a_list(date)

    events = (
        column
        for column in columns
        if (column.says("in", "out", "start", "end", "actual") or is_likelier(column))
        and not column.says("elsewhere", "booking", "cancel")
    )
    return any(
        share(date.days < c.days - 1, np.isfinite(date.days + c.days)) > 0.5
        for c in events
        if c.days is not None
    )


def _count_of_days(column: SampledColumn) -> int:
    assert column.days is not None
    return len(np.unique(column.days[np.isfinite(column.days)]))


def _has_days_of_a_list(column: SampledColumn) -> bool:
    """Cases share their days, and patients seldom share a birthday."""
    assert column.days is not None
    is_recent = np.nanmax(column.days) - np.nanmin(column.days) < 15 * 365
    return bool(is_recent and 2 * _count_of_days(column) <= max(column.is_filled.sum(), 2))


def _with_gaps_filled(days: Floats, reading: Reading) -> Floats:
    """An emergency has no planned stamp to take its day from, but it has others."""
    for column in reading.columns:
        if (
            column.days is not None
            and share(column.days == days, np.isfinite(days + column.days)) > 0.8
        ):
            days = np.where(np.isfinite(days), days, column.days)
    return days
