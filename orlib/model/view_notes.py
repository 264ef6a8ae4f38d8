"""The notes in which a view says what it assumed or left out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from orlib.errors import Note, listed
from orlib.model.clock import DAY, clock
from orlib.model.day import At, Operation
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.rooms import Room, has_a_plan, refusal, site_of

_LONG_BEFORE_OPENING = 2 * 60
"""A view more than this many minutes before the first room opens may have the wrong time."""
_OVERDUE_MINUTES = 30
"""If a case is later than this and none has started, the list may lack its actual starts."""


def notes_on(
    hospital: Hospital,
    date: dt.date | None,
    rooms: Mapping[str, Room],
    operations: Sequence[Operation],
    left_out: dict[str, str],
) -> Iterator[str]:
    """Yield the notes on a view's rooms, instrument sets and cases.

    `left_out` has the reason for each emergency that the view leaves out, by its identifier.
    """
    if hospital.rooms and (unknown := [room for room in rooms if room not in hospital.rooms]):
        yield Note(
            "unlisted room", f"Not under [rooms], so given the day's hours: room {listed(unknown)}."
        )
        yield from _assumed_sites(rooms, unknown)
    with_lists = dict.fromkeys(op.room for op in operations if has_a_plan(op.case))
    if reopened := [
        name
        for name in with_lists
        if hospital.hours(name, date).closed and not rooms[name].is_closed
    ]:
        yield Note(
            "closed room",
            "Marked as closed, but taken as open for this day, since electives are planned there: "
            f"{listed(map(the_room, reopened))}.",
        )
    sets = dict.fromkeys(op.case.instrument_set for op in operations)
    if unknown := [name for name in sets if name and name not in hospital.instruments]:
        yield Note(
            "unlisted set", f"Not under [instruments], so never short: set {listed(unknown)}."
        )
    for reason in dict.fromkeys(left_out.values()):
        names = listed(case for case, why in left_out.items() if why == reason)
        yield Note("left out", f"Left out, as emergencies that {reason}: {names}.")
    if in_doubt := [op.id for op in operations if op.case.has_open_deadline]:
        yield Note(
            "open deadline",
            f"No known deadline, for lack of an arrival or a known class: {listed(in_doubt)}.",
        )
    for op in operations:
        if not op.is_placed and op.state != "cancelled":
            yield from _notes_on_unplaced(op, rooms, hospital)
        if rooms[op.room].is_closed and op.state == "waiting" and not op.case.emergency:
            yield Note(
                "closed room",
                f"{op.id} is an elective in {the_room(op.room)}, which is closed today.",
            )
        if op.case.pinned and op.pin is None and op.state == "waiting":
            yield Note("pin", f"{op.id} is pinned but has no announced start, so it may move.")


def _notes_on_unplaced(
    op: Operation, rooms: Mapping[str, Room], hospital: Hospital
) -> Iterator[str]:
    """Yield a note on where the view put a case that has no room, and on any fault with that."""
    yield Note(
        "not placed",
        f"{op.id} has no room, so it stands in {the_room(op.room)}, which comes free first.",
    )
    site = site_of(op.case, rooms, hospital)
    if site is None and len({room.site for room in rooms.values()}) > 1:
        yield Note("no site", f"{op.id} has no site, so the rooms of every site were tried.")
    if not rooms[op.room].takes(op.case):
        yield Note(
            "no room takes",
            f"NO ROOM TAKES the specialty of {op.id}, and nor does {the_room(op.room)}.",
        )
    elif op.state == "waiting" and (why := refusal(rooms[op.room], op.case, site)):
        yield Note("no room takes", f"{op.id} NEEDS ANOTHER ROOM: {why}.")


def _assumed_sites(rooms: Mapping[str, Room], unlisted: Sequence[str]) -> Iterator[str]:
    """Yield notes on the sites assumed for rooms that neither file gives a site."""
    if any(room.site for room in rooms.values()):
        assumed = [rooms[name] for name in unlisted if not rooms[name].site_in_list]
        for site in dict.fromkeys(room.site for room in assumed):
            names = listed(the_room(room.name) for room in assumed if room.site == site)
            where = f"at {site}, by name" if site else "a site apart"
            yield Note("no site", f"Taken to be {where}: {names}.")


def doubts_about(
    at: At, rooms: Mapping[str, Room], operations: Sequence[Operation]
) -> Iterator[str]:
    """Yield a warning if no case has started at a clock time that makes this suspect.

    A view in which nothing has happened looks fine, but the user may have meant another time, or
    the list may lack its actual starts.
    """
    if not isinstance(at, int) or any(op.started for op in operations):
        return
    first_open = min((room.open for room in rooms.values()), default=0)
    overdue = at - _OVERDUE_MINUTES
    if at < first_open - _LONG_BEFORE_OPENING:
        others = f"{clock(at + DAY // 2)} and {clock(at + DAY)}"
        yield Note(
            "doubtful view",
            f"{clock(at)} is before the day begins. The afternoon and the next night are {others}.",
        )
    elif any(op.state == "waiting" and (op.announced or at) < overdue for op in operations):
        yield Note(
            "doubtful view",
            f"No case has started by {clock(at)}. If some have, the list's actual_start is "
            "missing.",
        )
