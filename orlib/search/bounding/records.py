"""The flat arrays that the compiled bound works on.

Tasks are numbered as on the annealing's board. A pair of fields such as `starts` and `starts_end`
is a range of rows in the array of that name. A set of a part's tasks is an integer with a bit for
each task.
"""

from __future__ import annotations

from typing import NamedTuple

from orlib.arrays import Floats, Ints, Records, record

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
