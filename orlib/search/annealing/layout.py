"""A problem and a schedule for it, as the flat arrays that the compiled annealing works on.

Together the arrays are a *board*. A task is *on the board* while it has a start, and its loads and
costs are counted. A task that is *lifted* off the board counts as cancelled.

Times count from the problem's first minute. Tasks, rooms, units and groups are named by their row
numbers. A pair of fields such as `holds` and `holds_end` is a range of rows in the array of that
name.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints, Records, record
from orlib.scoring.stakeholder import PERIOD
from orlib.search.group_costs import Overtime, Presence
from orlib.search.problem import Problem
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
_LARGEST_TEAM = 4
"""A unit that more rooms than this use does not make them near to each other."""
_NOISE = np.random.default_rng(0).gumbel(size=1 << 12)
"""Gumbel noise on the prices makes the cheapest start a draw that favours the cheap ones."""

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


def table_of(kind: np.dtype, count: int, **columns: Any) -> Records:
    """Return `count` records with the given columns, and zero in every other field."""
    table = np.zeros(count, kind)
    for name, values in columns.items():
        table[name] = values
    return table


def ranges(name: str, counts: Iterable[int]) -> dict[str, list[int]]:
    """Return the columns `name` and `name_end`, with consecutive ranges of these lengths."""
    edges = list(accumulate(counts, initial=0))
    return {name: edges[:-1], f"{name}_end": edges[1:]}


def joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """Return the arrays joined into one, which is empty if there are none."""
    return np.concatenate([np.zeros(0, np.int64), *arrays])


def lay_out(problem: Problem) -> Board:
    """Return the problem's board, with every task off it."""
    tasks, units, rooms = problem.tasks, problem.units, problem.rooms.values()
    holds, members, marks = _parts_of_tasks(problem)
    cells, levels = _levels(problem)
    groups, staff, thresholds = _groups(problem)
    near = _near(problem)
    times = joined(task.starts for task in tasks) - problem.origin
    names = ("over", "late", "movement", "cost")
    by_start = {name: joined(getattr(task, name) for task in tasks) for name in names}
    holders = ranges("holders", np.bincount(holds["unit"], minlength=len(units)))
    by_room = ranges("tasks", map(len, rooms)) | ranges("near", map(len, near))
    return Board(
        tally=_tally(problem),
        tasks=table_of(
            TASK,
            len(tasks),
            room=[number for number, room in enumerate(rooms) for _ in room],
            gap=[task.gap for task in tasks],
            planned=[NONE if t.op.case.planned is None else t.op.case.planned for t in tasks],
            rank=[problem.ranks.get(task, NONE) for task in tasks],
            cancellable=[task.cancellable for task in tasks],
            pick=CANCELLED,
            best=CANCELLED,
            **ranges("starts", (len(task.starts) for task in tasks)),
            **ranges("holds", np.bincount(holds["task"], minlength=len(tasks))),
            **ranges("members", np.bincount(members["task"], minlength=len(tasks))),
        ),
        starts=table_of(START, len(times), time=times, **by_start),
        holds=holds,
        units=table_of(UNIT, len(units), **holders),
        holders=holds[holds["unit"].argsort(kind="stable")],
        cells=cells,
        levels=levels,
        rooms=table_of(ROOM, len(rooms), **by_room),
        near=joined(np.array(sorted(others), np.int64) for others in near),
        groups=groups,
        members=members,
        by_group=members[members["group"].argsort(kind="stable")],
        marks=marks,
        staff=staff,
        thresholds=thresholds,
        noise=_NOISE,
        sums=np.zeros((len(units), len(problem.minutes) + 1)),
        lifted=np.zeros(MOST_LIFTED, np.int64),
        orders=np.zeros((len(rooms), max(map(len, rooms), default=0)), np.int64),
    )


def _parts_of_tasks(problem: Problem) -> tuple[Records, Records, Ints]:
    """Return the board's `holds`, `members` and `marks`."""
    holds, members, marks, used = [], [], [np.zeros((0, 2), np.int64)], 0
    for index, task in enumerate(problem.tasks):
        for number, unit in enumerate(problem.units):
            for span in unit.spans.get(task, ()):
                holds.append((index, number, *span))
        for number, group in enumerate(problem.group_costs):
            if task in group.marks:
                members.append((index, number, used))
                marks.append(group.marks[task][[0, -1]].T)
                used += len(task.starts)
    return np.array(holds, HOLD), np.array(members, MEMBER), np.concatenate(marks)


def _levels(problem: Problem) -> tuple[np.ndarray, Records]:
    """Return the board's `cells` and `levels`.

    A unit's minutes that have the same ceiling, and are charged alike, share a block of levels.
    """
    cells = np.zeros((len(problem.units), len(problem.minutes)), np.int32)
    blocks, used = [np.zeros(0, LEVEL)], 0
    for index, unit in enumerate(problem.units):
        # A minute's ceiling and whether it is charged are packed into one code.
        kinds, kind = np.unique(unit.ceiling * 2 + unit.counted, return_inverse=True)
        loads = np.arange(unit.fixed.max() + sum(map(len, unit.spans.values())) + 1)
        added_cost = unit.weight * (unit.curve.each(loads + 1) - unit.curve.each(loads)) / PERIOD
        cells[index] = used + kind * len(loads) + unit.fixed
        for ceiling, counted in (divmod(code, 2) for code in kinds):
            added = {"over": loads >= ceiling, "added_cost": added_cost * counted}
            blocks.append(table_of(LEVEL, len(loads), load=loads, **added))
            used += len(loads)
    return cells, np.concatenate(blocks)


def _groups(problem: Problem) -> tuple[Records, Records, Records]:
    """Return the board's `groups`, `staff` and `thresholds`."""
    groups = problem.group_costs
    members = ranges("members", (len(group.marks) for group in groups))
    table = table_of(GROUP, len(groups), unit=NONE, is_stale=True, **members)
    staff: list[tuple[int, int]] = []
    thresholds: list[tuple[int, float]] = []
    for row, group in zip(table, groups, strict=True):
        row["staff"], row["thresholds"], before_origin = len(staff), len(thresholds), 0
        if isinstance(group, Overtime):
            row["is_sum"], row["work"] = group.sums[0], group.work
            row["base"], row["base_latest"] = group.base[0], group.base[-1]
        elif isinstance(group, Presence):
            row["unit"] = problem.units.index(group.unit)
            staff += [(time - problem.origin, 0) for time in group.base]
            before_origin = len(group.base) * problem.origin
        for threshold, cost in zip(group.curve.thresholds, group.curve.costs, strict=True):
            added = group.weight * cost - group.weight * group.base_penalty
            thresholds.append((group.allowance(threshold) - before_origin, added))
        row["staff_end"], row["thresholds_end"] = len(staff), len(thresholds)
    return table, np.array(staff, STAFF), np.array(thresholds, THRESHOLD)


def _near(problem: Problem) -> list[set[int]]:
    """Return the rooms that are near each room, since they share a unit with no crowding cost."""
    numbers = {room: index for index, room in enumerate(problem.rooms)}
    near: list[set[int]] = [set() for _ in numbers]
    for unit in problem.units:
        if not unit.curve.costs and len(unit.overlap) <= _LARGEST_TEAM:
            for room in unit.overlap:
                near[numbers[room]] |= {numbers[other] for other in unit.overlap if other != room}
    return near


def _tally(problem: Problem) -> Records:
    """Return the board's `tally`, with every task counted as cancelled."""
    # A minute of breach is priced at ten times what one task could add to the total, crowding
    # aside.
    highest_cost = max((task.cost.max() for task in problem.tasks), default=0)
    tops = [(g.room, g.weight * max(g.curve.costs, default=0)) for g in problem.group_costs]
    highest_cost += max((cost for room, cost in tops if room), default=0)
    highest_cost += sum(cost for room, cost in tops if not room)
    return table_of(
        TALLY,
        1,
        cost=problem.fixed_cost + problem.cancellation_cost * len(problem.tasks),
        best_energy=np.inf,
        over_price=10 * (1 + problem.cancellation_cost + problem.swap_cost + highest_cost),
        swap_cost=problem.swap_cost,
        cancellation_cost=problem.cancellation_cost,
        scale=_mean_first_rise(problem),
    )


def _mean_first_rise(problem: Problem) -> float:
    """Return the mean first rise of the cost curves, or 0.1 if nothing has a cost.

    Temperatures are measured in this unit, so that the scale of the priorities does not matter.
    """
    rises = [np.diff(np.unique(task.cost))[:1] for task in problem.tasks]
    rises += [np.array([u.weight * rise for _, rise in u.curve.rises()][:1]) for u in problem.units]
    first_rises = joined(rises)
    return float(first_rises[first_rises > 0].mean()) if first_rises.any() else 0.1
