"""What is left for the program, once all is struck out that cannot beat a known schedule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np
from scipy.optimize import isotonic_regression

from orlib.arrays import Bools, Floats, Records
from orlib.search.annealing.layout import joined, tasks_by_room
from orlib.search.annealing.records import Board
from orlib.search.bounding import records
from orlib.search.bounding.shadow_prices import raise_bound
from orlib.search.problem import Problem
from orlib.search.tasks import Task
from orlib.search.units import over_spans, running_sum

_MOST_IN_A_PART, _MOST_STATES = 9, 50_000
"""A room with more tasks, or more sets of them times starts, is bounded in parts."""


@dataclass(frozen=True)
class Scope:
    """What is left for the program to decide."""

    starts: dict[Task, Bools]
    cancellable: set[Task]
    orders: set[tuple[Task, Task]]
    """The pairs of one room in which the first may go before the second."""
    bound: float


def everything(problem: Problem, allowed: dict[Task, Bools]) -> Scope:
    """The scope with nothing ruled out by cost."""
    orders = {pair for room in problem.rooms for pair in _orders(problem, room)}
    return Scope(allowed, {task for task in problem.tasks if task.cancellable}, orders, 0.0)


def _orders(problem: Problem, room: str) -> list[tuple[Task, Task]]:
    rank = {task: index for index, task in enumerate(problem.chains[room])}
    pairs = permutations(problem.rooms[room], 2)
    return [(a, b) for a, b in pairs if not (a in rank and b in rank and rank[a] > rank[b])]


class Reduction:
    """For schedules in which no unit goes over its ceiling. What is struck out stays out."""

    def __init__(self, problem: Problem, board: Board, allowed: dict[Task, Bools]) -> None:
        """`board` is the problem's, with every task off it."""
        self.problem, self._tasks = problem, tasks_by_room(problem)
        allowed = _beside_fixed_loads(problem, allowed)
        self._parts = [part for tasks in problem.rooms.values() for part in _parts(tasks, allowed)]
        least, extra = _whole_day_costs(problem, allowed)
        parts, tasks, starts = self._tables(allowed, extra)
        tasks[["holds", "holds_end"]] = board.tasks[["holds", "holds_end"]]
        minutes, slopes = _minutes(problem, board)
        sets = 1 << max(map(len, self._parts), default=0)
        states = np.zeros((sets, parts["times"].max(initial=1)))
        edges = (len(problem.units), len(problem.minutes) + 1)
        self._rooms = records.Rooms(
            parts=parts,
            tasks=tasks,
            starts=starts,
            holds=board.holds,
            minutes=minutes,
            slopes=slopes,
            sums=np.zeros(edges),
            loads=np.zeros(edges, np.int64),
            ahead=states,
            behind=states.copy(),
            left_out=np.zeros(sets),
            costs=(
                problem.swap_cost + 0.0,
                problem.cancellation_cost + 0.0,
                problem.fixed_cost + least,
            ),
        )
        self._state = np.zeros(1, records.STATE)
        self._state[["stride", "shortage"]] = 0.1, len(problem.minutes)
        self.tighten(np.inf, 0)

    @property
    def bound(self) -> float:
        """No schedule is cheaper than both this and the lowest `below` so far."""
        return float(self._state["bound"][0])

    @property
    def size(self) -> int:
        """How many starts are left."""
        return int((self._rooms.tasks["starts_end"] - self._rooms.tasks["starts"]).sum())

    def tighten(self, below: float, rounds: int) -> None:
        raise_bound(self._rooms, self._state, rounds if below < np.inf else 0, below)

    def scope(self, below: float) -> Scope | None:
        """What schedules cheaper than `below` can hold. `None` if there is none."""
        self.tighten(below, 0)
        if self.bound >= below:
            return None
        orders = {pair for room in self.problem.rooms for pair in _orders(self.problem, room)}
        if self.problem.swap_cost >= below - self.problem.fixed_cost:
            orders = {(first, later) for first, later in orders if not later.swaps_with(first)}
        scope, rows = Scope({}, set(), orders, self.bound), iter(self._rooms.tasks)
        for part in self._parts:
            for task, row in zip(part, rows, strict=False):
                kept = self._rooms.starts["number"][row["starts"] : row["starts_end"]]
                scope.starts[task] = np.bincount(kept, minlength=len(task.starts)) > 0
                if row["cancellable"]:
                    scope.cancellable.add(task)
                elif not len(kept):
                    return None
                orders -= {
                    (first, task) for at, first in enumerate(part) if row["barred"] >> at & 1
                }
        return scope

    def _tables(
        self, allowed: dict[Task, Bools], extra: dict[Task, Floats]
    ) -> tuple[Records, Records, Records]:
        problem = self.problem
        overtime = {group.room: group for group in problem.group_costs if group.room}
        ranks = {task: rank for chain in problem.chains.values() for rank, task in enumerate(chain)}
        parts, tasks = (
            np.zeros(len(self._parts), records.PART),
            np.zeros(len(self._tasks), records.TASK),
        )
        starts = np.zeros(sum(own.sum() for own in allowed.values()), records.START)
        number = used = 0
        for row, part in zip(parts, self._parts, strict=True):
            times = np.unique(joined(task.starts[allowed[task]] for task in part))
            row["tasks"], row["tasks_end"], row["times"] = (
                number,
                number + len(part),
                len(times) + 1,
            )
            room = part[0].op.room
            closes = overtime.get(room) if part[-1] is problem.rooms[room][-1] else None
            for task in part:
                kept, own = np.flatnonzero(allowed[task]), tasks[number]
                at, its = task.starts[kept], starts[used : used + len(kept)]
                its["number"], its["time"] = kept, at - problem.origin
                its["begins"], its["frees"] = times.searchsorted((at, at + task.gap))
                its["cost"], its["extra"] = task.cost[kept], extra[task][kept]
                its["closing"] = closes.alone(task)[kept] if closes else 0
                own["starts"], own["starts_end"] = used, used + len(kept)
                own["cancellable"] = task.cancellable
                for bit, first in enumerate(part):
                    own["swaps"] |= task.swaps_with(first) << bit
                    own["barred"] |= (ranks.get(first, -1) > ranks.get(task, np.inf)) << bit
                number, used = number + 1, used + len(kept)
        return parts, tasks, starts


def _parts(tasks: Sequence[Task], allowed: dict[Task, Bools]) -> Iterator[Sequence[Task]]:
    starts = max(1, *(int(allowed[task].sum()) for task in tasks))
    most = min(_MOST_IN_A_PART, max((_MOST_STATES // starts).bit_length() - 1, 1))
    edges = np.linspace(0, len(tasks), -(-len(tasks) // most) + 1).round().astype(int)
    return (tasks[first:last] for first, last in pairwise(edges))


def _beside_fixed_loads(problem: Problem, allowed: dict[Task, Bools]) -> dict[Task, Bools]:
    allowed = {task: own.copy() for task, own in allowed.items()}
    for unit in problem.units:
        full = running_sum(unit.fixed >= unit.ceiling)
        for task, spans in unit.spans.items() if full[-1] else ():
            allowed[task] &= over_spans(full, task.starts - problem.origin, spans) == 0
    return allowed


def _whole_day_costs(
    problem: Problem, allowed: dict[Task, Bools]
) -> tuple[float, dict[Task, Floats]]:
    """Such a cost is at least what any one task makes it. The least of all, and more by start."""
    total, extra = 0.0, {task: np.zeros(len(task.starts)) for task in problem.tasks}
    for group in (group for group in problem.group_costs if group.room is None):
        alone = {task: group.alone(task) for task in group.marks}
        needed = (task for task in alone if not task.cancellable and allowed[task].any())
        least = max((alone[task][allowed[task]].min() for task in needed), default=0.0)
        total += float(least)
        for task, cost in alone.items():
            extra[task] += np.maximum(cost - least, 0)
    return total, extra


def _minutes(problem: Problem, board: Board) -> tuple[Records, Floats]:
    """Each minute's room, and the greatest convex curve under its crowding, as slopes."""
    minutes = np.zeros(board.cells.shape, records.MINUTE)
    slopes = [np.zeros(used := len(problem.tasks) + 1)]
    for own, cells, unit in zip(minutes, board.cells, problem.units, strict=True):
        own["room"] = np.minimum(unit.ceiling - unit.fixed, sum(unit.overlap.values()))
        if unit.weight and unit.curve.costs:
            kinds, first, kind = np.unique(cells, return_index=True, return_inverse=True)
            rooms = own["room"][first]
            own["slopes"] = used + (np.cumsum(rooms) - rooms)[kind]
            for cell, room in zip(kinds[rooms > 0], rooms[rooms > 0], strict=True):
                slopes.append(isotonic_regression(board.levels["more"][cell : cell + room]).x)
            used += rooms.sum()
    each = np.concatenate([*slopes, [0.0]])
    minutes["centre"] = each[minutes["slopes"]] * (minutes["room"] > 0)
    return minutes, each
