"""The enumerator's arithmetic: the cost of a room's next case, and a lower bound on the rest.

A *move* puts one more task at the end of a partial schedule. A set of tasks, such as `placed`, is
an integer with a bit for each. A *breach* is one number here: the minutes past deadlines times
`LATE`, plus the minutes over other limits.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.group_costs import Reading
from orlib.search.problem import Problem
from orlib.search.tasks import Task

LATE = 1e7
"""The weight of a minute past a deadline, which is more than any sum of other breaches."""
_COLUMN = {who: column for column, who in enumerate(STAKEHOLDERS)}
"""Each stakeholder's place in a list of penalties."""

OpenHolds = tuple[tuple[int, int, int], ...]
"""The holds of placed cases that a later case may overlap: the unit's index, from and to."""
Bounds = NDArray[np.complex128]
"""Breaches as real parts, and costs as imaginary parts.

A lower breach is better, and then a lower cost, which is how numpy orders complex numbers.
"""


class RoomState(NamedTuple):
    """Everything about a partial schedule that the rest of the room's day depends on."""

    placed: int
    free: int
    """The time at which the room is free again."""
    open_holds: OpenHolds
    readings: tuple[Reading, ...]
    """The reading of each group cost, which is empty once that has been charged."""


class Move:
    """A task's figures for each start. Lists are quicker than arrays to read one item at a time."""

    def __init__(self, problem: Problem, task: Task) -> None:
        def bits(tasks: Iterable[Task]) -> int:
            return sum(1 << problem.tasks.index(task) for task in tasks)

        op = task.op
        self.task, self.index, self.bit = task, problem.tasks.index(task), bits([task])
        self.starts, self.movement = task.starts.tolist(), task.movement.tolist()
        given = (op.case.planned, op.standing, op.pin if len(self.starts) == 1 else None)
        self.always = [pick for pick, start in enumerate(self.starts) if start in given]
        """The indices of its planned, standing or pinned starts, which may follow any break."""
        self.after = bits(other for other in problem.tasks if problem.keeps_after(task, other))
        """The set of tasks that have to go before it."""
        self.swaps = bits(filter(task.swaps_with, problem.tasks))
        """The set of tasks that were planned later than it."""
        self.groups = [
            (number, group, bits(group.marks), group.marks[task].T.tolist(), group.alone(task))
            for number, group in enumerate(problem.group_costs)
            if task in group.marks
        ]
        """Its group costs, each with its index, its tasks, and this task's marks and cost alone."""

        self.lingering: list[tuple[int, int, int]] = []
        """Its holds on units that two of the room's tasks can hold at once."""
        self.least: Bounds = task.late * LATE + task.over + 1j * task.cost
        """The least breach and cost of each start, whatever the room's other tasks do."""
        penalties = np.zeros((len(self.starts), len(STAKEHOLDERS)))
        for who, penalty in task.penalties.items():
            penalties[:, _COLUMN[who]] = penalty
        for index, unit in enumerate(problem.units):
            if task not in unit.spans:
                continue
            self.least.real += unit.while_held(task, unit.added[0, 0])
            self.lingering += [(index, *s) for s in unit.spans[task] if unit.overlap[op.room] > 1]
            if unit.curve.costs:
                penalties[:, _COLUMN[unit.stakeholder]] += unit.while_held(task, unit.added[0, 1])
                self.least.imag += unit.weight * unit.while_held(task, unit.added[:, 1].min(axis=0))
        self.breach, self.penalties = self.least.real.tolist(), penalties.tolist()
        """By start, the breach and each stakeholder's penalty if it were the room's only task."""


class RoomMoves:
    """The moves of one room's tasks, with their costs and lower bounds."""

    def __init__(self, problem: Problem, max_break: int) -> None:
        """Prepare the moves of a room, in which a break may last up to `max_break` minutes."""
        self.problem, self.max_break, self.origin = problem, max_break, problem.origin
        self.all_placed = (1 << len(problem.tasks)) - 1
        self._moves = [Move(problem, task) for task in problem.tasks]
        # By unit: running sums of what a task adds beside some others, beyond what it adds alone.
        beyond = (unit.added - unit.added[0] for unit in problem.units)
        self._sums = [np.insert(added.cumsum(axis=2), 0, 0, axis=2) for added in beyond]
        # By unit: the soonest that any task takes it, counted from that task's start.
        self._reach = [min(s[0][0] for s in unit.spans.values()) for unit in problem.units]
        self._rest = {self.all_placed: np.zeros(len(problem.minutes), complex)}

    def next_after(self, placed: int) -> list[Move]:
        """Return the moves that may go next, once the set `placed` has gone."""
        return [move for move in self._moves if not (placed & move.bit or move.after & ~placed)]

    def make(self, move: Move, pick: int, state: RoomState) -> tuple[float, list[float], RoomState]:
        """Return the breach and the penalties that a start adds, and the state after it.

        A group cost is charged with the last of its tasks.
        """
        placed, start = state.placed | move.bit, move.starts[pick] - self.origin
        breach, penalties = move.breach[pick], move.penalties[pick].copy()
        for who, price in self.problem.swap_penalties:
            penalties[_COLUMN[who]] += price * (placed & move.swaps).bit_count()

        holds = [(unit, start + begins, start + ends) for unit, begins, ends in move.lingering]
        for unit, begins, ends in holds:
            others = [(a, b) for u, a, b in state.open_holds if u == unit and begins < b]
            edges = (min(max(edge, begins), ends) for span in others for edge in span)
            for first, last in pairwise(sorted(set(edges))) if others else ():
                sums, count = self._sums[unit], sum(a <= first < b for a, b in others)
                breach += sums.item(count, 0, last) - sums.item(count, 0, first)
                if crowding := sums.item(count, 1, last) - sums.item(count, 1, first):
                    penalties[_COLUMN[self.problem.units[unit].stakeholder]] += crowding

        readings = list(state.readings)
        for number, group, members, marks, _ in move.groups:
            readings[number] = group.combine(readings[number], marks[pick])
            if not members & ~placed:
                penalties[_COLUMN[group.stakeholder]] += group.penalty(readings[number])
                readings[number] = ()

        if placed == self.all_placed:
            return breach, penalties, RoomState(placed, 0, (), ())
        # Each hold is cut to the part that a later task could overlap, so that more states are
        # equal.
        free = start + move.task.gap
        cut = ((u, max(a, free + self._reach[u]), b) for u, a, b in (*state.open_holds, *holds))
        open_holds = tuple(sorted(hold for hold in cut if hold[1] < hold[2]))
        return breach, penalties, RoomState(placed, free + self.origin, open_holds, tuple(readings))

    def least_rest(self, placed: int) -> Bounds:
        """Return lower bounds on what the tasks outside `placed` add.

        There is an entry for each minute at which the room may come free.
        """
        if placed not in self._rest:
            by_move = (self._least_from(move, placed) for move in self.next_after(placed))
            self._rest[placed] = reduce(np.minimum, by_move)
        return self._rest[placed]

    def _least_from(self, move: Move, placed: int) -> Bounds:
        """Return the bounds of `least_rest`, given that `move` goes next."""
        task, after, offsets = move.task, placed | move.bit, move.task.starts - self.origin
        by_start = move.least + self.least_rest(after)[offsets + task.gap]
        by_start.imag += self.problem.swap_cost * (placed & move.swaps).bit_count()
        by_start.imag += sum(alone for *_, members, _, alone in move.groups if not members & ~after)

        least = np.full(len(self.problem.minutes), np.inf, complex)
        least[offsets] = by_start
        # Each minute takes the best start within `max_break` of it. The window doubles each time.
        window = 1
        while window <= self.max_break:
            shift = min(window, self.max_break + 1 - window)
            least[:-shift] = np.minimum(least[:-shift], least[shift:])
            window += shift
        # A break counts only from the time at which the case could start.
        earliest = min(max(task.op.earliest - self.origin, 0), len(least) - 1)
        least[:earliest] = least[earliest]
        for pick in move.always:
            least[: offsets[pick] + 1] = np.minimum(least[: offsets[pick] + 1], by_start[pick])
        return least
