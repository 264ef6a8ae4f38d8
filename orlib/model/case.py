"""A case as the case list gives it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from orlib.model.clock import DAY

NO_ROOM = "no room"
"""Stands in `moved_from` for a case that had neither a room nor a queue."""
_THEN = " > "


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
    """The queue or the rooms that it has been moved from, in order."""
    place_in_queue: int | None = None
    """Its turn in its room, from 1, where a person has set the order. It outweighs any time."""
    is_from_yesterday: bool = False
    """It ran on past midnight, and is in today's views only for what it still holds."""

    @property
    def planned(self) -> int | None:
        """The start that was promised. Nothing was promised to an emergency."""
        return None if self.emergency else self.planned_start

    @property
    def announced(self) -> int | None:
        return self.planned_start if self.announced_start is None else self.announced_start

    @property
    def surgeons(self) -> tuple[str, ...]:
        """Everyone who is named under `surgeon`, where a semicolon stands between two people."""
        names = (name.strip() for name in (self.surgeon or "").split(";"))
        return tuple(dict.fromkeys(filter(None, names)))

    @property
    def may_be_cancelled(self) -> bool:
        return not (self.emergency or self.deadline is not None or self.pinned)

    @property
    def actual_duration(self) -> int | None:
        if self.actual_start is None or self.actual_end is None:
            return None
        return self.actual_end - self.actual_start

    @property
    def known_from(self) -> int:
        """When it came on the list; 0 for a case that is known all day."""
        return max(self.booked_at or 0, (self.arrival or 0) if self.emergency else 0, 0)

    @property
    def listed_room(self) -> str | None:
        """The room or queue that it waits in until it starts."""
        return self.planned_room or self.room

    @property
    def earlier_rooms(self) -> list[str]:
        return self.moved_from.split(_THEN) if self.moved_from else []

    @property
    def first_room(self) -> str:
        """The room or queue that it waited in before any move."""
        return next(iter(self.earlier_rooms), self.listed_room or NO_ROOM)

    def standing_in(self, room: str | None) -> Case:
        """A copy that waits in a room, or in none. Where it was really done later stays a fact."""
        if room == self.listed_room:
            return self
        earlier = self.earlier_rooms
        if self.listed_room is not None or not earlier:
            earlier.append(self.listed_room or NO_ROOM)
        elif earlier[-1] == room:  # It was only taken out to find it a place.
            earlier.pop()
        moved = replace(
            self,
            session_start=None,
            session_end=None,
            moved_from=_THEN.join(earlier) or None,
            place_in_queue=None,
        )
        if self.planned_room is None or self.actual_start is None or room is None:
            return replace(moved, room=room, planned_room=None)
        return replace(moved, planned_room=room)

    def seen_from_tomorrow(self) -> Case:
        """Its costs and its deadline stay with its own day."""
        times = {
            name: getattr(self, name) for name in ("actual_start", "actual_end", "expected_end")
        }
        shifted = {name: time - DAY for name, time in times.items() if time is not None}
        kept = {name: getattr(self, name) for name in _HELD_OVERNIGHT}
        return Case(**kept, **shifted, emergency=True, is_from_yesterday=True)


_HELD_OVERNIGHT = (
    *("id", "room", "expected_duration", "surgeon", "anaesthetist", "xray", "complex"),
    *("induction", "reversal", "recovery_stay", "procedure", "specialty", "instrument_set"),
    "site",
)
