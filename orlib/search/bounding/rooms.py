"""Compiled code that solves one part of the relaxed problem exactly, by dynamic programming.

A state is the set of the part's tasks that are done, and the time from which the room is free. A
backward pass gives the least cost from each state to the end of the day. To prune, a forward pass
gives the least cost of reaching each state. Together they give the cheapest schedule with any
start.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import inner, routine, unsigned
from orlib.search.annealing.placing import charge_hold
from orlib.search.bounding.records import RelaxedRooms


@inner
def _swap_cost(rooms: RelaxedRooms, task: Any, position: int, done: int) -> float:
    """Return the cost of the swaps if a task goes next after the set `done`.

    The cost is infinite if it may not go next. `position` is the task's bit in the sets.
    """
    if done >> position & 1 or done & task["barred"]:
        return math.inf
    swaps, cost = done & task["swaps"], 0.0
    # Each pass clears one bit.
    while swaps:
        swaps &= swaps - 1
        cost += rooms.swap_cost
    return cost


@inner
def _least_after(rooms: RelaxedRooms, start: Any, done: int) -> float:
    """Return the least cost of all that follows a start, where `done` includes the start's task.

    Either another task follows, or the room closes and the others are cancelled.
    """
    continuing: float = rooms.cost_to_go[done, unsigned(start["frees"])]
    return min(continuing, float(start["overtime"] + rooms.cancelling_rest[done]))


@routine
def solve_part(rooms: RelaxedRooms, part: Any) -> None:
    """Fill in `cost_to_go` for a part, and its `least` cost, at the units' present prices."""
    tasks = rooms.tasks[part["tasks"] : part["tasks_end"]]
    for task in tasks:
        starts = rooms.starts[task["starts"] : task["starts_end"]]
        for start in starts:
            start["price"] = start["cost"]
        for hold in rooms.holds[task["holds"] : task["holds_end"]]:
            charge_hold(starts, hold, rooms.sums[hold["unit"]])
    for done in range((1 << len(tasks)) - 1, -1, -1):
        rooms.cancelling_rest[done] = 0.0
        row = rooms.cost_to_go[done, : part["times"]]
        for time in range(len(row)):
            row[time] = math.inf
        for position, task in enumerate(tasks):
            if not done >> position & 1:
                cancelling = rooms.cancellation_cost if task["cancellable"] else math.inf
                rooms.cancelling_rest[done] += cancelling
            swaps = _swap_cost(rooms, task, position, done)
            if swaps < math.inf:
                for start in rooms.starts[task["starts"] : task["starts_end"]]:
                    cost = start["price"] + swaps + _least_after(rooms, start, done | 1 << position)
                    row[unsigned(start["begins"])] = min(row[unsigned(start["begins"])], cost)
        # A room that is free at one time can also wait for a later one.
        for time in range(len(row) - 2, -1, -1):
            row[time] = min(row[time], row[time + 1])
    part["least"] = min(rooms.cost_to_go[0, 0], rooms.cancelling_rest[0])


@routine
def add_loads(rooms: RelaxedRooms, part: Any) -> None:
    """Add the loads of a part's cheapest schedule to `rooms.loads`, just after `solve_part`."""
    tasks, free = rooms.tasks[part["tasks"] : part["tasks_end"]], 0
    done: Any = np.int64(0)
    cost_of_stopping = rooms.cancelling_rest[0]
    while rooms.cost_to_go[done, free] < cost_of_stopping:
        least, chosen, chosen_position = math.inf, 0, 0
        for position, task in enumerate(tasks):
            swaps = _swap_cost(rooms, task, position, done)
            if swaps < math.inf:
                for number in range(task["starts"], task["starts_end"]):
                    start = rooms.starts[number]
                    cost = start["price"] + swaps + _least_after(rooms, start, done | 1 << position)
                    if start["begins"] >= free and cost < least:
                        least, chosen, chosen_position = cost, number, position
        task, start = tasks[chosen_position], rooms.starts[chosen]
        for hold in rooms.holds[task["holds"] : task["holds_end"]]:
            rooms.loads[hold["unit"], start["time"] + hold["begins"]] += 1
            rooms.loads[hold["unit"], start["time"] + hold["ends"]] -= 1
        done, free = done | 1 << chosen_position, start["frees"]
        cost_of_stopping = start["overtime"] + rooms.cancelling_rest[done]


@routine
def prune(rooms: RelaxedRooms, part: Any, limit: float) -> None:
    """Prune each start and cancellation with which a part costs `limit` or more.

    Call `solve_part` just before.
    """
    tasks = rooms.tasks[part["tasks"] : part["tasks_end"]]
    cost_so_far, sets = rooms.cost_so_far, 1 << len(tasks)
    for done in range(sets):
        for time in range(part["times"]):
            cost_so_far[done, time] = math.inf if done else 0.0
    # This becomes the set of tasks that some schedule below the limit cancels.
    may_cancel = sets - 1 if rooms.cancelling_rest[0] < limit else 0
    for done in range(sets):
        for time in range(1, part["times"]):
            cost_so_far[done, time] = min(cost_so_far[done, time], cost_so_far[done, time - 1])
        for position, task in enumerate(tasks):
            after, swaps = done | 1 << position, _swap_cost(rooms, task, position, done)
            if swaps == math.inf:
                continue
            for start in rooms.starts[task["starts"] : task["starts_end"]]:
                so_far = cost_so_far[done, start["begins"]] + start["price"] + swaps
                if so_far + _least_after(rooms, start, after) + start["extra"] < limit:
                    start["is_kept"], frees = True, start["frees"]
                    cost_so_far[after, frees] = min(cost_so_far[after, frees], so_far)
                    if so_far + start["overtime"] + rooms.cancelling_rest[after] < limit:
                        may_cancel |= ~after
    for position, task in enumerate(tasks):
        # Keep only what some schedule below the limit has used.
        task["cancellable"] &= may_cancel >> position & 1
        kept = task["starts"]
        for number in range(task["starts"], task["starts_end"]):
            if rooms.starts[number]["is_kept"]:
                rooms.starts[number]["is_kept"] = False
                rooms.starts[kept] = rooms.starts[number]
                kept += 1
        task["starts_end"] = kept
