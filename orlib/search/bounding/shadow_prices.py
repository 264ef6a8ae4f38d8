"""Prices on the minutes of shared units, which raise the rooms' bound. Compiled.

With any prices, the rooms' cheapest days less what the units could earn at those prices is a lower
bound (Lagrange's). The prices follow the mean of the rooms' recent demand, as in Barahona and
Anbil's volume algorithm.
"""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import entry, routine
from orlib.search.bounding.records import Rooms
from orlib.search.bounding.rooms import add_loads, solve, strike_out

MEMORY = 0.9
"""How much of the mean demand is kept in each round."""
PATIENCE = 12
"""Rounds with no gain, after which the stride is shortened."""
SHORTEST_STRIDE = 1e-6
"""Below it nothing more is gained, and far below it the arithmetic fails."""


@entry
def raise_bound(rooms: Rooms, state: Any, rounds: int, below: float) -> None:
    """Goes on for some rounds, and then strikes out all that cannot be cheaper than `below`.

    `state` has the bound at the centre's prices, the stride, and the mean squared shortage.
    """
    own = state[0]
    for _ in range(rounds):
        if own["bound"] >= below:
            return
        if own["stride"] < SHORTEST_STRIDE:
            break
        stride = own["stride"] * (below - own["bound"]) / max(own["shortage"], 1e-6)
        bound = _bound(rooms, own, stride)
        is_better = bound > own["bound"]
        own["idle"] = 0 if is_better else own["idle"] + 1
        own["stride"] *= 1.1 if is_better else 1.0 if own["idle"] % PATIENCE else 0.66
        own["stride"], own["bound"] = min(own["stride"], 2.0), max(bound, own["bound"])
        own["rounds"] += 1
        _follow_demand(rooms, min(MEMORY, 1 - 1 / own["rounds"]), is_better)
    own["bound"] = _bound(rooms, own, 0.0)
    if own["bound"] < below:
        for part in rooms.parts:
            solve(rooms, part)
            strike_out(rooms, part, part["least"] + below - own["bound"])


@routine
def _bound(rooms: Rooms, own: Any, stride: float) -> float:
    """At prices that lie a stride from the centre."""
    bound: float = rooms.costs[2]
    shortage = 0.0
    for unit in range(len(rooms.minutes)):
        minutes, sums, total = rooms.minutes[unit], rooms.sums[unit], 0.0
        for at in range(len(minutes)):
            minute = minutes[at]
            # The cases whose cost the price covers are let in, and each lowers the price.
            price, floor = minute["centre"] + stride * minute["mean"], 0.0
            let_in, paid = 0, 0.0
            if price > 0:
                while let_in < minute["room"] and price > rooms.slopes[minute["slopes"] + let_in]:
                    floor = rooms.slopes[minute["slopes"] + let_in]
                    price, let_in, paid = price - stride, let_in + 1, paid + floor
                price = max(price, floor)
                bound += paid - price * let_in
                shortage += (price - minute["centre"]) ** 2
            minute["price"] = price
            total += price
            sums[at + 1] = total
    if stride:
        own["shortage"] = shortage / stride**2
    for part in rooms.parts:
        solve(rooms, part)
        bound += part["least"]
        if bound == math.inf:
            break
        if stride:
            add_loads(rooms, part)
    return bound


@routine
def _follow_demand(rooms: Rooms, memory: float, is_better: bool) -> None:
    for unit in range(len(rooms.minutes)):
        minutes, changes, load = rooms.minutes[unit], rooms.loads[unit], 0
        for at in range(len(minutes)):
            minute = minutes[at]
            load += changes[at]
            changes[at] = 0
            minute["mean"] = memory * minute["mean"] + (1 - memory) * load
            minute["mean"] *= minute["mean"] > 1e-9  # Tiny numbers are slow to multiply.
            if is_better:
                minute["centre"] = minute["price"]
