"""The changes that advice tries at a clock time.

An elective patient is only told a new time when their room is about to come free. Any sooner, less
is known, and the patient would likely have to be told again.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from orlib.advice.safeguards import A_MINUTE_LATE, does_such_work, undone_choice
from orlib.model.change import soonest_start
from orlib.model.day import Day, Operation, Refusal
from orlib.model.order import in_order
from orlib.model.schedule import Schedule
from orlib.model.surgeons import UnnamedSurgeons
from orlib.model.timetable import Timetable
from orlib.scoring.stakeholder import SwapCost
from orlib.scoring.stakeholders import costs_of

_SOON, _SOON_CHANCE = 25, 0.2
"""A room is about to come free if it has this chance of doing so within this many minutes."""
_PAUSES = (10, 15, 20, 30, 45)
"""The minutes for which an empty room may be told to wait before it starts its next case."""
_WAITS = (15, 30, 45, 60)
"""The minutes that a room's options try waiting before any of its cases."""
_SECOND_MOVE_HANDICAP = 0.15
"""The extra gain that a patient's second move must bring, since it uses up their last move."""
_AHEAD_OF_PLAN = (0, 15, 30)
"""The minutes before its planned start at which a room's next elective is tried."""
_MOST_MOVES = 70
"""About how many pairs of a case and another room are tried. More cases get fewer rooms each."""
_MOST_ROOM_CHANGES = 2
"""How often a patient's room may change, unless a deadline is at stake."""
_LEAST_ROOMS = 2
"""The fewest other rooms in which a case is tried, if that many may take it."""
_SMALL_DAY = 12
"""The most rooms that a small day has.

On a larger day, a case with a deadline is tried in only this many: those that come free first.
"""


class Candidate(NamedTuple):
    """A change to try for one case in one room. For a room's whole list, `case` is empty."""

    case: str
    room: str
    variant: object
    """A label that tells it from other candidates for that case and room, throughout a search."""
    schedule: Schedule
    """The schedule with this change, and with those already chosen."""
    handicap: float = 0
    """The extra gain that it must bring, beyond what every change must."""

    @property
    def key(self) -> tuple[str, str, object]:
        """What identifies the candidate, even after other changes have been chosen."""
        return self.case, self.room, self.variant

    def repeats(self, refusal: Refusal) -> bool:
        """Return whether the candidate does what a person has refused."""
        case, schedule = self.case, self.schedule
        if case == refusal.case:
            return case in schedule.named and schedule.named[case] == refusal.room
        # Putting one case behind another is the same as putting the other ahead.
        return case in refusal.passes and refusal.case in schedule.passed(schedule.day.by_id[case])


def _is_free_soon(day: Day, room: str) -> bool:
    """Return whether a room is free, or has a fair chance of being free within `_SOON` minutes."""
    running = (op for op in day.by_room[room] if op.state == "running")
    ends = ((op.standing or 0) + day.forecast(op).length(_SOON_CHANCE) for op in running)
    return max([day.rooms[room].open, *ends]) <= (day.now or 0) + _SOON


class Candidates:
    """The source of a day's candidates. Call it with the schedule so far to get those to try."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._soon = [room for room in day.rooms if _is_free_soon(day, room)]
        self._emergencies = [(op.id, op.room) for op in _waiting(day) if op.case.emergency]

    @cached_property
    def _moves(self) -> list[tuple[str, str]]:
        return list(_moves(self._day))

    @cached_property
    def _moves_for_deadlines(self) -> list[tuple[str, str]]:
        day = self._day
        soonest_free = sorted(day.rooms, key=day.free_from)
        return [
            (op.id, room)
            for op in _movable(day)
            if op.case.deadline is not None
            for room in _other_rooms(day, op, soonest_free)[:_SMALL_DAY]
        ]

    @property
    def moves(self) -> list[tuple[str, str]]:
        """Every pair of a case and another room that a candidate may move it to."""
        return self._moves + self._moves_for_deadlines

    def __call__(self, schedule: Schedule, may_cancel: bool) -> Iterator[Candidate]:
        """Yield new times in rooms that are soon free, then new positions, then cancellations."""
        found = [candidate for room in self._soon for candidate in self._next_in(room, schedule)]
        for case, room in (*self._emergencies, *self._moves):
            if schedule.room_of(op := self._day.by_id[case]) is not None:
                found += _positions(op, room, schedule)
        for room in self._day.rooms if may_cancel else ():
            if electives := [op for op in schedule.operations(room) if op.cancellable]:
                for op in (electives[-1], max(electives, key=lambda op: op.length)):
                    found.append(Candidate(op.id, room, "cancel", schedule.cancel(op)))
        return self._permitted(schedule, found)

    def within(self, room: str, schedule: Schedule) -> Iterator[Candidate]:
        """Yield the changes that stay within one room: its next start, its order, and waits."""
        day, queue = self._day, schedule.operations(room)
        found = [*self._next_in(room, schedule)] if room in self._soon else []
        found += (candidate for op in queue for candidate in _positions(op, room, schedule))
        # A wait counts from a case's standing start, which another order would make meaningless.
        for position, op in enumerate(queue if queue == in_order(day, room) else (), 1):
            due = (op.standing or 0) + -(op.standing or 0) % 5
            for wait in (wait for wait in _WAITS if wait <= day.hospital.day.max_break):
                later = _put(schedule, op, room, position, due + wait)
                found.append(Candidate(op.id, room, ("wait", wait), later))
        return self._permitted(schedule, found)

    def like(self, timetable: Timetable, room: str) -> Iterator[Candidate]:
        """Yield a timetable that keeps a room's order, with only the times that it needs.

        A case that would start then anyway, behind the one before it, is told nothing.
        """
        day = self._day
        schedule, free = (standing := Schedule.of(day)), day.free_from(room)
        for position, op in enumerate(standing.operations(room), 1):
            start = timetable.starts[op.id] or 0
            anyway = max(op.announced or 0, op.earliest, free)
            if not anyway <= start < anyway + day.hospital.day.step:  # More than a rounding.
                schedule = _put(schedule, op, room, position, start)
            free = start + op.length + day.hospital.day.turnover
        found = (Candidate(case, room, "timetable", schedule) for case in schedule.named)
        return self._permitted(standing, found)

    def _permitted(self, schedule: Schedule, found: Iterable[Candidate]) -> Iterator[Candidate]:
        """Leave out the candidates that a person has refused, or that undo a person's choice."""
        choices = self._day.choices
        allowed = (one for one in found if not any(map(one.repeats, choices.refused)))
        return (one for one in allowed if not undone_choice(schedule, one.schedule, choices.cases))

    def to_save(self, op: Operation, schedule: Schedule) -> Iterator[Candidate]:
        """Yield the candidates that might save the deadline of `op`.

        They put the case early in the queue of its room or of another, or change a case that is
        ahead of it. On a small day every usual candidate is tried too, since another room may be
        using something that the case needs. Only `op` may go ahead of a case that a person chose,
        and only if that person did not already weigh its deadline.
        """
        choices, here = self._day.choices, schedule.place_of(op)
        elsewhere = [room for case, room in self._moves_for_deadlines if case == op.id]
        is_free = op.pin is None and op.id not in choices.cases
        for room in dict.fromkeys([here.room, op.room, *elsewhere]) if is_free else ():
            for position in range(1, _behind_the_urgent(op, room, schedule) + 1):
                sooner = Candidate(op.id, room, position, _put(schedule, op, room, position))
                if undone_choice(schedule, sooner.schedule, choices.cases):
                    if op.id in choices.outranked and room == op.room:
                        continue
                    sooner = sooner._replace(handicap=A_MINUTE_LATE)
                if not any(map(sooner.repeats, choices.refused)):
                    yield sooner
        ahead = schedule.order(here.room)[: (here.position or 1) - 1]
        is_small = len(self._day.rooms) <= _SMALL_DAY
        yield from (other for other in self(schedule, False) if is_small or other.case in ahead)

    def _next_in(self, room: str, schedule: Schedule) -> Iterator[Candidate]:
        """Yield the candidates for what a room does next.

        Its next elective gets another time, or one of its next two electives goes first, or the
        room waits a while if it is empty.
        """
        day, queue, now = self._day, schedule.operations(room), self._day.now or 0
        electives = [op for op in queue if not op.case.emergency]
        for op in electives[:1]:
            for start in (0, *((op.case.planned or 0) - ahead for ahead in _AHEAD_OF_PLAN)):
                retimed = _put(schedule, op, room, queue.index(op) + 1, start)
                yield Candidate(op.id, room, ("at", start), retimed)
        for op in electives[:2]:
            yield Candidate(op.id, room, "first", _put(schedule, op, room, 1))
        is_empty = not any(op.state == "running" for op in day.by_room[room])
        if queue and is_empty and day.rooms[room].open <= now:
            for pause in _PAUSES:
                paused = _put(schedule, queue[0], room, 1, now + pause)
                yield Candidate(queue[0].id, room, ("hold", pause), paused)


def _put(schedule: Schedule, op: Operation, room: str, position: int, wanted: int = 0) -> Schedule:
    """Put a case at a position, for the `wanted` start or else as soon as possible.

    Nothing changes for a pinned case. A case that is already due in its room is told no new time.
    """
    if op.pin is not None:
        return schedule
    soonest = soonest_start(schedule.day, op, room)
    if room != op.case.first_room and op.case.deadline is None:
        soonest = max(soonest, _surgeon_free_from(schedule.day, op))
    start = max(wanted, soonest)
    if room == op.room and start == soonest and op.announced is not None:
        start = min(start, op.announced)
    here = schedule.place_of(op) if op.is_placed and schedule.room_of(op) == room else None
    if here and position == here.position and here.start is not None:
        return schedule if start == here.start else schedule.tell(op, start)
    return schedule.put(op, room, position, start)


def _positions(op: Operation, room: str, schedule: Schedule) -> Iterator[Candidate]:
    """Yield a candidate for each position that a case could take in a room's queue.

    A patient who has changed room before gets a handicap for changing again. That is the extra gain
    that the candidate must bring before it is advised.
    """
    handicap = _SECOND_MOVE_HANDICAP if room != op.room and _times_moved(schedule.day, op) else 0
    handicap += _swaps_left_behind(schedule.day, op) if room != op.room else 0
    # An elective keeps its announced start if it can. A start of 0 means as soon as possible.
    start = 0 if op.case.emergency else op.announced or 0
    for position in schedule.positions(op, room):
        yield Candidate(op.id, room, position, _put(schedule, op, room, position, start), handicap)


def _swaps_left_behind(day: Day, op: Operation) -> float:
    """Return the price of a case's being out of its planned turn, which a move would only hide."""
    times = {
        other.id: (other.case.planned, other.standing)
        for other in day.by_room[op.room]
        if other.case.planned is not None and other.standing is not None
    }
    planned, start = times.get(op.id, (0, 0))
    swaps = sum((was - planned) * (now - start) < 0 for was, now in times.values())
    return sum(swaps * cost.price * day.hospital.weight(w) for w, cost in costs_of(day, SwapCost))


def _behind_the_urgent(op: Operation, room: str, schedule: Schedule) -> int:
    """Return the position just behind the last case in a room's queue with a deadline or a pin."""
    others = enumerate((other for other in schedule.operations(room) if other is not op), 1)
    urgent = (n for n, other in others if other.case.deadline is not None or other.pin is not None)
    return max(urgent, default=0) + 1


def _waiting(day: Day) -> list[Operation]:
    """Return the waiting cases by room and turn, which unlike their rows mean something."""
    return [op for room in day.rooms for op in in_order(day, room)]


def _movable(day: Day) -> list[Operation]:
    """Return the waiting cases that may be given another room.

    A case stays with the other waiting cases of an unnamed surgeon.
    """
    electives_move = day.hospital.outcome.room_change is not None
    surgeons = UnnamedSurgeons(day.operations)
    return [
        op
        for op in _waiting(day)
        if op.pin is None and (op.case.emergency or electives_move or not op.is_placed)
        if all(other.started for other in surgeons.others(op))
    ]


def _moves(day: Day) -> Iterator[tuple[str, str]]:
    """Yield the pairs of a case and another room that are worth trying.

    Emergencies come first, and then the cases that are furthest behind. Where there are too many
    pairs, the rooms that finish soonest are shared out among the cases.
    """
    cases = [op for op in _movable(day) if _times_moved(day, op) < _MOST_ROOM_CHANGES]
    cases.sort(key=lambda op: (not op.case.emergency, op.preferred - (op.standing or 0)))
    cases = cases[: max(_MOST_MOVES // _LEAST_ROOMS, sum(op.case.emergency for op in cases))]
    rooms_per_case = max(_MOST_MOVES // max(len(cases), 1), _LEAST_ROOMS)

    def end_past_closing(room: str) -> int:
        ends = (op.standing + op.length for op in day.by_room[room] if op.standing is not None)
        return max([day.rooms[room].open, *ends]) - day.rooms[room].close

    rooms = sorted(day.rooms, key=end_past_closing)
    for number, op in enumerate(cases):
        others = _other_rooms(day, op, rooms)
        others = others[: max(rooms_per_case, len(others) // 2)]
        first, count = number * rooms_per_case, min(rooms_per_case, len(others))
        share = [others[index % len(others)] for index in range(first, first + count)]
        # Of two rooms that gain the same, one that is at work already comes first.
        yield from ((op.id, room) for room in sorted(share, key=lambda room: not day.by_room[room]))


def _other_rooms(day: Day, op: Operation, rooms: Iterable[str]) -> list[str]:
    """Return those of `rooms` that may take a case, leaving out the room that it is in."""
    return [room for room in rooms if room != op.room and does_such_work(day, room, op)]


def _times_moved(day: Day, op: Operation) -> int:
    """Return how often a case has changed rooms. Being given a first room is not a move."""
    return sum(room in day.rooms for room in op.case.earlier_rooms)


def _surgeon_free_from(day: Day, op: Operation) -> int:
    """Return the soonest start in another room that leaves an unnamed surgeon in one place.

    The next patient can be put to sleep while the last one wakes.
    """
    elsewhere = UnnamedSurgeons(day.by_room[op.room]).others(op)
    return max(((o.standing or 0) + o.length - op.induction for o in elsewhere), default=0)
