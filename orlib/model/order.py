"""The order in which a room takes its waiting cases, and when they start if nobody decides.

The cases whose turn was set come first, by that turn. The others follow in the *standing order*, so
a case that arrives later never goes ahead of one that somebody placed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from orlib.model.case import Case
from orlib.model.day import Day, Operation, free_after_started

BY_DEADLINE, BY_START, BY_ARRIVAL = range(3)
"""The groups of the standing order, from first to last, each named for the time that sorts it.

They are the emergencies with a deadline and no announced start, the cases with an announced start,
and the other emergencies.
"""
_NOT_KNOWN = -100_000
"""An unknown deadline or arrival sorts before any that is known."""


def standing_order(case: Case, told: int | None) -> tuple[int, int]:
    """Return the group and the minute that sort a case, which was `told` a start or none."""
    if told is not None:
        return BY_START, told
    if case.urgency is not None:  # Its class is unknown, and may be the most urgent of all.
        return BY_DEADLINE, _NOT_KNOWN
    if case.deadline is not None:
        return BY_DEADLINE, case.deadline
    return BY_ARRIVAL, _NOT_KNOWN if case.arrival is None else case.arrival


def queue_order(op: Operation) -> tuple[float, int, int]:
    """Return the key that sorts a room's waiting cases. A tie keeps the order of the list."""
    return math.inf if op.turn is None else op.turn, *standing_order(op.case, op.announced)


def in_order(day: Day, room: str) -> list[Operation]:
    """Return the cases that are still to come in a room, in the order in which it takes them."""
    return sorted(day.queue(room), key=queue_order)


def ahead_of(day: Day, op: Operation) -> list[Operation]:
    """Return the waiting cases that go before one in its room, in order."""
    queue = in_order(day, op.room)
    return queue[: queue.index(op)] if op in queue else []


def after_notice(now: int, notice: int, announced: int | None) -> int:
    """Return the soonest time that a patient who needs `notice` minutes can be called for.

    A patient can always come at the start that was announced. With no announced start, the result
    is 0.
    """
    return min(now + notice, announced or 0)


def line_up(room: Sequence[Operation]) -> dict[str, int]:
    """Return the standing start of each waiting case among a room's cases, by identifier.

    The cases go in turn, each as soon as it may and never before its announced start.
    """
    starts, free = {}, free_after_started(room)
    for op in sorted((op for op in room if op.state == "waiting"), key=queue_order):
        starts[op.id] = max(op.announced or 0, op.earliest, free)
        free = starts[op.id] + op.gap
    return starts


def first_free(
    candidates: Iterable[Operation], rooms: Mapping[str, Sequence[Operation]]
) -> Operation:
    """Return the candidate whose room comes free for it first.

    The candidates are one case, as an operation in each room that could take it. `rooms` has the
    cases that each room already has. Between equal starts, the room whose started cases end first
    wins.
    """

    def comes_free(op: Operation) -> tuple[int, int]:
        others = rooms[op.room]
        if op.standing is not None or op.state == "cancelled":
            return _first_gap(op, others), 0
        starts = line_up([*others, op])
        if op.case.planned_room is not None:
            # A case from a queue should not push a list back, so the delay to others counts too.
            before = line_up(others)
            starts[op.id] += sum(starts[case] - start for case, start in before.items())
        return starts[op.id], free_after_started(others)

    return min(candidates, key=comes_free)


def _first_gap(op: Operation, others: Sequence[Operation]) -> int:
    """Return the first time from a case's standing start on at which it fits between others."""
    start = op.standing or 0
    taken = [(o.standing, o.standing + o.gap) for o in others if o.standing is not None]
    for begins, ends in sorted(taken):
        if begins < start + op.gap and ends > start:
            start = ends
    return start
