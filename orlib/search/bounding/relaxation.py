"""The relaxed problem as flat arrays, and the compiled code that raises its bound.

Tasks are numbered as on the annealing's board. A pair of fields such as `starts` and `starts_end`
is a range of rows in the array of that name. A set of a part's tasks is an integer with a bit for
each task.

Each part is solved exactly, by dynamic programming. A state is the set of its tasks that are done,
and the time from which the room is free. A backward pass gives the least cost from each state to
the end of the day. To prune, a forward pass gives the least cost of reaching each state. Together
they give the cheapest schedule with any start.

At any prices, the cost of the parts' cheapest schedules, less what the units could earn at those
prices, is a lower bound on the total. A price rises where the rooms want more of a minute than it
has, and falls where they want less. The prices follow a moving average of that demand, as in
Barahona and Anbil's volume algorithm. The *centre* is the prices that have given the highest bound
so far.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints, Records, record
from orlib.compiling import entry, inner, routine, unsigned
from orlib.search.annealing.placing import charge_hold

MEMORY = 0.9
"""The share of the mean load that is kept in each iteration."""
PATIENCE = 12
"""The number of iterations with no gain after which the stride is shortened."""
SHORTEST_STRIDE = 1e-6
"""The stride at which the search ends. Below it nothing is gained, and the arithmetic can fail."""

PART = record("tasks tasks_end times", floats="least")
"""Tasks that are solved together: those of a room, or as many as can be tried in every order.

`times` is the number of different times at which they may start, plus one for "too late for any".
`least` is the part's lowest cost at the latest prices.
"""
TASK = record("starts starts_end holds holds_end cancellable swaps barred")
"""A task, with its starts that are not pruned yet.

- `cancellable`: whether it may be cancelled, and that is not pruned.
- `swaps`: the set of tasks that it can follow only at the cost of a swap.
- `barred`: the set of tasks that it may not follow, because of the kept order.
"""
START = record("number time begins frees is_kept", floats="cost overtime extra price")
"""One start of a task.

- `number`, `time`: its index in the `Task`'s starts, and its minute counted from the problem's
  first.
- `begins`, `frees`: among its part's times, the index of this start, and that of the first time at
  which the room is free again.
- `cost`, `price`: its cost alone, and that plus the prices of the minutes of units that it holds.
- `overtime`: the cost of the room's overtime if this is its last case.
- `extra`: the least that it adds to the group costs of the whole day.
- `is_kept`: while pruning, whether some schedule that is cheap enough has this start.
"""
MINUTE = record("slopes spare", floats="price centre mean_load")
"""One minute of one unit.

- `spare`: the number of tasks that it has room for.
- `slopes`: the row in `slopes` of the first task's crowding cost. The next rows are for further
  tasks.
- `price`, `centre`: its price now, and its price when the bound was highest.
- `mean_load`: a moving average of the load that the parts' cheapest schedules put on it.
"""


class RelaxedRooms(NamedTuple):
    """The relaxed problem, in which the rooms meet only through the prices of the units."""

    parts: Records
    tasks: Records
    starts: Records
    holds: Records
    minutes: Records
    """By unit and minute, a `MINUTE`."""
    slopes: Floats
    """What each further task in a minute costs in crowding, made convex so that it never falls."""
    sums: Floats
    """By unit, the running sum of its prices."""
    loads: Ints
    """By unit and minute, the change in load when every part has its cheapest schedule."""
    cost_to_go: Floats
    """By set of tasks done and by time: the least cost of going on with another task from then."""
    cost_so_far: Floats
    """By set of tasks done and by time: their least cost, if the room is free again by then."""
    cancelling_rest: Floats
    """By set of tasks done: the cost of cancelling the others, or infinity if that is barred."""
    swap_cost: float
    cancellation_cost: float
    fixed_cost: float
    """The cost that no part changes."""


STATE = record("iterations without_gain", floats="bound stride shortage")
"""The state of the search for better prices.

- `iterations`, `without_gain`: the iterations so far, and those since the bound last rose.
- `bound`: the bound at the centre's prices.
- `stride`: the factor on the step size by which the prices move.
- `shortage`: the squared length of the direction in which they last moved.
"""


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


@entry
def raise_bound(rooms: RelaxedRooms, state: Any, iterations: int, to_beat: float) -> None:
    """Adjust the prices for some iterations, and then prune all that costs `to_beat` or more.

    `state` has one row of `STATE`, so that a later call goes on where this one ends.
    """
    search = state[0]
    for _ in range(iterations):
        if search["bound"] >= to_beat:
            return
        if search["stride"] < SHORTEST_STRIDE:
            break
        # Polyak's step size, which aims at the total to beat.
        stride = search["stride"] * (to_beat - search["bound"]) / max(search["shortage"], 1e-6)
        bound = _bound_at_stride(rooms, search, stride)
        is_better = bound > search["bound"]
        search["without_gain"] = 0 if is_better else search["without_gain"] + 1
        # The stride grows after a gain, and shrinks after every `PATIENCE` iterations without.
        search["stride"] *= 1.1 if is_better else 1.0 if search["without_gain"] % PATIENCE else 0.66
        search["stride"], search["bound"] = min(search["stride"], 2.0), max(bound, search["bound"])
        search["iterations"] += 1
        _follow_demand(rooms, min(MEMORY, 1 - 1 / search["iterations"]), is_better)
    search["bound"] = _bound_at_stride(rooms, search, 0.0)
    if search["bound"] < to_beat:
        for part in rooms.parts:
            solve_part(rooms, part)
            prune(rooms, part, part["least"] + to_beat - search["bound"])


@routine
def _bound_at_stride(rooms: RelaxedRooms, search: Any, stride: float) -> float:
    """Set the prices at one stride from the centre, and return the bound that they give.

    Unless the stride is 0, this also sets the `shortage`, and adds up the loads of the parts'
    cheapest schedules.
    """
    bound, shortage = rooms.fixed_cost, 0.0
    for unit in range(len(rooms.minutes)):
        minutes, sums, total = rooms.minutes[unit], rooms.sums[unit], 0.0
        for index in range(len(minutes)):
            minute = minutes[index]
            # Demand raises the price. The unit then admits each case whose crowding cost the price
            # covers, as far as it has room, and each of those lowers the price again.
            price, floor = minute["centre"] + stride * minute["mean_load"], 0.0
            admitted, paid = 0, 0.0
            if price > 0:
                slopes = minute["slopes"]
                while admitted < minute["spare"] and price > rooms.slopes[slopes + admitted]:
                    floor = rooms.slopes[slopes + admitted]
                    price, admitted, paid = price - stride, admitted + 1, paid + floor
                price = max(price, floor)
                bound += paid - price * admitted
                shortage += (price - minute["centre"]) ** 2
            minute["price"] = price
            total += price
            sums[index + 1] = total
    if stride:
        search["shortage"] = shortage / stride**2
    for part in rooms.parts:
        solve_part(rooms, part)
        bound += part["least"]
        if bound == math.inf:
            break
        if stride:
            add_loads(rooms, part)
    return bound


@routine
def _follow_demand(rooms: RelaxedRooms, memory: float, is_better: bool) -> None:
    """Move each minute's mean load towards the latest load, and clear `rooms.loads`.

    If the latest prices gave a better bound, they become the centre.
    """
    for unit in range(len(rooms.minutes)):
        minutes, changes, load = rooms.minutes[unit], rooms.loads[unit], 0
        for index in range(len(minutes)):
            minute = minutes[index]
            load += changes[index]
            changes[index] = 0
            minute["mean_load"] = memory * minute["mean_load"] + (1 - memory) * load
            minute["mean_load"] *= minute["mean_load"] > 1e-9  # Tiny numbers are slow to multiply.
            if is_better:
                minute["centre"] = minute["price"]
