"""The flat arrays that the compiled bounds work on. Tasks and starts are numbered as on a board."""

from __future__ import annotations

from typing import Any, NamedTuple

from orlib.arrays import Floats, Ints, Records, record

PART = record("tasks tasks_end times", floats="least")
"""A room's tasks, or as many of them as can be tried in every order. `times` is how many
different times they may start at, and one more for never."""
TASK = record("starts starts_end holds holds_end cancellable swaps barred follows")
"""`swaps` and `barred` have a bit for each task of its part that it pays to follow, or may not."""
START = record("number time begins frees is_kept", floats="cost closing extra price")
"""`begins` and `frees` count in its part's times. `closing` is the overtime if it is the last, and
`extra` the least that it adds to costs of the whole day."""
MINUTE = record("slopes room", floats="price centre mean")
"""Of a unit: how many more cases there is `room` for, and where the costs of each begin."""


class Rooms(NamedTuple):
    parts: Records
    tasks: Records
    starts: Records
    holds: Records
    minutes: Records
    """By unit and minute."""
    slopes: Floats
    sums: Floats
    """By unit, the running sum of its prices."""
    loads: Ints
    """By unit, how its load changes at each minute when every part goes its cheapest way."""
    ahead: Floats
    behind: Floats
    """By set of tasks done and by time: the least for the rest, and for those."""
    left_out: Floats
    """By set: the cost of cancelling the others, or `DEAD` if it can begin no schedule."""
    costs: Any
    """Of a swap, of a cancellation, and all that no part changes."""


STATE = record("rounds idle", floats="bound stride shortage")
