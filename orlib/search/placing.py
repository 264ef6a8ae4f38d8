"""Every room and position that an emergency could take, each with that room's best schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.day import Day, Operation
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
    """For each position its cheapest start, and its soonest within the rules if that is another."""
    for room in (name for name, hours in day.rooms.items() if hours.takes(case)):
        there = with_case(day, replace(case, room=room, announced_start=None, pinned=False))
        emergency = there.by_id[case.id]
        # Cancelled, it stays in view, so that radiology's work is the same with and without it.
        absent = with_case(day, replace(emergency.case, cancelled=True, cancelled_at=None))
        without = _best(best_for_room(absent, room, 1))
        others = (op for op in there.queue(room) if op is not emergency)
        queue = sorted(others, key=lambda op: op.standing or 0)
        for index in range(len(queue) + 1):
            order = [*queue[:index], emergency, *queue[index:]]
            found = best_for_room(there, room, 1, in_order=order)
            sooner = _ever_sooner(found.options[0], emergency, order) if found.options else ()
            for schedule in (_best(found), *list(sooner)[-1:]):
                start = schedule.starts[case.id] or 0
                # A pin may leave no room at this position.
                if sum((schedule.starts[op.id] or 0) < start for op in queue) == index:
                    cost, more = _against(schedule, without, case.id)
                    yield Place(room, index + 1, schedule, start, cost, more, found.concessions)


def _ever_sooner(best: Score, emergency: Operation, order: list[Operation]) -> Iterator[Score]:
    day = best.day
    while (start := best.starts[emergency.id] or 0) > emergency.earliest:
        hurried = replace(emergency, case=replace(emergency.case, deadline=start - 1))
        ops = tuple(hurried if op is emergency else op for op in day.operations)
        due = replace(day, operations=ops)
        found = best_for_room(due, emergency.room, 1, in_order=order, with_fallback=False)
        if not found.options:
            return
        yield (best := Score(day, found.options[0].starts, best.rooms))


def _against(schedule: Score, without: Score, case: str) -> tuple[float, tuple[int, int]]:
    hospital = schedule.day.hospital
    own = sum(
        c.penalty for c in schedule.charges if (c.stakeholder, c.cases) == ("patient", (case,))
    )
    before = without.total - hospital.day.cancellation_cost
    late, over = map(int.__sub__, breach(schedule.own_clashes), breach(without.own_clashes))
    return schedule.total - own * hospital.weight("patient") - before, (max(late, 0), max(over, 0))


def _best(found: RoomResult) -> Score:
    return found.fallback or found.options[0]
