"""What a column's first values look like, to check a guess about its header."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from statistics import median
from typing import TypeVar

import polars as pl

from orlib.files.columns import kind_of
from orlib.files.parsing.cells import (
    TimeStyle,
    UnreadableError,
    read_flag,
    read_length,
    read_number,
    read_time,
    read_word,
    to_follow,
)
from orlib.files.parsing.dates import readings
from orlib.files.parsing.stamps import EMPTY_STAMP, split_stamps
from orlib.files.parsing.urgency import Classes, has_classes, says_how_urgent
from orlib.files.vocabulary import plain, words

Value = TypeVar("Value")

_MOST = 0.6
"""The share of a column's cells that counts as most of them."""
NOTHING = ("", "-", "--", "--:--", "__:__", ":", "n/a", "na", "null", "none", "nan", "nat")


class Sample:
    """A column's first cells that are not blank, with tests of what kind of values they are."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.texts = [text for cell in cells if (text := cell.strip()[:200]).lower() not in NOTHING]

    def fits(self, name: str, rank: int, is_a_guess: bool) -> bool:
        """Return whether the values could be those of orlib's column `name`. An empty one could.

        `rank` is how unsure the header is, from 0. `is_a_guess` says that the header is not a known
        one, which makes the test stricter.
        """
        kind = "text" if name == "actual_room" else kind_of(name)
        if not self.texts:
            return True
        if name == "booked_at":  # A slot is on a round time, and a moment of booking seldom is.
            off_grid = self._most(bool(time and time % 5) for _, time in self._parts)
            return self.has_dates and (rank == 0 or off_grid)
        if kind in ("date", "time"):
            return self.has_dates if kind == "date" else self.has_times
        if kind == "length":
            lengths = [_tried(lambda text: read_length(text, 1), text) for text in self.texts]
            if is_a_guess and self.has_times_of_day:
                return False
            return not self.has_dates and self._most(length is not None for length in lengths)
        if kind == "flag":
            return self._can_read(lambda text: read_flag(text, name))
        if kind == "words":
            return (
                has_classes(self.texts)
                or self._can_read(read_word)
                or (name == "urgency" and rank == 0)
            )
        if name == "case" and is_a_guess and 2 * len({*self.texts}) < len(self.texts):
            return False
        is_timed = self.has_stamps or (self.has_times and ":" in self.texts[0])
        return not (self.is_yes_or_no or is_timed)

    def could_be(self, name: str) -> bool:
        """Return whether the values alone suggest the column `name`. It is stricter than `fits`."""
        if not self.texts or not self.fits(name, 0, True):
            return False
        if kind_of(name) == "time":  # A count of minutes can be read as a time too.
            return not self._most(bool(re.fullmatch(r"\d\d?|[1-5]\d\d", t)) for t in self.texts)
        if name == "expected_duration":  # A flag is no length.
            return not self.are_whole_numbers_below(2)
        if name == "room":
            return not self.has_dates and len({*self.texts}) <= max(0.9 * len(self.texts), 3)
        return True

    @property
    def has_times_of_day(self) -> bool:
        """Whether the cells are times of day, and not lengths that look like them, such as 1:30."""
        lengths = (_tried(lambda text: read_length(text, 1), text) or 0 for text in self.texts)
        return bool(self.texts) and ":" in self.texts[0] and median(lengths) > 6 * 60

    @property
    def is_yes_or_no(self) -> bool:
        """Whether most cells are yes, no, true or false."""
        return self._most(plain(text) in ("yes", "no", "true", "false") for text in self.texts)

    @property
    def are_round_times(self) -> bool:
        """Whether most cells are times on a quarter of an hour."""
        return self._most(time is not None and time % 15 == 0 for _, time in self._parts)

    def are_whole_numbers_below(self, limit: int) -> bool:
        """Return whether there are cells, and all of them are whole numbers below `limit`."""
        numbers = [_tried(read_number, text) for text in self.texts]
        return bool(numbers) and all(number is not None and number < limit for number in numbers)

    @cached_property
    def has_dates(self) -> bool:
        """Whether most cells have a date."""
        return self._most(has_day for has_day, _ in self._parts)

    @cached_property
    def has_times(self) -> bool:
        """Whether most cells have a time of day or say "to follow".

        Dates that are all at midnight do not count as times.
        """
        follows = [to_follow(text) is not None for text in self.texts]
        times = [time for _, time in self._parts]
        is_read = (
            time is not None or is_to_follow
            for time, is_to_follow in zip(times, follows, strict=True)
        )
        return self._most(is_read) and (any(times) or not self.has_dates)

    @property
    def has_stamps(self) -> bool:
        """Whether the cells are timestamps, with both a date and a time of day."""
        return self.has_dates and self.has_times

    @property
    def has_urgencies(self) -> bool:
        """Whether most cells are classes of urgency, or words for elective and emergency."""
        return has_classes(self.texts) or self._most(map(says_how_urgent, self.texts))

    @property
    def has_classes_for_a_flag(self) -> bool:
        """Whether a supposed `emergency` column holds classes of urgency instead.

        It does if it has no yes or no, and its values are graded: they are a known scheme's, or
        several words for an emergency, or several words that mean neither emergency nor elective.
        """
        texts = {*self.texts}
        unread = [t for t in texts if _tried(lambda t: read_flag(t, "emergency"), t) is None]
        classes = Classes.of("", texts, {})
        is_graded = len(unread) > 1 or classes.scheme or classes.untimed([*texts], False)
        return bool(is_graded) and (words("yes") | words("no")).isdisjoint(map(plain, texts))

    @property
    def is_days_of_a_list(self) -> bool:
        """Whether the cells are dates that repeat and lie within a year, as birthdays do not."""
        days = [
            day
            for text in self.texts
            if not text.isdigit() and (day := next(filter(None, readings(text)), None))
        ]
        is_dense = len(days) == len(self.texts) >= 2 * len({*days}) > 0
        return is_dense and (max(days) - min(days)).days < 366

    @cached_property
    def _parts(self) -> list[tuple[bool, int | None]]:
        """For each cell, whether it has a date, and its minutes from midnight if it has a time."""
        texts = pl.Series(self.texts, dtype=pl.String)
        if not texts.str.contains(r"\d").any():
            return [(False, None)] * len(texts)
        parts = split_stamps(texts, is_date=False).rows()
        style = TimeStyle.of(time for _, time in parts)

        def read(day: str | None, time: str) -> tuple[bool, int | None]:
            # As a spreadsheet's date, a number below 40000 is before mid-2009, and so unlikely.
            is_a_number = time.isdigit() and len(time) == 5 and time < "4"
            has_date = any(readings(day or time)) and not is_a_number
            return has_date, _tried(lambda text: read_time(text, style), time)

        return [
            (False, 0) if is_empty else read(day, time)
            for (day, time), is_empty in zip(parts, texts.str.contains(EMPTY_STAMP), strict=True)
        ]

    def _can_read(self, read: Callable[[str], object]) -> bool:
        """Return whether `read` can read most of the cells."""
        return self._most(_tried(read, text) is not None for text in self.texts)

    @staticmethod
    def _most(holds: Iterable[bool]) -> bool:
        """Return whether a test is true of at least the share `_MOST` of one or more cells."""
        each = list(holds)
        return bool(each) and sum(each) >= _MOST * len(each)


def _tried(read: Callable[[str], Value], text: str) -> Value | None:
    """Return what `read` gives for a text, or `None` if the text is unreadable."""
    try:
        return read(text)
    except UnreadableError:
        return None
