"""The best schedules for one room, exactly as complete enumeration would give them.

Schedules grow a case at a time, best first. Two things keep that small. A lower bound on the
rest of the day holds back every beginning that cannot lead to an option. And beginnings that
leave the room in the same state have the same continuations, so only the best few are followed.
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
"""The work more than doubles with every case that may take any place in the order."""


class RoomResult(NamedTuple):
    options: list[Score]
    fallback: Score | None
    concessions: list[str]


class _RoomState(NamedTuple):
    """All that the rest of the room's day depends on."""

    placed: int
    free: int
    held: OpenHolds
    readings: tuple[Reading | None, ...]


class _Beginning(NamedTuple):
    """Compares as the options are ranked, by the least that its completions can have."""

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
    """The cases `in_order`, by default the announced ones, keep it. Others may go anywhere."""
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

    def scored(found: _Beginning) -> Score:
        starts = {op.id: start for op, start in zip(movable, found.starts, strict=True)}
        return Score(day, {**day.standing, **starts}, frozenset({room}))

    options: list[Score] = []
    search = _Search(RoomMoves(problem, room, max_break), count, with_fallback)
    for found in search.complete():
        if found.breach or problem.concessions:
            fallback = scored(found) if with_fallback and not options else None
            return RoomResult(options, fallback, problem.concessions)
        options.append(scored(found))
        if len(options) == count:
            break
    if options or not with_fallback:
        return RoomResult(options, None, problem.concessions)
    # A break shorter than the step can leave a case without any permitted start.
    longer = best_for_room(day, room, 1, max_break=day.hospital.day.step, in_order=in_order)
    why = f"{room_name(room)} has no permitted start within a break of {duration(max_break)}."
    return RoomResult([], longer.fallback or longer.options[0], [*longer.concessions, why])


def _rank(total: float) -> int:
    # Off centre, so that totals with few decimals never sit on the edge between two ranks.
    return math.floor(total / TIE + 0.41421356)


class _Search:
    def __init__(self, moves: RoomMoves, count: int, may_breach: bool) -> None:
        self.moves, self.count, self.may_breach = moves, count, may_breach

    def complete(self) -> Iterator[_Beginning]:
        """Complete schedules in order, each with other penalties than those before it."""
        moves = self.moves
        state = _RoomState(
            0, moves.first_free, (), tuple(group.base for group in moves.group_costs)
        )
        nothing = (0.0,) * len(STAKEHOLDERS)
        queue = [_Beginning(0, 0, 0, (-1,) * len(moves.tasks), 0, 0.0, nothing, state)]
        followed: dict[_RoomState, set[tuple[int, ...]]] = {}
        while queue:
            beginning = heapq.heappop(queue)
            if beginning.least_breach and not self.may_breach:
                return
            seen = followed.setdefault(beginning.state, set())
            # A fallback is one schedule, so then only the best way into a state matters.
            if len(seen) >= (1 if beginning.least_breach else self.count):
                continue
            if (penalties := tuple(map(_rank, beginning.penalties))) in seen:
                continue
            seen.add(penalties)
            if beginning.state.placed == moves.everything:
                self.may_breach = False
                yield beginning
            for longer in self._continued(beginning):
                heapq.heappush(queue, longer)

    def _continued(self, beginning: _Beginning) -> Iterator[_Beginning]:
        moves, state = self.moves, beginning.state
        for index in moves.next_after(state.placed):
            move = moves.of[index]
            placed = state.placed | 1 << index
            rest = moves.least_rest(placed)
            soonest = max(state.free, move.task.op.earliest)
            first = bisect_left(move.starts, state.free)
            last = bisect_right(move.starts, soonest + moves.max_break)
            for pick in [*range(first, last), *(k for k in move.always if k >= max(first, last))]:
                start = move.starts[pick]
                free = start + move.task.gap
                least_breach, least_cost = (
                    rest.item(0, free - moves.origin),
                    rest.item(1, free - moves.origin),
                )
                breach, penalties, held = moves.take(index, pick, state.placed, state.held)
                breach += beginning.breach
                if breach + least_breach > (1e15 if self.may_breach else 0):
                    continue
                readings = moves.read(index, pick, placed, state.readings, penalties)
                cost = beginning.cost + sum(map(float.__mul__, moves.weights, penalties))
                done = placed == moves.everything
                yield _Beginning(
                    breach + least_breach,
                    _rank(cost + least_cost),
                    beginning.movement + move.movement[pick],
                    (*beginning.starts[:index], start, *beginning.starts[index + 1 :]),
                    breach,
                    cost,
                    tuple(map(float.__add__, beginning.penalties, penalties)),
                    _RoomState(placed, 0 if done else free, () if done else held, readings),
                )
