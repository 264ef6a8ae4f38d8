"""The best schedules for one room, exactly as trying every schedule would give them.

This is a best-first search, which extends partial schedules by one case at a time. Two things keep
it small. Partial schedules are ranked with a lower bound on the rest of the day, so one that cannot
lead to an option is never extended. And those that leave the room in the same state have the same
continuations, so only the best few of them are extended.

A *move* puts one more task at the end of a partial schedule. A set of tasks, such as `placed`, is
an integer with a bit for each. A *breach* is one number here: the minutes past deadlines times
`LATE`, plus the minutes over other limits.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orlib.errors import InputError
from orlib.model.clock import duration
from orlib.model.day import Day, Operation
from orlib.model.names import room_name
from orlib.scoring.score import TIE
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.check import ScoredSchedule
from orlib.search.group_costs import Reading
from orlib.search.problem import Problem, announced_order
from orlib.search.tasks import Task

MOST_UNORDERED = 9
"""The most cases that may go anywhere in a room's order. Each more than doubles the work."""
LATE = 1e7
"""The weight of a minute past a deadline, which is more than any sum of other breaches."""
_COLUMN = {who: column for column, who in enumerate(STAKEHOLDERS)}
"""Each stakeholder's place in a list of penalties."""

OpenHolds = tuple[tuple[int, int, int], ...]
"""The holds of placed cases that a later case may overlap: the unit's index, from and to."""
Bounds = NDArray[np.complex128]
"""Breaches as real parts, and costs as imaginary parts.

A lower breach is better, and then a lower cost, which is how numpy orders complex numbers.
"""


class RoomResult(NamedTuple):
    """A room's options, best first. If it has none, the fallback breaks the rules least."""

    options: list[ScoredSchedule]
    fallback: ScoredSchedule | None
    concessions: list[str]
    """A sentence for each pin, order or limit on breaks that could not be kept."""


def best_for_room(
    day: Day,
    room: str,
    count: int,
    max_break: int | None = None,
    in_order: Sequence[Operation] | None = None,
    with_fallback: bool = True,
) -> RoomResult:
    """Return up to `count` of the best schedules for a room, with the other rooms unchanged.

    The cases `in_order`, by default the announced ones, keep that order. Others may go anywhere.
    Raise `InputError` if there are too many of those others.
    """
    movable = day.queue(room)
    in_order = announced_order(movable) if in_order is None else in_order
    if len(movable) - len(in_order) > MOST_UNORDERED:
        raise InputError.of(
            f"{room_name(room)} has more than {MOST_UNORDERED} emergencies with no announced "
            "start, too many to try in every order",
            "Announce a start for some, or use solve.",
        )
    max_break = day.hospital.day.max_break if max_break is None else max_break
    problem = Problem(day, movable, in_order=in_order, may_cancel=False, max_break=max_break)
    options: list[ScoredSchedule] = []
    for found in _Enumerator(problem, max_break).best_first(room, count, with_fallback):
        starts = {op.id: start for op, start in zip(movable, found.starts, strict=True)}
        schedule = ScoredSchedule(day, {**day.standing, **starts}, frozenset({room}))
        if found.breach or problem.concessions:
            return RoomResult([], schedule if with_fallback else None, problem.concessions)
        options.append(schedule)
        if len(options) == count:
            break
    if options or not with_fallback:
        return RoomResult(options, None, problem.concessions)
    # A break shorter than the step can leave a case without any permitted start.
    longer = best_for_room(day, room, 1, max_break=day.hospital.day.step, in_order=in_order)
    why = f"{room_name(room)} has no permitted start within a break of {duration(max_break)}."
    return RoomResult([], longer.fallback or longer.options[0], [*longer.concessions, why])


def _rank(total: float) -> int:
    """Return a total as a whole number of `TIE`s, so that nearly equal totals compare as equal."""
    # The odd offset keeps totals with few decimals off the edge between two ranks.
    return math.floor(total / TIE + 0.41421356)


class RoomState(NamedTuple):
    """Everything about a partial schedule that the rest of the room's day depends on."""

    placed: int
    free: int
    """The time at which the room is free again."""
    open_holds: OpenHolds
    readings: tuple[Reading, ...]
    """The reading of each group cost, which is empty once that has been charged."""


class _Partial(NamedTuple):
    """A partial schedule. Its first four fields sort it as options are ranked.

    `least_breach` and `least_total` are lower bounds for any completion, the second as a rank.
    `breach`, `cost` and `penalties` are those so far. A task that is not placed has the start -1.
    """

    least_breach: float
    least_total: int
    movement: int
    starts: tuple[int, ...]
    breach: float
    cost: float
    penalties: tuple[float, ...]
    state: RoomState


class Move:
    """A task's figures for each start. Lists are quicker than arrays to read one item at a time."""

    def __init__(self, problem: Problem, task: Task) -> None:
        def bits(tasks: Iterable[Task]) -> int:
            return sum(1 << problem.tasks.index(task) for task in tasks)

        op = task.op
        self.task, self.index, self.bit = task, problem.tasks.index(task), bits([task])
        self.starts, self.movement = task.starts.tolist(), task.movement.tolist()
        given = (op.case.planned, op.standing, op.pin if len(self.starts) == 1 else None)
        self.always = [pick for pick, start in enumerate(self.starts) if start in given]
        """The indices of its planned, standing or pinned starts, which may follow any break."""
        self.after = bits(other for other in problem.tasks if problem.keeps_after(task, other))
        """The set of tasks that have to go before it."""
        self.swaps = bits(filter(task.swaps_with, problem.tasks))
        """The set of tasks that were planned later than it."""
        self.groups = [
            (number, group, bits(group.marks), group.marks[task].T.tolist(), group.alone(task))
            for number, group in enumerate(problem.group_costs)
            if task in group.marks
        ]
        """Its group costs, each with its index, its tasks, and this task's marks and cost alone."""

        self.lingering: list[tuple[int, int, int]] = []
        """Its holds on units that two of the room's tasks can hold at once."""
        self.least: Bounds = task.late * LATE + task.over + 1j * task.cost
        """The least breach and cost of each start, whatever the room's other tasks do."""
        penalties = np.zeros((len(self.starts), len(STAKEHOLDERS)))
        for who, penalty in task.penalties.items():
            penalties[:, _COLUMN[who]] = penalty
        for index, unit in enumerate(problem.units):
            if task not in unit.spans:
                continue
            self.least.real += unit.while_held(task, unit.added[0, 0])
            self.lingering += [(index, *s) for s in unit.spans[task] if unit.overlap[op.room] > 1]
            if unit.curve.costs:
                penalties[:, _COLUMN[unit.stakeholder]] += unit.while_held(task, unit.added[0, 1])
                self.least.imag += unit.weight * unit.while_held(task, unit.added[:, 1].min(axis=0))
        self.breach, self.penalties = self.least.real.tolist(), penalties.tolist()
        """By start, the breach and each stakeholder's penalty if it were the room's only task."""


class _Enumerator:
    """The search among the moves of one room's tasks, with their costs and lower bounds."""

    def __init__(self, problem: Problem, max_break: int) -> None:
        """Prepare the moves of a room, in which a break may last up to `max_break` minutes."""
        self.problem, self.max_break, self.origin = problem, max_break, problem.origin
        self.all_placed = (1 << len(problem.tasks)) - 1
        self._weights = [problem.day.hospital.weight(who) for who in STAKEHOLDERS]
        self._moves = [Move(problem, task) for task in problem.tasks]
        # By unit: running sums of what a task adds beside some others, beyond what it adds alone.
        beyond = (unit.added - unit.added[0] for unit in problem.units)
        self._sums = [np.insert(added.cumsum(axis=2), 0, 0, axis=2) for added in beyond]
        # By unit: the soonest that any task takes it, counted from that task's start.
        self._reach = [min(s[0][0] for s in unit.spans.values()) for unit in problem.units]
        self._rest = {self.all_placed: np.zeros(len(problem.minutes), complex)}

    def best_first(self, room: str, count: int, may_breach: bool) -> Iterator[_Partial]:
        """Yield the `count` best schedules in order. No two have the same penalties for everyone.

        If `may_breach`, the first may break rules.
        """
        readings = tuple(group.base for group in self.problem.group_costs)
        state = RoomState(0, max(self.problem.day.free_from(room), self.origin), (), readings)
        queue = [_Partial(0, 0, 0, (-1,) * len(self._moves), 0, 0.0, (0.0,) * len(_COLUMN), state)]
        extended: dict[RoomState, set[tuple[int, ...]]] = {}
        while queue and (may_breach or not queue[0].least_breach):
            partial = heapq.heappop(queue)
            seen = extended.setdefault(partial.state, set())
            # A fallback is one schedule, so then only the best way into a state matters.
            is_full = len(seen) >= (1 if partial.least_breach else count)
            if is_full or (penalties := tuple(map(_rank, partial.penalties))) in seen:
                continue
            seen.add(penalties)
            if partial.state.placed == self.all_placed:
                may_breach = False
                yield partial
            for longer in self._extensions(partial, may_breach):
                heapq.heappush(queue, longer)

    def _extensions(self, partial: _Partial, may_breach: bool) -> Iterator[_Partial]:
        """Yield each partial schedule that adds one more case to this one."""
        state = partial.state
        for move in self.next_after(state.placed):
            rest, task = self.least_rest(state.placed | move.bit), move.task
            first = bisect_left(move.starts, state.free)
            last = bisect_right(move.starts, max(state.free, task.op.earliest) + self.max_break)
            after_a_longer_break = [pick for pick in move.always if pick >= max(first, last)]
            for pick in [*range(first, last), *after_a_longer_break]:
                start = move.starts[pick]
                later = rest.item(start + task.gap - self.origin)
                # The breach is infinite if the room's other cases can no longer all be placed.
                if later.real == math.inf or (later.real + move.breach[pick] and not may_breach):
                    continue
                breach, penalties, after = self.make(move, pick, state)
                cost = partial.cost + sum(map(float.__mul__, self._weights, penalties))
                yield _Partial(
                    partial.breach + breach + later.real,
                    _rank(cost + later.imag),
                    partial.movement + move.movement[pick],
                    (*partial.starts[: move.index], start, *partial.starts[move.index + 1 :]),
                    partial.breach + breach,
                    cost,
                    tuple(map(float.__add__, partial.penalties, penalties)),
                    after,
                )

    def next_after(self, placed: int) -> list[Move]:
        """Return the moves that may go next, once the set `placed` has gone."""
        return [move for move in self._moves if not (placed & move.bit or move.after & ~placed)]

    def make(self, move: Move, pick: int, state: RoomState) -> tuple[float, list[float], RoomState]:
        """Return the breach and the penalties that a start adds, and the state after it.

        A group cost is charged with the last of its tasks.
        """
        placed, start = state.placed | move.bit, move.starts[pick] - self.origin
        breach, penalties = move.breach[pick], move.penalties[pick].copy()
        for who, price in self.problem.swap_penalties:
            penalties[_COLUMN[who]] += price * (placed & move.swaps).bit_count()

        holds = [(unit, start + begins, start + ends) for unit, begins, ends in move.lingering]
        for unit, begins, ends in holds:
            others = [(a, b) for u, a, b in state.open_holds if u == unit and begins < b]
            edges = (min(max(edge, begins), ends) for span in others for edge in span)
            for first, last in pairwise(sorted(set(edges))) if others else ():
                sums, count = self._sums[unit], sum(a <= first < b for a, b in others)
                breach += sums.item(count, 0, last) - sums.item(count, 0, first)
                if crowding := sums.item(count, 1, last) - sums.item(count, 1, first):
                    penalties[_COLUMN[self.problem.units[unit].stakeholder]] += crowding

        readings = list(state.readings)
        for number, group, members, marks, _ in move.groups:
            readings[number] = group.combine(readings[number], marks[pick])
            if not members & ~placed:
                penalties[_COLUMN[group.stakeholder]] += group.penalty(readings[number])
                readings[number] = ()

        if placed == self.all_placed:
            return breach, penalties, RoomState(placed, 0, (), ())
        # Each hold is cut to the part that a later task could overlap, so that more states are
        # equal.
        free = start + move.task.gap
        cut = ((u, max(a, free + self._reach[u]), b) for u, a, b in (*state.open_holds, *holds))
        open_holds = tuple(sorted(hold for hold in cut if hold[1] < hold[2]))
        return breach, penalties, RoomState(placed, free + self.origin, open_holds, tuple(readings))

    def least_rest(self, placed: int) -> Bounds:
        """Return lower bounds on what the tasks outside `placed` add.

        There is an entry for each minute at which the room may come free.
        """
        if placed not in self._rest:
            by_move = (self._least_from(move, placed) for move in self.next_after(placed))
            self._rest[placed] = reduce(np.minimum, by_move)
        return self._rest[placed]

    def _least_from(self, move: Move, placed: int) -> Bounds:
        """Return the bounds of `least_rest`, given that `move` goes next."""
        task, after, offsets = move.task, placed | move.bit, move.task.starts - self.origin
        by_start = move.least + self.least_rest(after)[offsets + task.gap]
        by_start.imag += self.problem.swap_cost * (placed & move.swaps).bit_count()
        by_start.imag += sum(alone for *_, members, _, alone in move.groups if not members & ~after)

        least = np.full(len(self.problem.minutes), np.inf, complex)
        least[offsets] = by_start
        # Each minute takes the best start within `max_break` of it. The window doubles each time.
        window = 1
        while window <= self.max_break:
            shift = min(window, self.max_break + 1 - window)
            least[:-shift] = np.minimum(least[:-shift], least[shift:])
            window += shift
        # A break counts only from the time at which the case could start.
        earliest = min(max(task.op.earliest - self.origin, 0), len(least) - 1)
        least[:earliest] = least[earliest]
        for pick in move.always:
            least[: offsets[pick] + 1] = np.minimum(least[: offsets[pick] + 1], by_start[pick])
        return least
