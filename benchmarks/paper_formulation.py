"""The program as the paper prints it: a binary per start, step-picking binaries, big-M swaps.

It is stated over the same permitted starts and minutes as orlib's, so the optimum is the same.
"""

from collections.abc import Iterable
from itertools import permutations

import numpy as np

from orlib.model.curve import Curve
from orlib.scoring.stakeholder import PERIOD
from orlib.search.group_costs import Overtime, Presence
from orlib.search.problem import Problem
from orlib.search.program.matrix import ONE, Matrix
from orlib.search.tasks import Task

Sum = list[tuple[np.ndarray, np.ndarray]]
"""Columns with their factors."""


class PaperFormulation:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.matrix = problem, Matrix()
        self.starts = {task: task.starts[task.in_limits] for task in problem.tasks}
        self.columns = {
            t: self.matrix.variables(len(s), binary=True) for t, s in self.starts.items()
        }
        self.matrix.charge(ONE, problem.fixed_cost)
        for task in problem.tasks:
            self._case(task)
        for tasks in problem.rooms.values():
            self._room(tasks)
        for unit in problem.units:
            self._unit(unit)
        for group in problem.group_costs:
            self._gauge(group)
        self.matrix.finish()

    def _at_most(self, terms: Sum, limit: float) -> None:
        row = self.matrix.rows(limit)
        for columns, factors in terms:
            self.matrix.add(row, columns, factors)

    def _on_curve(self, amounts: Iterable[Sum], curve: Curve, weight: float, most: float) -> None:
        """One step is picked, and no amount may pass its upper end."""
        picked = self.matrix.variables(len(curve.costs) + 1, binary=True)
        self.matrix.charge(picked, weight * np.array([0, *curve.costs]))
        self._at_most([(picked, 1)], 1)
        self._at_most([(picked, -1)], -1)
        ends = np.array([*curve.thresholds, max([most, *curve.thresholds])])
        for amount in amounts:
            self._at_most([*amount, (picked, -ends)], 0)

    def _case(self, task: Task) -> None:
        hospital, columns = self.problem.day.hospital, self.columns[task]
        self._at_most([(columns, 1)], 1)
        if not task.cancellable:
            self._at_most([(columns, -1)], -1)
        self.matrix.charge(
            [ONE, *columns], self.problem.cancellation_cost * np.append(1, -np.ones(len(columns)))
        )
        if task.op.case.planned is None:
            self.matrix.charge(columns, task.cost[task.in_limits])
            return
        self.matrix.charge(
            columns, hospital.weight("logistics") * task.penalties["logistics"][task.in_limits]
        )
        shift = self.starts[task] - task.op.case.planned
        later, earlier, most = [(columns, shift)], [(columns, -shift)], np.abs(shift).max(initial=0)
        self._on_curve([later], hospital.patient.later, hospital.weight("patient"), most)
        self._on_curve([earlier], hospital.patient.earlier, hospital.weight("patient"), most)
        self._on_curve([later, earlier], hospital.ward.penalty, hospital.weight("ward"), most)

    def _busy(self, spans: dict, time: int) -> Sum:
        during = (
            (t, (self.starts[t] + a <= time) & (time < self.starts[t] + b))
            for t in spans
            for a, b in spans[t]
        )
        return [(self.columns[task][there], 1) for task, there in during if there.any()]

    def _edges(self, spans: dict) -> np.ndarray:
        edges = (self.starts[t] + edge for t in spans for span in spans[t] for edge in span)
        return np.unique(np.concatenate(list(edges)))

    def _room(self, tasks: list[Task]) -> None:
        spans = {task: [(0, task.gap)] for task in tasks}
        for time in np.unique(np.concatenate([self.starts[task] for task in tasks])):
            self._at_most(self._busy(spans, time), 1)
        big = max(self.starts[task].max(initial=0) for task in tasks)
        for first, later in permutations(tasks, 2):
            if first.swaps_with(later):
                swapped = self.matrix.variables(1, binary=True)
                self.matrix.charge(swapped, self.problem.swap_cost)
                ahead = [
                    (self.columns[first], self.starts[first]),
                    (self.columns[later], big - self.starts[later]),
                ]
                self._at_most([*ahead, (swapped, -big)], big)

    def _periods(self, unit) -> Iterable[tuple[int, int, int]]:
        changes = np.diff(unit.fixed) | np.diff(unit.ceiling) | np.diff(unit.counted)
        edges = np.union1d(self._edges(unit.spans), self.problem.minutes[1:][changes != 0])
        return zip(edges[:-1], np.diff(edges), edges[:-1] - self.problem.origin, strict=True)

    def _unit(self, unit) -> None:
        for time, minutes, at in self._periods(unit):
            if load := self._busy(unit.spans, time):
                fixed, weight = unit.fixed[at], unit.weight * minutes / PERIOD
                self._at_most(load, unit.ceiling[at] - fixed)
                if unit.counted[at] and unit.curve(fixed + len(load)) > unit.curve(fixed):
                    self._on_curve([[*load, (ONE, fixed)]], unit.curve, weight, unit.ceiling[at])
                    self.matrix.charge(ONE, -weight * unit.curve(fixed))

    def _gauge(self, group) -> None:
        def marked(task: Task, figure: int) -> tuple[np.ndarray, np.ndarray]:
            return self.columns[task], group.marks[task][figure, task.in_limits]

        base, curve = group.amount(group.base), group.curve
        self.matrix.charge(ONE, -group.weight * curve(base))
        amounts: list[Sum] = [[(ONE, base)]]
        if isinstance(group, Overtime) and not group.work:
            amounts += [[marked(task, 0)] for task in group.marks]
        elif isinstance(group, Overtime):
            each = group.work
            counts = [
                (columns, each * late) for columns, late in (marked(t, 0) for t in group.marks)
            ]
            amounts += [[marked(task, 1)] for task in group.marks] + [
                [*counts, (ONE, each * group.base[0])]
            ]
        elif isinstance(group, Presence):
            amounts.append(self._presence(group))
        self._on_curve(amounts, curve, group.weight, most=10_000)

    def _presence(self, group: Presence) -> Sum:
        unit, last = group.unit, max(self.problem.minutes[-1], *group.base)
        leaves = self.matrix.variables(len(group.base), upper=last)
        for column, time in zip(leaves, group.base, strict=True):
            self._at_most([(column, -1)], -time)
        for time, minutes, at in self._periods(unit):
            if load := self._busy(unit.spans, time):
                working = self.matrix.variables(len(leaves), binary=True)
                self.matrix.at_most(working[1:], working[:-1])
                self._at_most([*load, (working, -1)], -min(unit.fixed[at], len(leaves)))
                for column, needed in zip(leaves, working, strict=True):
                    self._at_most([(needed, time + minutes), (column, -1)], 0)
        per_minute = 100 / (group.work + PERIOD)
        return [(leaves, per_minute), (ONE, -per_minute * group.absent)]
