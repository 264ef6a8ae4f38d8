"""The cases that a search may move, each with its permitted starts and what those cost."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day, Operation
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import Cost, StartCost, SwapCost
from orlib.scoring.violations import limits

Costs = Sequence[tuple[str, Cost]]

CANCELLED = -1
"""The pick of a cancelled task. Any other pick is the index of one of the task's starts."""


@dataclass(frozen=True, eq=False)
class Task:
    """A case that a search may move. Every array has an entry for each permitted start."""

    op: Operation
    starts: Ints
    late: Ints
    """The minutes by which the start misses the medical deadline."""
    over: Ints
    """The minutes by which the start misses all other time limits, added up."""
    missed: dict[str, Ints]
    """By rule, the minutes by which the start misses that rule's limits."""
    penalties: dict[str, Floats]
    """By stakeholder, the unweighted penalties that do not depend on other tasks."""
    cost: Floats
    """The sum of those penalties, weighted by the priorities."""
    movement: Ints
    """The minutes between the start and the case's preferred one."""
    gap: int
    """The minutes from the start until the room is free again, including the turnover."""
    cancellable: bool

    @property
    def in_limits(self) -> Bools:
        """Whether each start meets every time limit of the case."""
        return ~(self.late + self.over).astype(np.bool_)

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


def make_task(day: Day, op: Operation, starts: Ints, may_cancel: bool, declared: Costs) -> Task:
    """Return the task for a case with these starts. `declared` has the stakeholders' costs."""
    missed: dict[str, Ints] = {}
    for rule, limit in limits(day, op):
        late = starts - limit.start(op)
        missed[rule] = np.maximum(missed.get(rule, 0), late if limit.is_latest else -late)
    zeros = np.zeros_like(starts)
    penalties = _start_penalties(day, op, starts, declared)
    weighted = (day.hospital.weight(name) * penalty for name, penalty in penalties.items())
    return Task(
        op=op,
        starts=starts,
        late=sum((m for rule, m in missed.items() if RULES[rule].is_medical), zeros),
        over=sum((m for rule, m in missed.items() if not RULES[rule].is_medical), zeros),
        missed=missed,
        penalties=penalties,
        cost=sum(weighted, np.zeros(len(starts))),
        movement=np.abs(starts - op.preferred),
        gap=op.length + day.hospital.day.turnover,
        cancellable=may_cancel and op.cancellable,
    )


def _start_penalties(day: Day, op: Operation, starts: Ints, declared: Costs) -> dict[str, Floats]:
    """Return each stakeholder's penalty for each start, as far as no other task affects it."""
    penalties: dict[str, Floats] = {}
    for who, cost in declared:
        if isinstance(cost, StartCost) and (since := cost.since(op)) is not None:
            penalties[who] = penalties.get(who, 0) + cost.penalties(starts - since)
        elif isinstance(cost, SwapCost) and op.case.planned is not None:
            # Swaps with cases that have started count here, since those cannot move.
            swaps = np.zeros(len(starts))
            for planned, start in _started_electives(day.by_room[op.room]):
                swaps += (op.case.planned - planned) * (starts - start) < 0
            penalties[who] = penalties.get(who, 0) + cost.price * swaps
    return penalties


def _started_electives(room: Iterable[Operation]) -> list[tuple[int, int]]:
    """Return the planned and the actual start of each elective that has started."""
    pairs = ((op.case.planned, op.standing) for op in room if op.started)
    return [(p, start) for p, start in pairs if p is not None and start is not None]
