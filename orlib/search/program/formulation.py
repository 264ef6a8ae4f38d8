"""The department's integer program, which `orlib.solve` and `orlib.Model` share.

Numbers in brackets are the equations of van Essen et al., *Operating Room Rescheduling* (2012).
The paper's `s[i, t]` is 1 if case i starts at time t. Here a variable is its running sum over t,
and so is 1 if the case has started by then. That turns the paper's sums into differences:

- `s[i, t]` is `started_by(t) - started_by(t - 1)`.
- `u[i]`, which says that the case is cancelled (1), is `1 - started_by(the last start)`.
- `b[i, t]`, which says that it is in its room (4), is `started_by(t) - started_by(t - length)`.
- `w[i]`, its start (6), is the sum of `t * s[i, t]`, plus its planned start times `u[i]`.

Each rule and each cost is declared once, in `orlib.scoring`, and arrives here as one of a few
shapes. `Formulation.__init__` lists those. A *task* is a waiting case, a *unit* is a shared
resource, a *row* is a constraint, and a *column* is a variable.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orlib.arrays import Floats, Ints
from orlib.scoring.rule import Span
from orlib.scoring.stakeholder import PERIOD
from orlib.search.bounding.reduction import Scope
from orlib.search.group_costs import GroupCost, Overtime, Presence
from orlib.search.problem import Picks, Problem
from orlib.search.program.matrix import ONE, ZERO, Matrix
from orlib.search.tasks import CANCELLED, Task, Unit


class Goal(NamedTuple):
    """What to minimise, and the most minutes of each kind of breach that a schedule may have.

    "late" is the minutes past medical deadlines, and "over" the minutes over all other limits. The
    default goal is the lowest total that meets every rule.
    """

    minimise: Literal["late", "over", "total"] = "total"
    late: float = 0
    over: float = 0


OPEN = Goal(late=math.inf, over=math.inf)
"""The goal of a program that somebody may change.

Each rule then has rows that do nothing else, so that they can be dropped. Each penalty is there
even if its priority is 0.
"""


def start_if_cancelled(task: Task) -> int:
    """Return the start that equation 6 gives a cancelled case."""
    return task.op.preferred if task.op.case.planned is None else task.op.case.planned


class Formulation:
    """The program for a goal, over the starts and cancellations that are in the scope.

    Each task has a binary variable for each start, which is 1 if the task has started by then. A
    task holds a resource at a time if it has started by one earlier time and not by another, so
    every load is a sum of differences of columns.
    """

    def __init__(self, problem: Problem, scope: Scope, goal: Goal) -> None:
        """Build the program's variables, costs and constraints in `matrix`."""
        self.problem, self.scope, self.goal, self.matrix = problem, scope, goal, Matrix()
        self.picks = {task: np.flatnonzero(scope.starts[task]) for task in problem.tasks}
        self.starts = {task: task.starts[picks] for task, picks in self.picks.items()}
        self.columns = {task: self._start_variables(task) for task in problem.tasks}
        self.minimises_total, self.is_open = goal.minimise == "total", goal is OPEN
        matrix, hospital = self.matrix, problem.day.hospital
        self._breaches = {
            kind: matrix.figure(1) if goal.minimise == kind else matrix.rows(most)
            for kind, most in (("late", goal.late), ("over", goal.over))
        }
        """The row of each kind of breach, whose minutes are either minimised or limited."""
        self.penalties: dict[str, int] = {}
        """The row of each stakeholder's penalty. The objective (22) weights it by priority."""
        for who, penalty in problem.fixed_penalties.items():
            self.penalties[who] = matrix.figure(hospital.weight(who) * self.minimises_total)
            matrix.add(self.penalties[who], ONE, penalty)
        cancelling = problem.cancellation_cost * self.minimises_total
        matrix.charge(ONE, cancelling * problem.fixed_cancellations)
        self.cancelled = {task.op.id: matrix.figure(cancelling) for task in problem.tasks}
        """By case, the row that is 1 if it is cancelled."""
        self.start = {task.op.id: matrix.figure() for task in problem.tasks if self.is_open}
        """By case, the row of its start, if the program is open."""

        for task in problem.tasks:
            self._add_task(task)
        overtime = {}
        for group in problem.group_costs:
            allowances = self._add_group_cost(group) if self._is_priced(group.weight) else []
            if isinstance(group, Overtime) and group.room and not group.cost.only_busy:
                overtime[group.room] = [(group.closes + most, paid) for most, paid in allowances]
        for room, tasks in problem.rooms.items():
            self._add_room(tasks, overtime.get(room, []))
            self._add_order(tasks)
        for unit in problem.units if goal.minimise != "late" else ():
            self._add_unit(unit)
        matrix.finish()

    def read(self, values: Floats) -> Picks:
        """Return the schedule that a solution's values stand for."""
        values = np.concatenate(([0.0, 1.0], values))
        # A task that lets all of its starts pass is cancelled.
        passed = {task: (values[columns[1:]] < 0.5).sum() for task, columns in self.columns.items()}
        return [int(np.append(self.picks[task], CANCELLED)[passed[task]]) for task in passed]

    def _start_variables(self, task: Task) -> Ints:
        """Add a task's variables, which let it start at most once (1), and return their columns.

        The first column is for the time before its first start, and then there is one for each
        start. The last is the constant 1 if the task may not be cancelled.
        """
        must_start = task not in self.scope.cancellable
        variables = self.matrix.variables(len(self.starts[task]) - must_start, binary=True)
        self.matrix.at_most(variables[:-1], variables[1:])
        return np.concatenate(([ZERO], variables, [ONE] * must_start)).astype(np.int64)

    def started_by(self, task: Task, times: ArrayLike) -> Ints:
        """Return, for each time, the column that is 1 if the task has started by then."""
        return self.columns[task][self.starts[task].searchsorted(times, "right")]

    def _add_by_start(self, row: ArrayLike, task: Task, amounts: np.ndarray) -> None:
        """Add to a row the amount of the task's chosen start, or 0 if it is cancelled."""
        factors = amounts[self.picks[task]].astype(float)
        factors[:-1] -= factors[1:]
        self.matrix.add(row, self.columns[task][1:], factors)

    def _is_priced(self, weight: float) -> bool:
        return self.is_open or (self.minimises_total and weight > 0)

    def _add_task(self, task: Task) -> None:
        """Add a task's earliest and latest starts (2, 3), and its own penalties (7 to 11).

        Each start's penalty is known beforehand, so it is a factor, and needs no variable.
        """
        matrix = self.matrix
        matrix.add(self.cancelled[task.op.id], [ONE, self.columns[task][-1]], [1, -1])
        self._add_by_start(self._breaches["late"], task, task.late)
        self._add_by_start(self._breaches["over"], task, task.over)
        for who, penalties in task.penalties.items():
            self._add_by_start(self.penalties[who], task, penalties)
        if self.is_open:  # Otherwise the scope has only the starts that the goal allows.
            for rule, minutes in task.missed.items():
                self._add_by_start(matrix.rows(0, rule), task, minutes > 0)
            matrix.add(self.start[task.op.id], ONE, start_if_cancelled(task))
            self._add_by_start(self.start[task.op.id], task, task.starts - start_if_cancelled(task))

    # Rooms

    def _add_room(self, tasks: Sequence[Task], overtime: Sequence[tuple[int, int]]) -> None:
        """Add the rows that let a room take one case at a time (5), and none in unpaid overtime.

        `overtime` has the time of each threshold of the room's overtime curve, and the column that
        pays for passing it. After that time, the room's capacity is that column instead of 1.
        """
        spans = {task: [(0, task.gap)] for task in tasks}
        turnover = self.problem.day.hospital.day.turnover
        limits = np.array([time + turnover for time, _ in overtime], np.int64)
        times = np.union1d(self._peaks(spans), limits)
        rows = self.matrix.rows(np.zeros(len(times)), "room")
        self._add_load(rows, times, spans)
        paid = np.array([ONE, *(column for _, column in overtime)])
        self.matrix.add(rows, paid[limits.searchsorted(times, "right")], -1.0)

    def _add_order(self, tasks: Sequence[Task]) -> None:
        """Add the rows that keep pairs of a room's tasks in order, or charge for swaps (20, 21).

        Once `later` has started, `first` must have left the room, be cancelled, or pay for a swap.
        """
        matrix, problem = self.matrix, self.problem
        for first, later in permutations(tasks, 2):
            may_reverse = not problem.keeps_after(later, first)
            is_priced = self._is_priced(problem.swap_cost) and first.swaps_with(later)
            times = self.starts[later]
            if (may_reverse and not is_priced) or not len(times):
                continue
            left = self.started_by(first, times - first.gap)
            # Of the rows with the same right side, the last implies the others.
            needed = np.append(left[:-1] != left[1:], True)
            rows = matrix.at_most(self.columns[later][1:][needed], left[needed])
            matrix.add(rows, self.columns[first][-1])
            matrix.add(rows, ONE, -1.0)
            if may_reverse:
                swapped = matrix.variables(1, binary=True)
                matrix.add(rows, swapped, -1.0)
                for who, price in problem.swap_penalties:
                    matrix.add(self.penalties[who], swapped, price)

    # Shared resources

    def _edges(self, spans: Mapping[Task, list[Span]], side: int) -> Ints:
        """Return every time at which a task could take (side 0) or leave (side 1) a resource."""
        edges = [self.starts[task] + span[side] for task in spans for span in spans[task]]
        return np.unique(np.concatenate(edges))

    def _peaks(self, spans: Mapping[Task, list[Span]]) -> Ints:
        """Return the times at which the load can peak: the last arrival before each departure."""
        arrivals = self._edges(spans, 0)
        return arrivals[np.unique(arrivals.searchsorted(self._edges(spans, 1)) - 1)]

    def _holding(self, task: Task, spans: list[Span], times: Ints) -> Ints:
        """Return, by span, two rows of columns: whether a task has come by each time, and gone."""
        return self.started_by(task, times - np.array(spans)[:, :, None])

    def _add_load(self, rows: Ints, times: Ints, spans: Mapping[Task, list[Span]]) -> None:
        """Add to each row the number of tasks that hold the resource at that row's time."""
        for task, task_spans in spans.items():
            for has_come, has_gone in self._holding(task, task_spans, times):
                may_be_there = has_come != has_gone
                self.matrix.add(rows[may_be_there], has_come[may_be_there])
                self.matrix.add(rows[may_be_there], has_gone[may_be_there], -1.0)

    def _most_holders(self, unit: Unit, times: Ints) -> Ints:
        """Return an upper bound on the number of tasks that hold the unit at each time."""
        rooms = {room: np.zeros(len(times), np.int64) for room in unit.overlap}
        for task, spans in unit.spans.items():
            holding = self._holding(task, spans, times)
            rooms[task.op.room] += (holding[:, 0] != holding[:, 1]).any(axis=0)
        by_room = (np.minimum(count, unit.overlap[room]) for room, count in rooms.items())
        return sum(by_room, np.zeros_like(times))

    def _segments(self, unit: Unit) -> tuple[Ints, Ints]:
        """Return the starts and lengths of the stretches in which a unit's state cannot change."""
        changes = np.diff(unit.fixed) | np.diff(unit.ceiling) | np.diff(unit.counted)
        edges = np.union1d(self._edges(unit.spans, 0), self._edges(unit.spans, 1))
        edges = np.union1d(edges, self.problem.minutes[1:][changes != 0])
        return edges[:-1], np.diff(edges)

    def _add_unit(self, unit: Unit) -> None:
        """Add the rows that limit a unit's load, and the variables that pay for crowding it.

        This is holding (12, 13), and likewise recovery, surgeons, anaesthetists and the rest.
        Each stretch has a row that caps the load at what is free. Each threshold of the crowding
        curve has a variable that raises that cap, at a price. If the goal allows overloads, further
        variables count the load above the ceiling as a breach.
        """
        matrix = self.matrix
        times, minutes = self._segments(unit)
        is_priced = self._is_priced(unit.weight) and any(unit.curve.rises())
        may_overload = self.goal.over > 0
        if not is_priced and (self.is_open or not may_overload) and len(times):
            spare = (unit.ceiling - unit.fixed)[times - self.problem.origin]
            # Skip a stretch if the next has all its tasks, and no more room for them.
            leaves = np.isin(times[1:], self._edges(unit.spans, 1)) | (np.diff(spare) > 0)
            arrives = np.isin(times, self._edges(unit.spans, 0)) | (np.diff(spare, prepend=0) < 0)
            tightest = np.append(leaves, True) & arrives
            times, minutes = times[tightest], minutes[tightest]
        offsets = times - self.problem.origin
        fixed, ceiling = unit.fixed[offsets], unit.ceiling[offsets]
        most = fixed + self._most_holders(unit, times)
        top = most if may_overload else np.minimum(most, ceiling)

        # The load is free up to the curve's first threshold that the fixed load has not passed.
        rises = unit.curve.rises() if is_priced else []
        thresholds = [(math.floor(load), rise) for load, rise in rises]
        counted = unit.counted[offsets]
        can_pass = [(fixed <= load) & (load < top) & counted for load, _ in thresholds]
        free = top
        for (load, _), where in zip(reversed(thresholds), reversed(can_pass), strict=True):
            free = np.where(where, load, free)
        binds = free < most
        rows = np.full(len(times), -1)
        rows[binds] = matrix.rows((free - fixed)[binds])
        self._add_load(rows[binds], times[binds], unit.spans)

        # A threshold can be paid for only if the one below it is.
        paid_below = np.full(len(times), ONE)
        steepest = np.zeros(len(times))
        for number, ((load, rise), where) in enumerate(zip(thresholds, can_pass, strict=True)):
            following = thresholds[number + 1][0] if number + 1 < len(thresholds) else top
            width = (np.minimum(following, top) - load)[where]
            # On a convex stretch of the curve the cheapest variables fill first by
            # themselves, so they need not be binary.
            convex = (width == 1) & (rise >= steepest[where])
            paid = matrix.variables(int(where.sum()), binary=~convex)
            matrix.add(rows[where], paid, -width)
            matrix.add(self.penalties[unit.stakeholder], paid, rise * minutes[where] / PERIOD)
            matrix.at_most(paid, paid_below[where])
            paid_below[where], steepest[where] = paid, np.maximum(steepest[where], rise)

        if may_overload:
            can_overload = most > ceiling
            rows = matrix.rows((ceiling - fixed)[can_overload], unit.resource.rule)
            self._add_load(rows, times[can_overload], unit.spans)
            if not self.is_open:
                excess = matrix.variables(len(rows), upper=(most - ceiling)[can_overload])
                matrix.add(rows, excess, -1.0)
                matrix.add(self._breaches["over"], excess, minutes[can_overload])

    # Penalties for a whole room or day

    def _add_group_cost(self, group: GroupCost) -> list[tuple[int, int]]:
        """Add a group cost, and return each threshold's allowance with the column that pays it.

        This is a room's overtime (14), the radiologists' presence (18) and pathology's (19).
        Each threshold has a binary variable. Any task that passes the threshold by itself forces
        that variable to 1. Further rows cover the amounts that several tasks cause together.
        """
        matrix = self.matrix
        rises = [(t, rise) for t, rise in group.curve.rises() if t >= group.amount(group.base)]
        if not rises:
            return []
        paid = matrix.variables(len(rises), binary=True)
        matrix.add(self.penalties[group.stakeholder], paid, [rise for _, rise in rises])
        matrix.at_most(paid[1:], paid[:-1])
        for task in group.marks:
            alone = group.amounts(task)
            for (threshold, _), row in zip(rises, matrix.at_most(ZERO, paid), strict=True):
                self._add_by_start(row, task, alone > threshold)

        allowances = np.array([group.allowance(threshold) for threshold, _ in rises])
        if isinstance(group, Presence):
            self._add_presence(group, allowances - sum(group.base), paid)
        elif isinstance(group, Overtime) and group.sums[0]:
            # The first figure is a sum over the tasks: of late cases, or else of busy minutes.
            firsts = {task: marks[0] for task, marks in group.marks.items()}
            most = sum(firsts[task][self.picks[task]].max(initial=0) for task in firsts)
            row = self._allowance_row(allowances // (group.work or 1) - group.base[0], most, paid)
            for task, amounts in firsts.items():
                self._add_by_start(row, task, amounts)
        return list(zip(allowances.tolist(), paid.tolist(), strict=True))

    def _allowance_row(self, allowances: Ints, most: float, paid: Ints) -> Ints:
        """Add and return a row whose amount may pass each allowance only if that one is paid.

        `most` is the highest that the amount can be.
        """
        row = self.matrix.rows(allowances[0])
        self.matrix.add(row, paid, -np.diff(np.minimum([*allowances, most], most)))
        return row

    def _add_presence(self, group: Presence, allowances: Ints, paid: Ints) -> None:
        """Add the variables for how many of a unit's staff are present, and charge for their time.

        In each stretch, as many are present as are needed then or at any later time (15 to 17).
        """
        matrix, unit, staff = self.matrix, group.unit, len(group.base)
        edges = np.unique([*self._segments(unit)[0], *self._edges(unit.spans, 1), *group.base])
        edges = edges[edges >= min(group.base)]
        times, minutes = edges[:-1], np.diff(edges)
        # The fixed cases keep `staying` of the staff, and the tasks may keep more.
        staying = (np.array(group.base)[:, None] > times).sum(axis=0)
        extra_staff = matrix.variables(len(times), upper=staff - staying)
        rows = matrix.at_most(extra_staff[1:], extra_staff[:-1])
        matrix.add(rows, ONE, np.diff(staying))

        offsets = times - self.problem.origin
        inside = (offsets >= 0) & (offsets < len(unit.fixed)) & (staying < staff)
        rows = matrix.rows(staying[inside] - unit.fixed[offsets[inside]])
        self._add_load(rows, times[inside], unit.spans)
        matrix.add(rows, extra_staff[inside], -1.0)
        if self.goal.over > 0:
            # Once all the staff are present, the load may be higher than their number.
            is_full = matrix.variables(len(rows), binary=True)
            matrix.add(rows, is_full, -len(unit.spans))
            staffed = matrix.rows(np.zeros(len(rows)))
            matrix.add(staffed, is_full, (staff - staying)[inside])
            matrix.add(staffed, extra_staff[inside], -1.0)
            if self.is_open:
                matrix.add(matrix.rows(0, unit.resource.rule), is_full)
        # One member of staff stays for as long as any of the unit's cases is still to come.
        for task, (*_, (_, ends)) in unit.spans.items():
            has_ended = self.started_by(task, times - ends)
            last = (staying == 0) & np.append(has_ended[:-1] != has_ended[1:], True)
            rows = matrix.at_most(self.columns[task][-1], extra_staff[last])
            matrix.add(rows, has_ended[last], -1.0)

        row = self._allowance_row(allowances, float(minutes @ (staff - staying)), paid)
        matrix.add(row, extra_staff, minutes)
