"""Building the board for a problem, with every task still off it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from orlib.arrays import Ints, Records
from orlib.scoring.stakeholder import PERIOD
from orlib.search.annealing import records
from orlib.search.annealing.records import MOST_LIFTED, NONE, Board
from orlib.search.group_costs import GroupCost, Overtime, Presence
from orlib.search.problem import Problem
from orlib.search.tasks import CANCELLED, Task

_LARGEST_TEAM = 4
"""A unit that more rooms than this use does not make them near to each other."""
_NOISE = np.random.default_rng(0).gumbel(size=1 << 12)
"""Gumbel noise on the prices makes the cheapest start a draw that favours the cheap ones."""


def tasks_by_room(problem: Problem) -> list[Task]:
    """Return the tasks in the order in which a board numbers them."""
    return [task for tasks in problem.rooms.values() for task in tasks]


def lay_out(problem: Problem) -> Board:
    """Return the problem's board, with every task off it."""
    tasks = tasks_by_room(problem)
    holds, holders, units = _holds(problem, tasks)
    members, by_group, marks = _members(problem, tasks)
    cells, levels = _levels(problem)
    rooms = _table(records.ROOM, len(problem.rooms))
    _ranges(rooms, "tasks", map(len, problem.rooms.values()))
    task_table = _tasks(problem, tasks)
    _ranges(task_table, "holds", np.bincount(holds["task"], minlength=len(tasks)))
    _ranges(task_table, "members", np.bincount(members["task"], minlength=len(tasks)))
    groups, staff, thresholds = _groups(problem)
    units_of_rooms = Counter(room for unit in problem.units for room in unit.overlap)
    return Board(
        tally=_tally(problem),
        tasks=task_table,
        starts=_starts(problem, tasks),
        holds=holds,
        units=units,
        holders=holders,
        cells=cells,
        levels=levels,
        rooms=rooms,
        near=_near(problem),
        groups=groups,
        members=members,
        by_group=by_group,
        marks=marks,
        staff=staff,
        thresholds=thresholds,
        noise=_NOISE,
        sums=np.zeros((max(units_of_rooms.values(), default=0), len(problem.minutes) + 1)),
        lifted=_table(records.LIFTED, MOST_LIFTED),
        orders=np.zeros((MOST_LIFTED, max(map(len, problem.rooms.values()), default=0)), np.int64),
    )


def _table(kind: np.dtype, count: int, **columns: Any) -> Records:
    """Return `count` records with the given columns, and zero in every other field."""
    table = np.zeros(count, kind)
    for name, values in columns.items():
        table[name] = values
    return table


def _ranges(table: Records, name: str, counts: Iterable[int]) -> None:
    """Fill the fields `name` and `name_end` with consecutive ranges of these lengths."""
    edges = list(accumulate(counts, initial=0))
    table[name], table[f"{name}_end"] = edges[:-1], edges[1:]


def joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """Return the arrays joined into one, which is empty if there are none."""
    return np.concatenate([np.zeros(0, np.int64), *arrays])


def _tasks(problem: Problem, tasks: Sequence[Task]) -> Records:
    """Return the tasks as records for the compiled annealing, with no start picked yet."""
    rooms = {room: index for index, room in enumerate(problem.rooms)}
    table = _table(
        records.TASK,
        len(tasks),
        room=[rooms[task.op.room] for task in tasks],
        gap=[task.gap for task in tasks],
        planned=[NONE if task.op.case.planned is None else task.op.case.planned for task in tasks],
        rank=[problem.ranks.get(task, NONE) for task in tasks],
        cancellable=[task.cancellable for task in tasks],
        pick=CANCELLED,
        best=CANCELLED,
    )
    _ranges(table, "starts", (len(task.starts) for task in tasks))
    return table


def _starts(problem: Problem, tasks: Sequence[Task]) -> Records:
    """Return a record for each possible start of each task, timed from the problem's origin."""
    times = joined(task.starts for task in tasks) - problem.origin
    names = ("over", "late", "movement", "cost")
    columns = {name: joined(getattr(task, name) for task in tasks) for name in names}
    return _table(records.START, len(times), time=times, **columns)


def _holds(problem: Problem, tasks: Sequence[Task]) -> tuple[Records, Ints, Records]:
    """Return the board's `holds`, `holders` and `units`."""
    holds = np.array(
        [
            (index, number, *span)
            for index, task in enumerate(tasks)
            for number, unit in enumerate(problem.units)
            for span in unit.spans.get(task, ())
        ],
        records.HOLD,
    )
    units = _table(records.UNIT, len(problem.units), row=NONE)
    _ranges(units, "holders", np.bincount(holds["unit"], minlength=len(units)))
    return holds, holds["unit"].argsort(kind="stable"), units


def _levels(problem: Problem) -> tuple[np.ndarray, Records]:
    """Return the board's `cells` and `levels`.

    A unit's minutes that have the same ceiling, and are charged alike, share a block of levels.
    """
    cells = np.zeros((len(problem.units), len(problem.minutes)), np.int32)
    blocks, used = [np.zeros(0, records.LEVEL)], 0
    for index, unit in enumerate(problem.units):
        # A minute's ceiling and whether it is charged are packed into one code.
        kinds, kind = np.unique(unit.ceiling * 2 + unit.counted, return_inverse=True)
        loads = np.arange(unit.fixed.max() + sum(map(len, unit.spans.values())) + 1)
        added_cost = unit.weight * (unit.curve.each(loads + 1) - unit.curve.each(loads)) / PERIOD
        cells[index] = used + kind * len(loads) + unit.fixed
        for ceiling, counted in (divmod(code, 2) for code in kinds):
            over = loads >= ceiling
            cost = added_cost * counted
            blocks.append(_table(records.LEVEL, len(loads), load=loads, over=over, added_cost=cost))
            used += len(loads)
    return cells, np.concatenate(blocks)


def _members(problem: Problem, tasks: Sequence[Task]) -> tuple[Records, Ints, Ints]:
    """Return the board's `members`, `by_group` and `marks`."""
    rows, marks, used = [], [np.zeros((0, 2), np.int64)], 0
    for index, task in enumerate(tasks):
        for number, group in enumerate(problem.group_costs):
            if task not in group.marks:
                continue
            rows.append((index, number, used))
            if isinstance(group, Overtime):
                marks.append(group.marks[task][[0, -1]].T)
                used += len(task.starts)
    members = np.array(rows, records.MEMBER)
    return members, members["group"].argsort(kind="stable"), np.concatenate(marks)


def _groups(problem: Problem) -> tuple[Records, Records, Records]:
    """Return the board's `groups`, `staff` and `thresholds`."""
    groups = problem.group_costs
    table = _table(records.GROUP, len(groups), unit=NONE, is_stale=True)
    for row, group in zip(table, groups, strict=True):
        row["base_cost"] = group.weight * group.curve(group.amount(group.base))
        for name, value in _settings(problem, group):
            row[name] = value
    leaving_times = [group.base if isinstance(group, Presence) else () for group in groups]
    _ranges(table, "staff", map(len, leaving_times))
    _ranges(table, "thresholds", (len(group.curve.costs) for group in groups))
    _ranges(table, "members", (len(group.marks) for group in groups))
    thresholds = [
        (threshold, group.weight * cost)
        for group in groups
        for threshold, cost in zip(group.curve.thresholds, group.curve.costs, strict=True)
    ]
    staff = [(time - problem.origin, 0) for times in leaving_times for time in times]
    return table, np.array(staff, records.STAFF), np.array(thresholds, records.THRESHOLD)


def _settings(problem: Problem, group: GroupCost) -> Iterator[tuple[str, float]]:
    """Yield the name and value of each field of `GROUP` that depends on the kind of group."""
    if isinstance(group, Overtime):
        yield from (("is_sum", group.sums[0]), ("work", group.work))
        yield from (("base", group.base[0]), ("base_latest", group.base[-1]))
    elif isinstance(group, Presence):
        scale = (100, group.work + PERIOD, 0) if group.cost.as_per_cent else (1, 1, group.work)
        yield from zip(("multiplier", "divisor", "deduction"), scale, strict=True)
        yield "unit", problem.units.index(group.unit)
        yield "absent", group.absent - len(group.base) * problem.origin


def _near(problem: Problem) -> Ints:
    """Return the board's `near`. Rooms are near if they share a unit with no crowding cost."""
    numbers = {room: index for index, room in enumerate(problem.rooms)}
    near: list[set[int]] = [set() for _ in numbers]
    for unit in problem.units:
        if not unit.curve.costs and len(unit.overlap) <= _LARGEST_TEAM:
            for room in unit.overlap:
                near[numbers[room]] |= {numbers[other] for other in unit.overlap if other != room}
    table = np.full((len(near), max(map(len, near), default=0) + 1), NONE)
    for row, rooms in zip(table, near, strict=True):
        row[: len(rooms)] = sorted(rooms)
    return table


def _tally(problem: Problem) -> Records:
    """Return the board's `tally`, with every task counted as cancelled."""
    # A minute of breach is priced at ten times what one task could add to the total, crowding
    # aside.
    highest_cost = max((task.cost.max() for task in problem.tasks), default=0)
    highest_by_group = [
        (group.room, group.weight * max(group.curve.costs, default=0))
        for group in problem.group_costs
    ]
    highest_cost += max((cost for room, cost in highest_by_group if room), default=0)
    highest_cost += sum(cost for room, cost in highest_by_group if not room)
    return _table(
        records.TALLY,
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
