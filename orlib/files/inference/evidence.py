"""A column's values as numbers, and the measures that tell one kind of column from another."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from orlib.arrays import Bools, Floats, Ints
from orlib.files.formats.table import RawTable
from orlib.files.header_words import meanings_in, unit_of
from orlib.files.parsing.cells import Habits, UnreadableError, read_length, read_time, read_word
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import NOTHING, Sample
from orlib.files.parsing.stamps import split_stamps
from orlib.files.vocabulary import plain, words
from orlib.model.clock import DAY

MOST_COLUMNS, _MOST_ROWS = 100, 2500
NEARLY_ALL = 0.9
ENOUGH_ROWS = 12
"""With fewer rows, values alone do not tell a plan from a log."""
_SOON_AFTER = 90
"""A case follows another if it begins within so many minutes of that one's end."""


class SampledColumn:
    """One column in a sample of the rows. Where a cell has no value of a kind, that is NaN."""

    def __init__(self, index: int, header: str, cells: Sequence[str | None]) -> None:
        self.index, self.header = index, header.strip()
        self.meanings = meanings_in(self.header)
        """What the known words in its header say."""
        texts = [(cell or "").strip()[:200] for cell in cells]
        self.texts = ["" if text.lower() in NOTHING else text for text in texts]
        self.is_filled: Bools = np.array([bool(text) for text in self.texts], bool)
        self.distinct = sorted({*self.texts} - {""})
        self.sample = Sample([text for text in self.texts if text][:60])

    def says(self, *meanings: str) -> bool:
        return not self.meanings.isdisjoint(meanings)

    def _each(self, read: Callable[[str], float | None], texts: Sequence[str | None]) -> Floats:
        values: dict[str | None, float | None] = {}
        for text in filter(None, set(texts)):
            try:
                values[text] = read(text)
            except UnreadableError:
                continue
        return np.array([values.get(text) for text in texts], float)

    def _if_nearly_all(self, values: Floats) -> Floats | None:
        count = np.isfinite(values).sum()
        return values if count and count >= NEARLY_ALL * self.is_filled.sum() else None

    @cached_property
    def days(self) -> Floats | None:
        """The number of each cell's date."""
        if not self.sample.has_dates:
            return None
        days = split_stamps(pl.Series([t or None for t in self.texts], dtype=pl.String), True)[
            "day"
        ]
        both = [readings(text) for text in days.drop_nulls().unique()]
        side = int(sum(pair[1] is not None for pair in both) > sum(p[0] is not None for p in both))

        def number(text: str) -> int | None:
            return date.toordinal() if (date := readings(text)[side]) else None

        return self._each(number, days.to_list())  # A bare time among stamps has none.

    @cached_property
    def times(self) -> Floats | None:
        """Each cell's minutes from midnight, if the column holds times of day."""
        if not self.sample.has_times or any(
            re.fullmatch(r"\d\d?|\d[.,]\d", t) for t in self.distinct
        ):
            return None
        cells = pl.Series([text or None for text in self.texts], dtype=pl.String)
        parts = split_stamps(cells, False)["time"].to_list()
        habits = Habits.of(filter(None, set(parts)))
        times = self._each(lambda text: read_time(text, habits), parts)
        is_by_day = np.isfinite(times).any() and (self.days is not None or middle(times) >= 6 * 60)
        return times if is_by_day else None

    @cached_property
    def lengths(self) -> Floats | None:
        """Each cell's minutes, if the column could hold the lengths of cases."""
        if (
            self.says("age")
            or self.sample.has_dates
            or not self.sample.fits("expected_duration", 0, True)
        ):
            return None
        unit = unit_of(self.header)
        lengths = self._if_nearly_all(self._each(lambda t: read_length(t, unit), self.texts))
        return lengths if lengths is not None and 15 <= middle(lengths) <= 6 * 60 else None

    @cached_property
    def flags(self) -> Bools | None:
        """Whether each cell says yes, if the column holds only yes and no."""
        if not self.distinct or not {*map(plain, self.distinct)} <= words("yes") | words("no"):
            return None
        return np.array([plain(text) in words("yes") for text in self.texts], bool)

    def has_words_for(self, flag: str) -> bool:
        """Whether its words say which cases are an `emergency`, or which are `cancelled`."""
        if len(self.distinct) > 20:
            return False
        said = self._each(lambda text: read_word(text).get(flag), self.texts)
        return self._if_nearly_all(said) is not None

    @cached_property
    def codes(self) -> Ints:
        """A number for each distinct value, and -1 for a blank."""
        numbers = {text: number for number, text in enumerate(self.distinct)}
        return np.array([numbers.get(text, -1) for text in self.texts], np.int64)


def evidence_in(table: RawTable, *, is_thorough: bool) -> list[SampledColumn]:
    """Gives the columns that have a header and a value, from the first rows or from many."""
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
    """The first rows of a long list may all be of one room, so whole days are taken."""
    if len(cells) > _MOST_ROWS and dated:
        days = cells.select(pl.col(dated).fill_null("").str.replace(r"[ T]\d?\d:.*", ""))
        day = min(
            days, key=lambda column: ((column == "").sum() > len(column) / 2, column.n_unique())
        )
        first_row = pl.int_range(pl.len()).min().over("day")
        cells = cells.with_columns(day=day).sort(first_row, maintain_order=True)
    return cells.head(_MOST_ROWS)


def middle(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def share(holds: Bools, among: Bools) -> float:
    return float(holds[among].mean()) if among.any() else 0.0


def correlation(one: Floats, other: Floats) -> float:
    """Of the logarithms of two lengths."""
    both = (one > 0) & (other > 0)
    if both.sum() < 3 or not np.ptp(one[both]) or not np.ptp(other[both]):
        return 0.0
    return float(np.corrcoef(np.log(one[both]), np.log(other[both]))[0, 1])


def minutes_between(first: SampledColumn, second: SampledColumn) -> Floats:
    """Without dates, a time that is over 12 hours from the other is taken to be past midnight."""
    assert first.times is not None and second.times is not None
    if first.days is None or second.days is None:
        return (second.times - first.times + DAY // 2) % DAY - DAY // 2
    return second.times - first.times + DAY * np.nan_to_num(second.days - first.days)


class Lists:
    """The rows, parted into one list for each day and each value of a column such as the room."""

    def __init__(self, days: Floats, codes: Ints) -> None:
        self._lists = np.where(codes >= 0, days * 10_000 + codes, np.nan)

    def _in_order(self, starts: Floats) -> tuple[Ints, Bools]:
        """Gives the rows by list and start, and whether each is in the list of the one before."""
        rows = np.flatnonzero(np.isfinite(starts) & np.isfinite(self._lists))
        rows = rows[np.lexsort((starts[rows], self._lists[rows]))]
        return rows, np.diff(self._lists[rows], prepend=np.nan) == 0

    def first_cases(self, starts: Floats) -> Bools:
        rows, follows = self._in_order(starts)
        return np.isin(np.arange(len(starts)), rows[~follows])

    def until_the_next(self, starts: Floats) -> Floats:
        """Gives the minutes from each start to the next one in its list."""
        (rows, follows), gaps = self._in_order(starts), np.full(len(starts), np.nan)
        gaps[rows[:-1]] = np.where(follows[1:], np.diff(starts[rows]), np.nan)
        return gaps

    def fit(self, starts: Floats, lengths: Floats) -> Fit:
        known = np.where(np.isfinite(lengths), starts, np.nan)
        gaps = self.until_the_next(known) - lengths
        overlaps, in_turn = (gaps < 0).sum(), ((gaps >= 0) & (gaps <= _SOON_AFTER)).sum()
        pairs, rows = np.isfinite(gaps).sum(), np.isfinite(known).sum()
        return Fit(overlaps / max(pairs, 1), (in_turn - 2 * overlaps) / max(rows, 1))


class Fit(NamedTuple):
    """How much some spans of time look like the work of rooms."""

    overlapping: float
    """The share of neighbouring cases that overlap."""
    score: float
    """The share of cases that another follows soon after, less a penalty for overlaps."""
