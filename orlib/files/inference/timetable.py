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
    Lists,
    SampledColumn,
    middle,
    minutes_between,
    share,
)
from orlib.files.inference.reading import Reading

PLANNED_FROM, ACTUAL_UP_TO = 0.75, 0.45
"""How round a column of starts has to be. In between, the values leave it open."""
LEAST_SCORE = 0.15
"""How well spans have to follow one another to be the work of rooms."""
A_STEP_APART = 8
"""Times that are fewer minutes apart, such as leaving and reaching recovery, look the same."""
_MOST_TIMES = 14
_TIME_NAMES = ("planned_start", "planned_end", "actual_start", "actual_end")


class Span(NamedTuple):
    start: SampledColumn
    end: SampledColumn | None
    starts: Floats
    lengths: Floats


@dataclass(frozen=True)
class Timetable:
    """What the plan and the actual times are chosen from, once the room is known."""

    reading: Reading
    lists: Lists
    times: list[SampledColumn]
    spans: list[Span]
    """Those between two columns of times."""
    lengths: list[SampledColumn]

    def roundness(self, column: SampledColumn) -> float:
        """A plan has its starts on five minutes, and nearly every first case on a quarter hour."""
        assert column.times is not None
        on_five = share(column.times % 5 == 0, np.isfinite(column.times))
        return (
            on_five + 2 * share(column.times % 15 == 0, self.lists.first_cases(column.times))
        ) / 3


def is_called_actual(column: SampledColumn) -> bool:
    return column.says("actual", "in", "out") and not column.says("planned", "expected")


def times_of_the_day(reading: Reading, days: Floats) -> list[SampledColumn]:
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
    for start, end in permutations(times, 2):
        lengths = minutes_between(start, end)
        known = np.isfinite(lengths)
        # A fixed offset, such as a call 30 minutes ahead, is no case.
        is_varied = known.sum() >= 2 and (np.ptp(lengths[known]) > 0 or known.sum() < ENOUGH_ROWS)
        if is_varied and share(lengths > 0, known) >= NEARLY_ALL and 15 <= middle(lengths) <= 480:
            assert start.times is not None
            yield Span(start, end, start.times, np.where(lengths > 0, lengths, np.nan))


def spans_with_lengths(reading: Reading, times: list[SampledColumn]) -> Iterator[Span]:
    for column in reading.free("expected_duration")[:30]:
        for start in times if column.lengths is not None else ():
            assert start.times is not None and column.lengths is not None
            yield Span(start, None, start.times, column.lengths)


def agrees_with(span: Span) -> Callable[[SampledColumn], bool]:
    """Gives a test of whether a column of lengths holds the minutes of this span."""

    def agrees(column: SampledColumn) -> bool:
        assert column.lengths is not None
        apart = abs(column.lengths - span.lengths)
        return share(apart <= 1, np.isfinite(apart)) >= NEARLY_ALL

    return agrees
