"""The enumerator's arithmetic: the cost of a room's next case, and a lower bound on the rest.

A *move* puts one more task at the end of a partial schedule. A set of tasks, such as `placed`, is
an integer with a bit for each. A *breach* is one number here: the minutes past deadlines times
`LATE`, plus the minutes over other limits.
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
"""The weight of a minute past a deadline, which is more than any sum of other breaches."""

OpenHolds = tuple[tuple[int, int, int], ...]
"""The holds of placed cases that a later case may overlap: the unit's index, from and to."""
Bounds = Floats
"""Two rows, of breaches and of costs. A lower breach is better, and then a lower cost."""


def _keep_lower(bounds: Bounds, other: Bounds) -> None:
    """Overwrite each column of `bounds` with that of `other`, where the other is better."""
    is_better = np.where(other[0] == bounds[0], other[1] < bounds[1], other[0] < bounds[0])
    np.copyto(bounds, other, where=is_better)


@dataclass(frozen=True)
class Move:
    """A task's figures for each start. Lists are quicker than arrays to read one item at a time."""

    task: Task
    starts: list[int]
    always: list[int]
    """The indices of its planned, standing or pinned starts, which may follow any break."""
    movement: list[int]
    breach: list[float]
    penalties: list[list[float]]
    """By start and stakeholder, the penalty if the task were the room's only one."""
    least: Bounds
    """The least breach and cost of each start, whatever the room's other tasks do."""
    lingering: list[tuple[int, int, int]]
    """Its holds on units that two of the room's tasks can hold at once: the unit, from and to."""
    after: int
    """The bit of the task that has to go just before it in the kept order, or 0."""
    swaps: int
    """The set of tasks that were planned later than it."""


class RoomMoves:
    """The moves of one room's tasks, with their costs and lower bounds."""

    def __init__(self, problem: Problem, room: str, max_break: int) -> None:
        """Prepare the moves of a room, in which a break may last up to `max_break` minutes."""
        self.problem, self.room, self.max_break = problem, room, max_break
        self.tasks, self.group_costs = problem.tasks, problem.group_costs
        self.origin = problem.origin
        self.all_placed = (1 << len(self.tasks)) - 1
        self.first_free = max(problem.day.free_from(room), self.origin)
        self.weights = [float(problem.day.hospital.weight(name)) for name in STAKEHOLDERS]
        self._swaps = [(STAKEHOLDERS.index(who), p) for who, p in problem.swap_penalties]
        # By unit, and by how many of the room's other tasks hold it: the sums of `_marginal`.
        self._sums = [[self._marginal(u, k) for k in range(u.overlap[room])] for u in problem.units]
        # By unit: the soonest that any task takes it, counted from that task's start.
        self._reach = [min(s[0][0] for s in unit.spans.values()) for unit in problem.units]
        self._group_bits = [self._bits(group.marks) for group in self.group_costs]
        self._marks = [
            {self.tasks.index(task): marks.T.tolist() for task, marks in group.marks.items()}
            for group in self.group_costs
        ]
        self._alone = [{task: g.alone(task) for task in g.marks} for g in self.group_costs]
        self._group_penalties: dict[tuple[int, Reading], float] = {}
        self.by_task = [self._move(task) for task in self.tasks]
        self._rest = {self.all_placed: np.zeros((2, len(problem.minutes)))}

    def _bits(self, tasks: Sequence[Task] | dict[Task, np.ndarray]) -> int:
        """Return a set of tasks as an integer, in which bit `n` stands for the room's task `n`."""
        return sum(1 << self.tasks.index(task) for task in tasks)

    @staticmethod
    def _marginal(unit: Unit, others: int) -> tuple[Floats, Floats]:
        """Return running sums of the breach and the penalty that a task adds beside `others`."""
        load = unit.fixed + others
        crowding = unit.crowding(load + 1) - unit.crowding(load)
        return running_sum(load >= unit.ceiling), running_sum(crowding)

    def _move(self, task: Task) -> Move:
        """Work out the figures of each of a task's starts."""
        offsets = task.starts - self.origin
        breach = task.late * LATE + task.over
        penalties = np.zeros((len(offsets), len(STAKEHOLDERS)))
        for name, penalty in task.penalties.items():
            penalties[:, STAKEHOLDERS.index(name)] = penalty
        least_cost, lingering = task.cost, []
        for index, unit in enumerate(self.problem.units):
            spans, others = unit.spans.get(task, []), unit.overlap[self.room] - 1
            over, crowding = self._sums[index][0]
            breach = breach + over_spans(over, offsets, spans)
            if unit.curve.costs:
                who = STAKEHOLDERS.index(unit.stakeholder)
                penalties[:, who] += over_spans(crowding, offsets, spans)
                least = running_sum(unit.weight * unit.least_crowding(others))
                least_cost = least_cost + over_spans(least, offsets, spans)
            lingering += [(index, *span) for span in spans if others]

        op, chain = task.op, self.problem.chains[self.room]
        starts = task.starts.tolist()
        given = (op.case.planned, op.standing, op.pin if len(starts) == 1 else None)
        return Move(
            task=task,
            starts=starts,
            always=[pick for pick, start in enumerate(starts) if start in given],
            movement=task.movement.tolist(),
            breach=breach.tolist(),
            penalties=penalties.tolist(),
            least=np.array([breach, least_cost]),
            lingering=lingering,
            after=self._bits([earlier for earlier, later in pairwise(chain) if later is task]),
            swaps=self._bits([other for other in self.tasks if task.swaps_with(other)]),
        )

    def next_after(self, placed: int) -> Iterator[int]:
        """Yield the index of each task that may go next, once the set `placed` has gone."""
        for index, move in enumerate(self.by_task):
            if not placed >> index & 1 and not move.after & ~placed:
                yield index

    def add_start(
        self, index: int, pick: int, placed: int, open_holds: OpenHolds
    ) -> tuple[float, list[float], OpenHolds]:
        """Return the breach and the penalties that a start adds, and the holds open after it.

        The group costs are not included: `update_readings` adds those.
        """
        move = self.by_task[index]
        breach, penalties = move.breach[pick], move.penalties[pick].copy()
        if placed & move.swaps:
            for who, price in self._swaps:
                penalties[who] += price * (placed & move.swaps).bit_count()
        if not move.lingering and not open_holds:
            return breach, penalties, open_holds
        start = move.starts[pick] - self.origin
        new_holds = [(unit, start + begins, start + ends) for unit, begins, ends in move.lingering]
        for unit, begins, ends in new_holds:
            overlapping = [
                (a, b) for u, a, b in open_holds if u == unit and a < ends and begins < b
            ]
            if overlapping:
                over, crowding = self._added_by_overlap(unit, begins, ends, overlapping)
                breach += over
                if crowding:
                    penalties[STAKEHOLDERS.index(self.problem.units[unit].stakeholder)] += crowding
        free = start + move.task.gap
        # Each hold is cut to the part that a later task could overlap, so that more states are
        # equal.
        remaining = ((u, max(a, free + self._reach[u]), b) for u, a, b in (*open_holds, *new_holds))
        return breach, penalties, tuple(sorted(span for span in remaining if span[1] < span[2]))

    def _added_by_overlap(
        self, unit: int, begins: int, ends: int, others: list[tuple[int, int]]
    ) -> tuple[float, float]:
        """Return the extra breach and penalty of a span that the room's other tasks overlap."""
        edges = sorted({min(max(edge, begins), ends) for span in others for edge in span})
        more = [0.0, 0.0]
        for start, end in pairwise(edges):
            level = self._sums[unit][sum(a <= start < b for a, b in others)]
            for part, (shared, alone) in enumerate(zip(level, self._sums[unit][0], strict=True)):
                more[part] += shared.item(end) - shared.item(start)
                more[part] -= alone.item(end) - alone.item(start)
        return more[0], more[1]

    def update_readings(
        self,
        index: int,
        pick: int,
        placed: int,
        readings: tuple[Reading | None, ...],
        penalties: list[float],
    ) -> tuple[Reading | None, ...]:
        """Return the readings of the group costs after a start.

        A group whose last task this is gets charged: its penalty is added to `penalties`, and its
        reading becomes `None`.
        """
        after = list(readings)
        for number, (group, marks) in enumerate(zip(self.group_costs, self._marks, strict=True)):
            if index in marks and (before := readings[number]) is not None:
                after[number] = reading = group.combine(before, marks[index][pick])
                if not self._group_bits[number] & ~placed:
                    if (number, reading) not in self._group_penalties:
                        self._group_penalties[number, reading] = group.penalty(reading)
                    who = STAKEHOLDERS.index(group.stakeholder)
                    penalties[who] += self._group_penalties[number, reading]
                    after[number] = None
        return tuple(after)

    def least_rest(self, placed: int) -> Bounds:
        """Return lower bounds on what the tasks outside `placed` add.

        There is a column for each minute at which the room may come free.
        """
        if placed not in self._rest:
            best, *others = (self._least_from(index, placed) for index in self.next_after(placed))
            for other in others:
                _keep_lower(best, other)
            self._rest[placed] = best
        return self._rest[placed]

    def _least_from(self, index: int, placed: int) -> Bounds:
        """Return the bounds of `least_rest`, given that the task `index` goes next."""
        move, after = self.by_task[index], placed | 1 << index
        task, offsets = move.task, move.task.starts - self.origin
        cost = self.problem.swap_cost * (placed & move.swaps).bit_count() + np.zeros(len(offsets))
        for bits, alone in zip(self._group_bits, self._alone, strict=True):
            if task in alone and not bits & ~after:
                cost += alone[task]
        by_start = move.least + self.least_rest(after)[:, offsets + task.gap]
        by_start[1] += cost

        least = np.full((2, len(self.problem.minutes)), np.inf)
        least[1], least[:, offsets] = 0, by_start
        # Each minute takes the best start within `max_break` of it. The window doubles each time.
        window = 1
        while window <= self.max_break:
            shift = min(window, self.max_break + 1 - window)
            _keep_lower(least[:, :-shift], least[:, shift:])
            window += shift
        # A break counts only from the time at which the case could start.
        earliest = min(max(task.op.earliest - self.origin, 0), least.shape[1] - 1)
        least[:, :earliest] = least[:, earliest, None]
        for pick in move.always:
            _keep_lower(least[:, : offsets[pick] + 1], by_start[:, pick, None])
        return least
