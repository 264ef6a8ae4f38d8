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
from orlib.scoring.score import TIE
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.check import ScoredSchedule
from orlib.search.problem import Problem, announced_order
from orlib.search.room.moves import RoomMoves, RoomState

MOST_UNORDERED = 9
"""The most cases that may go anywhere in a room's order. Each more than doubles the work."""


class RoomResult(NamedTuple):
    """A room's options, best first. If it has none, the fallback breaks the rules least."""

    options: list[ScoredSchedule]
    fallback: ScoredSchedule | None
    concessions: list[str]
    """A sentence for each pin, order or limit on breaks that could not be kept."""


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
    for found in _best_first(RoomMoves(problem, max_break), room, count, with_fallback):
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


def _best_first(moves: RoomMoves, room: str, count: int, may_breach: bool) -> Iterator[_Partial]:
    """Yield the `count` best schedules in order. No two have the same penalties for everyone.

    If `may_breach`, the first may break rules.
    """
    problem, day = moves.problem, moves.problem.day
    weights = [float(day.hospital.weight(who)) for who in STAKEHOLDERS]
    readings = tuple(group.base for group in problem.group_costs)
    state = RoomState(0, max(day.free_from(room), problem.origin), (), readings)
    queue = [_Partial(0, 0, 0, (-1,) * len(problem.tasks), 0, 0.0, (0.0,) * len(weights), state)]
    extended: dict[RoomState, set[tuple[int, ...]]] = {}
    while queue and (may_breach or not queue[0].least_breach):
        partial = heapq.heappop(queue)
        seen = extended.setdefault(partial.state, set())
        # A fallback is one schedule, so then only the best way into a state matters.
        if len(seen) >= (1 if partial.least_breach else count):
            continue
        if (penalties := tuple(map(_rank, partial.penalties))) in seen:
            continue
        seen.add(penalties)
        if partial.state.placed == moves.all_placed:
            may_breach = False
            yield partial
        for longer in _extensions(moves, partial, weights, may_breach):
            heapq.heappush(queue, longer)


def _extensions(
    moves: RoomMoves, partial: _Partial, weights: list[float], may_breach: bool
) -> Iterator[_Partial]:
    """Yield each partial schedule that adds one more case to this one."""
    state = partial.state
    for move in moves.next_after(state.placed):
        rest = moves.least_rest(state.placed | move.bit)
        first = bisect_left(move.starts, state.free)
        last = bisect_right(move.starts, max(state.free, move.task.op.earliest) + moves.max_break)
        after_a_longer_break = [pick for pick in move.always if pick >= max(first, last)]
        for pick in [*range(first, last), *after_a_longer_break]:
            start = move.starts[pick]
            later = rest.item(start + move.task.gap - moves.origin)
            later_breach, later_cost = later.real, later.imag
            # The breach is infinite if the room's other cases can no longer all be placed.
            if later_breach == math.inf or (later_breach + move.breach[pick] and not may_breach):
                continue
            breach, penalties, after = moves.make(move, pick, state)
            cost = partial.cost + sum(map(float.__mul__, weights, penalties))
            yield _Partial(
                partial.breach + breach + later_breach,
                _rank(cost + later_cost),
                partial.movement + move.movement[pick],
                (*partial.starts[: move.index], start, *partial.starts[move.index + 1 :]),
                partial.breach + breach,
                cost,
                tuple(map(float.__add__, partial.penalties, penalties)),
                after,
            )
