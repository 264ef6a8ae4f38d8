"""A case as the case list gives it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from orlib.model.clock import DAY

NO_ROOM = "no room"
"""The name that `moved_from` has for a case that had neither a room nor a queue."""
_ROOM_SEPARATOR = " > "
TIMES = (
    *("planned_start", "announced_start", "actual_start", "actual_end", "expected_end", "arrival"),
    *("ready", "deadline", "cancelled_at", "booked_at", "session_start", "session_end"),
)
"""The fields of a case that are times."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """One row of a case list. Times are minutes from midnight, and lengths are minutes."""

    id: str
    room: str | None = None
    planned_start: int | None = None
    expected_duration: int
    announced_start: int | None = None
    actual_start: int | None = None
    actual_end: int | None = None
    expected_end: int | None = None
    emergency: bool = False
    arrival: int | None = None
    ready: int | None = None
    deadline: int | None = None
    cancelled: bool = False
    cancelled_at: int | None = None
    surgeon: str | None = None
    anaesthetist: str | None = None
    xray: bool = False
    tissue: bool = False
    complex: bool = False
    induction: int | None = None
    reversal: int | None = None
    holding_stay: int | None = None
    recovery_stay: int | None = None
    pinned: bool = False
    procedure: str | None = None
    specialty: str | None = None
    instrument_set: str | None = None
    booked_at: int | None = None
    add_on: bool = False
    planned_room: str | None = None
    session_start: int | None = None
    session_end: int | None = None
    site: str | None = None
    moved_from: str | None = None
    """The queue or the rooms that the case has been moved from, in order, as in `1 > 3`."""
    place_in_queue: int | None = None
    """The case's turn in its room, from 1, if that was set. It outweighs any time."""
    urgency: str | None = None
    """An emergency's class, if it gave no deadline because orlib does not know it."""

    allowed_wait: int | None = None
    """The minutes that an emergency's class allows, if there is no arrival to count them from.

    If such a case has a `deadline`, that is only the latest that its true one can be.
    """

    likely_duration: int | None = None
    """The median minutes that the hospital's own model predicts, in place of `[durations]`."""
    duration_spread: float | None = None

    is_length_assumed: bool = False
    """Whether `expected_duration` only stands in for a length that nobody has given."""

    is_from_yesterday: bool = False
    """Whether the case ran past midnight, and is in today's views only for what it occupies."""

    @property
    def planned(self) -> int | None:
        """The start that was promised in the plan. It is `None` for an emergency."""
        return None if self.emergency else self.planned_start

    @property
    def announced(self) -> int | None:
        """The start that was last announced, or else the planned start."""
        return self.planned_start if self.announced_start is None else self.announced_start

    @property
    def surgeons(self) -> tuple[str, ...]:
        """The names in the `surgeon` column, in which a semicolon separates two people."""
        names = (name.strip() for name in (self.surgeon or "").split(";"))
        return tuple(dict.fromkeys(filter(None, names)))

    @property
    def was_called_off(self) -> bool:
        """Whether the case is marked as cancelled and really never started."""
        return self.cancelled and self.actual_start is None

    @property
    def has_open_deadline(self) -> bool:
        """Whether the case has a deadline that is not known, for lack of a class or an arrival."""
        return self.urgency is not None or self.allowed_wait is not None

    @property
    def may_be_cancelled(self) -> bool:
        """Whether a search may cancel the case: it is an elective with no deadline or pin."""
        return not (self.emergency or self.deadline is not None or self.pinned)

    @property
    def actual_duration(self) -> int | None:
        """The minutes that the case really took, if the list has its start and its end."""
        if self.actual_start is None or self.actual_end is None:
            return None
        return self.actual_end - self.actual_start

    @property
    def known_from(self) -> int:
        """The time at which the case came on the list, or 0 if it is known all day."""
        arrival = self.arrival if self.emergency else None
        return max(self.booked_at or 0, arrival or 0, 0)

    @property
    def listed_room(self) -> str | None:
        """The room or queue in which the case waits until it starts."""
        return self.planned_room or self.room

    @property
    def earlier_rooms(self) -> list[str]:
        """The queue or the rooms that the case has been moved from, oldest first."""
        return self.moved_from.split(_ROOM_SEPARATOR) if self.moved_from else []

    @property
    def first_room(self) -> str:
        """The room or queue in which the case waited before any move, or else `NO_ROOM`."""
        return self.earlier_rooms[0] if self.moved_from else self.listed_room or NO_ROOM

    def standing_in(self, room: str | None) -> Case:
        """Return a copy of the case that waits in the given room, or in no room.

        The copy records the move in `moved_from`, and loses its session and its set turn. If the
        list has both a planned room and the room in which the case was really done, a move to
        another room changes only the planned room.
        """
        if room == self.listed_room:
            return self
        earlier = self.earlier_rooms
        if self.listed_room is not None or not earlier:
            earlier.append(self.listed_room or NO_ROOM)
        elif earlier[-1] == room:  # It returns to the room that it was taken out of: no move.
            earlier.pop()
        moved = replace(
            self,
            session_start=None,
            session_end=None,
            moved_from=_ROOM_SEPARATOR.join(earlier) or None,
            place_in_queue=None,
        )
        if self.planned_room is None or self.actual_start is None or room is None:
            return replace(moved, room=room, planned_room=None)
        return replace(moved, planned_room=room)

    def seen_from_tomorrow(self) -> Case:
        """Return the case as the next day sees it, with times counted from that day's midnight.

        The copy only occupies its room, staff and equipment. It has no planned start and no
        deadline, because its costs and its deadline count on the day on which it began.
        """
        times = {name: getattr(self, name) for name in _TIMES_IN_THE_ROOM}
        shifted = {name: time - DAY for name, time in times.items() if time is not None}
        kept = {name: getattr(self, name) for name in _KEPT_OVERNIGHT}
        return Case(**kept, **shifted, emergency=True, is_from_yesterday=True)


_TIMES_IN_THE_ROOM = ("actual_start", "actual_end", "expected_end")
_KEPT_OVERNIGHT = (
    *("id", "room", "expected_duration", "surgeon", "anaesthetist", "xray", "complex"),
    *("induction", "reversal", "recovery_stay", "procedure", "specialty", "instrument_set"),
    "site",
)
"""The fields that say which room, staff and equipment a case still needs after midnight."""
