"""A list's columns of times, and the spans between them that could be cases."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from orlib.arrays import Floats
from orlib.files.inference.evidence import (
    ENOUGH_ROWS,
    NEARLY_ALL,
    RoomLists,
    SampledColumn,
    median_of,
    minutes_between,
    share,
)
from orlib.files.inference.reading import Reading

PLANNED_FROM, ACTUAL_UP_TO = 0.75, 0.45
"""The roundness from which starts look planned, and up to which they look actual."""
LEAST_SCORE = 0.15
"""The least `Fit.score` at which spans look like the cases of rooms."""
SAME_MOMENT_WITHIN = 8
"""Times that are fewer minutes apart, such as leaving and reaching recovery, look the same."""
_MOST_TIMES = 14
"""The most columns of times that are compared, since every pair of them is tried."""
_TIME_NAMES = ("planned_start", "planned_end", "actual_start", "actual_end")


class Span(NamedTuple):
    """A stretch of time in each row that could be its case."""

    start: SampledColumn
    end: SampledColumn | None
    """The column of ends, or `None` if the lengths come from a column of lengths."""
    starts: Floats
    """Each row's start, in minutes from midnight."""
    lengths: Floats
    """Each row's minutes, or NaN."""


@dataclass(frozen=True)
class ListedTimes:
    """The columns from which the plan and the actual times are chosen, once the room is known."""

    reading: Reading
    lists: RoomLists
    times: list[SampledColumn]
    spans: list[Span]
    """The spans between two columns of times."""
    lengths: list[SampledColumn]

    def roundness(self, column: SampledColumn) -> float:
        """Return from 0 to 1 how round a column's times are, as a sign that they are planned.

        A plan has its starts on five minutes, and nearly every first case on a quarter hour. The
        first cases count double.
        """
        assert column.times is not None
        on_five = share(column.times % 5 == 0, np.isfinite(column.times))
        on_quarter = share(column.times % 15 == 0, self.lists.first_cases(column.times))
        return (on_five + 2 * on_quarter) / 3


def is_called_actual(column: SampledColumn) -> bool:
    """Return whether a column's header says "actual", "in" or "out", and nothing of a plan."""
    return column.says("actual", "in", "out") and not column.says("planned", "expected")


def times_of_the_day(reading: Reading, days: Floats) -> list[SampledColumn]:
    """Return the columns of times on the cases' days that could be a start or an end.

    The columns that are already known come first, and then the fullest.
    """
    given = [column for name in _TIME_NAMES if (column := reading.given.get(name))]
    free = (
        c for c in reading.free("date") if not c.says("session", "cancel", "booking", "arrival")
    )
    times = [
        column
        for column in dict.fromkeys((*given, *free))
        if column.times is not None
        and (column.days is None or share(column.days == days, column.is_filled) > 0.7)
    ]
    return sorted(times, key=lambda c: (c not in given, -c.is_filled.sum()))[:_MOST_TIMES]


def spans_between(times: list[SampledColumn]) -> Iterator[Span]:
    """Yield each pair of columns between which the usual length is 15 minutes to 8 hours."""
    for start, end in permutations(times, 2):
        lengths = minutes_between(start, end)
        known = np.isfinite(lengths)
        # A fixed offset, such as a call 30 minutes ahead, is no case.
        is_varied = known.sum() >= 2 and (np.ptp(lengths[known]) > 0 or known.sum() < ENOUGH_ROWS)
        if (
            is_varied
            and share(lengths > 0, known) >= NEARLY_ALL
            and 15 <= median_of(lengths) <= 480
        ):
            assert start.times is not None
            yield Span(start, end, start.times, np.where(lengths > 0, lengths, np.nan))


def spans_with_lengths(reading: Reading, times: list[SampledColumn]) -> Iterator[Span]:
    """Yield a span for each column of times with each column that could hold lengths."""
    for column in reading.free("expected_duration")[:30]:
        for start in times if column.lengths is not None else ():
            assert start.times is not None and column.lengths is not None
            yield Span(start, None, start.times, column.lengths)


def agrees_with(span: Span) -> Callable[[SampledColumn], bool]:
    """Return a test of whether a column of lengths holds this span's minutes, to within one."""

    def agrees(column: SampledColumn) -> bool:
        assert column.lengths is not None
        apart = abs(column.lengths - span.lengths)
        return share(apart <= 1, np.isfinite(apart)) >= NEARLY_ALL

    return agrees
