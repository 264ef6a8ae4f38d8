"""The columns from which a list's reading is inferred, and the measures that tell them apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.files.header_words import Matches
from orlib.files.parsing.sample import NEARLY_ALL, Sample, median_of, share
from orlib.model.clock import DAY

ENOUGH_ROWS = 12
"""With fewer rows, values alone do not tell a plan from a log."""
LEAST_SCORE = 0.15
"""The least score of `RoomLists.fit` at which spans look like the cases of rooms."""
PLAN, LOG = ("planned_start", "planned_end"), ("actual_start", "actual_end")
OTHER_TIMES = ("session", "cancel", "booking", "arrival")
"""A header with one of these meanings is no start or end of a case."""
_SOON_AFTER = 90
"""A case follows another if it begins within so many minutes of that one's end."""
_MOST_TIMES = 14
"""The most columns of times that are compared, since every pair of them is tried."""


class Span(NamedTuple):
    """A stretch of time in each row that could be its case."""

    start: Sample
    end: Sample
    """The column that gives the end, as a time or as a length."""
    lengths: Floats
    """Each row's minutes, or NaN."""

    @property
    def rows(self) -> int:
        """The number of rows that have a length."""
        return int(np.isfinite(self.lengths).sum())

    @property
    def usual(self) -> float:
        """The median length."""
        return median_of(self.lengths)

    def is_measured_by(self, column: Sample) -> bool:
        """Return whether a column of lengths holds this span's minutes, to within one."""
        apart = abs(column.lengths - self.lengths)
        return share(apart <= 1, apart) >= NEARLY_ALL


class Reading:
    """The columns that have been settled or inferred so far, and those that are left."""

    def __init__(self, columns: Sequence[Sample], given: Matches, decided: Iterable[str] = ()):
        """Start from the matches that are `given`, and the names that the user has `decided` on."""
        self.columns = [column for column in columns if column.header and column.distinct]
        self.rows = len(columns[0].cells) if columns else 0
        self._by_index = {column.index: column for column in self.columns}
        self.settled = {*given, *decided}
        self.given = {name: h for name, h in given.items() if h[0].index in self._by_index}
        """The settled matches that have any value."""
        self.taken: Matches = {}
        """The matches that have been inferred from the values."""
        self.days: Floats = np.zeros(self.rows)
        """A number for each row's day. Every number is 0 in a list that has no dates."""

    def __getitem__(self, name: str) -> Sample | None:
        """Return the column that is given or inferred for one of orlib's names, or `None`."""
        headers = self.given.get(name) or self.taken.get(name)
        return self._by_index[headers[0].index] if headers else None

    @property
    def start(self) -> Sample | None:
        """The column of actual starts, or else that of planned ones."""
        return self["actual_start"] or self["planned_start"]

    def unnamed(self, *besides: str) -> list[Sample]:
        """Return the columns that have no name yet, or that have one of the names `besides`."""
        in_use = [self[name] for name in (*self.given, *self.taken) if name not in besides]
        return [column for column in self.columns if column not in in_use]

    def free(self, *besides: str) -> list[Sample]:
        """Return the `unnamed` columns but those about something else than the case in its room."""
        return [column for column in self.unnamed(*besides) if not column.says("elsewhere")]

    def take(
        self,
        name: str,
        column: Sample,
        why: str,
        is_sure: bool = True,
        among: Iterable[Sample] = (),
    ) -> None:
        """Record that `column` is orlib's column `name`, unless that name is settled.

        `among` has the columns that were considered for it.
        """
        if name not in self.settled:
            rivals = sorted({rival.header for rival in among if rival is not column})
            self.taken[name] = [column.as_header(why, is_sure, *rivals)]

    def take_the_only(self, name: str, columns: Iterable[Sample], why: str) -> None:
        """Take a column for `name` only if there is exactly one candidate.

        This is for columns that a list can do without, where no reading is better than a guess.
        """
        if len(fitting := list(columns)) == 1:
            self.take(name, fitting[0], why)

    @cached_property
    def times(self) -> list[Sample]:
        """The columns of times on the cases' `days` that could be a start or an end.

        The columns that are already known come first, and then the fullest.
        """
        given = [column for name in (*PLAN, *LOG) if (column := self[name])]
        free = (column for column in self.free("date") if not column.says(*OTHER_TIMES))
        times = [
            column
            for column in dict.fromkeys((*given, *free))
            if column.has_case_times
            and (not column.has_dates or share(column.days == self.days, column.is_filled) > 0.7)
        ]
        return sorted(times, key=lambda c: (c not in given, -c.is_filled.sum()))[:_MOST_TIMES]

    @cached_property
    def spans(self) -> list[Span]:
        """Each pair of the `times` between which the usual length is 15 minutes to 8 hours."""
        spans = []
        for start, end in permutations(self.times, 2):
            lengths = minutes_between(start, end)
            known = lengths[np.isfinite(lengths)]
            # A fixed offset, such as a call 30 minutes ahead, is no case.
            is_varied = len(known) >= 2 and (np.ptp(known) > 0 or len(known) < ENOUGH_ROWS)
            if is_varied and np.mean(known > 0) >= NEARLY_ALL and 15 <= median_of(known) <= 480:
                spans.append(Span(start, end, np.where(lengths > 0, lengths, np.nan)))
        return spans

    @property
    def lengths(self) -> list[Sample]:
        """The columns that could hold the booked or the actual lengths."""
        return [column for column in self.free("expected_duration") if column.has_case_lengths]

    @property
    def lists(self) -> RoomLists:
        """The rows of each room on each day, once the room is known."""
        room = self["room"]
        assert room is not None
        return RoomLists(self.days, room.codes)

    def roundness(self, column: Sample) -> float:
        """Return from 0 to 1 how round a column's times are, as a sign that they are planned.

        A plan has its starts on five minutes, and nearly every first case on a quarter hour. The
        first cases count double.
        """
        on_quarter = share(column.times % 15 == 0, self.lists.first_cases(column.times))
        return (share(column.times % 5 == 0, column.times) + 2 * on_quarter) / 3


def minutes_between(first: Sample, second: Sample) -> Floats:
    """Return the minutes from the time in `first` to the time in `second`, for each row.

    Without dates, two times that are over 12 hours apart are taken to have midnight between them.
    """
    if not (first.has_dates and second.has_dates):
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

    def fit(self, span: Span) -> tuple[float, float]:
        """Measure how much a span looks like the work of rooms, in which cases follow one another.

        The first figure is a score: the share of cases that another follows soon after, less a
        penalty for overlaps. The second is the share of neighbouring cases that overlap.
        """
        starts = np.where(np.isfinite(span.lengths), span.start.times, np.nan)
        gaps = self.until_the_next(starts) - span.lengths
        in_turn = ((gaps >= 0) & (gaps <= _SOON_AFTER)).sum()
        score = (in_turn - 2 * (gaps < 0).sum()) / max(np.isfinite(starts).sum(), 1)
        return score, share(gaps < 0, gaps)
