"""The penalties that read a curve at a figure for a whole room or day, not at a sum over cases.

Each task leaves marks on such a cost. A reading combines the marks of all tasks, by sum or by
maximum, and gives the amount at which the curve is read.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.curve import Curve
from orlib.model.day import Day, Operation, Phase
from orlib.scoring.charges import last_needed, staff_of
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, OvertimeCost, PresenceCost
from orlib.scoring.stakeholders import costs_of
from orlib.search.tasks import Task
from orlib.search.units import Unit

Reading = tuple[int, ...]


class GroupCost(ABC):
    base: Reading
    """The reading with only the cases that do not move."""
    sums: tuple[bool, ...]
    """Per figure of a reading: whether marks add up. Otherwise the largest counts."""
    marks: dict[Task, Ints]
    """Per task, a row per figure and a column per start, as if no other task were there."""

    room: str | None = None
    """Set where the amount is how late this room's last case leaves, or how long it is busy."""

    def __init__(self, day: Day, stakeholder: str, curve: Curve) -> None:
        self.stakeholder, self.curve = stakeholder, curve
        self.weight = day.hospital.weight(stakeholder)

    @abstractmethod
    def amount(self, reading: Any) -> Any:
        """Takes a reading, or an array with a reading in each column."""

    def penalty(self, reading: Reading) -> float:
        """Above that of the base, unweighted."""
        return self.curve(self.amount(reading)) - self.curve(self.amount(self.base))

    def combine(self, reading: Reading, marks: Sequence[int]) -> Reading:
        figures = zip(self.sums, reading, marks, strict=True)
        return tuple(old + new if sums else max(old, new) for sums, old, new in figures)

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


class Overtime(GroupCost):
    """The minutes after closing of one room or unit.

    Where each late case brings work, a reading is their number and the overtime of the latest.
    """

    def __init__(
        self, who: str, cost: OvertimeCost, closes: int, fixed: Score, tasks: Sequence[Task]
    ) -> None:
        day = fixed.day
        super().__init__(day, who, cost.curve)
        self.cost, self.closes = cost, closes
        self.work = 0 if cost.only_busy else cost.work
        self.sums = (True, False) if self.work else (cost.only_busy,)
        self.marks = {task: self._marks(task.op, task.starts) for task in tasks}
        self.base = (0,) * len(self.sums)
        for op in day.by_room[tasks[0].op.room] if cost.per_room else day.operations:
            if (start := fixed.starts[op.id]) is not None and cost.closes(op, day) == closes:
                marks = self._marks(op, np.array([start]))
                self.base = self.combine(self.base, marks[:, 0].tolist())

    def _marks(self, op: Operation, starts: Ints) -> Ints:
        length = op.phases[self.cost.phase]
        late = np.maximum(starts + length - self.closes, 0)
        if self.work:
            return np.array([late > 0, np.where(late > 0, late + self.work, 0)])
        return (np.minimum(late, length) if self.cost.only_busy else late)[None]

    def amount(self, reading: Any) -> Any:
        return np.maximum(reading[0] * self.work, reading[1]) if self.work else reading[0]


class Presence(GroupCost):
    """When each of a unit's staff leaves. That depends on how cases overlap, so it needs loads."""

    def __init__(self, who: str, cost: PresenceCost, fixed: Score, unit: Unit, origin: int) -> None:
        day, resource = fixed.day, unit.resource
        super().__init__(day, who, cost.curve)
        self.cost, self.unit, self.origin, self.work = cost, unit, origin, resource.work
        needed = last_needed(resource, fixed.loads[resource])
        staff = min(staff_of(resource), len(needed) + sum(unit.overlap.values()))
        leaves = (needed[k].end if k in needed else day.first_open for k in range(1, staff + 1))
        self.base = tuple(max(time, day.first_open) for time in leaves)
        self.sums = (False,) * staff
        self.absent = staff * day.first_open + staff_of(resource) * cost.break_minutes
        is_busy = unit.fixed >= np.arange(staff)[:, None]
        self._last = np.maximum.accumulate(is_busy * np.arange(1, len(unit.fixed) + 1), axis=1)
        self.marks = {task: self._marks(task) for task in unit.spans}

    def amount(self, reading: Any) -> Any:
        return self.cost.amount(sum(reading) - self.absent, self.work)

    def most_presence(self, threshold: float) -> int:
        """The largest sum of leaving times whose amount does not pass the threshold."""
        if self.cost.as_per_cent:
            near = round(threshold * (self.work + PERIOD) / 100) + self.absent
        else:
            near = round(threshold) + self.work + self.absent
        return near if self.amount([near]) <= threshold else near - 1

    def _marks(self, task: Task) -> Ints:
        # The task calls for member k + 1 until the last of its minutes with k others at work.
        starts, marks = task.starts - self.origin, np.zeros(1, np.int64)
        for begins, ends in self.unit.spans[task]:
            until = self._last[:, starts + ends - 1]
            marks = np.where(until > starts + begins, until + self.origin, marks)
        return marks


def group_costs(
    day: Day, fixed: Score, rooms: Mapping[str, list[Task]], units: Sequence[Unit], origin: int
) -> Iterator[GroupCost]:
    unmeasured = set(rooms)
    for who, cost in costs_of(day, OvertimeCost):
        together: dict[tuple[str | None, int], list[Task]] = {}
        for task in (task for tasks in rooms.values() for task in tasks):
            if (closes := cost.closes(task.op, day)) is not None:
                room = task.op.room if cost.per_room else None
                together.setdefault((room, closes), []).append(task)
        for (room, closes), tasks in together.items():
            group = Overtime(who, cost, closes, fixed, tasks)
            is_whole = room in unmeasured and tasks == rooms[room]
            if is_whole and cost.phase == Phase.LEFT and not group.work:
                unmeasured.remove(tasks[0].op.room)
                group.room = room
            yield group
    first_units = {unit.resource: unit for unit in reversed(units)}
    for who, presence in costs_of(day, PresenceCost):
        for resource, unit in reversed(first_units.items()):
            if resource.rule == presence.rule and staff_of(resource):
                yield Presence(who, presence, fixed, unit, origin)
