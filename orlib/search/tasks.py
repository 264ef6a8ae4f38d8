"""The cases that a search may move, each with its permitted starts and their own costs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orlib.model.day import Day, Operation
from orlib.scoring.limits import limits

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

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


def make_task(day: Day, op: Operation, starts: Ints, may_cancel: bool) -> Task:
    missed: dict[str, Ints] = {}
    for limit in limits(day, op):
        minutes = np.maximum(0, starts - limit.start if limit.is_latest else limit.start - starts)
        missed[limit.rule] = np.maximum(missed.get(limit.rule, 0), minutes)
    nothing = np.zeros_like(starts)
    late = missed.pop("deadline", nothing)
    penalties = {} if day.at == "plan" else _own_penalties(day, op, starts)
    weighted = (day.hospital.weight(name) * penalty for name, penalty in penalties.items())
    return Task(
        op=op,
        starts=starts,
        late=late,
        over=sum(missed.values(), nothing),
        penalties=penalties,
        cost=sum(weighted, np.zeros(len(starts))),
        movement=np.abs(starts - op.preferred),
        gap=op.length + day.hospital.day.turnover,
        cancellable=may_cancel and op.cancellable,
    )


def _own_penalties(day: Day, op: Operation, starts: Ints) -> dict[str, Floats]:
    hospital, case = day.hospital, op.case
    if case.planned is None:
        if case.arrival is None:
            return {}
        return {"patient": hospital.patient.emergency_wait.each(starts - case.arrival)}
    shift = starts - case.planned
    swaps = np.zeros(len(starts))
    for planned, start in _started_electives(day.by_room[op.room]):
        swaps += (case.planned - planned) * (starts - start) < 0
    return {
        "patient": hospital.patient.later.each(shift) + hospital.patient.earlier.each(-shift),
        "ward": hospital.ward.penalty.each(np.abs(shift)),
        "logistics": hospital.logistics.swap_cost * swaps,
    }


def _started_electives(room: Iterable[Operation]) -> list[tuple[int, int]]:
    pairs = ((op.case.planned, op.standing) for op in room if op.started)
    return [(p, start) for p, start in pairs if p is not None and start is not None]
