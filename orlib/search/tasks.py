"""The cases that a search may move, each with its permitted starts and what those cost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day, Operation
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import Cost, StartCost, SwapCost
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
        self.gap = op.length + day.hospital.day.turnover
        """The minutes from the start until the room is free again."""
        self.movement: Ints = np.abs(starts - op.preferred)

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
