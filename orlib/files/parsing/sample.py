"""What a column's first values look like, and what they are as each kind of value."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from orlib.arrays import Bools, Floats, Ints
from orlib.files.columns import kind_of
from orlib.files.header_words import Header, meanings_in, unit_of
from orlib.files.parsing import cells
from orlib.files.parsing.cells import TimeStyle, to_follow, tried
from orlib.files.parsing.dates import readings
from orlib.files.parsing.stamps import EMPTY_STAMP, split_stamps
from orlib.files.parsing.urgency import Classes
from orlib.files.vocabulary import plain, words

SAMPLED = 60
"""How many of the first rows are looked at to tell what a column holds."""
NEARLY_ALL = 0.9
_MOST = 0.6
"""The share of a column's cells that counts as most of them."""
_NOTHING = ("", "-", "--", "--:--", "__:__", ":", "n/a", "na", "null", "none", "nan", "nat")


class Sample:
    """One column in some of a file's rows, with tests of what kind of values it holds.

    Its arrays have an entry for each row, which is NaN where the cell has no value of the kind.
    """

    def __init__(self, typed: Iterable[str | None], header: str = "", index: int = 0) -> None:
        """Take the cells of the column at position `index` in the file."""
        self.index, self.header, self.meanings = index, header, meanings_in(header)
        short = ((cell or "").strip()[:200] for cell in typed)
        self.cells = ["" if text.lower() in _NOTHING else text for text in short]
        """Each row's text. A word that stands for no value is a blank."""
        self.texts = [text for text in self.cells if text][:SAMPLED]
        """The first cells that are not blank."""
        self.is_filled: Bools = np.array([bool(text) for text in self.cells], bool)
        self.distinct = sorted({*self.cells} - {""})

    def says(self, *meanings: str) -> bool:
        """Return whether the header has a word with any of these meanings."""
        return not self.meanings.isdisjoint(meanings)

    def as_header(self, reason: str = "", is_sure: bool = True, *rivals: str) -> Header:
        """Return the column as a candidate for one of orlib's columns."""
        unit = unit_of(self.header)
        return Header(self.index, self.header, unit, reason=reason, is_sure=is_sure, rivals=rivals)

    def fits(self, name: str, rank: int = 0, is_a_guess: bool = True) -> bool:
        """Return whether the values could be those of orlib's column `name`. An empty one could.

        `rank` is how unsure the header is, from 0. `is_a_guess` says that the header is not a known
        one, which makes the test stricter.
        """
        kind = kind_of(name)
        if not self.texts:
            return True
        if name == "booked_at":  # A slot is on a round time, and a moment of booking seldom is.
            off_grid = _most(bool(time and time % 5) for _, time in self._parts)
            return self.has_dates and (rank == 0 or off_grid)
        if kind in ("date", "time"):
            return self.has_dates if kind == "date" else self.has_times
        if kind == "length":
            is_timed = self.has_dates or (is_a_guess and self.has_times_of_day)
            return not is_timed and self._can_read(cells.read_length, 1)
        if kind == "flag":
            return self._can_read(cells.read_flag, name)
        if kind == "words":
            is_named = name == "urgency" and rank == 0
            return is_named or self.has_classes or self._can_read(cells.read_word)
        if name == "case" and is_a_guess and 2 * len({*self.texts}) < len(self.texts):
            return False
        return not (self.is_yes_or_no or self.is_plainly_timed)

    def could_be(self, name: str) -> bool:
        """Return whether the values alone suggest the column `name`. It is stricter than `fits`."""
        if not self.texts or not self.fits(name):
            return False
        if kind_of(name) == "time":  # A count of minutes can be read as a time too.
            return not _most(bool(re.fullmatch(r"\d\d?|[1-5]\d\d", t)) for t in self.texts)
        if name == "expected_duration":  # A flag is no length.
            return not self.are_whole_numbers_below(2)
        if name == "room":
            return not self.has_dates and len({*self.texts}) <= max(0.9 * len(self.texts), 3)
        return True

    @property
    def has_times_of_day(self) -> bool:
        """Whether the cells are times of day, and not lengths that look like them, such as 1:30."""
        lengths = (tried(cells.read_length, text, 1) or 0 for text in self.texts)
        return bool(self.texts and ":" in self.texts[0] and np.median([*lengths]) > 6 * 60)

    @property
    def is_yes_or_no(self) -> bool:
        """Whether most cells are yes, no, true or false."""
        return _most(plain(text) in ("yes", "no", "true", "false") for text in self.texts)

    @property
    def are_round_times(self) -> bool:
        """Whether most cells are times on a quarter of an hour."""
        return _most(time is not None and time % 15 == 0 for _, time in self._parts)

    def are_whole_numbers_below(self, limit: int) -> bool:
        """Return whether there are cells, and all of them are whole numbers below `limit`."""
        return bool(self.texts and (_each(cells.read_number, self.texts) < limit).all())

    @cached_property
    def has_dates(self) -> bool:
        """Whether most cells have a date."""
        return _most(has_day for has_day, _ in self._parts)

    @cached_property
    def has_times(self) -> bool:
        """Whether most cells have a time of day or say "to follow".

        Dates that are all at midnight do not count as times.
        """
        times = [time for _, time in self._parts]
        pairs = zip(times, map(to_follow, self.texts), strict=True)
        return _most(pair != (None, None) for pair in pairs) and (any(times) or not self.has_dates)

    @property
    def has_stamps(self) -> bool:
        """Whether the cells are timestamps, with both a date and a time of day."""
        return self.has_dates and self.has_times

    @property
    def is_plainly_timed(self) -> bool:
        """Whether the cells are times that have a date or a colon, as mere numbers do not."""
        return self.has_times and (self.has_dates or ":" in self.texts[0])

    @property
    def has_classes(self) -> bool:
        """Whether over half of the cells are known classes of urgency."""
        classes = Classes("", self.texts, {})
        return sum(classes.within(text) is not None for text in self.texts) > len(self.texts) / 2

    @property
    def has_urgencies(self) -> bool:
        """Whether most cells are classes of urgency, or words for elective and emergency."""
        return self.has_classes or self._can_read(cells.says, "emergency")

    @property
    def has_classes_for_a_flag(self) -> bool:
        """Whether a supposed `emergency` column holds classes of urgency instead.

        It does if it has no yes or no, and its values are graded: they are a known scheme's, or
        several words for an emergency, or several words that mean neither emergency nor elective.
        """
        unread = [t for t in self.distinct if tried(cells.read_flag, t, "emergency") is None]
        classes = Classes("", self.distinct, {})
        is_graded = len(unread) > 1 or classes.scheme or classes.untimed(self.distinct, False)
        return bool(is_graded) and (words("yes") | words("no")).isdisjoint(map(plain, self.texts))

    @property
    def is_days_of_a_list(self) -> bool:
        """Whether the cells are dates that repeat and lie within a year, as birthdays do not."""
        both = (readings(text) for text in self.texts if not text.isdigit())
        days = [day for by_day, by_month in both if (day := by_day or by_month)]
        is_dense = len(days) == len(self.texts) >= 2 * len({*days}) > 0
        return is_dense and (max(days) - min(days)).days < 366

    @property
    def has_flags(self) -> bool:
        """Whether every cell that is filled is a word for yes or no."""
        return {*map(plain, self.distinct)} <= words("yes") | words("no")

    def has_words_for(self, flag: str) -> bool:
        """Return whether nearly all cells say if a case is `flag`: "emergency" or "cancelled"."""
        return len(self.distinct) <= 20 and self._is_read(_each(cells.says, self.cells, flag))

    @cached_property
    def days(self) -> Floats:
        """Each cell's date as a day number, in the order in which more of the dates exist."""
        if not self.has_dates:
            return np.full(len(self.cells), np.nan)
        texts = self._split("day")  # A bare time among stamps has no date.
        both = {text: readings(text) for text in filter(None, {*texts})}
        side = max((0, 1), key=lambda side: sum(bool(pair[side]) for pair in both.values()))
        numbers = {text: day.toordinal() for text, pair in both.items() if (day := pair[side])}
        return _each(numbers.get, texts)

    @cached_property
    def times(self) -> Floats:
        """Each cell's minutes from midnight."""
        texts = self._split("time")
        return _each(cells.read_time, texts, TimeStyle.of(filter(None, {*texts})))

    @cached_property
    def has_case_times(self) -> bool:
        """Whether the `times` could be those of cases: they are dated, or mostly by day."""
        if not self.has_times or any(re.fullmatch(r"\d\d?|\d[.,]\d", t) for t in self.distinct):
            return False
        return median_of(self.times) >= (0 if self.has_dates else 6 * 60)

    @cached_property
    def lengths(self) -> Floats:
        """Each cell's length in minutes."""
        return _each(cells.read_length, self.cells, unit_of(self.header))

    @cached_property
    def has_case_lengths(self) -> bool:
        """Whether the `lengths` could be those of cases."""
        if self.says("age") or not self.fits("expected_duration"):
            return False
        return self._is_read(self.lengths) and 15 <= median_of(self.lengths) <= 6 * 60

    @cached_property
    def flags(self) -> Bools:
        """Whether each cell says yes. None does, unless the column holds only yes and no."""
        yes = words("yes") if self.has_flags else ()
        return np.array([plain(text) in yes for text in self.cells], bool)

    @cached_property
    def codes(self) -> Ints:
        """A number for each cell, which is the same for equal texts and -1 for a blank."""
        numbers = {text: number for number, text in enumerate(self.distinct)}
        return np.array([numbers.get(text, -1) for text in self.cells], np.int64)

    @cached_property
    def _parts(self) -> list[tuple[bool, int | None]]:
        """For each of `texts`, whether it has a date, and its minutes if it has a time."""
        texts = pl.Series(self.texts, dtype=pl.String)
        if not texts.str.contains(r"\d").any():
            return [(False, None)] * len(texts)
        parts = split_stamps(texts, is_date=False).rows()
        style = TimeStyle.of(time for _, time in parts)

        def read(day: str | None, time: str) -> tuple[bool, int | None]:
            # As a spreadsheet's date, a number below 40000 is before mid-2009, and so unlikely.
            is_a_number = time.isdigit() and len(time) == 5 and time < "4"
            has_date = any(readings(day or time)) and not is_a_number
            return has_date, tried(cells.read_time, time, style)

        pairs = zip(parts, texts.str.contains(EMPTY_STAMP), strict=True)
        return [(False, 0) if is_empty else read(*part) for part, is_empty in pairs]

    def _split(self, part: str) -> list[str | None]:
        """Return the text of each cell's `"day"` or `"time"`."""
        texts = pl.Series([text or None for text in self.cells], dtype=pl.String)
        return split_stamps(texts, is_date=part == "day")[part].to_list()

    def _can_read(self, read: Callable[..., object], *how: object) -> bool:
        """Return whether `read` can read most of the cells."""
        return _most(tried(read, text, *how) is not None for text in self.texts)

    def _is_read(self, values: Floats) -> bool:
        """Return whether nearly all filled cells have a value."""
        return share(np.isfinite(values), self.is_filled) >= NEARLY_ALL


def _each(read: Callable[..., float | None], texts: Sequence[str | None], *how: object) -> Floats:
    """Return the value that `read` gives for each text, or NaN if it is blank or unreadable."""
    values = {text: tried(read, text, *how) if text else None for text in {*texts}}
    return np.array([values[text] for text in texts], float)


def _most(holds: Iterable[bool]) -> bool:
    """Return whether a test is true of at least the share `_MOST` of one or more cells."""
    each = list(holds)
    return bool(each) and sum(each) >= _MOST * len(each)


def median_of(values: Floats) -> float:
    """Return the median of the values that are known, or NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def share(holds: Bools, among: Bools | Floats) -> float:
    """Return the share of some rows for which `holds` is true, or 0 if there are none.

    `among` marks those rows, by being true or by having a number in them.
    """
    rows = np.asarray(among if among.dtype == bool else np.isfinite(among), bool)
    return float(holds[rows].mean()) if rows.any() else 0.0
