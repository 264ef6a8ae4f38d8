"""What a good coordinator does without a tool: the baseline that advice has to beat."""

from __future__ import annotations

import math

from orlib.advice.safeguards import may_move_again
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.standing import queue_place


def habit(day: Day) -> list[Change]:
    """A free room calls its next case forward, and one with nothing left takes an emergency."""
    now, changes = day.now or 0, []
    free = [
        room
        for room, ops in day.by_room.items()
        if not any(op.state == "running" for op in ops) and day.rooms[room].open <= now
    ]
    queues = {room: sorted(day.queue(room), key=queue_place) for room in free}
    heads = [queue[0] for queue in queues.values() if queue]
    for op in heads:
        has_come_free = any(other.started for other in day.by_room[op.room])
        if has_come_free and op.pin is None and op.earliest < (op.announced or 0):
            changes.append(Change(op.id, op.room, op.earliest))

    operating = [op for op in day.operations if op.state == "running"] + heads
    busy = {op.case.surgeon for op in operating if op.earliest <= now}
    emergencies = [op for op in day.waiting if op.case.emergency and op.pin is None]
    emergencies = [op for op in emergencies if may_move_again(day, op)]
    emergencies = sorted((op for op in emergencies if op not in heads), key=_urgency)
    for room in (day.rooms[name] for name, queue in queues.items() if not queue):
        for op in emergencies:
            if day.may_take(room.name, op.case) and (
                op.case.surgeon is None or op.case.surgeon not in busy
            ):
                changes.append(Change(op.id, room.name, now))
                busy.add(op.case.surgeon)
                emergencies.remove(op)
                break
    return changes


def _urgency(op: Operation) -> tuple[float, int]:
    return math.inf if op.case.deadline is None else op.case.deadline, op.case.arrival or 0
