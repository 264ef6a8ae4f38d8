"""Each room's queue while changes are being tried, and the changes that reorder it."""

from __future__ import annotations

from collections.abc import Iterable

from orlib.model.change import Change, soonest_call
from orlib.model.day import Day, Operation
from orlib.model.order import BEFORE_EVERY_PLACE, is_in_back_band, queue_place

Changes = dict[str, Change]
"""At most one change for each case, by the case's identifier."""


class Queues:
    """Each room's waiting cases in their order, after some changes to a day.

    `room` and `place` give each case's room and its place as `order.py` defines it, by identifier.
    `by_room` has each room's cases in order. A case that the changes cancel is in none of them.
    """

    def __init__(self, day: Day, changes: Iterable[Change] = ()) -> None:
        """Put the day's waiting cases in order, as they would stand after `changes`."""
        self.day = day
        self.now = day.now or 0
        self.changes: Changes = {change.case: change for change in changes}
        self.room: dict[str, str] = {}
        self.place: dict[str, int] = {}
        for op in day.waiting:
            change = self.changes.get(op.id, Change(op.id, op.room, queue_place(op)))
            if change.start is not None:
                self.room[op.id], self.place[op.id] = change.room, change.start
        self.by_room: dict[str, list[Operation]] = {room: [] for room in day.rooms}
        for case in sorted(self.place, key=self.place.__getitem__):
            self.by_room[self.room[case]].append(day.by_id[case])

    def others(self, room: str, op: Operation) -> list[Operation]:
        """Return a room's queue without the given case."""
        return [other for other in self.by_room[room] if other is not op]

    def soonest(self, op: Operation, room: str) -> int:
        """Return the earliest start that a case can be given in a room, ignoring other cases."""
        ready = 0 if op.case.emergency else op.ready
        return max(self.now, ready, soonest_call(self.day, op, room))

    def put(self, op: Operation, room: str, position: int, start: int = 0) -> Changes | None:
        """Return all the changes that are needed once a case is put at a position in a queue.

        They include the changes made so far. Positions count from 0, and the case is given `start`
        or a later time. The order goes by announced starts, so other cases may have to be given a
        new start too. The result is `None` if a pinned case would have to change.
        """
        others = self.others(room, op)
        changes = dict(self.changes)
        previous = BEFORE_EVERY_PLACE
        for index, queued in enumerate([*others[:position], op, *others[position:]]):
            place = self.place[queued.id]
            if index < position:  # A case in the back band needs a time if it is to stay ahead.
                needs_a_time = is_in_back_band(place)
            else:  # A case needs a later time if its place would put it ahead of the previous one.
                needs_a_time = place <= previous and not is_in_back_band(previous)
            if queued is op or needs_a_time:
                place = max(start if queued is op else 0, self.soonest(queued, room), previous + 1)
            if (room, place) != (self.room[queued.id], self.place[queued.id]):
                if queued.pin is not None:
                    return None
                changes[queued.id] = Change(queued.id, room, place)
                if (room, place) == (queued.room, queue_place(queued)):
                    del changes[queued.id]  # It is back where it was before any change.
            previous = place
        return changes
