"""Every room and position that an emergency could take, each played to the end of the day."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.queues import Queues
from orlib.model.view import with_case
from orlib.results.placements import Place
from orlib.scoring.score import TIE, Score
from orlib.scoring.violations import breach
from orlib.simulation.rollouts import Rollouts

RUNS = 256
_HOLDS = (15, 30)


def with_unplaced(day: Day, case: Case) -> Day:
    return with_case(day, replace(case.standing_in(None), announced_start=None, pinned=False))


def places(day: Day, case: Case) -> Iterator[Place]:
    """For each position its soonest start, and a later one where that is cheaper for the others.

    `day` has the emergency `with_unplaced`.
    """
    rooms = [room for room in day.rooms if day.may_take(room, case)]
    if not rooms:
        return
    emergency, queues = day.by_id[case.id], Queues(day)
    rollouts = Rollouts(day, RUNS, 0, ((case.id, room) for room in rooms))
    # Cancelled, it stays in view, so that radiology's work is the same with and without it.
    without = rollouts.as_booked([Change(case.id, emergency.room, None)])

    def place(room: str, position: int, not_before: int) -> Place | None:
        if (found := queues.put(emergency, room, position, not_before)) is None:
            return None
        changes = sorted(found.values(), key=lambda change: change.case != case.id)
        schedule = rollouts.as_booked(changes)
        played = rollouts.played(changes)
        column = list(day.by_id).index(case.id)
        return Place(
            room=room,
            position=position + 1,
            changes=tuple(changes),
            clashes=schedule.clashes,
            start=schedule.starts[case.id] or 0,
            cost=_cost_to_others(schedule, without, emergency),
            breach=_more_broken(schedule, without),
            outcome=float(played.outcomes.mean()),
            likely_start=played.likely_start(case.id) or 0,
            missed_deadline=float(np.mean(played.missed_deadlines[:, column])),
        )

    for room in rooms:
        for position in range(len(queues.others(room, emergency)) + 1):
            if soonest := place(room, position, 0):
                yield soonest
                later = (place(room, position, soonest.start + hold) for hold in _HOLDS)
                cheaper = [
                    p
                    for p in later
                    if p and p.cost < soonest.cost - TIE and p.breach <= soonest.breach
                ]
                yield from sorted(cheaper, key=lambda p: round(p.cost, 6))[:1]


def _cost_to_others(schedule: Score, without: Score, emergency: Operation) -> float:
    hospital = schedule.day.hospital
    own = (c for c in schedule.charges if c.is_own_wait and c.cases == (emergency.id,))
    waiting = sum(charge.penalty * hospital.weight(charge.stakeholder) for charge in own)
    return schedule.total - waiting - (without.total - hospital.day.cancellation_cost)


def _more_broken(schedule: Score, without: Score) -> tuple[int, int]:
    (late, over), (was_late, was_over) = breach(schedule.clashes), breach(without.clashes)
    return max(late - was_late, 0), max(over - was_over, 0)
