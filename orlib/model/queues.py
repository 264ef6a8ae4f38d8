"""Each room's queue while changes are being tried, and the changes that reorder it."""

from __future__ import annotations

from collections.abc import Iterable

from orlib.model.change import Change, soonest_call
from orlib.model.day import Day, Operation
from orlib.model.standing import UNANNOUNCED, queue_place

Changes = dict[str, Change]
"""By case."""


class Queues:
    """The waiting cases after some changes."""

    def __init__(self, day: Day, changes: Iterable[Change] = ()) -> None:
        self.day, self.now = day, day.now or 0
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
        return [other for other in self.by_room[room] if other is not op]

    def soonest(self, op: Operation, room: str) -> int:
        ready = 0 if op.case.emergency else op.ready
        return max(self.now, ready, soonest_call(self.day, op, room))

    def put(self, op: Operation, room: str, position: int, start: int = 0) -> Changes | None:
        """All the changes that stand once a case has a position in a room's queue, from 0.

        The order goes by announced starts, so others may have to be told a later one. It gives
        `None` where a pin is in the way.
        """
        others, changes = self.others(room, op), dict(self.changes)
        last = -2 * UNANNOUNCED
        for index, own in enumerate([*others[:position], op, *others[position:]]):
            place = self.place[own.id]
            # One that has no time yet goes last, so it needs one to stay ahead.
            is_ahead = index < position
            needs_a_time = (
                place > UNANNOUNCED // 2 if is_ahead else place <= last < UNANNOUNCED // 2
            )
            if own is op or needs_a_time:
                place = max(start if own is op else 0, self.soonest(own, room), last + 1)
            if (room, place) != (self.room[own.id], self.place[own.id]):
                if own.pin is not None:
                    return None
                changes[own.id] = Change(own.id, room, place)
                if (room, place) == (own.room, queue_place(own)):
                    del changes[own.id]
            last = place
        return changes
