"""A column's values as numbers, and the measures that tell one kind of column from another."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from orlib.arrays import Bools, Floats, Ints
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import meanings_in, unit_of
from orlib.files.parsing.cells import TimeStyle, UnreadableError, read_length, read_time, read_word
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import NOTHING, Sample
from orlib.files.parsing.stamps import split_stamps
from orlib.files.vocabulary import plain, words
from orlib.model.clock import DAY

_MOST_ROWS = 2500
"""How many rows a thorough look at the values takes."""
NEARLY_ALL = 0.9
ENOUGH_ROWS = 12
"""With fewer rows, values alone do not tell a plan from a log."""
_SOON_AFTER = 90
"""A case follows another if it begins within so many minutes of that one's end."""


class SampledColumn:
    """One column in a sample of the rows, read as each kind of value that it could hold.

    Its arrays have an entry for each row. That is NaN where the cell has no value of the kind.
    """

    def __init__(self, index: int, header: str, cells: Sequence[str | None]) -> None:
        """Take the column at position `index` in the file, with its cells in the sampled rows.

        Only 200 characters of a cell are kept, and a word that stands for no value becomes a blank.
        """
        self.index, self.header = index, header.strip()
        self.meanings = meanings_in(self.header)
        """The meanings of the known words in its header."""
        texts = [(cell or "").strip()[:200] for cell in cells]
        self.texts = ["" if text.lower() in NOTHING else text for text in texts]
        self.is_filled: Bools = np.array([bool(text) for text in self.texts], bool)
        self.distinct = sorted({*self.texts} - {""})
        self.sample = Sample([text for text in self.texts if text][:60])

    def says(self, *meanings: str) -> bool:
        """Return whether the header has a word with any of these meanings."""
        return not self.meanings.isdisjoint(meanings)

    def _each(self, read: Callable[[str], float | None], texts: Sequence[str | None]) -> Floats:
        """Return the value that `read` gives for each text, or NaN if it is blank or unreadable."""
        values: dict[str | None, float | None] = {}
        for text in filter(None, set(texts)):
            try:
                values[text] = read(text)
            except UnreadableError:
                continue
        return np.array([values.get(text) for text in texts], float)

    def _if_nearly_all(self, values: Floats) -> Floats | None:
        """Return `values` if nearly all filled cells have one, and `None` otherwise."""
        count = np.isfinite(values).sum()
        return values if count and count >= NEARLY_ALL * self.is_filled.sum() else None

    @cached_property
    def days(self) -> Floats | None:
        """Each cell's date as a day number, or `None` if the column holds no dates."""
        if not self.sample.has_dates:
            return None
        cells = pl.Series([text or None for text in self.texts], dtype=pl.String)
        days = split_stamps(cells, is_date=True)["day"]
        both = [readings(text) for text in days.drop_nulls().unique()]
        day_first = sum(by_day is not None for by_day, _ in both)
        month_first = sum(by_month is not None for _, by_month in both)
        side = int(month_first > day_first)  # Use the order in which more of the dates exist.

        def number(text: str) -> int | None:
            return date.toordinal() if (date := readings(text)[side]) else None

        return self._each(number, days.to_list())  # A bare time among stamps has none.

    @cached_property
    def times(self) -> Floats | None:
        """Each cell's minutes from midnight, or `None` if the column holds no times of day."""
        if not self.sample.has_times or any(
            re.fullmatch(r"\d\d?|\d[.,]\d", t) for t in self.distinct
        ):
            return None
        cells = pl.Series([text or None for text in self.texts], dtype=pl.String)
        parts = split_stamps(cells, False)["time"].to_list()
        style = TimeStyle.of(filter(None, set(parts)))
        times = self._each(lambda text: read_time(text, style), parts)
        is_by_day = np.isfinite(times).any() and (
            self.days is not None or median_of(times) >= 6 * 60
        )
        return times if is_by_day else None

    @cached_property
    def lengths(self) -> Floats | None:
        """Each cell's minutes, or `None` if the column could not hold the lengths of cases."""
        if (
            self.says("age")
            or self.sample.has_dates
            or not self.sample.fits("expected_duration", 0, True)
        ):
            return None
        unit = unit_of(self.header)
        lengths = self._if_nearly_all(self._each(lambda t: read_length(t, unit), self.texts))
        return lengths if lengths is not None and 15 <= median_of(lengths) <= 6 * 60 else None

    @cached_property
    def flags(self) -> Bools | None:
        """Whether each cell says yes, or `None` unless the column holds only yes and no."""
        if not self.distinct or not {*map(plain, self.distinct)} <= words("yes") | words("no"):
            return None
        return np.array([plain(text) in words("yes") for text in self.texts], bool)

    def has_words_for(self, flag: str) -> bool:
        """Return whether nearly all cells say if a case is `flag`: "emergency" or "cancelled"."""
        if len(self.distinct) > 20:
            return False
        answers = self._each(lambda text: read_word(text).get(flag), self.texts)
        return self._if_nearly_all(answers) is not None

    @cached_property
    def codes(self) -> Ints:
        """A number for each cell, which is the same for equal texts and -1 for a blank."""
        numbers = {text: number for number, text in enumerate(self.distinct)}
        return np.array([numbers.get(text, -1) for text in self.texts], np.int64)


def sampled_columns(table: RawTable, *, is_thorough: bool) -> list[SampledColumn]:
    """Return the columns that have a header and at least one value.

    They hold the table's first rows or, with `is_thorough`, up to `_MOST_ROWS` rows.
    """
    width = min(len(table.header), MOST_COLUMNS)
    columns: list[Sequence[str | None]] = [
        [row[index] if index < len(row) else "" for row in table.first_rows if any(row)]
        for index in range(width)
    ]
    if is_thorough:
        cells = table.cells(range(width))
        dated = (i for i, column in enumerate(columns) if Sample(c or "" for c in column).has_dates)
        cells = _whole_days(cells, [str(index) for index in dated])
        columns = [cells[str(index)].to_list() for index in range(width)]
    each = (SampledColumn(index, table.header[index], cells) for index, cells in enumerate(columns))
    return [column for column in each if column.header and column.distinct]


def _whole_days(cells: pl.DataFrame, dated: list[str]) -> pl.DataFrame:
    """Return up to `_MOST_ROWS` rows, taken day by day if the list is longer than that.

    The first rows of a long list may all be of one room. `dated` names the columns with dates.
    """
    if len(cells) > _MOST_ROWS and dated:
        days = cells.select(pl.col(dated).fill_null("").str.replace(r"[ T]\d?\d:.*", ""))
        # Take the mostly filled column that has the fewest distinct dates.
        day = min(
            days, key=lambda column: ((column == "").sum() > len(column) / 2, column.n_unique())
        )
        first_row = pl.int_range(pl.len()).min().over("day")
        cells = cells.with_columns(day=day).sort(first_row, maintain_order=True)
    return cells.head(_MOST_ROWS)


def median_of(values: Floats) -> float:
    """Return the median of the values that are known, or NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def share(holds: Bools, among: Bools) -> float:
    """Return the share of the rows `among` for which `holds` is true, or 0 if there are none."""
    return float(holds[among].mean()) if among.any() else 0.0


def correlation(first: Floats, second: Floats) -> float:
    """Return the correlation of the logarithms of two lengths, or 0 if it cannot be told."""
    both = (first > 0) & (second > 0)
    if both.sum() < 3 or not np.ptp(first[both]) or not np.ptp(second[both]):
        return 0.0
    return float(np.corrcoef(np.log(first[both]), np.log(second[both]))[0, 1])


def minutes_between(first: SampledColumn, second: SampledColumn) -> Floats:
    """Return the minutes from the time in `first` to the time in `second`, for each row.

    Without dates, two times that are over 12 hours apart are taken to have midnight between them.
    """
    assert first.times is not None and second.times is not None
    if first.days is None or second.days is None:
        return (second.times - first.times + DAY // 2) % DAY - DAY // 2
    return second.times - first.times + DAY * np.nan_to_num(second.days - first.days)


class RoomLists:
    """The rows, grouped into one list for each day and each value of a column such as the room."""

    def __init__(self, days: Floats, codes: Ints) -> None:
        """Give each row a number that it shares with the rows of the same day and room.

        `days` has each row's day as a number. `codes` has a number for each row's room, or -1 if
        the cell is blank, and such a row is in no list. The day is multiplied by 10,000, which is
        more than any code, so that two lists never get the same number.
        """
        self._lists = np.where(codes >= 0, days * 10_000 + codes, np.nan)

    def _in_order(self, starts: Floats) -> tuple[Ints, Bools]:
        """Return the rows in order of list and start, and whether each follows one in its list."""
        rows = np.flatnonzero(np.isfinite(starts) & np.isfinite(self._lists))
        rows = rows[np.lexsort((starts[rows], self._lists[rows]))]
        return rows, np.diff(self._lists[rows], prepend=np.nan) == 0

    def first_cases(self, starts: Floats) -> Bools:
        """Return whether each row has the earliest start in its list."""
        rows, follows = self._in_order(starts)
        return np.isin(np.arange(len(starts)), rows[~follows])

    def until_the_next(self, starts: Floats) -> Floats:
        """Return the minutes from each start to the next in its list, or NaN for the last."""
        rows, follows = self._in_order(starts)
        gaps = np.full(len(starts), np.nan)
        gaps[rows[:-1]] = np.where(follows[1:], np.diff(starts[rows]), np.nan)
        return gaps

    def fit(self, starts: Floats, lengths: Floats) -> Fit:
        """Measure how well cases with these starts and lengths follow one another in each list."""
        known = np.where(np.isfinite(lengths), starts, np.nan)
        gaps = self.until_the_next(known) - lengths
        overlaps = (gaps < 0).sum()
        in_turn = ((gaps >= 0) & (gaps <= _SOON_AFTER)).sum()
        pairs, rows = np.isfinite(gaps).sum(), np.isfinite(known).sum()
        return Fit(overlaps / max(pairs, 1), (in_turn - 2 * overlaps) / max(rows, 1))


class Fit(NamedTuple):
    """How much some spans of time look like the work of rooms."""

    overlapping: float
    """The share of neighbouring cases that overlap."""
    score: float
    """The share of cases that another follows soon after, less a penalty for overlaps."""
