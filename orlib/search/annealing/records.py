"""A problem and a schedule for it, as the flat arrays that compiled code works on.

Times count from the problem's first minute. A pair `x`, `x_end` is a range in the array of that
name.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints, Records, record
from orlib.search.tasks import CANCELLED

NONE = -1
OFF: Any = np.int64(CANCELLED)
"""For a plain integer constant, numba would compile a callee once more."""
MOST_LIFTED = 8
"""Rooms in one step."""
LATE_MINUTE = 1000
"""A minute past a deadline weighs as much as so many over any other limit."""

TASK = record(
    "room gap planned rank cancellable starts starts_end holds holds_end members members_end "
    "pick best was first last"
)
"""`rank` is its place in the order to keep. `first` and `last` are the starts being tried."""
START = record("time over late movement follows", floats="cost price")
"""`follows` is the best start of the task before it."""
HOLD = record("task unit begins ends")
UNIT = record("holders holders_end row first last")
"""While a room is priced, the unit's running sums from `first` to `last` are in a `row`."""
LEVEL = record("load over", floats="more")
"""What one more case adds to a minute with this load: cost, and whether it is one too many."""
ROOM = record("tasks tasks_end")
GROUP = record(
    "adds work base base_latest amount latest unit staff staff_end absent steps steps_end "
    "members members_end is_stale is_charged",
    floats="times divisor less base_cost cost",
)
"""A group cost. One with a `unit` is a presence, and any other an overtime."""
MEMBER = record("task group marks")
STAFF = record("stays leaves")
STEP = record("", floats="threshold cost")
TALLY = record(
    "over late random lifted is_best_clean",
    floats="cost energy best_energy over_price swap_cost cancellation_cost scale",
)
LIFTED = record("room count")


class Board(NamedTuple):
    """Its energy is the total, plus minutes of breach at prices that no total comes near."""

    tally: Records
    tasks: Records
    """Those of a room stand together."""
    starts: Records
    holds: Records
    units: Records
    holders: Ints
    """Holds, by unit."""
    cells: Any
    """By unit and minute, its level."""
    levels: Records
    rooms: Records
    near: Ints
    """By room, those that share staff with it, and then `NONE`."""
    groups: Records
    members: Records
    by_group: Ints
    """Members, by group."""
    marks: Ints
    staff: Records
    steps: Records
    noise: Floats
    sums: Floats
    lifted: Records
    orders: Ints
    """For each lifted room, its tasks in the order to try."""

    def copy(self) -> Board:
        return Board(*map(np.copy, self))  # type: ignore[arg-type]
