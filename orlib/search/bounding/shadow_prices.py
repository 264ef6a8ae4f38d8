"""Compiled code that adjusts the prices of the units' minutes, to raise the Lagrangian bound.

At any prices, the cost of the rooms' cheapest schedules, less what the units could earn at those
prices, is a lower bound on the total. A price rises where the rooms want more of a minute than it
has, and falls where they want less. The prices follow a moving average of that demand, as in
Barahona and Anbil's volume algorithm. The *centre* is the prices that have given the highest bound
so far.
"""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import entry, routine
from orlib.search.bounding.records import RelaxedRooms
from orlib.search.bounding.rooms import add_loads, prune, solve_part

MEMORY = 0.9
"""The share of the mean load that is kept in each iteration."""
PATIENCE = 12
"""The number of iterations with no gain after which the stride is shortened."""
SHORTEST_STRIDE = 1e-6
"""The stride at which the search ends. Below it nothing is gained, and the arithmetic can fail."""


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
