"""A problem and a schedule for it, as the flat arrays that the compiled annealing works on.

Together the arrays are a *board*. A task is *on the board* while it has a start, and its loads and
costs are counted. A task that is *lifted* off the board counts as cancelled.

Times count from the problem's first minute. Tasks, rooms, units and groups are named by their row
numbers. A pair of fields such as `holds` and `holds_end` is a range of rows in the array of that
name.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints, Records, record
from orlib.search.tasks import CANCELLED

NONE = -1
"""The row number that stands for no row."""
OFF: Any = np.int64(CANCELLED)
"""The pick of a task that is off the board.

It is a numpy integer, because numba would compile a function once more for a plain constant.
"""
MOST_LIFTED = 8
"""The most rooms that one iteration lifts."""
LATE_MINUTE = 1000
"""The minutes over other limits that weigh as much as one minute past a deadline."""

TASK = record(
    "room gap planned rank cancellable starts starts_end holds holds_end members members_end "
    "pick best previous_time tried tried_end"
)
"""A task, with its ranges in `starts`, `holds` and `members`.

- `gap`: the minutes from its start until its room is free again.
- `planned`: its planned start as a time of day, or `NONE`.
- `rank`: its place in the order that has to be kept, or `NONE`.
- `pick`, `best`: the index of its start now, and in the best schedule so far. Both count within its
  range of starts, and are `CANCELLED` if it has no start.
- `previous_time`: its start when it was last on the board.
- `tried`, `tried_end`: the range in `starts` that is being tried for it.
"""
START = record("time over late movement predecessor", floats="cost price")
"""One permitted start of a task. `over`, `late`, `movement` and `cost` are those of `Task`.

The other two fields are working space for placing a room. `price` is what the start would add to
the energy, and `predecessor` is the best start of the task before it.
"""
HOLD = record("task unit begins ends")
"""A task's use of a unit, from `begins` until `ends` minutes after the task's start."""
UNIT = record("holders holders_end first last")
"""A unit, with its range in `holders`.

While a room is priced, its row in `sums` is needed from the minute `first` to the minute `last`. At
other times `last` is 0.
"""
LEVEL = record("load over", floats="added_cost")
"""One load that a minute of a unit can have.

`added_cost` is the cost of one more case in that minute, and `over` is 1 if that case would
overload the unit. The level for one more case is the next row.
"""
ROOM = record("tasks tasks_end near near_end count")
"""A room, with its ranges in `tasks` and `near`, and the number of tasks in its row of `orders`."""
GROUP = record(
    "is_sum work base base_latest amount latest unit staff staff_end "
    "thresholds thresholds_end members members_end is_stale payer",
    floats="cost",
)
"""A group cost (see `group_costs`). One with a `unit` is a presence, and any other an overtime.

- `amount`, `latest`: its reading now. For an overtime these are the first and the last figure. For
  a presence, `amount` is the sum of the staff's leaving times.
- `base`, `base_latest`: an overtime's reading with no task on the board.
- `is_sum`, `work`: whether an overtime's first figure is a sum, and the minutes of work that each
  late case brings.
- `members`, `members_end`: its range in `by_group`.
- `cost`: what the tasks add to its weighted cost.
- `is_stale`: whether a task has moved since the reading and `cost` were worked out.
- `payer`: while a room is priced, the task that is charged for the group.
"""
MEMBER = record("task group marks")
"""A task's part in a group. `marks` is its first start's row in `marks`."""
STAFF = record("base_leaves leaves")
"""When a member of a unit's staff leaves: with no task on the board, and with those now on it."""
THRESHOLD = record("allowance", floats="cost")
"""One threshold of a group's curve: more minutes than its `allowance` add this weighted cost."""
TALLY = record(
    "over late random lifted is_best_feasible",
    floats="cost energy best_energy over_price swap_cost cancellation_cost scale",
)
"""The board's running totals and its constants.

- `over`, `late`: the minutes over other limits, and the minutes past deadlines.
- `cost`: the schedule's total without what the tasks add to the group costs.
- `energy`, `best_energy`: the energy of the accepted schedule, and of the best one so far.
- `is_best_feasible`: whether the best schedule meets every rule.
- `over_price`: the energy of one minute over a limit.
- `scale`: the usual first rise of a cost curve, which is the unit of temperature.
- `random`: the state of the random number generator.
- `lifted`: the number of rooms that this iteration has lifted.
"""


class Board(NamedTuple):
    """All the arrays of one annealing.

    The annealing minimises the *energy*. That is the schedule's total, plus its minutes of breach
    at a price so high that breaking a rule does not pay.
    """

    tally: Records
    """One row of `TALLY`."""
    tasks: Records
    """The tasks, sorted by room."""
    starts: Records
    holds: Records
    units: Records
    holders: Records
    """The holds again, sorted by unit."""
    cells: Any
    """By unit and minute, the row in `levels` of the load that it has now."""
    levels: Records
    rooms: Records
    near: Ints
    """For each room in turn, the rooms that share staff with it."""
    groups: Records
    members: Records
    by_group: Records
    """The members again, sorted by group."""
    marks: Ints
    """By member and start, the first and the last of its marks. Only an overtime's are read."""
    staff: Records
    thresholds: Records
    noise: Floats
    """Random numbers that are added to the prices of starts. Their number is a power of 2."""
    sums: Floats
    """Working space for running sums of what one more case costs in each minute of a unit."""
    lifted: Ints
    """The rooms that this iteration has lifted."""
    orders: Ints
    """By room, its tasks in the order to try."""

    def copy(self) -> Board:
        """Return a board that shares no array with this one."""
        return Board(*map(np.copy, self))  # type: ignore[arg-type]
