"""For the enumerator: what it costs to put one more case in a room, and the least the rest costs.

A breach is one number here: minutes past deadlines times `LATE`, plus minutes over other limits.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orlib.arrays import Floats
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.group_costs import Reading
from orlib.search.problem import Problem
from orlib.search.tasks import Task
from orlib.search.units import Unit, over_spans, running_sum

LATE = 1e7

OpenHolds = tuple[tuple[int, int, int], ...]
"""What the room's earlier cases still hold: the unit's index, from and to."""
Bounds = Floats
"""A row of breaches over a row of costs. Less breach comes first, and then less cost."""


def _lower(bounds: Bounds, other: Bounds) -> None:
    """Takes the other's column wherever that is better."""
    is_better = np.where(other[0] == bounds[0], other[1] < bounds[1], other[0] < bounds[0])
    np.copyto(bounds, other, where=is_better)


@dataclass(frozen=True)
class Move:
    """A task's numbers by start, as lists, which are quicker than arrays to read one at a time."""

    task: Task
    starts: list[int]
    always: list[int]
    """The indices of the starts that are allowed after any break."""
    movement: list[int]
    breach: list[float]
    penalties: list[list[float]]
    """As if the task were the room's only one."""
    least: Bounds
    """Whatever the room's other tasks do."""
    lingering: list[tuple[int, int, int]]
    """The spans on units that two of the room's tasks can hold at once."""
    after: int
    """A bit for the task that has to go before it."""
    swaps: int
    """A bit for each task that was planned later."""


class RoomMoves:
    def __init__(self, problem: Problem, room: str, max_break: int) -> None:
        self.problem, self.room, self.max_break = problem, room, max_break
        self.tasks, self.group_costs, self.origin = (
            problem.tasks,
            problem.group_costs,
            problem.origin,
        )
        self.everything = (1 << len(self.tasks)) - 1
        self.first_free = max(problem.day.free_from(room), self.origin)
        self.weights = [float(problem.day.hospital.weight(name)) for name in STAKEHOLDERS]
        self._swaps = [(STAKEHOLDERS.index(who), p) for who, p in problem.swap_penalties]
        # By unit and by how many of the room's other tasks are there: sums of breach and penalty.
        self._sums = [[self._marginal(u, k) for k in range(u.overlap[room])] for u in problem.units]
        self._reach = [min(s[0][0] for s in unit.spans.values()) for unit in problem.units]
        self._group_bits = [self._bits(group.marks) for group in self.group_costs]
        self._marks = [
            {self.tasks.index(task): marks.T.tolist() for task, marks in group.marks.items()}
            for group in self.group_costs
        ]
        self._alone = [{task: g.alone(task) for task in g.marks} for g in self.group_costs]
        self._group_penalties: dict[tuple[int, Reading], float] = {}
        self.of = [self._move(task) for task in self.tasks]
        self._rest = {self.everything: np.zeros((2, len(problem.minutes)))}

    def _bits(self, tasks: Sequence[Task] | dict[Task, np.ndarray]) -> int:
        return sum(1 << self.tasks.index(task) for task in tasks)

    @staticmethod
    def _marginal(unit: Unit, others: int) -> tuple[Floats, Floats]:
        load = unit.fixed + others
        crowding = unit.crowding(load + 1) - unit.crowding(load)
        return running_sum(load >= unit.ceiling), running_sum(crowding)

    def _move(self, task: Task) -> Move:
        at = task.starts - self.origin
        breach = task.late * LATE + task.over
        penalties = np.zeros((len(at), len(STAKEHOLDERS)))
        for name, penalty in task.penalties.items():
            penalties[:, STAKEHOLDERS.index(name)] = penalty
        least_cost, lingering = task.cost, []
        for index, unit in enumerate(self.problem.units):
            spans, others = unit.spans.get(task, []), unit.overlap[self.room] - 1
            over, crowding = self._sums[index][0]
            breach = breach + over_spans(over, at, spans)
            if unit.curve.costs:
                penalties[:, STAKEHOLDERS.index(unit.stakeholder)] += over_spans(
                    crowding, at, spans
                )
                least = running_sum(unit.weight * unit.least_crowding(others))
                least_cost = least_cost + over_spans(least, at, spans)
            lingering += [(index, *span) for span in spans if others]

        op, chain = task.op, self.problem.chains[self.room]
        starts = task.starts.tolist()
        own = (op.case.planned, op.standing, op.pin if len(starts) == 1 else None)
        return Move(
            task=task,
            starts=starts,
            always=[pick for pick, start in enumerate(starts) if start in own],
            movement=task.movement.tolist(),
            breach=breach.tolist(),
            penalties=penalties.tolist(),
            least=np.array([breach, least_cost]),
            lingering=lingering,
            after=self._bits([earlier for earlier, later in pairwise(chain) if later is task]),
            swaps=self._bits([other for other in self.tasks if task.swaps_with(other)]),
        )

    def next_after(self, placed: int) -> Iterator[int]:
        for index, move in enumerate(self.of):
            if not placed >> index & 1 and not move.after & ~placed:
                yield index

    def take(
        self, index: int, pick: int, placed: int, held: OpenHolds
    ) -> tuple[float, list[float], OpenHolds]:
        """The breach and penalties that a start adds by itself, and what is held after it."""
        move = self.of[index]
        breach, penalties = move.breach[pick], move.penalties[pick].copy()
        if placed & move.swaps:
            for who, price in self._swaps:
                penalties[who] += price * (placed & move.swaps).bit_count()
        if not move.lingering and not held:
            return breach, penalties, held
        start = move.starts[pick] - self.origin
        own = [(unit, start + begins, start + ends) for unit, begins, ends in move.lingering]
        for unit, begins, ends in own:
            met = [(a, b) for u, a, b in held if u == unit and a < ends and begins < b]
            if met:
                over, crowding = self._beside(unit, begins, ends, met)
                breach += over
                if crowding:
                    penalties[STAKEHOLDERS.index(self.problem.units[unit].stakeholder)] += crowding
        free = start + move.task.gap
        still = ((u, max(a, free + self._reach[u]), b) for u, a, b in (*held, *own))
        return breach, penalties, tuple(sorted(span for span in still if span[1] < span[2]))

    def _beside(
        self, unit: int, begins: int, ends: int, others: list[tuple[int, int]]
    ) -> tuple[float, float]:
        """How much more breach and penalty a span has where the room's other tasks hold it too."""
        edges = sorted({min(max(edge, begins), ends) for span in others for edge in span})
        more = [0.0, 0.0]
        for start, end in pairwise(edges):
            level = self._sums[unit][sum(a <= start < b for a, b in others)]
            for part, (shared, alone) in enumerate(zip(level, self._sums[unit][0], strict=True)):
                more[part] += shared.item(end) - shared.item(start)
                more[part] -= alone.item(end) - alone.item(start)
        return more[0], more[1]

    def read(
        self,
        index: int,
        pick: int,
        placed: int,
        readings: tuple[Reading | None, ...],
        penalties: list[float],
    ) -> tuple[Reading | None, ...]:
        """The readings after a start. A group with no task to come is settled into `penalties`."""
        after = list(readings)
        for number, (group, marks) in enumerate(zip(self.group_costs, self._marks, strict=True)):
            if index in marks and (before := readings[number]) is not None:
                after[number] = reading = group.combine(before, marks[index][pick])
                if not self._group_bits[number] & ~placed:
                    if (number, reading) not in self._group_penalties:
                        self._group_penalties[number, reading] = group.penalty(reading)
                    penalties[STAKEHOLDERS.index(group.stakeholder)] += self._group_penalties[
                        number, reading
                    ]
                    after[number] = None
        return tuple(after)

    def least_rest(self, placed: int) -> Bounds:
        """By the minute at which the room is free: the least that the tasks not yet placed add."""
        if placed not in self._rest:
            best, *others = (self._least_from(index, placed) for index in self.next_after(placed))
            for other in others:
                _lower(best, other)
            self._rest[placed] = best
        return self._rest[placed]

    def _least_from(self, index: int, placed: int) -> Bounds:
        move, after = self.of[index], placed | 1 << index
        task, at = move.task, move.task.starts - self.origin
        cost = self.problem.swap_cost * (placed & move.swaps).bit_count() + np.zeros(len(at))
        for bits, alone in zip(self._group_bits, self._alone, strict=True):
            if task in alone and not bits & ~after:
                cost += alone[task]
        by_start = move.least + self.least_rest(after)[:, at + task.gap]
        by_start[1] += cost

        least = np.full((2, len(self.problem.minutes)), np.inf)
        least[1], least[:, at] = 0, by_start
        window = 1
        while window <= self.max_break:
            shift = min(window, self.max_break + 1 - window)
            _lower(least[:, :-shift], least[:, shift:])
            window += shift
        earliest = min(max(task.op.earliest - self.origin, 0), least.shape[1] - 1)
        least[:, :earliest] = least[:, earliest, None]
        for pick in move.always:
            _lower(least[:, : at[pick] + 1], by_start[:, pick, None])
        return least
