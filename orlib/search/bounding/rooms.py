"""A room alone, solved exactly by trying every set of its cases as a beginning. Compiled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import inner, routine, unsigned
from orlib.search.bounding.records import Rooms

DEAD = -1.0


@inner
def _step_cost(rooms: Rooms, task: Any, position: int, done: int) -> float:
    """Of swaps, for the task to go next after a set. Infinite if it may not."""
    if (
        done >> position & 1
        or done & task["barred"]
        or rooms.left_out[done | 1 << position] == DEAD
    ):
        return math.inf
    swaps, cost = done & task["swaps"], 0.0
    while swaps:
        swaps &= swaps - 1
        cost += rooms.costs[0]
    return cost


@inner
def _rest(rooms: Rooms, start: Any, done: int) -> float:
    """The least for what comes after a start, with which the set is `done`."""
    going_on: float = rooms.ahead[done, unsigned(start["frees"])]
    return min(going_on, float(start["closing"] + rooms.left_out[done]))


@routine
def solve(rooms: Rooms, part: Any) -> None:
    """Fills `ahead` and the part's `least`, at the units' prices."""
    tasks = rooms.tasks[part["tasks"] : part["tasks_end"]]
    for task in tasks:
        starts = rooms.starts[task["starts"] : task["starts_end"]]
        for start in starts:
            start["price"] = start["cost"]
        for hold in rooms.holds[task["holds"] : task["holds_end"]]:
            sums, begins, ends = rooms.sums[hold["unit"]], hold["begins"], hold["ends"]
            for start in starts:
                time = start["time"]
                start["price"] += sums[unsigned(time + ends)] - sums[unsigned(time + begins)]
    for done in range((1 << len(tasks)) - 1, -1, -1):
        rooms.left_out[done] = _left_out(rooms, tasks, done)
        if rooms.left_out[done] == DEAD:
            continue
        row = rooms.ahead[done, : part["times"]]
        for time in range(len(row)):
            row[time] = math.inf
        for position, task in enumerate(tasks):
            swaps = _step_cost(rooms, task, position, done)
            if swaps < math.inf:
                for start in rooms.starts[task["starts"] : task["starts_end"]]:
                    cost = start["price"] + swaps + _rest(rooms, start, done | 1 << position)
                    row[unsigned(start["begins"])] = min(row[unsigned(start["begins"])], cost)
        for time in range(len(row) - 2, -1, -1):
            row[time] = min(row[time], row[time + 1])
    part["least"] = min(rooms.ahead[0, 0], rooms.left_out[0])


@inner
def _left_out(rooms: Rooms, tasks: Any, done: int) -> float:
    cost = 0.0
    for position, task in enumerate(tasks):
        if not done >> position & 1:
            if not task["cancellable"] and done & task["barred"]:
                return DEAD
            cost += rooms.costs[1] if task["cancellable"] else math.inf
    return cost


@routine
def add_loads(rooms: Rooms, part: Any) -> None:
    """Of the cheapest way through a part that has just been solved."""
    tasks, free = rooms.tasks[part["tasks"] : part["tasks_end"]], 0
    done: Any = np.int64(0)
    ending = rooms.left_out[0]
    while rooms.ahead[done, free] < ending:
        least, chosen, which = math.inf, 0, 0
        for position, task in enumerate(tasks):
            swaps = _step_cost(rooms, task, position, done)
            if swaps < math.inf:
                for number in range(task["starts"], task["starts_end"]):
                    start = rooms.starts[number]
                    cost = start["price"] + swaps + _rest(rooms, start, done | 1 << position)
                    if start["begins"] >= free and cost < least:
                        least, chosen, which = cost, number, position
        task, start = tasks[which], rooms.starts[chosen]
        for hold in rooms.holds[task["holds"] : task["holds_end"]]:
            rooms.loads[hold["unit"], start["time"] + hold["begins"]] += 1
            rooms.loads[hold["unit"], start["time"] + hold["ends"]] -= 1
        done, free = done | 1 << which, start["frees"]
        ending = start["closing"] + rooms.left_out[done]


@routine
def strike_out(rooms: Rooms, part: Any, most: float) -> None:
    """Drops each start, order and cancellation with which a solved part costs `most` or more."""
    tasks = rooms.tasks[part["tasks"] : part["tasks_end"]]
    behind, sets = rooms.behind, 1 << len(tasks)
    for done in range(sets):
        for time in range(part["times"]):
            behind[done, time] = math.inf if done else 0.0
    missed = sets - 1 if rooms.left_out[0] < most else 0
    for done in range(sets):
        for time in range(1, part["times"]):
            behind[done, time] = min(behind[done, time], behind[done, time - 1])
        for position, task in enumerate(tasks):
            after, swaps = done | 1 << position, _step_cost(rooms, task, position, done)
            if swaps == math.inf or rooms.left_out[done] == DEAD:
                continue
            for start in rooms.starts[task["starts"] : task["starts_end"]]:
                so_far = behind[done, start["begins"]] + start["price"] + swaps
                if so_far + _rest(rooms, start, after) + start["extra"] < most:
                    start["is_kept"] = True
                    task["follows"] |= done
                    behind[after, start["frees"]] = min(behind[after, start["frees"]], so_far)
                    if so_far + start["closing"] + rooms.left_out[after] < most:
                        missed |= ~after
    for position, task in enumerate(tasks):
        task["cancellable"] &= missed >> position & 1
        task["barred"], task["follows"] = ~task["follows"] & (sets - 1), 0
        kept = task["starts"]
        for number in range(task["starts"], task["starts_end"]):
            if rooms.starts[number]["is_kept"]:
                rooms.starts[number]["is_kept"] = False
                rooms.starts[kept] = rooms.starts[number]
                kept += 1
        task["starts_end"] = kept
