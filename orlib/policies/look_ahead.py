"""A plainer way to decide by rollouts: each room looks only at which of its own cases is next."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.advice.candidates import Candidate, is_free_soon
from orlib.advice.search import best_steps
from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.queues import Queues

HOLDS = (0, 10, 20, 35)


def look_ahead(day: Day, seed: int) -> list[Change]:
    return [change for step in best_steps(day, seed, _first_in_each_room) for change in step]


def _first_in_each_room(queues: Queues, may_cancel: bool) -> Iterator[Candidate]:
    for room, queue in queues.by_room.items():
        if is_free_soon(queues.day, room):
            electives = [op for op in queue if not op.case.emergency]
            for op in (op for op in queue if op not in electives[1:]):
                for hold in HOLDS:
                    yield Candidate(op.id, room, hold, queues.put(op, room, 0, queues.now + hold))
