"""The penalties that read a curve at a figure for a whole room or day, not at a sum over cases.

Each task leaves marks on a gauge. A reading combines the marks of all tasks, by sum or by
maximum, and gives the amount at which the curve is read.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.scoring.penalties import radiologists_needed, radiology_work
from orlib.scoring.score import Score
from orlib.search.tasks import CANCELLED, Floats, Ints, Task
from orlib.search.units import Unit

Reading = tuple[int, ...]


class Gauge(ABC):
    stakeholder: str
    curve: Curve
    base: Reading
    """The reading with only the cases that do not move."""
    sums: tuple[bool, ...]
    """Per figure of a reading: whether marks add up. Otherwise the largest counts."""
    marks: dict[Task, Ints]
    """Per task, a row per figure and a column per start, as if no other task were there."""

    def __init__(self, day: Day) -> None:
        self.weight = day.hospital.weight(self.stakeholder)

    @abstractmethod
    def amount(self, reading: Any) -> Any:
        """Takes a reading, or an array with a reading in each column."""

    def penalty(self, reading: Reading) -> float:
        """Above that of the base, unweighted."""
        return self.curve(self.amount(reading)) - self.curve(self.amount(self.base))

    def combine(self, reading: Reading, marks: Sequence[int]) -> Reading:
        figures = zip(self.sums, reading, marks, strict=True)
        return tuple(old + new if sums else max(old, new) for sums, old, new in figures)

    def read(self, picks: Mapping[Task, int], loads: Mapping[Unit, Ints]) -> Reading:
        reading = self.base
        for task, marks in self.marks.items():
            if picks[task] != CANCELLED:
                reading = self.combine(reading, marks[:, picks[task]].tolist())
        return reading

    def marks_beside(self, task: Task, loads: Mapping[Unit, Ints]) -> Ints:
        return self.marks[task]

    def amounts(self, reading: Reading, marks: Ints) -> Any:
        """For each start, the amount once its marks join the reading."""
        figures = zip(self.sums, reading, marks, strict=True)
        return self.amount([a + b if sums else np.maximum(a, b) for sums, a, b in figures])

    def prices(self, reading: Reading, marks: Ints) -> Floats:
        """For each start, the cost above the base."""
        penalties = self.curve.each(self.amounts(reading, marks))
        return self.weight * (penalties - self.curve(self.amount(self.base)))

    def alone(self, task: Task) -> Floats:
        """What the task costs here with no other task there: a lower bound beside any others."""
        return self.prices(self.base, self.marks[task])


class Overtime(Gauge):
    """One room's minutes after closing."""

    stakeholder = "assistants"

    def __init__(self, day: Day, fixed: Score, room: str, tasks: Sequence[Task]) -> None:
        super().__init__(day)
        self.room, self.close = room, day.rooms[room].close
        self.curve = day.hospital.assistants.penalty
        self.sums = (day.hospital.assistants.overtime == "busy",)
        own = (c for c in fixed.charges if c.stakeholder == self.stakeholder and c.room == room)
        self.base = (int(sum(charge.amount for charge in own)),)
        self.marks = {}
        for task in tasks:
            most = task.op.length if self.sums[0] else None
            self.marks[task] = np.clip(task.starts + task.op.length - self.close, 0, most)[None]

    def amount(self, reading: Any) -> Any:
        return reading[0]


class Pathology(Gauge):
    """How many samples are late, and the overtime that the latest one makes."""

    stakeholder = "pathology"
    sums = (True, False)

    def __init__(self, day: Day, fixed: Score, tasks: Sequence[Task]) -> None:
        super().__init__(day)
        self.settings = day.hospital.pathology
        self.curve = self.settings.penalty
        ends = [s + op.length - op.reversal for op, s in fixed.held() if op.case.tissue]
        late, overtime = self._marks(np.array(ends, np.int64))
        self.base = (int(late.sum()), int(overtime.max(initial=0)))
        self.marks = {t: self._marks(t.starts + t.op.length - t.op.reversal) for t in tasks}

    def _marks(self, arrivals: Ints) -> Ints:
        late = arrivals > self.settings.close
        return np.array([late, late * (arrivals - self.settings.close + self.settings.examination)])

    def amount(self, reading: Any) -> Any:
        return np.maximum(reading[0] * self.settings.examination, reading[1])


class Radiology(Gauge):
    """When each radiologist leaves. That depends on how X-ray cases overlap, so it needs loads."""

    stakeholder = "radiology"

    def __init__(self, day: Day, fixed: Score, unit: Unit, origin: int) -> None:
        super().__init__(day)
        settings = day.hospital.radiology
        self.unit, self.origin, self.curve = unit, origin, settings.penalty
        self.work = radiology_work(day) or 0
        load = next(load for res, load in fixed.loads.items() if res.rule == "radiology")
        needed = radiologists_needed(day, load)
        staff = min(settings.radiologists, len(needed) + sum(unit.overlap.values()))
        leaves = (needed[k].end if k in needed else day.first_open for k in range(1, staff + 1))
        self.base = tuple(max(time, day.first_open) for time in leaves)
        self.sums = (False,) * staff
        self.absent = staff * day.first_open + settings.radiologists * settings.break_minutes
        self._levels = np.arange(staff)[:, None]
        self._ends = np.arange(1, len(unit.fixed) + 1)
        self.marks = {task: self.marks_beside(task, {unit: unit.fixed}) for task in unit.spans}

    def amount(self, reading: Any) -> Any:
        return 100 * (sum(reading) - self.absent) / self.work

    def most_presence(self, threshold: float) -> int:
        """The largest sum of leaving times whose amount does not pass the threshold."""
        near = round(threshold * self.work / 100) + self.absent
        return near if self.amount([near]) <= threshold else near - 1

    def read(self, picks: Mapping[Task, int], loads: Mapping[Unit, Ints]) -> Reading:
        last = ((loads[self.unit] > self._levels) * self._ends).max(axis=1).tolist()
        return self.combine(self.base, [end and end + self.origin for end in last])

    def marks_beside(self, task: Task, loads: Mapping[Unit, Ints]) -> Ints:
        # The task calls for radiologist k + 1 until the last of its minutes with k others at work.
        last = np.maximum.accumulate((loads[self.unit] >= self._levels) * self._ends, axis=1)
        ((begins, ends),) = self.unit.spans[task]
        starts = task.starts - self.origin
        until = last[:, starts + ends - 1]
        marks: Ints = (until > starts + begins) * (until + self.origin)
        return marks


def gauges(
    day: Day, fixed: Score, rooms: Mapping[str, list[Task]], units: Sequence[Unit], origin: int
) -> Iterator[Gauge]:
    for room, tasks in rooms.items():
        yield Overtime(day, fixed, room, tasks)
    if tissue := [task for tasks in rooms.values() for task in tasks if task.op.case.tissue]:
        yield Pathology(day, fixed, tissue)
    for unit in units:
        if unit.rule == "radiology" and day.hospital.radiology.radiologists:
            yield Radiology(day, fixed, unit, origin)
