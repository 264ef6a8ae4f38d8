"""The likely times, overtime and recovery beds for the rest of a day, as the board shows them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orlib.model.day import Day, Operation, Phase
from orlib.model.timetable import Timetable
from orlib.scoring.figures import RunTable, by_room
from orlib.simulation import arrivals
from orlib.simulation.likely import likely_ends, likely_starts, list_ends
from orlib.simulation.played import Played
from orlib.simulation.whole_days import for_the_figures, likely_days

EVERY = 15
"""The minutes between the times at which recovery beds are counted."""


class Timing(NamedTuple):
    """A case's likely start and end in minutes, and its chance of missing its deadline."""

    op: Operation
    start: int
    end: int
    missed_deadline: float


class Beds(NamedTuple):
    """The mean number of recovery beds taken at one time, and the chance that all are taken."""

    time: int
    taken: float
    chance_full: float


@dataclass(frozen=True)
class Outlook:
    """How a day will likely go if nobody changes anything.

    Times are the medians of the simulated runs in `played`. Without runs, they are the times of the
    standing schedule.
    """

    day: Day
    played: Played | None = None

    @classmethod
    def left_alone(cls, day: Day) -> Outlook:
        """Simulate a day with the runs that advice and `risk` report on.

        Hindsight and a day without cases are not simulated.
        """
        is_uncertain = day.at != "hindsight" and day.operations
        return cls(day, for_the_figures(day).played() if is_uncertain else None)

    @cached_property
    def with_cases_to_come(self) -> Outlook:
        """The outlook with the cases still to come, as in a forecast, if any are expected."""
        if self.played is None or self.day.now is None or not arrivals.expected(self.day):
            return self
        return Outlook(self.day, likely_days(self.day))

    @cached_property
    def timings(self) -> list[Timing]:
        """The timings of the cases that likely go ahead, in order of their starts."""
        timings = self._medians(self.played) if self.played else _standing_timings(self.day)
        return sorted(timings, key=lambda timing: timing.start)

    def _medians(self, played: Played) -> list[Timing]:
        """Return the median timing of each case that goes ahead in more than half of the runs."""
        medians = np.quantile(played.times, 0.5, axis=0, method="lower")
        starts, ends = medians[:, [Phase.START, Phase.LEFT]].T.tolist()
        if self.day.at == "plan":  # Each case is shifted to the likely start of the forecast.
            ranges = likely_starts(played)
            for column, op in enumerate(played.operations):
                later = ranges[op.id].likely - starts[column] if op.id in ranges else 0
                starts[column], ends[column] = starts[column] + later, ends[column] + later
        chances = played.missed_deadlines.mean(axis=0).tolist()
        timings = map(Timing, played.operations, starts, ends, chances)
        goes_ahead = played.goes_ahead.mean(axis=0)
        return [timing for timing, share in zip(timings, goes_ahead, strict=True) if share > 0.5]

    @cached_property
    def ends(self) -> dict[str, int]:
        """When the last known patient likely leaves, for each room that has any."""
        ends = {op.room: end for op, _, end, _ in sorted(self.timings, key=lambda one: one.end)}
        simulated = likely_ends(self.played) if self.played else {}
        return ends | {room: times.likely for room, times in simulated.items()}

    @cached_property
    def overtime(self) -> dict[str, tuple[float, float]]:
        """Each room's chance of overtime and its mean minutes of overtime, by room."""
        runs = self.played or RunTable.of(Timetable(self.day, self.day.standing, frozenset()))
        return by_room(self.day, runs.overtime)

    @cached_property
    def chances_over(self) -> dict[str, float]:
        """The chance that the cases in view overrun, by room. For a plan it is the forecast's."""
        if self.played and self.day.at == "plan":
            return {end.room: end.over for end in list_ends(self.played, 0)}
        return {room: chance for room, (chance, _) in self.overtime.items()}

    @cached_property
    def recovery(self) -> list[Beds]:
        """The recovery beds every quarter of an hour, from the first patient in to the last out."""
        if not self.timings:
            return []
        first = min(timing.end for timing in self.timings)
        last = max(timing.end + timing.op.recovery_stay for timing in self.timings)
        times = np.arange(max(first, 0) // EVERY * EVERY, last, EVERY)
        capacity = self.day.hospital.recovery.capacity
        if self.played is None:
            stays = np.array([(end, end + op.recovery_stay) for op, _, end, _ in self.timings])
            taken = ((stays[:, :1] <= times) & (times < stays[:, 1:])).sum(axis=0)[None]
        else:
            taken = self.played.load("recovery", "recovery").at(times)
        full = (taken >= np.maximum(capacity.each(times), 1)).mean(axis=0)
        return list(map(Beds, times.tolist(), taken.mean(axis=0).tolist(), full.tolist()))


def _standing_timings(day: Day) -> Iterator[Timing]:
    """Yield each case's times in the standing schedule, and whether it will start overdue."""
    for op in day.operations:
        if (start := op.standing) is not None:
            is_late = start > (op.case.deadline or start) and not op.started
            yield Timing(op, start, start + op.length, is_late)
