"""Lower bounds from each room on its own, and the starts and orders that they rule out.

A room alone can be solved exactly, by trying every set of its cases as a beginning. Other rooms
can only add to what it costs. So a start whose best completion already costs more than a known
schedule is in no better one, and the program need not have it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from orlib.arrays import Bools, Floats
from orlib.search.problem import Problem
from orlib.search.tasks import Task
from orlib.search.units import over_spans, running_sum

_MOST_SETS = 1 << 9


@dataclass(frozen=True)
class Scope:
    """What is left for the program to decide."""

    starts: dict[Task, Bools]
    cancellable: set[Task]
    orders: set[tuple[Task, Task]]
    """The pairs of one room in which the first may go before the second."""
    bound: float


@dataclass(frozen=True)
class _RoomBounds:
    """The least that a room costs: at all, and with each start, cancellation and order."""

    least: float
    start: dict[Task, Floats]
    cancelled: dict[Task, float]
    order: dict[tuple[Task, Task], float]


def everything(problem: Problem, allowed: dict[Task, Bools]) -> Scope:
    """The scope with nothing ruled out by cost."""
    orders = {pair for room in problem.rooms for pair in _orders(problem, room)}
    return Scope(allowed, {task for task in problem.tasks if task.cancellable}, orders, 0.0)


def reduce(problem: Problem, allowed: dict[Task, Bools], below: float) -> Scope | None:
    """What schedules cheaper than `below` can hold, if no unit may go over its ceiling.

    `None` if there is no such schedule.
    """
    prices = _least_prices(problem, allowed)
    shared = [group for group in problem.group_costs if group.room is None]
    overtime = {task: np.zeros(len(task.starts)) for task in problem.tasks}
    overtime |= {task: g.alone(task) for g in problem.group_costs if g.room for task in g.marks}
    rooms = [_bound_room(problem, room, overtime, prices) for room in problem.rooms]
    bound = problem.fixed_cost + sum(room.least for room in rooms)
    if bound == np.inf:
        return None

    # A group for the whole day costs at least what any one task makes it cost.
    extra = {task: np.zeros(len(task.starts)) for task in problem.tasks}
    for group in shared:
        alone = {task: group.alone(task) for task in group.marks}
        needed = (t for t in alone if not t.cancellable)
        least = max((alone[t][prices[t] < np.inf].min() for t in needed), default=0.0)
        bound += least
        for task, cost in alone.items():
            extra[task] += np.maximum(cost - least, 0)
    if bound >= below:
        return None

    scope = Scope({}, set(), set(), bound)
    for room in rooms:
        most = room.least + below - bound
        scope.starts.update({t: cost + extra[t] < most for t, cost in room.start.items()})
        scope.cancellable.update(task for task, cost in room.cancelled.items() if cost < most)
        scope.orders.update(pair for pair, cost in room.order.items() if cost < most)
    if any(not starts.any() and t not in scope.cancellable for t, starts in scope.starts.items()):
        return None
    return scope


def _least_prices(problem: Problem, allowed: dict[Task, Bools]) -> dict[Task, Floats]:
    prices = {task: np.where(allowed[task], task.cost, np.inf) for task in problem.tasks}
    for unit in problem.units:
        full = running_sum(unit.fixed >= unit.ceiling)
        crowding = running_sum(unit.weight * unit.convex_crowding())
        for task, spans in unit.spans.items():
            at = task.starts - problem.origin
            prices[task] += over_spans(crowding, at, spans)
            prices[task][over_spans(full, at, spans) > 0] = np.inf
    return prices


def _orders(problem: Problem, room: str) -> list[tuple[Task, Task]]:
    rank = {task: index for index, task in enumerate(problem.chains[room])}
    pairs = permutations(problem.rooms[room], 2)
    return [(a, b) for a, b in pairs if not (a in rank and b in rank and rank[a] > rank[b])]


def _bound_room(
    problem: Problem, room: str, overtime: dict[Task, Floats], prices: dict[Task, Floats]
) -> _RoomBounds:
    tasks = problem.rooms[room]
    if 1 << len(tasks) > _MOST_SETS:
        return _bound_loosely(problem, room, overtime, prices)
    live = {task: np.flatnonzero(prices[task] < np.inf) for task in tasks}
    starts = {task: task.starts[picks] for task, picks in live.items()}
    # Only the times at which a case can start matter, and one more for the end of the day.
    times = np.append(np.unique(np.concatenate(list(starts.values()))), np.inf)
    sets = np.arange(1 << len(tasks))
    members = sets[:, None] >> np.arange(len(tasks)) & 1
    after, left_out = _set_costs(problem, room, members)
    begins = [times.searchsorted(starts[task]) for task in tasks]
    frees = [times.searchsorted(starts[task] + task.gap) for task in tasks]
    price = [prices[task][live[task]] for task in tasks]
    closing = [overtime[task][live[task]] for task in tasks]
    sizes = members.sum(axis=1)
    steps = [
        (j, sets[(sizes == size) & (members[:, j] == 0)])
        for size in range(len(tasks))
        for j in range(len(tasks))
        if len(price[j])
    ]

    # behind[S, t]: the least for the set S, with the room free by time t.
    behind = np.full((len(sets), len(times)), np.inf)
    behind[0] = 0
    so_far = []
    for j, before in steps:
        cost = behind[before[:, None], begins[j]] + price[j] + after[before, j, None]
        so_far.append(cost)
        done = np.column_stack([np.full(len(before), np.inf), np.minimum.accumulate(cost, axis=1)])
        by_time = done[:, frees[j].searchsorted(np.arange(len(times)), "right")]
        behind[before | 1 << j] = np.minimum(behind[before | 1 << j], by_time)

    # ahead[S, t]: the least for at least one more case after the set S, from time t.
    ahead = np.full_like(behind, np.inf)
    through = [np.full(len(cost), np.inf) for cost in price]
    placing = np.full((len(sets), len(tasks)), np.inf)
    ending = np.where(sets == 0, left_out, np.inf)
    for (j, before), cost in zip(reversed(steps), reversed(so_far), strict=True):
        placed = before | 1 << j
        as_last = closing[j] + left_out[placed, None]
        rest = np.minimum(ahead[placed[:, None], frees[j]], as_last)
        whole = cost + rest
        through[j] = np.minimum(through[j], whole.min(axis=0))
        placing[before, j] = whole.min(axis=1)
        ending[placed] = np.minimum(ending[placed], (cost + as_last).min(axis=1))
        own = rest + price[j] + after[before, j, None]
        best = np.minimum.accumulate(own[:, ::-1], axis=1)[:, ::-1]
        best = np.column_stack([best, np.full(len(before), np.inf)])
        by_time = best[:, begins[j].searchsorted(np.arange(len(times)))]
        ahead[before] = np.minimum(ahead[before], by_time)

    bounds = _RoomBounds(float(ending.min()), {}, {}, {})
    for j, task in enumerate(tasks):
        bounds.start[task] = np.full(len(task.starts), np.inf)
        bounds.start[task][live[task]] = through[j]
        bounds.cancelled[task] = ending[members[:, j] == 0].min()
        for i, earlier in enumerate(tasks):
            bounds.order[earlier, task] = placing[members[:, i] == 1, j].min()
    return bounds


def _set_costs(problem: Problem, room: str, members: np.ndarray) -> tuple[Floats, Floats]:
    """By set of tasks: what each task costs in swaps after it, and the cost of leaving the rest."""
    tasks: Sequence[Task] = problem.rooms[room]
    orders = set(_orders(problem, room))
    swaps = np.array([[later.swaps_with(first) for later in tasks] for first in tasks])
    barred = np.array([[(first, later) not in orders for later in tasks] for first in tasks])
    after = np.where(members @ barred > 0, np.inf, problem.swap_cost * (members @ swaps))
    needed = (1 - members) @ np.array([not task.cancellable for task in tasks])
    left_out = np.where(needed > 0, np.inf, problem.cancellation_cost * (1 - members).sum(axis=1))
    return after, left_out


def _bound_loosely(
    problem: Problem, room: str, overtime: dict[Task, Floats], prices: dict[Task, Floats]
) -> _RoomBounds:
    """For a room with too many cases to try every set: each case as if it were alone."""
    tasks = problem.rooms[room]
    dropped = {task: problem.cancellation_cost if task.cancellable else np.inf for task in tasks}
    each = {task: min(prices[task].min(), dropped[task]) for task in tasks}
    least = sum(each.values())
    if least == np.inf:
        return _RoomBounds(least, {}, {}, {})
    return _RoomBounds(
        least,
        {task: least - each[task] + prices[task] + overtime[task] for task in tasks},
        {task: least - each[task] + dropped[task] for task in tasks},
        {
            (first, later): least + problem.swap_cost * later.swaps_with(first)
            for first, later in _orders(problem, room)
        },
    )
