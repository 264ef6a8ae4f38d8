"""The department's integer program. `docs/methods/searches.md` explains it beside the paper's."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from orlib.arrays import Floats, Ints
from orlib.scoring.rule import Span
from orlib.scoring.stakeholder import PERIOD
from orlib.search.bounding.reduction import Scope
from orlib.search.group_costs import GroupCost, Overtime, Presence
from orlib.search.problem import Picks, Problem
from orlib.search.program.matrix import ONE, ZERO, Matrix
from orlib.search.tasks import CANCELLED, Task
from orlib.search.units import Unit


@dataclass(frozen=True)
class Goal:
    """What to minimise, and how many minutes of each kind of breach are allowed meanwhile."""

    minimise: Literal["late", "over", "total"] = "total"
    late: float = 0
    over: float = 0


class Formulation:
    """Each task has a binary per start that says "has started by then"."""

    def __init__(self, problem: Problem, scope: Scope, goal: Goal) -> None:
        self.problem, self.scope, self.goal, self.matrix = problem, scope, goal, Matrix()
        self.picks = {task: np.flatnonzero(scope.starts[task]) for task in problem.tasks}
        self.starts = {task: task.starts[picks] for task, picks in self.picks.items()}
        self.columns = {task: self._start_variables(task) for task in problem.tasks}
        self.costed = goal.minimise == "total"
        self._breach = {"late": self._budget(goal.late), "over": self._budget(goal.over)}

        self._own_costs()
        overtime = {}
        for group in problem.group_costs if self.costed else ():
            levels = self._gauge(group) if group.weight else []
            if isinstance(group, Overtime) and group.room and not group.cost.only_busy:
                overtime[group.room] = [(group.closes + int(t), column) for t, column in levels]
        for room, tasks in problem.rooms.items():
            self._room(tasks, overtime.get(room, []))
            self._order(tasks)
        for unit in problem.units if goal.minimise != "late" else ():
            self._unit(unit)
        self.matrix.finish()

    def read(self, values: Floats) -> Picks:
        values = np.concatenate(([0.0, 1.0], values))
        waiting = {task: int((values[cols[1:]] < 0.5).sum()) for task, cols in self.columns.items()}
        return {t: int(np.append(self.picks[t], CANCELLED)[k]) for t, k in waiting.items()}

    def _start_variables(self, task: Task) -> Ints:
        """The columns for "started by" before the first start and at each start."""
        certain = task not in self.scope.cancellable
        own = self.matrix.variables(len(self.starts[task]) - certain, binary=True)
        self.matrix.at_most(own[:-1], own[1:])
        return np.concatenate(([ZERO], own, [ONE] * certain)).astype(np.int64)

    def started_by(self, task: Task, times: ArrayLike) -> Ints:
        return self.columns[task][self.starts[task].searchsorted(times, "right")]

    def _by_start(self, task: Task, amounts: np.ndarray) -> tuple[Ints, Floats]:
        """Columns and factors that add up to the amount of the start taken, or 0 if cancelled."""
        return self.columns[task][1:], -np.diff(amounts[self.picks[task]], append=0.0)

    def _budget(self, minutes: float) -> Ints | None:
        return self.matrix.rows(minutes) if 0 < minutes < math.inf else None

    def _count_breach(self, kind: str, columns: Ints, minutes: ArrayLike) -> None:
        if self.goal.minimise == kind:
            self.matrix.charge(columns, minutes)
        elif (row := self._breach[kind]) is not None:
            self.matrix.add(row, columns, minutes)

    def _own_costs(self) -> None:
        matrix, cancelling = self.matrix, self.problem.cancellation_cost
        for task in self.problem.tasks:
            self._count_breach("late", *self._by_start(task, task.late))
            self._count_breach("over", *self._by_start(task, task.over))
            if self.costed:
                matrix.charge(*self._by_start(task, task.cost - cancelling))
        if self.costed:
            matrix.charge(ONE, self.problem.fixed_cost + cancelling * len(self.problem.tasks))

    # Rooms

    def _room(self, tasks: Sequence[Task], overtime: Sequence[tuple[int, int]]) -> None:
        """One case at a time; and after a step of the overtime curve, none unless it is paid."""
        spans = {task: [(0, task.gap)] for task in tasks}
        turnover = self.problem.day.hospital.day.turnover
        steps = np.array([time + turnover for time, _ in overtime], np.int64)
        times = np.union1d(self._peaks(spans), steps)
        rows = self.matrix.rows(np.zeros(len(times)))
        self._add_load(rows, times, spans)
        paid = np.array([ONE, *(column for _, column in overtime)])
        self.matrix.add(rows, paid[steps.searchsorted(times, "right")], -1.0)

    def _order(self, tasks: Sequence[Task]) -> None:
        """Once the later case has started, the first has left, is cancelled or is swapped."""
        matrix = self.matrix
        for first, later in permutations(tasks, 2):
            may_turn = (later, first) in self.scope.orders
            priced = self.costed and self.problem.swap_cost and first.swaps_with(later)
            times = self.starts[later]
            if (may_turn and not priced) or not len(times):
                continue
            left = self.started_by(first, times - first.gap)
            # Of the rows with the same right side, the last implies the others.
            needed = np.append(left[:-1] != left[1:], True)
            rows = matrix.at_most(self.columns[later][1:][needed], left[needed])
            matrix.add(rows, self.columns[first][-1])
            matrix.add(rows, ONE, -1.0)
            if may_turn:
                swapped = matrix.variables(1, binary=True)
                matrix.add(rows, swapped, -1.0)
                matrix.charge(swapped, self.problem.swap_cost)

    # Shared resources

    def _edges(self, spans: Mapping[Task, list[Span]], side: int) -> Ints:
        """Every time at which a task could take (side 0) or leave (side 1) a resource."""
        edges = [self.starts[task] + span[side] for task, own in spans.items() for span in own]
        return np.unique(np.concatenate(edges))

    def _peaks(self, spans: Mapping[Task, list[Span]]) -> Ints:
        """The load can only peak at the last arrival before a departure."""
        arrivals = self._edges(spans, 0)
        return arrivals[np.unique(arrivals.searchsorted(self._edges(spans, 1)) - 1)]

    def _add_load(self, rows: Ints, times: Ints, spans: Mapping[Task, list[Span]]) -> None:
        for task, own in spans.items():
            for begins, ends in own:
                come, gone = (
                    self.started_by(task, times - begins),
                    self.started_by(task, times - ends),
                )
                there = come != gone
                self.matrix.add(rows[there], come[there])
                self.matrix.add(rows[there], gone[there], -1.0)

    def _most(self, unit: Unit, times: Ints) -> Ints:
        """An upper bound on the tasks that hold the unit at each time."""
        rooms = {room: np.zeros(len(times), np.int64) for room in unit.overlap}
        for task, own in unit.spans.items():
            there = [
                self.started_by(task, times - a) != self.started_by(task, times - b) for a, b in own
            ]
            rooms[task.op.room] += np.logical_or.reduce(there)
        each = (np.minimum(count, unit.overlap[room]) for room, count in rooms.items())
        return sum(each, np.zeros_like(times))

    def _segments(self, unit: Unit) -> tuple[Ints, Ints]:
        """The starts and lengths of the stretches over which nothing about the unit can change."""
        changes = np.diff(unit.fixed) | np.diff(unit.ceiling) | np.diff(unit.counted)
        edges = np.union1d(self._edges(unit.spans, 0), self._edges(unit.spans, 1))
        edges = np.union1d(edges, self.problem.minutes[1:][changes != 0])
        return edges[:-1], np.diff(edges)

    def _unit(self, unit: Unit) -> None:
        matrix = self.matrix
        times, minutes = self._segments(unit)
        priced = self.costed and unit.weight > 0 and any(unit.curve.rises())
        elastic = self.goal.over > 0
        if not priced and not elastic and len(times):
            spare = (unit.ceiling - unit.fixed)[times - self.problem.origin]
            # Skip a stretch if the next has all its tasks, and no more room for them.
            leaves = np.isin(times[1:], self._edges(unit.spans, 1)) | (np.diff(spare) > 0)
            arrives = np.isin(times, self._edges(unit.spans, 0)) | (np.diff(spare, prepend=0) < 0)
            tightest = np.append(leaves, True) & arrives
            times, minutes = times[tightest], minutes[tightest]
        at = times - self.problem.origin
        fixed, ceiling = unit.fixed[at], unit.ceiling[at]
        most = fixed + self._most(unit, times)
        top = most if elastic else np.minimum(most, ceiling)

        # The load is free up to the first step of the curve that the fixed load has not passed.
        steps = [(math.floor(load), rise) for load, rise in unit.curve.rises()] if priced else []
        open_ = [(fixed <= load) & (load < top) & unit.counted[at] for load, _ in steps]
        free = top
        for (load, _), where in zip(reversed(steps), reversed(open_), strict=True):
            free = np.where(where, load, free)
        binds = free < most
        rows = np.full(len(times), -1)
        rows[binds] = matrix.rows((free - fixed)[binds])
        self._add_load(rows[binds], times[binds], unit.spans)

        below = np.full(len(times), ONE)
        steepest = np.zeros(len(times))
        for number, ((load, rise), where) in enumerate(zip(steps, open_, strict=True)):
            following = steps[number + 1][0] if number + 1 < len(steps) else top
            width = (np.minimum(following, top) - load)[where]
            # On a convex stretch of the curve the cheapest steps fill first by themselves.
            convex = (width == 1) & (rise >= steepest[where])
            paid = matrix.variables(int(where.sum()), binary=~convex)
            matrix.add(rows[where], paid, -width)
            matrix.charge(paid, unit.weight * rise * minutes[where] / PERIOD)
            matrix.at_most(paid, below[where])
            below[where], steepest[where] = paid, np.maximum(steepest[where], rise)

        if elastic:
            tight = most > ceiling
            excess = matrix.variables(int(tight.sum()), upper=(most - ceiling)[tight])
            rows = matrix.rows((ceiling - fixed)[tight])
            self._add_load(rows, times[tight], unit.spans)
            matrix.add(rows, excess, -1.0)
            self._count_breach("over", excess, minutes[tight])

    # Penalties for a whole room or day

    def _gauge(self, group: GroupCost) -> list[tuple[float, int]]:
        """A binary for each step of the curve, which any one task past that step switches on."""
        matrix = self.matrix
        steps = [(t, rise) for t, rise in group.curve.rises() if t >= group.amount(group.base)]
        if not steps:
            return []
        paid = matrix.variables(len(steps), binary=True)
        matrix.charge(paid, [group.weight * rise for _, rise in steps])
        matrix.at_most(paid[1:], paid[:-1])
        thresholds = [threshold for threshold, _ in steps]
        for task, marks in group.marks.items():
            alone = group.amounts(group.base, marks)
            for threshold, column in zip(thresholds, paid, strict=True):
                row = matrix.at_most(ZERO, column)
                matrix.add(row, *self._by_start(task, 1.0 * (alone > threshold)))

        if isinstance(group, Presence):
            self._presence(group, thresholds, paid)
        elif isinstance(group, Overtime) and group.work:
            self._summed(group, [t // group.work for t in thresholds], paid)
        elif isinstance(group, Overtime) and group.sums[0]:
            self._summed(group, [math.floor(t) for t in thresholds], paid)
        return list(zip(thresholds, paid.tolist(), strict=True))

    def _stepped_row(self, allowances: Sequence[float], most: float, paid: Ints) -> Ints:
        """A row for an amount that may pass each allowance only if that step is paid."""
        row = self.matrix.rows(allowances[0])
        self.matrix.add(row, paid, -np.diff(np.minimum([*allowances, most], most)))
        return row

    def _summed(self, group: GroupCost, allowances: Sequence[float], paid: Ints) -> None:
        most = group.base[0] + sum(
            m[0, self.picks[t]].max(initial=0) for t, m in group.marks.items()
        )
        row = self._stepped_row(allowances, most, paid)
        self.matrix.add(row, ONE, group.base[0])
        for task, marks in group.marks.items():
            self.matrix.add(row, *self._by_start(task, marks[0]))

    def _presence(self, group: Presence, thresholds: Sequence[float], paid: Ints) -> None:
        """As many of the staff are present as are needed now or at any later time."""
        matrix, unit, staff = self.matrix, group.unit, len(group.base)
        edges = np.union1d(
            np.append(self._segments(unit)[0], self._edges(unit.spans, 1)), group.base
        )
        edges = edges[edges >= min(group.base)]
        times, minutes = edges[:-1], np.diff(edges)
        staying = (np.array(group.base)[:, None] > times).sum(axis=0)
        more = matrix.variables(len(times), upper=staff - staying)
        rows = matrix.at_most(more[1:], more[:-1])
        matrix.add(rows, ONE, np.diff(staying))

        at = times - self.problem.origin
        inside = (at >= 0) & (at < len(unit.fixed)) & (staying < staff)
        rows = matrix.rows(staying[inside] - unit.fixed[at[inside]])
        self._add_load(rows, times[inside], unit.spans)
        matrix.add(rows, more[inside], -1.0)
        if self.goal.over > 0:
            # Nobody comes for the cases beyond the capacity.
            full = matrix.variables(len(rows), binary=True)
            matrix.add(rows, full, -len(unit.spans))
            staffed = matrix.rows(np.zeros(len(rows)))
            matrix.add(staffed, full, (staff - staying)[inside])
            matrix.add(staffed, more[inside], -1.0)
        # The first stays for as long as any of its cases is still to come.
        for task, (*_, (_, ends)) in unit.spans.items():
            over = self.started_by(task, times - ends)
            last = (staying == 0) & np.append(over[:-1] != over[1:], True)
            rows = matrix.at_most(self.columns[task][-1], more[last])
            matrix.add(rows, over[last], -1.0)

        allowances = [group.most_presence(t) - sum(group.base) for t in thresholds]
        row = self._stepped_row(allowances, float(minutes @ (staff - staying)), paid)
        matrix.add(row, more, minutes)
