"""What is left for the integer program, once all that cannot beat the incumbent is pruned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from orlib.arrays import Bools, Floats, Records
from orlib.search.annealing.layout import Board, joined, ranges, table_of
from orlib.search.bounding import relaxation
from orlib.search.problem import Problem
from orlib.search.tasks import Task

_MOST_IN_A_PART, _MOST_STATES = 9, 50_000
"""The most tasks in a part, and about the most states (sets of its tasks, times starts)."""
_STRIDE = 0.1
"""The stride with which the search for better prices begins."""


class Scope(NamedTuple):
    """The choices that are left for the integer program."""

    starts: dict[Task, Bools]
    """By task, whether each of its starts is left."""
    cancellable: set[Task]
    bound: float
    """A lower bound on the total of any schedule made of these choices."""


def everything(problem: Problem, allowed: dict[Task, Bools]) -> Scope:
    """Return the scope with all the `allowed` starts, in which nothing is pruned by cost."""
    return Scope(allowed, {task for task in problem.tasks if task.cancellable}, 0.0)


class Reduction:
    """A Lagrangian bound, and the choices that it has not pruned yet.

    It covers the schedules that have only `allowed` starts and overload no unit. What has been
    pruned stays pruned.
    """

    def __init__(self, problem: Problem, board: Board, allowed: dict[Task, Bools]) -> None:
        """Work out a first bound. `board` is what `lay_out` gives, with every task off it."""
        self._tasks, allowed = problem.tasks, _beside_fixed_loads(problem, allowed)
        whole_day_cost, extra = _whole_day_costs(problem, allowed)
        parts, tasks, starts = _tables(problem, allowed, extra)
        shared = ["holds", "holds_end", "cancellable"]
        tasks[shared] = board.tasks[shared]
        minutes, slopes = _minutes(problem, board)
        sets = 1 << (parts["tasks_end"] - parts["tasks"]).max(initial=0)
        states = np.zeros((sets, parts["times"].max(initial=1)))
        self._rooms = relaxation.RelaxedRooms(
            parts=parts,
            tasks=tasks,
            starts=starts,
            holds=board.holds,
            minutes=minutes,
            slopes=slopes,
            sums=np.zeros(board.sums.shape),
            loads=np.zeros(board.sums.shape, np.int64),
            cost_to_go=states,
            cost_so_far=states.copy(),
            cancelling_rest=np.zeros(sets),
            # Each is made a float, so that numba compiles for one type only.
            swap_cost=float(problem.swap_cost),
            cancellation_cost=float(problem.cancellation_cost),
            fixed_cost=problem.fixed_cost + whole_day_cost,
        )
        self._state = table_of(relaxation.STATE, 1, stride=_STRIDE, shortage=len(problem.minutes))
        self.tighten(np.inf, 0)

    @property
    def bound(self) -> float:
        """A lower bound on the total of every schedule that has not been pruned."""
        return float(self._state["bound"][0])

    @property
    def size(self) -> int:
        """The number of starts that are left."""
        return int((self._rooms.tasks["starts_end"] - self._rooms.tasks["starts"]).sum())

    def tighten(self, to_beat: float, iterations: int) -> None:
        """Raise the bound for some iterations, and prune all that costs `to_beat` or more.

        The prices aim at `to_beat`, so it must be finite if there are any iterations.
        """
        relaxation.raise_bound(self._rooms, self._state, iterations, to_beat)

    def scope(self, to_beat: float) -> Scope | None:
        """Return the choices open to a schedule cheaper than `to_beat`, or `None` if none is."""
        self.tighten(to_beat, 0)
        if self.bound >= to_beat:
            return None
        scope = Scope({}, set(), self.bound)
        for task, row in zip(self._tasks, self._rooms.tasks, strict=True):
            kept = self._rooms.starts["number"][row["starts"] : row["starts_end"]]
            scope.starts[task] = np.bincount(kept, minlength=len(task.starts)) > 0
            if row["cancellable"]:
                scope.cancellable.add(task)
            elif not len(kept):
                return None
        return scope


def _tables(
    problem: Problem, allowed: dict[Task, Bools], extra: dict[Task, Floats]
) -> tuple[Records, Records, Records]:
    """Return the arrays `parts`, `tasks` and `starts` of the relaxed problem."""
    split = [part for tasks in problem.rooms.values() for part in _parts(tasks, allowed)]
    counts = [allowed[task].sum() for task in problem.tasks]
    parts = table_of(relaxation.PART, len(split), **ranges("tasks", map(len, split)))
    tasks = table_of(relaxation.TASK, len(counts), **ranges("starts", counts))
    starts = np.zeros(sum(counts), relaxation.START)
    # Only a room's last part pays its overtime, so that it is not counted twice.
    overtimes = {problem.rooms[cost.room][-1]: cost for cost in problem.group_costs if cost.room}
    for part_row, part in zip(parts, split, strict=True):
        times = np.unique(joined(task.starts[allowed[task]] for task in part))
        part_row["times"], overtime = len(times) + 1, overtimes.get(part[-1])
        for task, row in zip(part, tasks[part_row["tasks"] :], strict=False):
            row["swaps"] = sum(task.swaps_with(other) << bit for bit, other in enumerate(part))
            row["barred"] = sum(problem.keeps_after(t, task) << bit for bit, t in enumerate(part))
            kept, rows = np.flatnonzero(allowed[task]), starts[row["starts"] : row["starts_end"]]
            begins = task.starts[kept]
            rows["number"], rows["time"] = kept, begins - problem.origin
            rows["begins"], rows["frees"] = times.searchsorted([begins, begins + task.gap])
            rows["cost"], rows["extra"] = task.cost[kept], extra[task][kept]
            rows["overtime"] = overtime.alone(task)[kept] if overtime else 0
    return parts, tasks, starts


def _parts(tasks: Sequence[Task], allowed: dict[Task, Bools]) -> Iterator[Sequence[Task]]:
    """Split a room's tasks into parts of nearly equal size, each small enough to solve exactly."""
    starts = max(1, *(int(allowed[task].sum()) for task in tasks))
    most = min(_MOST_IN_A_PART, max((_MOST_STATES // starts).bit_length() - 1, 1))
    count = math.ceil(len(tasks) / most)
    edges = np.linspace(0, len(tasks), count + 1).round().astype(int)
    return (tasks[first:last] for first, last in pairwise(edges))


def _beside_fixed_loads(problem: Problem, allowed: dict[Task, Bools]) -> dict[Task, Bools]:
    """Return the allowed starts, without those that need a unit which fixed cases have filled."""
    allowed = dict(allowed)
    for unit in problem.units:
        is_full = unit.fixed >= unit.ceiling
        for task in unit.spans if is_full.any() else ():
            allowed[task] = allowed[task] & (unit.while_held(task, is_full) == 0)
    return allowed


def _whole_day_costs(
    problem: Problem, allowed: dict[Task, Bools]
) -> tuple[float, dict[Task, Floats]]:
    """Return a lower bound on the group costs that belong to no room, and what each start adds.

    Each such cost is at least what any one task causes by itself.
    """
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
    """Return the arrays `minutes` and `slopes` of the relaxed problem.

    The slopes are those of the greatest convex curve under the cost of crowding, which isotonic
    regression gives. Each minute's first price is its first slope.
    """
    minutes = np.zeros(board.cells.shape, relaxation.MINUTE)
    # The first slopes are zeros, for all the units that have no cost of crowding.
    used = len(problem.tasks) + 1
    slopes = [np.zeros(used)]
    for unit_minutes, cells, unit in zip(minutes, board.cells, problem.units, strict=True):
        unit_minutes["spare"] = np.minimum(unit.ceiling - unit.fixed, sum(unit.overlap.values()))
        if unit.weight and unit.curve.costs:
            kinds, first, kind = np.unique(cells, return_index=True, return_inverse=True)
            spares = unit_minutes["spare"][first]
            unit_minutes["slopes"] = used + (np.cumsum(spares) - spares)[kind]
            for cell, spare in zip(kinds[spares > 0], spares[spares > 0], strict=True):
                added_costs = board.levels["added_cost"][cell : cell + spare]
                slopes.append(isotonic_regression(added_costs).x)
            used += spares.sum()
    all_slopes = np.concatenate([*slopes, [0.0]])
    minutes["centre"] = all_slopes[minutes["slopes"]] * (minutes["spare"] > 0)
    return minutes, all_slopes
