"""Every room and position that an emergency could take, each with that room's best schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.day import Day
from orlib.model.view import with_case
from orlib.scoring.rules import breach
from orlib.scoring.score import Score
from orlib.search.enumerator import RoomResult, best_for_room


@dataclass(frozen=True)
class Place:
    room: str
    position: int
    """Among the room's waiting cases, from 1."""
    schedule: Score
    start: int
    cost: float
    """What the others pay, against the room's best schedule without the emergency."""
    breach: tuple[int, int]
    """Minutes of broken rules that the room would not have without the emergency."""
    concessions: list[str]


def places(day: Day, case: Case) -> Iterator[Place]:
    for room in (name for name, hours in day.rooms.items() if hours.takes(case)):
        there = with_case(day, replace(case, room=room, announced_start=None, pinned=False))
        emergency = there.by_id[case.id]
        # Cancelled, it stays in view, so that radiology's work is the same with and without it.
        absent = with_case(day, replace(emergency.case, cancelled=True, cancelled_at=None))
        without = _best(best_for_room(absent, room, 1))
        before = without.total - day.hospital.day.cancellation_cost
        others = (op for op in there.queue(room) if op is not emergency)
        queue = sorted(others, key=lambda op: op.standing or 0)
        for index in range(len(queue) + 1):
            order = [*queue[:index], emergency, *queue[index:]]
            found = best_for_room(there, room, 1, in_order=order)
            best = _best(found)
            start = best.starts[case.id] or 0
            if sum((best.starts[op.id] or 0) < start for op in queue) != index:
                continue  # A pin does not leave room at this position.
            own = sum(
                c.penalty for c in best.charges if c.stakeholder == "patient" and case.id in c.cases
            )
            cost = best.total - own * day.hospital.weight("patient") - before
            late, over = map(int.__sub__, breach(best.own_clashes), breach(without.own_clashes))
            more = (max(late, 0), max(over, 0))
            yield Place(room, index + 1, best, start, cost, more, found.concessions)


def _best(found: RoomResult) -> Score:
    return found.fallback or found.options[0]
