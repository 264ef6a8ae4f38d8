"""A schedule: each room's waiting cases in order, with the times that people were told."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from orlib.model.case import Case
from orlib.model.change import Change, ChangeCount, changed, soonest_start
from orlib.model.day import Day, Operation
from orlib.model.order import in_order, standing_order
from orlib.model.view import view_with


class Queued(NamedTuple):
    """A case in a room's queue."""

    case: str
    told: int | None
    """The start that people were told, before which the case does not begin."""
    is_put: bool = False
    """Whether somebody put the case at this turn, so that a new case must not go ahead of it."""


Queue = tuple[Queued, ...]


def _position(change: Change) -> int:
    return change.position or 0


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The queues of a day after some operations, each of which returns a new schedule.

    An operation changes only the case that it names. The one exception is a case with no room yet:
    it is given its room, and named too, if a case is put behind it.
    """

    day: Day
    standing: Mapping[str, Queue]
    """Each room's queue before any operation."""
    rows: Mapping[str, int]
    """Each case's row in the list, which breaks ties in the standing order."""
    without_room: frozenset[str]
    """The waiting cases that have no room, and only stand in the one that comes free first."""
    changed: Mapping[str, Queue] = field(default_factory=dict)
    """The queues that differ from those that stand."""
    named: Mapping[str, str | None] = field(default_factory=dict)
    """The cases that operations changed, each with its room, or with `None` if it is cancelled."""

    @classmethod
    def of(cls, day: Day) -> Schedule:
        """Return the schedule that stands in a view."""
        standing = {
            room: tuple(Queued(o.id, o.announced, o.turn is not None) for o in in_order(day, room))
            for room in day.rooms
        }
        rows = {op.id: row for row, op in enumerate(day.operations)}
        return cls(day, standing, rows, frozenset(o.id for o in day.waiting if not o.is_placed))

    # Reading it

    def queue(self, room: str) -> Queue:
        return self.changed.get(room, self.standing[room])

    def order(self, room: str) -> list[str]:
        """Return the names of a room's waiting cases, in order."""
        return [queued.case for queued in self.queue(room)]

    def operations(self, room: str) -> list[Operation]:
        """Return a room's waiting cases in order, as the day's view has them."""
        return [self.day.by_id[queued.case] for queued in self.queue(room)]

    def positions(self, op: Operation, room: str) -> range:
        """Return the positions, from 1, at which a case can be put in a room."""
        return range(1, len(self.queue(room)) + (self.room_of(op) != room) + 1)

    def room_of(self, op: Operation) -> str | None:
        """Return the room in which a case waits, or `None` if it is cancelled."""
        if op.id in self.named or op.is_placed:
            return self.named.get(op.id, op.room)
        return next((room for room in self.changed if op.id in self.order(room)), op.room)

    def place_of(self, op: Operation) -> Change:
        """Return a waiting case's room, the start that it was told, and its position."""
        if (room := self.room_of(op)) is None:
            return Change(op.id, op.room, None)
        index = self.order(room).index(op.id)
        return Change(op.id, room, self.queue(room)[index].told, index + 1)

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """Where each named case now is."""
        return tuple(self.place_of(self.day.by_id[case]) for case in self.named)

    @property
    def count(self) -> ChangeCount:
        """How many changes the operations amount to."""
        count = ChangeCount()
        for change in self.changes:
            count.add(self.day, change)
        return count

    @property
    def moves(self) -> Iterator[tuple[str, str]]:
        """Each case that waits in another room than in the view, with that room."""
        in_queues = ((case, room) for room in self.changed for case in self.order(room))
        return ((case, room) for case, room in in_queues if room != self.day.by_id[case].room)

    def passed(self, op: Operation) -> list[str]:
        """Return the cases of a case's room that it has gone ahead of, or fallen behind."""
        before, after = [queued.case for queued in self.standing[op.room]], self.order(op.room)
        if op.id not in after:
            return []
        swapped = {*before[: before.index(op.id)]} ^ {*after[: after.index(op.id)]}
        return [case for case in after if case in swapped and case in before]

    def turns(self, room: str) -> dict[str, int]:
        """Return the turns, from 1, that a list needs in order to give this room's order.

        They run up to the last case that was put, or that the standing order would misplace. A plan
        has none, because it goes by its times.
        """
        queue, behind = [*self.queue(room)] if self.day.now is not None else [], None
        while queue and not queue[-1].is_put:
            key = self._key(queue[-1])
            if behind is not None and behind < key:
                break
            behind = key
            queue.pop()
        return {queued.case: turn for turn, queued in enumerate(queue, 1)}

    # Operations

    def put(self, op: Operation, room: str, position: int, start: int) -> Schedule:
        """Put a case at a position, from 1, in a room, and tell it a start."""
        queues = self._without([op])
        queue = queues.setdefault(room, [*self.queue(room)])
        queue.insert(position - 1, Queued(op.id, start, is_put=True))
        return self._revised(queues, {op.id: room})

    def tell(self, op: Operation, start: int) -> Schedule:
        """Tell a case another start. It keeps its room and its turn."""
        room = self.room_of(op) or op.room
        queue = [q._replace(told=start) if q.case == op.id else q for q in self.queue(room)]
        return self._revised({room: queue}, {op.id: room})

    def cancel(self, op: Operation) -> Schedule:
        return self._revised(self._without([op]), {op.id: None})

    def after(self, changes: Iterable[Change]) -> Schedule:
        """Make some changes together. One with no position takes its turn by its start."""
        by_id, changes = self.day.by_id, sorted(changes, key=_position)
        queues = self._without(by_id[change.case] for change in changes)
        for change in (change for change in changes if change.start is not None):
            queue = queues.setdefault(change.room, [*self.queue(change.room)])
            queued = Queued(change.case, change.start)
            if change.position is None:
                later = (n for n, other in enumerate(queue) if self._key(other) > self._key(queued))
                queue.insert(next(later, len(queue)), queued)
            else:
                is_put = self._is_put(change, [other.case for other in queue], changes)
                queue.insert(change.position - 1, queued._replace(is_put=is_put))
        named = {change.case: None if change.start is None else change.room for change in changes}
        return self._revised(queues, named)

    def only(self, cases: Collection[str]) -> Schedule:
        """Return the schedule in which only these of the named cases have changed."""
        if self.named.keys() <= {*cases}:
            return self
        changes = sorted((c for c in self.changes if c.case in cases), key=_position)
        schedule = replace(self, changed={}, named={})
        if self.day.now is None:
            return schedule.after(replace(change, position=None) for change in changes)
        # The cases with no room must not be given one, so they wait outside until the end.
        outside = (self.day.by_id[case] for case in self.without_room.difference(cases))
        schedule = schedule._revised(schedule._without(outside), {})
        for change in changes:
            op, position = self.day.by_id[change.case], (change.position or 1) - 1
            if change.start is None:
                schedule = schedule.cancel(op)
            elif change.room == op.room and not self.queue(op.room)[position].is_put:
                schedule = schedule.tell(op, change.start)
            else:
                ahead = self.order(change.room)[:position]
                others = (case for case in schedule.order(change.room) if case != op.id)
                last = max((n for n, case in enumerate(others, 1) if case in ahead), default=0)
                schedule = schedule.put(op, change.room, last + 1, change.start)
        return schedule.settled()

    def settled(self) -> Schedule:
        """Return the schedule with each case that has no room where the next view will stand it."""
        if self.day.now is None or self.without_room <= self.named.keys():
            return self
        queues = Schedule.of(self.view).standing
        put = {q.case for room in self.day.rooms for q in self.queue(room) if q.is_put}
        marked = {r: [q._replace(is_put=q.case in put) for q in queues[r]] for r in self.standing}
        return self._revised(marked, {})

    # Writing it into the list

    def changed_cases(self) -> dict[str, Case]:
        """Return the rows of the list that the operations change, by case."""
        day, rows = self.day, {case.id: case for case in self.day.cases}
        cases = {change.case: changed(day, rows[change.case], change) for change in self.changes}
        for room in self.changed if day.now is not None else ():
            turns = self.turns(room)
            for name in self.order(room):
                if (case := cases.get(name, rows[name])).place_in_queue != turns.get(name):
                    cases[name] = replace(case, place_in_queue=turns.get(name))
        return cases

    def cases(self) -> tuple[Case, ...]:
        """Return all the day's cases, as they are after the operations."""
        return tuple(({case.id: case for case in self.day.cases} | self.changed_cases()).values())

    @cached_property
    def view(self) -> Day:
        """The view in which this schedule stands."""
        return view_with(self.day, self.cases())

    def _key(self, queued: Queued) -> tuple[tuple[int, int], int]:
        """Return the key that sorts a case into the standing order."""
        return standing_order(self.day.by_id[queued.case].case, queued.told), self.rows[queued.case]

    def _is_put(self, change: Change, others: Sequence[str], changes: Sequence[Change]) -> bool:
        """Return whether a change does more than tell an elective another time in its turn."""
        op = self.day.by_id[change.case]
        if op.case.emergency or op.turn is not None or change.room != op.room:
            return True
        order, moved = [q.case for q in self.standing[op.room]], {other.case for other in changes}
        ahead = {*others[: (change.position or 1) - 1]} - moved
        return ahead != {*order[: order.index(op.id)]} - moved

    def _without(self, operations: Iterable[Operation]) -> dict[str, list[Queued]]:
        """Return the queues that some cases wait in, with those cases taken out."""
        queues: dict[str, list[Queued]] = {}
        for op in operations:
            if (room := self.room_of(op)) is not None:
                queues[room] = [q for q in queues.get(room, self.queue(room)) if q.case != op.id]
        return queues

    def _revised(
        self, queues: Mapping[str, Sequence[Queued]], named: Mapping[str, str | None]
    ) -> Schedule:
        """Return the schedule with some rooms' queues replaced, and some more cases named."""
        day, changed, all_named = self.day, dict(self.changed), {**self.named, **named}
        revised = Schedule(day, self.standing, self.rows, self.without_room, changed, all_named)
        for room, queue in queues.items():
            changed[room] = tuple(queue)
            if self.without_room and (
                given := self.without_room.intersection(revised.turns(room)).difference(all_named)
            ):
                all_named |= {q.case: room for q in queue if q.case in given}
                changed[room] = tuple(
                    q._replace(told=soonest_start(day, day.by_id[q.case], room), is_put=True)
                    if q.case in given and q.told is None
                    else q
                    for q in queue
                )
            if changed[room] == self.standing[room]:
                del changed[room]
        for op in (day.by_id[case] for case, room in named.items() if room is not None):
            if named[op.id] == op.room and revised._is_as_it_stood(op):
                del all_named[op.id]
        return revised

    def _is_as_it_stood(self, op: Operation) -> bool:
        """Return whether a case that is in its own room has its old time and turn, too."""
        (queued,) = (queued for queued in self.queue(op.room) if queued.case == op.id)
        is_given_a_room = not op.is_placed and op.id in self.turns(op.room)
        return queued.told == op.announced and not (is_given_a_room or self.passed(op))
