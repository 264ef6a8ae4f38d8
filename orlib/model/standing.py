"""When waiting cases start if nobody decides, and which room a case without one is put in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from orlib.model.day import Operation
from orlib.model.order import queue_order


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
    free = max((_room_free_at(op) for op in room if op.started), default=0)
    starts = {}
    for op in sorted((op for op in room if op.state == "waiting"), key=queue_order):
        starts[op.id] = max(op.announced or 0, op.earliest, free)
        free = starts[op.id] + op.length + op.turnover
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
        ends = [_room_free_at(other) for other in others if other.started]
        if op.case.planned_room is not None:
            # A case from a queue should not push a list back, so the delay to others counts too.
            before = line_up(others)
            starts[op.id] += sum(starts[case] - start for case, start in before.items())
        return starts[op.id], max(ends, default=0)

    return min(candidates, key=comes_free)


def _first_gap(op: Operation, others: Sequence[Operation]) -> int:
    """Return the first time from a case's standing start on at which it fits between others."""
    start = op.standing or 0
    taken = [(o.standing, _room_free_at(o)) for o in others if o.standing is not None]
    for begins, ends in sorted(taken):
        if begins < start + op.length + op.turnover and ends > start:
            start = ends
    return start


def _room_free_at(op: Operation) -> int:
    """Return when the room is free again after a case at its standing start and its turnover."""
    return (op.standing or 0) + op.length + op.turnover
