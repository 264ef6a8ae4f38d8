"""The changes that are worth playing out.

An elective is only told a new time when its room is about to come free. Any sooner, less is known,
and the patient would likely have to be told again.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from orlib.advice.safeguards import may_move_again, repeats, times_moved, undone_choice
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.queues import Changes, Queues

_SOON, _SOON_CHANCE = 25, 0.2
"""A room is about to come free if it has this chance of doing so within so many minutes."""
_HOLDS = (10, 15, 20, 30, 45)
_MOVING_AGAIN = 0.15
"""A second move is a patient's last, and may be needed later, so it has to gain this much more."""
_AHEAD_OF_PLAN = (0, 15, 30)
_MOST_MOVES = 70
"""Cases times other rooms. On a larger day each case is tried in fewer rooms."""
_LEAST_ROOMS = 2
_SMALL_DAY = 12
"""In rooms. On a larger day a deadline is tried in so many: those that come free first."""


class Candidate(NamedTuple):
    case: str
    room: str
    variant: object
    """Tells it from the others for that case and room, in one round and in the next."""
    changes: Changes | None
    """With those that were chosen before. `None` where a pin is in the way."""
    reluctance: float = 0
    """What it has to gain beyond what any change must."""

    @property
    def key(self) -> tuple[str, str, object]:
        return self.case, self.room, self.variant


def is_free_soon(day: Day, room: str) -> bool:
    running = (op for op in day.by_room[room] if op.state == "running")
    ends = ((op.standing or 0) + day.forecast(op).length(_SOON_CHANCE) for op in running)
    return max([day.rooms[room].open, *ends]) <= (day.now or 0) + _SOON


class Candidates:
    """Called with the queues as they stand so far, it gives what to try next."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._soon = [room for room in day.rooms if is_free_soon(day, room)]
        self._moves = list(_moves(day))
        soonest_free = sorted(day.rooms, key=day.free_from)
        self._moves_for_deadlines = [
            (op.id, room)
            for op in _movable(day)
            if op.case.deadline is not None
            for room in _other_rooms(day, op, soonest_free)[:_SMALL_DAY]
        ]

    @property
    def moves(self) -> list[tuple[str, str]]:
        """Each case and other room that a candidate may name."""
        return self._moves + self._moves_for_deadlines

    def __call__(self, queues: Queues, may_cancel: bool) -> Iterator[Candidate]:
        return filter(self._keeps_choices, self._every(queues, may_cancel))

    def to_save(self, op: Operation, queues: Queues) -> Iterator[Candidate]:
        """For a deadline at risk: its case as soon as it can go, or those ahead of it moved.

        On a small day anything else is tried too, since another room may hold what it needs.
        """
        elsewhere = [room for case, room in self._moves_for_deadlines if case == op.id]
        rooms = dict.fromkeys([queues.room[op.id], op.room, *elsewhere])
        sooner = (
            Candidate(op.id, room, position, queues.put(op, room, position))
            for room in rooms
            for position in range(_urgent_ahead(op, room, queues) + 1)
        )
        queue = queues.by_room[queues.room[op.id]]
        ahead = {other.id for other in queue[: queue.index(op)]}
        is_small = len(self._day.rooms) <= _SMALL_DAY
        others = (one for one in self._every(queues, False) if is_small or one.case in ahead)
        return filter(self._keeps_choices, chain(sooner, others))

    def _keeps_choices(self, candidate: Candidate) -> bool:
        day, changes = self._day, candidate.changes or {}
        if day.choices.cases and undone_choice(day, changes.values(), day.choices.cases):
            return False
        return not any(repeats(day, no, candidate.case, changes) for no in day.choices.refused)

    def _every(self, queues: Queues, may_cancel: bool) -> Iterator[Candidate]:
        for room in self._soon:
            yield from self._next_in(room, queues)
        emergencies = [(op.id, op.room) for op in self._day.waiting if op.case.emergency]
        for case, room in (*emergencies, *self._moves):
            if case in queues.room:
                yield from _positions(self._day.by_id[case], room, queues)
        if may_cancel:
            yield from _cancellations(queues)

    def _next_in(self, room: str, queues: Queues) -> Iterator[Candidate]:
        day, queue = self._day, queues.by_room[room]
        electives = [op for op in queue if not op.case.emergency]
        for op in electives[:1]:
            for start in (0, *((op.case.planned or 0) - ahead for ahead in _AHEAD_OF_PLAN)):
                yield Candidate(
                    op.id, room, ("at", start), queues.put(op, room, queue.index(op), start)
                )
        for op in electives[:2]:
            yield Candidate(op.id, room, "first", queues.put(op, room, 0))
        is_empty = not any(op.state == "running" for op in day.by_room[room])
        if queue and is_empty and day.rooms[room].open <= queues.now:
            for hold in _HOLDS:
                held = queues.put(queue[0], room, 0, queues.now + hold)
                yield Candidate(queue[0].id, room, ("hold", hold), held)


def _positions(op: Operation, room: str, queues: Queues) -> Iterator[Candidate]:
    reluctance = _MOVING_AGAIN if room != op.room and times_moved(queues.day, op) else 0
    # An elective keeps its time if it can.
    start = 0 if op.case.emergency else op.announced or 0
    for position in range(len(queues.others(room, op)) + 1):
        yield Candidate(op.id, room, position, queues.put(op, room, position, start), reluctance)


def _urgent_ahead(op: Operation, room: str, queues: Queues) -> int:
    """The position just behind the last case in a room's queue that has a deadline or a pin."""
    others = enumerate(queues.others(room, op), 1)
    urgent = (n for n, other in others if other.case.deadline is not None or other.pin is not None)
    return max(urgent, default=0)


def _cancellations(queues: Queues) -> Iterator[Candidate]:
    for room, queue in queues.by_room.items():
        if electives := [op for op in queue if op.cancellable]:
            for op in (electives[-1], max(electives, key=lambda op: op.length)):
                yield Candidate(
                    op.id, room, "cancel", queues.changes | {op.id: Change(op.id, room, None)}
                )


def _movable(day: Day) -> list[Operation]:
    electives_move = day.hospital.outcome.room_change is not None
    return [
        op
        for op in day.waiting
        if op.pin is None and (op.case.emergency or electives_move or not op.is_placed)
    ]


def _moves(day: Day) -> Iterator[tuple[str, str]]:
    """Where there are too many, the rooms that finish first are shared out among the cases."""
    cases = [op for op in _movable(day) if may_move_again(day, op)]
    cases.sort(key=lambda op: (not op.case.emergency, op.preferred - (op.standing or 0)))
    cases = cases[: max(_MOST_MOVES // _LEAST_ROOMS, sum(op.case.emergency for op in cases))]
    each = max(_MOST_MOVES // max(len(cases), 1), _LEAST_ROOMS)

    def finishes(room: str) -> int:
        ends = (op.standing + op.length for op in day.by_room[room] if op.standing is not None)
        return max([day.rooms[room].open, *ends]) - day.rooms[room].close

    rooms = sorted(day.rooms.values(), key=lambda room: finishes(room.name))
    for number, op in enumerate(cases):
        others = _other_rooms(day, op, (room.name for room in rooms))
        others = others[: max(each, len(others) // 2)]
        turns = (others[(number * each + n) % len(others)] for n in range(min(each, len(others))))
        # Of two rooms that gain the same, one that is at work already comes first.
        yield from ((op.id, room) for room in sorted(turns, key=lambda room: not day.by_room[room]))


def _other_rooms(day: Day, op: Operation, rooms: Iterable[str]) -> list[str]:
    return [room for room in rooms if room != op.room and day.may_take(room, op.case)]
