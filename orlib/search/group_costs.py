"""The costs that depend on a whole room or day, and so are not a sum over cases.

A room's overtime is an example, since only its last case matters. Each start of each task has
*marks* on such a cost: a few figures, such as the minutes by which it ends late. A *reading*
combines the marks of all tasks, figure by figure, by sum or by maximum. The reading gives the
*amount* at which the cost's curve is read.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.curve import Curve
from orlib.model.day import Day, Operation, Phase
from orlib.scoring.charges import last_needed, staff_of
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, OvertimeCost, PresenceCost
from orlib.scoring.stakeholders import costs_of
from orlib.search.tasks import Task, Unit

Reading = tuple[int, ...]


class GroupCost(ABC):
    """A cost that a group of tasks causes together."""

    base: Reading
    """The reading of the cases that do not move."""
    sums: tuple[bool, ...]
    """For each figure of a reading, whether marks add up. Otherwise the largest one counts."""
    marks: dict[Task, Ints]
    """By task, its marks as if it were the only task: a row per figure and a column per start."""

    room: str | None = None
    """The room, if this is the cost that measures when that room's patients leave after closing.

    Each room has one such cost at most. It covers all of the room's tasks, so the bound and the
    program can treat it as part of the room.
    """

    def __init__(self, day: Day, stakeholder: str, curve: Curve) -> None:
        self.stakeholder, self.curve = stakeholder, curve
        self.weight = day.hospital.weight(stakeholder)

    @abstractmethod
    def amount(self, reading: Any) -> Any:
        """Return the amount of a reading, or of each column in an array of readings."""

    def penalty(self, reading: Reading) -> float:
        """Return the unweighted penalty of a reading, less that of the base."""
        return self.curve(self.amount(reading)) - self.base_penalty

    @cached_property
    def base_penalty(self) -> float:
        """The unweighted penalty that the cases that do not move cause by themselves."""
        return self.curve(self.amount(self.base))

    def allowance(self, threshold: float) -> int:
        """Return the most minutes, of overtime or of leaving times, within a threshold."""
        return math.floor(threshold)

    def combine(self, reading: Reading, marks: Sequence[int]) -> Reading:
        """Return the reading after the marks of one more start have joined it."""
        figures = zip(self.sums, reading, marks, strict=True)
        return tuple(old + new if sums else max(old, new) for sums, old, new in figures)

    def amounts(self, task: Task) -> Any:
        """Return the amount of each of a task's starts with no other task there."""
        figures = zip(self.sums, self.base, self.marks[task], strict=True)
        return self.amount([a + b if sums else np.maximum(a, b) for sums, a, b in figures])

    def alone(self, task: Task) -> Floats:
        """Return the weighted cost that each of a task's starts adds with no other task there.

        Other tasks can only add to it, so it is a lower bound.
        """
        return self.weight * (self.curve.each(self.amounts(task)) - self.base_penalty)


class Overtime(GroupCost):
    """The cost of the minutes that one room or unit works after closing.

    A reading is usually one figure, those minutes. Where each late case brings further work, it is
    two: the number of late cases, and the overtime that the latest one causes.
    """

    def __init__(
        self, who: str, cost: OvertimeCost, closes: int, fixed: Score, tasks: Sequence[Task]
    ) -> None:
        """Set up the overtime that `tasks` can cause the stakeholder `who` after `closes`.

        `fixed` is the score of the cases that do not move, whose overtime is counted in `base`.
        """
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
        """Return what a case alone would give as a reading, with a column for each start."""
        length = op.phases[self.cost.phase]
        late = np.maximum(starts + length - self.closes, 0)
        if self.work:
            return np.array([late > 0, np.where(late > 0, late + self.work, 0)])
        return (np.minimum(late, length) if self.cost.only_busy else late)[None]

    def amount(self, reading: Any) -> Any:
        """Return the minutes of overtime that a reading stands for."""
        return np.maximum(reading[0] * self.work, reading[1]) if self.work else reading[0]


class Presence(GroupCost):
    """The cost of how long a unit's staff have to stay.

    A reading is the time at which each member of staff leaves. That depends on how many cases
    overlap, so the marks are exact only for one task beside the cases that do not move.
    """

    def __init__(self, who: str, cost: PresenceCost, fixed: Score, unit: Unit) -> None:
        """Set up the cost to the stakeholder `who` of keeping the staff of `unit` present.

        `fixed` is the score of the cases that do not move.
        """
        day, resource = fixed.day, unit.resource
        super().__init__(day, who, cost.curve)
        self.cost, self.unit, self.work = cost, unit, resource.work
        needed = last_needed(resource, fixed.loads[resource])
        staff = min(staff_of(resource), len(needed) + sum(unit.overlap.values()))
        leaves = (needed[k].end if k in needed else day.first_open for k in range(1, staff + 1))
        self.base = tuple(max(time, day.first_open) for time in leaves)
        self.sums = (False,) * staff
        # The sum of the leaving times less this is the staff's time at work.
        self.absent = staff * day.first_open + staff_of(resource) * cost.break_minutes
        is_busy = unit.fixed >= np.arange(staff)[:, None]
        # By k and minute: the end of the latest minute so far with k or more fixed cases.
        self._last = np.maximum.accumulate(is_busy * np.arange(1, len(unit.fixed) + 1), axis=1)
        self.marks = {task: self._marks(task) for task in unit.spans}

    def amount(self, reading: Any) -> Any:
        """Return the figure to look up in the curve, from the times at which the staff leave."""
        return self.cost.amount(sum(reading) - self.absent, self.work)

    def allowance(self, threshold: float) -> int:
        """Return the largest sum of leaving times whose amount does not pass the threshold."""
        if self.cost.as_per_cent:
            near = round(threshold * (self.work + PERIOD) / 100) + self.absent
        else:
            near = round(threshold) + self.work + self.absent
        return near if self.amount([near]) <= threshold else near - 1

    def _marks(self, task: Task) -> Ints:
        """Return until when a task keeps each member of staff, for each start, or 0 if not."""
        # The task needs member k + 1 until the last of its minutes in which k others are at work.
        starts, marks = task.starts - self.unit.origin, np.zeros(1, np.int64)
        for begins, ends in self.unit.spans[task]:
            until = self._last[:, starts + ends - 1]
            marks = np.where(until > starts + begins, until + self.unit.origin, marks)
        return marks


def group_costs(
    fixed: Score, rooms: Mapping[str, list[Task]], units: Sequence[Unit]
) -> Iterator[GroupCost]:
    """Yield every overtime and presence cost that the tasks have a part in.

    `fixed` scores the cases that do not move.
    """
    day, rooms_without_cost = fixed.day, set(rooms)
    for who, cost in costs_of(day, OvertimeCost):
        together: dict[tuple[str | None, int], list[Task]] = {}
        for task in (task for tasks in rooms.values() for task in tasks):
            if (closes := cost.closes(task.op, day)) is not None:
                room = task.op.room if cost.per_room else None
                together.setdefault((room, closes), []).append(task)
        for (room, closes), tasks in together.items():
            group = Overtime(who, cost, closes, fixed, tasks)
            covers_room = room in rooms_without_cost and tasks == rooms[room]
            if covers_room and cost.phase == Phase.LEFT and not group.work:
                rooms_without_cost.remove(tasks[0].op.room)
                group.room = room
            yield group
    for who, presence in costs_of(day, PresenceCost):
        for unit in units:
            if unit.is_first and unit.resource.rule == presence.rule and staff_of(unit.resource):
                yield Presence(who, presence, fixed, unit)
