"""The policy `look-ahead`: a simpler form of advice, in which no case changes room."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.advice.candidates import Candidate, is_free_soon
from orlib.advice.search import best_steps
from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.queues import Queues

_PAUSES = (0, 10, 20, 35)
"""The minutes from now at which a case is tried as its room's next."""


def look_ahead(day: Day, seed: int) -> list[Change]:
    """Return the changes to each room's next case that simulation shows to be worth making."""
    return [change for step in best_steps(day, seed, _first_in_each_room) for change in step]


def _first_in_each_room(queues: Queues, may_cancel: bool) -> Iterator[Candidate]:
    """Yield candidates for rooms that are soon free: an emergency or the next elective first."""
    for room, queue in queues.by_room.items():
        if is_free_soon(queues.day, room):
            electives = [op for op in queue if not op.case.emergency]
            may_go_first = [op for op in queue if op not in electives[1:]]
            for op in may_go_first:
                for pause in _PAUSES:
                    yield Candidate(op.id, room, pause, queues.put(op, room, 0, queues.now + pause))
