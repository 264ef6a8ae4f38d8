"""What is left for the integer program, once all that cannot beat the incumbent is pruned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np
from scipy.optimize import isotonic_regression

from orlib.arrays import Bools, Floats, Records
from orlib.search.annealing.layout import joined
from orlib.search.annealing.records import Board
from orlib.search.bounding import records
from orlib.search.bounding.shadow_prices import raise_bound
from orlib.search.problem import Problem
from orlib.search.tasks import Task
from orlib.search.units import over_spans, running_sum

_MOST_IN_A_PART, _MOST_STATES = 9, 50_000
"""The most tasks in a part, and about the most states (sets of its tasks, times starts)."""
_FIRST_STRIDE = 0.1


@dataclass(frozen=True)
class Scope:
    """The choices that are left for the integer program."""

    starts: dict[Task, Bools]
    """By task, whether each of its starts is left."""
    cancellable: set[Task]
    orders: set[tuple[Task, Task]]
    """The pairs of one room in which the first may go before the second."""
    bound: float
    """A lower bound on the total of any schedule made of these choices."""


def everything(problem: Problem, allowed: dict[Task, Bools]) -> Scope:
    """Return the scope with all the `allowed` starts, in which nothing is pruned by cost."""
    return Scope(
        allowed, {task for task in problem.tasks if task.cancellable}, _orders(problem), 0.0
    )


def _orders(problem: Problem) -> set[tuple[Task, Task]]:
    """Return the pairs of one room's tasks in which the kept order lets the first go first."""
    pairs = (pair for tasks in problem.rooms.values() for pair in permutations(tasks, 2))
    return {(first, later) for first, later in pairs if not problem.keeps_after(first, later)}


class Reduction:
    """A Lagrangian bound, and the choices that it has not pruned yet.

    It covers the schedules that have only `allowed` starts and overload no unit. What has been
    pruned stays pruned.
    """

    def __init__(self, problem: Problem, board: Board, allowed: dict[Task, Bools]) -> None:
        """Work out a first bound. `board` is what `lay_out` gives, with every task off it."""
        self.problem = problem
        allowed = _beside_fixed_loads(problem, allowed)
        self._parts = [part for tasks in problem.rooms.values() for part in _parts(tasks, allowed)]
        whole_day_cost, extra = _whole_day_costs(problem, allowed)
        parts, tasks, starts = self._tables(allowed, extra)
        tasks[["holds", "holds_end"]] = board.tasks[["holds", "holds_end"]]
        minutes, slopes = _minutes(problem, board)
        sets = 1 << max(map(len, self._parts), default=0)
        states = np.zeros((sets, parts["times"].max(initial=1)))
        sums_shape = (len(problem.units), len(problem.minutes) + 1)
        self._rooms = records.RelaxedRooms(
            parts=parts,
            tasks=tasks,
            starts=starts,
            holds=board.holds,
            minutes=minutes,
            slopes=slopes,
            sums=np.zeros(sums_shape),
            loads=np.zeros(sums_shape, np.int64),
            cost_to_go=states,
            cost_so_far=states.copy(),
            cancelling_rest=np.zeros(sets),
            # Adding 0.0 makes each a float, so that numba compiles for one type only.
            costs=(
                problem.swap_cost + 0.0,
                problem.cancellation_cost + 0.0,
                problem.fixed_cost + whole_day_cost,
            ),
        )
        self._state = np.zeros(1, records.STATE)
        self._state["stride"] = _FIRST_STRIDE
        self._state["shortage"] = len(problem.minutes)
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
        """Raise the bound for some iterations, and prune all that costs `to_beat` or more."""
        raise_bound(self._rooms, self._state, iterations if to_beat < np.inf else 0, to_beat)

    def scope(self, to_beat: float) -> Scope | None:
        """Return the choices open to a schedule cheaper than `to_beat`, or `None` if none is."""
        self.tighten(to_beat, 0)
        if self.bound >= to_beat:
            return None
        orders = _orders(self.problem)
        if self.problem.swap_cost >= to_beat - self.problem.fixed_cost:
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
                    (first, task) for bit, first in enumerate(part) if row["barred"] >> bit & 1
                }
        return scope

    def _tables(
        self, allowed: dict[Task, Bools], extra: dict[Task, Floats]
    ) -> tuple[Records, Records, Records]:
        """Return the arrays `parts`, `tasks` and `starts` of the relaxed problem."""
        problem = self.problem
        overtime = {group.room: group for group in problem.group_costs if group.room}
        parts = np.zeros(len(self._parts), records.PART)
        tasks = np.zeros(len(problem.tasks), records.TASK)
        starts = np.zeros(sum(mask.sum() for mask in allowed.values()), records.START)
        number = used = 0
        for row, part in zip(parts, self._parts, strict=True):
            times = np.unique(joined(task.starts[allowed[task]] for task in part))
            row["tasks"], row["tasks_end"] = number, number + len(part)
            row["times"] = len(times) + 1
            room = part[0].op.room
            # Only a room's last part pays its overtime, so that it is not counted twice.
            room_overtime = overtime.get(room) if part[-1] is problem.rooms[room][-1] else None
            for task in part:
                kept, task_row = np.flatnonzero(allowed[task]), tasks[number]
                start_times = task.starts[kept]
                start_rows = starts[used : used + len(kept)]
                start_rows["number"], start_rows["time"] = kept, start_times - problem.origin
                start_rows["begins"] = times.searchsorted(start_times)
                start_rows["frees"] = times.searchsorted(start_times + task.gap)
                start_rows["cost"], start_rows["extra"] = task.cost[kept], extra[task][kept]
                start_rows["overtime"] = room_overtime.alone(task)[kept] if room_overtime else 0
                task_row["starts"], task_row["starts_end"] = used, used + len(kept)
                task_row["cancellable"] = task.cancellable
                for bit, first in enumerate(part):
                    task_row["swaps"] |= task.swaps_with(first) << bit
                    task_row["barred"] |= problem.keeps_after(first, task) << bit
                number, used = number + 1, used + len(kept)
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
    allowed = {task: mask.copy() for task, mask in allowed.items()}
    for unit in problem.units:
        full = running_sum(unit.fixed >= unit.ceiling)
        for task, spans in unit.spans.items() if full[-1] else ():
            allowed[task] &= over_spans(full, task.starts - problem.origin, spans) == 0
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
    minutes = np.zeros(board.cells.shape, records.MINUTE)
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
