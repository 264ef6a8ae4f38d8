"""The order in which a room takes its waiting cases.

The cases whose turn was set come first, by that turn. The others follow in the *standing order*, so
a case that arrives later never goes ahead of one that somebody placed.
"""

from __future__ import annotations

import math

from orlib.model.case import Case
from orlib.model.day import Day, Operation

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
