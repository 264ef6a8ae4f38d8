"""The standing schedule at a clock time, and the room that an unplaced emergency stands in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from orlib.model.day import Operation

UNANNOUNCED = 1_000_000
"""A place further than half of this from 0 is that of an emergency with no announced start."""


def queue_place(op: Operation) -> int:
    """Sorts a room's waiting cases into the order in which they go if nobody decides."""
    if op.place is not None:
        return op.place
    if op.announced is not None:
        return op.announced
    if op.case.deadline is not None:
        return op.case.deadline - UNANNOUNCED
    return UNANNOUNCED + (-UNANNOUNCED // 4 if op.case.arrival is None else op.case.arrival)


def after_notice(now: int, notice: int, announced: int | None) -> int:
    """Return the soonest time that a patient can be called for, who needs some minutes' notice."""
    return min(now + notice, announced or 0)


def in_set_order(room: Sequence[Operation]) -> list[Operation]:
    """A room's cases, with a `place` for each waiting one whose turn a person has set.

    Each stays as near to its usual place as the order allows, so that a case that is new to the
    room still finds its turn by its start or its deadline.
    """
    ordered = [op for op in room if op.state == "waiting" and op.case.place_in_queue is not None]
    ordered.sort(key=lambda op: op.case.place_in_queue or 0)
    places, last = {}, -2 * UNANNOUNCED
    for turn, op in enumerate(ordered, 1):
        usual = queue_place(op)
        if op.pin is not None:  # A pin must not cost a case its claim on a shared anaesthetist.
            usual = min(usual, queue_place(replace(op, announced=op.case.planned)))
        if usual > UNANNOUNCED // 2 > min(map(queue_place, ordered[turn:]), default=usual):
            usual = 0  # With no time it would go last, but it has been put ahead of another.
        places[op.id] = last = max(usual, last + 1)
    return [replace(op, place=places[op.id]) if op.id in places else op for op in room]


def line_up(room: Sequence[Operation], turnover: int) -> dict[str, int]:
    """The standing start of each waiting case among a room's cases."""
    free = max((_left_at(op, turnover) for op in room if op.started), default=0)
    starts = {}
    for op in sorted((op for op in room if op.state == "waiting"), key=queue_place):
        starts[op.id] = max(op.announced or 0, op.earliest, free)
        free = starts[op.id] + op.length + turnover
    return starts


def first_free(
    choices: Iterable[Operation], rooms: Mapping[str, Sequence[Operation]], turnover: int
) -> Operation:
    """Of one emergency tried in each room, the try whose room comes free for it first."""

    def comes_free(op: Operation) -> tuple[int, int]:
        others = rooms[op.room]
        if op.standing is not None or op.state == "cancelled":
            return _first_gap(op, others, turnover), 0
        starts = line_up([*others, op], turnover)
        ends = [_left_at(other, turnover) for other in others if other.started]
        if op.case.planned_room is not None:  # From a queue it does not go in ahead of a list.
            before = line_up(others, turnover)
            starts[op.id] += sum(starts[case] - start for case, start in before.items())
        return starts[op.id], max(ends, default=0)

    return min(choices, key=comes_free)


def _first_gap(op: Operation, others: Sequence[Operation], turnover: int) -> int:
    """For a case whose start is a fact: the first time from then on at which it would fit."""
    start = op.standing or 0
    taken = [(o.standing, _left_at(o, turnover)) for o in others if o.standing is not None]
    for begins, ends in sorted(taken):
        if begins < start + op.length + turnover and ends > start:
            start = ends
    return start


def _left_at(op: Operation, turnover: int) -> int:
    return (op.standing or 0) + op.length + turnover
