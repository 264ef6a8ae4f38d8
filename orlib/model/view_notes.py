"""The notes in which a view says what it assumed or left out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from orlib.errors import Note, listed
from orlib.model.clock import DAY, clock
from orlib.model.day import Day, Operation
from orlib.model.names import the_room
from orlib.model.rooms import has_a_plan, refusal, site_of

_LONG_BEFORE_OPENING = 2 * 60
"""A view more than this many minutes before the first room opens may have the wrong time."""
_OVERDUE_MINUTES = 30
"""If a case is later than this and none has started, the list may lack its actual starts."""

_Notes = Iterator[tuple[str, str]]
"""The code and the text of each of some notes."""


def with_notes(day: Day, left_out: Mapping[str, str]) -> Day:
    """Return a view with its notes. `left_out` says why it leaves out each of some emergencies."""
    notes = (*_on_rooms(day), *_on_cases(day, left_out), *_doubts(day))
    return replace(day, notes=(*day.assumed, *(Note(code, text) for code, text in notes)))


def _on_rooms(day: Day) -> _Notes:
    """Yield the notes on rooms that the settings lack, or close in spite of a list."""
    hospital, rooms = day.hospital, day.rooms
    unknown = [name for name in rooms if hospital.rooms and name not in hospital.rooms]
    if names := listed(unknown):
        yield "unlisted room", f"Not under [rooms], so given the day's hours: room {names}."
    if any(room.site for room in rooms.values()):
        assumed = [rooms[name] for name in unknown if not rooms[name].site_in_list]
        for site in dict.fromkeys(room.site for room in assumed):
            names = listed(the_room(room.name) for room in assumed if room.site == site)
            where = f"at {site}, by name" if site else "a site apart"
            yield "no site", f"Taken to be {where}: {names}."
    with_lists = dict.fromkeys(op.room for op in day.operations if has_a_plan(op.case))
    closed = (name for name in with_lists if hospital.hours(name, day.date).closed)
    if names := listed(the_room(name) for name in closed if not rooms[name].is_closed):
        taken = "Marked as closed, but taken as open for this day"
        yield "closed room", f"{taken}, since electives are planned there: {names}."


def _on_cases(day: Day, left_out: Mapping[str, str]) -> _Notes:
    """Yield the notes on cases and their instrument sets."""
    sets = dict.fromkeys(op.case.instrument_set for op in day.operations)
    if names := listed(name for name in sets if name and name not in day.hospital.instruments):
        yield "unlisted set", f"Not under [instruments], so never short: set {names}."
    for reason in dict.fromkeys(left_out.values()):
        names = listed(case for case, why in left_out.items() if why == reason)
        yield "left out", f"Left out, as emergencies that {reason}: {names}."
    if names := listed(op.id for op in day.operations if op.case.has_open_deadline):
        text = f"No known deadline, for lack of an arrival or a known class: {names}."
        yield "open deadline", text
    for op in day.operations:
        if not op.is_placed and op.state != "cancelled":
            yield from _on_unplaced(day, op)
        if day.rooms[op.room].is_closed and op.state == "waiting" and not op.case.emergency:
            room = the_room(op.room)
            yield "closed room", f"{op.id} is an elective in {room}, which is closed today."
        if op.case.pinned and op.pin is None and op.state == "waiting":
            yield "pin", f"{op.id} is pinned but has no announced start, so it may move."


def _on_unplaced(day: Day, op: Operation) -> _Notes:
    """Yield a note on where the view put a case that has no room, and on any fault with that."""
    room, site = the_room(op.room), site_of(op.case, day.rooms, day.hospital)
    yield "not placed", f"{op.id} has no room, so it stands in {room}, which comes free first."
    if site is None and len({other.site for other in day.rooms.values()}) > 1:
        yield "no site", f"{op.id} has no site, so the rooms of every site were tried."
    if not day.rooms[op.room].takes(op.case):
        yield "no room takes", f"NO ROOM TAKES the specialty of {op.id}, and nor does {room}."
    elif op.state == "waiting" and (why := refusal(day.rooms[op.room], op.case, site)):
        yield "no room takes", f"{op.id} NEEDS ANOTHER ROOM: {why}."


def _doubts(day: Day) -> _Notes:
    """Yield a warning if no case has started at a clock time that makes this suspect.

    A view in which nothing has happened looks fine, but the user may have meant another time, or
    the list may lack its actual starts.
    """
    if (now := day.now) is None or any(op.started for op in day.operations):
        return
    if now < day.first_open - _LONG_BEFORE_OPENING:
        others = f"{clock(now + DAY // 2)} and {clock(now + DAY)}"
        meant = f"The afternoon and the next night are {others}."
        yield "doubtful view", f"{clock(now)} is before the day begins. {meant}"
    elif any((op.announced or now) < now - _OVERDUE_MINUTES for op in day.waiting):
        missing = "If some have, the list's actual_start is missing."
        yield "doubtful view", f"No case has started by {clock(now)}. {missing}"
