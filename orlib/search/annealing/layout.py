"""Building the board for a problem, with every task still off it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate
from typing import Any

import numpy as np

from orlib.arrays import Ints, Records
from orlib.scoring.stakeholder import PERIOD
from orlib.search.annealing import records
from orlib.search.annealing.records import MOST_LIFTED, NONE, Board
from orlib.search.group_costs import Overtime, Presence
from orlib.search.problem import Problem
from orlib.search.tasks import CANCELLED

_LARGEST_TEAM = 4
"""A unit that more rooms than this use does not make them near to each other."""
_NOISE = np.random.default_rng(0).gumbel(size=1 << 12)
"""Gumbel noise on the prices makes the cheapest start a draw that favours the cheap ones."""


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
            records.TASK,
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
        starts=table_of(records.START, len(times), time=times, **by_start),
        holds=holds,
        units=table_of(records.UNIT, len(units), **holders),
        holders=holds[holds["unit"].argsort(kind="stable")],
        cells=cells,
        levels=levels,
        rooms=table_of(records.ROOM, len(rooms), **by_room),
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
    return np.array(holds, records.HOLD), np.array(members, records.MEMBER), np.concatenate(marks)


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
            added = {"over": loads >= ceiling, "added_cost": added_cost * counted}
            blocks.append(table_of(records.LEVEL, len(loads), load=loads, **added))
            used += len(loads)
    return cells, np.concatenate(blocks)


def _groups(problem: Problem) -> tuple[Records, Records, Records]:
    """Return the board's `groups`, `staff` and `thresholds`."""
    groups = problem.group_costs
    members = ranges("members", (len(group.marks) for group in groups))
    table = table_of(records.GROUP, len(groups), unit=NONE, is_stale=True, **members)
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
    return table, np.array(staff, records.STAFF), np.array(thresholds, records.THRESHOLD)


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
