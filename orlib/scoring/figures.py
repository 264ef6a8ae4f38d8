"""The table of runs, and the figures that are worked out from it, each in one place.

A simulated day has many runs. A real day, a replay and a schedule each have one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day, Operation
from orlib.model.timetable import Timetable
from orlib.model.view import as_the_hospital_spells, operation_in

CALLED_OUT = 60
"""An emergency is out of hours if it starts over this many minutes outside its room's work."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RunTable:
    """Where and when each case of a day was done. Each array is by run and case, in minutes."""

    day: Day
    is_done: Bools
    """Whether the case took place. A case from yesterday counts on that day, and not here."""
    is_emergency: Bools
    rooms: Ints
    """The number of the case's room among the day's rooms."""
    starts: Ints
    ends: Ints
    closes: Ints
    """When the case's session, or else its room, closes."""
    arrivals: Floats
    """When the patient arrived. It is not a number if that is not known."""

    @classmethod
    def of_one_run(cls, day: Day, done: Sequence[tuple[Operation, int]]) -> RunTable:
        """Return the table of some cases, each of which is given with its start."""
        numbers = {name: number for number, name in enumerate(day.rooms)}
        ops = [op for op, _ in done]
        starts = np.array([[start for _, start in done]], np.int64)
        return cls(
            day=day,
            is_done=np.array([[not op.case.is_from_yesterday for op in ops]], bool),
            is_emergency=np.array([[op.case.emergency for op in ops]], bool),
            rooms=np.array([[numbers[op.room] for op in ops]], np.int64),
            starts=starts,
            ends=starts + np.array([op.minutes_in_room for op in ops], np.int64),
            closes=np.array([[op.closes or day.rooms[op.room].close for op in ops]], np.int64),
            arrivals=np.array([[op.case.arrival for op in ops]], float),
        )

    @classmethod
    def of(cls, schedule: Timetable) -> RunTable:
        """Return a schedule's table. Emergencies that hindsight leaves out count as they went."""
        day = schedule.day
        went = really_done(day) if day.at == "hindsight" else ()
        left_out = (pair for pair in went if pair[0].id not in day.by_id)
        return cls.of_one_run(day, [*schedule.going_ahead(), *left_out])

    @classmethod
    def as_it_went(cls, day: Day) -> RunTable:
        """Return the table of what really happened on a past day, at night too."""
        return cls.of_one_run(day, list(really_done(day)))

    @cached_property
    def is_out_of_hours(self) -> Bools:
        """Whether a case is an emergency in a room that was closed, or well outside its hours.

        A room that works past its closing time counts as open until that work ends.
        """
        rooms, runs = self.day.rooms.values(), np.arange(len(self.starts))
        is_closed = np.array([room.is_closed for room in rooms], bool)[self.rooms]
        opens = np.array([room.open for room in rooms], np.int64)[self.rooms]
        is_out = self.is_emergency & (is_closed | (self.starts < opens - CALLED_OUT))
        at_work_until = np.tile([room.close for room in rooms], (len(runs), 1))
        for cases in np.argsort(self.starts, axis=1, kind="stable").T:
            case, room = (runs, cases), (runs, self.rooms[runs, cases])
            is_after_a_gap = self.starts[case] > at_work_until[room] + CALLED_OUT
            is_out[case] |= self.is_emergency[case] & is_after_a_gap
            ends = np.where(self.is_done[case] & ~is_out[case], self.ends[case], 0)
            at_work_until[room] = np.maximum(at_work_until[room], ends)
        out_of_hours: Bools = is_out & self.is_done
        return out_of_hours

    @property
    def out_of_hours(self) -> Ints:
        """The minutes of work that was done out of hours, by run. They are not overtime."""
        minutes: Ints = (self.ends - self.starts).sum(axis=1, where=self.is_out_of_hours)
        return minutes

    @cached_property
    def overtime(self) -> Ints:
        """How long work ran on past a room's closing or its sessions' ends, by run and room."""
        is_open = np.array([not room.is_closed for room in self.day.rooms.values()], bool)
        is_late = self.is_done & ~self.is_out_of_hours & (self.ends > self.closes)
        overtime = np.zeros((len(self.starts), len(is_open)), np.int64)
        for closes in np.unique(self.closes[is_late]):
            runs, cases = np.nonzero(is_late & (self.closes == closes))
            latest = np.zeros_like(overtime)
            np.maximum.at(latest, (runs, self.rooms[runs, cases]), self.ends[runs, cases] - closes)
            overtime += latest * is_open
        return overtime

    @cached_property
    def waits(self) -> Floats:
        """Each emergency's minutes from arrival to start. For other cases it is not a number."""
        return np.where(self.is_done & self.is_emergency, self.starts - self.arrivals, np.nan)

    @property
    def emergencies(self) -> int:
        """The number of waits that are known, in all the runs together."""
        return int(np.isfinite(self.waits).sum())

    @property
    def emergency_wait(self) -> float | None:
        """An emergency's mean wait, or `None` if no wait is known."""
        return float(np.nanmean(self.waits)) if self.emergencies else None


def by_room(day: Day, overtime: Ints | Floats) -> dict[str, tuple[float, float]]:
    """Return each room's chance of overtime and its mean minutes, from those by run and room."""
    chances, means = (overtime > 0).mean(axis=0).tolist(), overtime.mean(axis=0).tolist()
    return dict(zip(day.rooms, zip(chances, means, strict=True), strict=True))


def really_done(day: Day) -> Iterator[tuple[Operation, int]]:
    """Yield each case that was really done in one of a past day's rooms, with its start."""
    for case in as_the_hospital_spells(day.cases, day.hospital):
        if case.room in day.rooms and case.actual_start is not None and case.actual_end is not None:
            yield operation_in(day, case, "hindsight"), case.actual_start


def margin_of_error(values: Floats) -> float:
    """Return half the width of the 95% confidence interval of the mean of two or more values."""
    from scipy.special import stdtrit  # Slow to import.

    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))
