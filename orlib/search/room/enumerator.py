"""The best schedules for one room, exactly as trying every schedule would give them.

This is a best-first search, which extends partial schedules by one case at a time. Two things keep
it small. Partial schedules are ranked with a lower bound on the rest of the day, so one that cannot
lead to an option is never extended. And those that leave the room in the same state have the same
continuations, so only the best few of them are extended.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orlib.errors import InputError
from orlib.model.clock import duration
from orlib.model.day import Day, Operation
from orlib.model.names import room_name
from orlib.scoring.score import TIE, Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.group_costs import Reading
from orlib.search.problem import Problem, announced_order
from orlib.search.room.moves import OpenHolds, RoomMoves

MOST_UNORDERED = 9
"""The most cases that may go anywhere in a room's order. Each more than doubles the work."""
_IMPOSSIBLE_BREACH = 1e15
"""A breach above this is infinite: the room's other cases can no longer all be placed."""


class RoomResult(NamedTuple):
    """A room's options, best first. If it has none, the fallback breaks the rules least."""

    options: list[Score]
    fallback: Score | None
    concessions: list[str]
    """A sentence for each pin, order or limit on breaks that could not be kept."""


class _RoomState(NamedTuple):
    """Everything about a partial schedule that the rest of the room's day depends on."""

    placed: int
    """A bit for each task that has its start."""
    free: int
    """The time at which the room is free again."""
    open_holds: OpenHolds
    readings: tuple[Reading | None, ...]
    """The reading of each group cost, or `None` once it has been charged."""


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
    state: _RoomState


def best_for_room(
    day: Day,
    room: str,
    count: int,
    *,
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

    def scored(schedule: _Partial) -> Score:
        starts = {op.id: start for op, start in zip(movable, schedule.starts, strict=True)}
        return Score(day, {**day.standing, **starts}, frozenset({room}))

    options: list[Score] = []
    search = _Search(RoomMoves(problem, room, max_break), count, with_fallback)
    for schedule in search.complete():
        if schedule.breach or problem.concessions:
            fallback = scored(schedule) if with_fallback and not options else None
            return RoomResult(options, fallback, problem.concessions)
        options.append(scored(schedule))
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


class _Search:
    """A best-first search for `count` schedules. If `may_breach`, it may end with a fallback."""

    def __init__(self, moves: RoomMoves, count: int, may_breach: bool) -> None:
        self.moves, self.count, self.may_breach = moves, count, may_breach

    def complete(self) -> Iterator[_Partial]:
        """Yield complete schedules, best first. No two have the same penalties for everyone."""
        moves = self.moves
        readings = tuple(group.base for group in moves.group_costs)
        state = _RoomState(0, moves.first_free, (), readings)
        no_penalties = (0.0,) * len(STAKEHOLDERS)
        queue = [_Partial(0, 0, 0, (-1,) * len(moves.tasks), 0, 0.0, no_penalties, state)]
        extended: dict[_RoomState, set[tuple[int, ...]]] = {}
        while queue:
            partial = heapq.heappop(queue)
            if partial.least_breach and not self.may_breach:
                return
            seen = extended.setdefault(partial.state, set())
            # A fallback is one schedule, so then only the best way into a state matters.
            if len(seen) >= (1 if partial.least_breach else self.count):
                continue
            if (penalties := tuple(map(_rank, partial.penalties))) in seen:
                continue
            seen.add(penalties)
            if partial.state.placed == moves.all_placed:
                self.may_breach = False
                yield partial
            for longer in self._extensions(partial):
                heapq.heappush(queue, longer)

    def _extensions(self, partial: _Partial) -> Iterator[_Partial]:
        """Yield each partial schedule that adds one more case to this one."""
        moves, state = self.moves, partial.state
        for index in moves.next_after(state.placed):
            move = moves.by_task[index]
            placed = state.placed | 1 << index
            rest = moves.least_rest(placed)
            soonest = max(state.free, move.task.op.earliest)
            first = bisect_left(move.starts, state.free)
            last = bisect_right(move.starts, soonest + moves.max_break)
            after_a_longer_break = [pick for pick in move.always if pick >= max(first, last)]
            for pick in [*range(first, last), *after_a_longer_break]:
                start = move.starts[pick]
                free = start + move.task.gap
                least_breach = rest.item(0, free - moves.origin)
                least_cost = rest.item(1, free - moves.origin)
                breach, penalties, open_holds = moves.add_start(
                    index, pick, state.placed, state.open_holds
                )
                breach += partial.breach
                if breach + least_breach > (_IMPOSSIBLE_BREACH if self.may_breach else 0):
                    continue
                readings = moves.update_readings(index, pick, placed, state.readings, penalties)
                cost = partial.cost + sum(map(float.__mul__, moves.weights, penalties))
                is_complete = placed == moves.all_placed
                yield _Partial(
                    breach + least_breach,
                    _rank(cost + least_cost),
                    partial.movement + move.movement[pick],
                    (*partial.starts[:index], start, *partial.starts[index + 1 :]),
                    breach,
                    cost,
                    tuple(map(float.__add__, partial.penalties, penalties)),
                    _RoomState(
                        placed,
                        0 if is_complete else free,
                        () if is_complete else open_holds,
                        readings,
                    ),
                )
