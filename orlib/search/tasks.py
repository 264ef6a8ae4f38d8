"""The cases that a search may move, and the resources that they compete for, as arrays.

A *task* is such a case, with its permitted starts and what those cost. A *unit* is such a resource,
for example a surgeon or the recovery beds, over the minutes of the day.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.curve import Curve
from orlib.model.day import Day, Operation
from orlib.scoring.resources import Resource
from orlib.scoring.rule import Span
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import PERIOD, Cost, CrowdingCost, StartCost, SwapCost
from orlib.scoring.violations import limits

Costs = Sequence[tuple[str, Cost]]

CANCELLED = -1
"""The pick of a cancelled task. Any other pick is the index of one of the task's starts."""


class Task:
    """A case that a search may move. Every array has an entry for each permitted start."""

    def __init__(self, day: Day, op: Operation, starts: Ints, costs: Costs, cancels: bool) -> None:
        """Work out what each start breaks, and what it costs under the stakeholders' `costs`.

        `cancels` says whether the search cancels cases at all.
        """
        self.op, self.starts, self.cancellable = op, starts, cancels and op.cancellable
        self.gap, self.movement = op.gap, np.abs(starts - op.preferred)

        missed: dict[str, Ints] = {}
        for rule, limit in limits(day, op):
            late = starts - limit.start(op)
            missed[rule] = np.maximum(missed.get(rule, 0), late if limit.is_latest else -late)
        self.missed = missed
        """By rule, the minutes by which the start misses that rule's limits."""
        zeros = np.zeros_like(starts)
        self.late = sum((missed[rule] for rule in missed if RULES[rule].is_medical), zeros)
        """The minutes by which the start misses the medical deadline."""
        self.over = sum(missed.values(), zeros) - self.late
        """The minutes by which the start misses all other time limits, added up."""
        self.in_limits: Bools = self.late + self.over == 0

        self.penalties = _start_penalties(day, op, starts, costs)
        """By stakeholder, the unweighted penalties that do not depend on other tasks."""
        weighted = (day.hospital.weight(who) * penalty for who, penalty in self.penalties.items())
        self.cost: Floats = sum(weighted, np.zeros(len(starts)))

    def swaps_with(self, earlier: Task) -> bool:
        """Return whether going after `earlier` reverses the planned order of the two cases."""
        planned, other_planned = self.op.case.planned, earlier.op.case.planned
        return planned is not None and other_planned is not None and planned < other_planned


def permitted_starts(day: Day, op: Operation, until: int) -> Ints:
    """Return the sorted starts that a case may have, once it and its room can be ready.

    They are the times on the grid up to `until`, and the case's planned and standing starts.
    """
    step, first = day.hospital.day.step, max(op.earliest, day.free_from(op.room))
    given = [start for start in (op.case.planned, op.standing) if start is not None]
    # The grid begins at `first`, rounded up to a multiple of the step.
    starts = np.union1d(np.arange(first + -first % step, until + 1, step), np.array(given, int))
    return starts[starts >= first]


def _start_penalties(day: Day, op: Operation, starts: Ints, costs: Costs) -> dict[str, Floats]:
    """Return each stakeholder's penalty for each start, as far as no other task affects it."""
    penalties: dict[str, Floats] = {}
    for who, cost in costs:
        if isinstance(cost, StartCost) and (since := cost.since(op)) is not None:
            penalties[who] = penalties.get(who, 0) + cost.penalties(starts - since)
        elif isinstance(cost, SwapCost) and op.case.planned is not None:
            # Swaps with cases that have started count here, since those cannot move.
            swaps = np.zeros(len(starts))
            for other in day.by_room[op.room]:
                if other.started and other.case.planned is not None and other.standing is not None:
                    swaps += (op.case.planned - other.case.planned) * (starts - other.standing) < 0
            penalties[who] = penalties.get(who, 0) + cost.price * swaps
    return penalties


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
