"""The cases that a search may move, each with its permitted starts and their own costs."""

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
"""In place of the index of a start."""


@dataclass(frozen=True, eq=False)
class Task:
    """Every array has an entry per start."""

    op: Operation
    starts: Ints
    late: Ints
    """Minutes past the medical deadline."""
    over: Ints
    """Minutes past all other time limits."""
    penalties: dict[str, Floats]
    """Those that do not depend on other tasks."""
    cost: Floats
    movement: Ints
    gap: int
    """Minutes until the room is free again."""
    cancellable: bool

    @property
    def clean(self) -> Bools:
        return ~(self.late + self.over).astype(np.bool_)

    def swaps_with(self, earlier: Task) -> bool:
        """Whether going after `earlier` reverses the planned order."""
        own, other = self.op.case.planned, earlier.op.case.planned
        return own is not None and other is not None and own < other


def permitted_starts(day: Day, op: Operation, until: int) -> Ints:
    step, first = day.hospital.day.step, max(op.earliest, day.free_from(op.room))
    own = [start for start in (op.case.planned, op.standing) if start is not None]
    starts = np.union1d(np.arange(first + -first % step, until + 1, step), np.array(own, int))
    return starts[starts >= first]


def make_task(day: Day, op: Operation, starts: Ints, may_cancel: bool, declared: Costs) -> Task:
    missed: dict[str, Ints] = {}
    for rule, limit in limits(day, op):
        late = starts - limit.start(op)
        missed[rule] = np.maximum(missed.get(rule, 0), late if limit.is_latest else -late)
    nothing, penalties = np.zeros_like(starts), _own_penalties(day, op, starts, declared)
    weighted = (day.hospital.weight(name) * penalty for name, penalty in penalties.items())
    return Task(
        op=op,
        starts=starts,
        late=sum((m for rule, m in missed.items() if RULES[rule].is_medical), nothing),
        over=sum((m for rule, m in missed.items() if not RULES[rule].is_medical), nothing),
        penalties=penalties,
        cost=sum(weighted, np.zeros(len(starts))),
        movement=np.abs(starts - op.preferred),
        gap=op.length + day.hospital.day.turnover,
        cancellable=may_cancel and op.cancellable,
    )


def _own_penalties(day: Day, op: Operation, starts: Ints, declared: Costs) -> dict[str, Floats]:
    penalties: dict[str, Floats] = {}
    for who, cost in declared:
        if isinstance(cost, StartCost) and (since := cost.since(op)) is not None:
            penalties[who] = penalties.get(who, 0) + cost.penalties(starts - since)
        elif isinstance(cost, SwapCost) and op.case.planned is not None:
            swaps = np.zeros(len(starts))
            for planned, start in _started_electives(day.by_room[op.room]):
                swaps += (op.case.planned - planned) * (starts - start) < 0
            penalties[who] = penalties.get(who, 0) + cost.price * swaps
    return penalties


def _started_electives(room: Iterable[Operation]) -> list[tuple[int, int]]:
    pairs = ((op.case.planned, op.standing) for op in room if op.started)
    return [(p, start) for p, start in pairs if p is not None and start is not None]
