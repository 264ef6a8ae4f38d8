"""The shared resources, as arrays over the minutes of the day.

A *unit* is a resource that tasks compete for, such as a surgeon or the recovery beds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.curve import Curve
from orlib.scoring.resources import Resource
from orlib.scoring.rule import Span
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, CrowdingCost
from orlib.search.tasks import Task

NO_CROWDING = "", CrowdingCost(title="", rule="", curve=Curve())
"""The stakeholder and the cost of a unit whose crowding nobody minds."""


class Unit:
    """A resource that tasks compete for. Every array has an entry for each minute.

    A resource has a unit for each cost of crowding it. Only the first is limited by its capacity,
    so that an overload counts once.
    """

    def __init__(
        self,
        resource: Resource,
        tasks: Sequence[Task],
        fixed: Score,
        minutes: Ints,
        crowding: tuple[str, CrowdingCost],
        is_first: bool,
    ) -> None:
        """Set up the unit. `fixed` scores the cases that do not move."""
        self.resource, self.origin, self.is_first = resource, int(minutes[0]), is_first
        self.spans = {task: resource.spans[task.op.id] for task in tasks}
        """By task, when it holds the unit, in minutes after its start."""
        by_room: dict[str, dict[Task, list[Span]]] = {}
        for task, spans in self.spans.items():
            by_room.setdefault(task.op.room, {})[task] = spans
        self.overlap = {room: _most_at_once(spans) for room, spans in by_room.items()}
        """By room, the most of its tasks that can hold the unit at once."""

        self.fixed: Ints = np.zeros(len(minutes), np.int64)
        """The load of the cases that do not move."""
        for stretch in fixed.loads[resource]:
            first, last = max(stretch.start - self.origin, 0), max(stretch.end - self.origin, 0)
            self.fixed[first:last] = len(stretch.cases)
        capacity = resource.capacity.each(minutes) if is_first else math.inf
        self.ceiling = np.maximum(np.minimum(capacity, len(resource.spans)), self.fixed).astype(int)
        """The capacity, or the fixed load where that is more."""

        self.stakeholder, cost = crowding
        self.curve = cost.curve
        self.weight = fixed.day.hospital.weight(self.stakeholder) if self.stakeholder else 0.0
        self.counted = minutes >= (self.origin if cost.counts_from is None else cost.counts_from)
        """Whether crowding is charged in the minute."""

    @property
    def can_bind(self) -> bool:
        """Whether some schedule could overload the unit, or crowd it at a cost.

        That is false, for example, of a surgeon who works in a single room.
        """
        first = min(task.starts[0] + spans[0][0] for task, spans in self.spans.items())
        ahead = slice(first - self.origin, None)
        peak = self.fixed[ahead] + sum(self.overlap.values())
        return bool((peak > self.ceiling[ahead]).any() or self.curve(peak.max()) > 0)

    @cached_property
    def added(self) -> Floats:
        """What one more task adds, by the number of other tasks that hold the unit.

        For each number there are two rows of minutes: the overload, and the unweighted penalty.
        """
        loads = self.fixed + np.arange(sum(self.overlap.values()) + 1)[:, None]
        crowding = self.curve.each(loads) * self.counted / PERIOD
        return np.stack([loads[:-1] >= self.ceiling, np.diff(crowding, axis=0)], axis=1)

    def while_held(self, task: Task, per_minute: Floats | Bools) -> Floats:
        """Return, for each of a task's starts, a sum over the minutes in which it is here."""
        sums, starts = np.append(0.0, per_minute.cumsum()), task.starts - self.origin
        held = (sums[starts + ends] - sums[starts + begins] for begins, ends in self.spans[task])
        return sum(held, np.zeros(1))


def _most_at_once(room: dict[Task, list[Span]]) -> int:
    """Return the most of one room's tasks that can hold a resource at the same time.

    A room takes one case at a time, which spaces out its demands on everything else.
    """
    edges = [(task, edge) for task, spans in room.items() for span in spans for edge in span]
    if all(0 <= edge <= task.gap for task, edge in edges):
        return 1
    from_start = [edge for _, edge in edges]
    from_end = [edge - task.gap for task, edge in edges]
    reach = min(max(from_start) - min(from_start), max(from_end) - min(from_end))
    return min(len(room), math.ceil(reach / min(task.gap for task in room)))
