"""Adding what the engine's coordinator needs to a day's tables, such as where each case may go."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from orlib.arrays import Bools
from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.rooms import Room, refusal, site_of
from orlib.simulation.engine import records
from orlib.simulation.engine.records import NEVER, NOBODY
from orlib.simulation.tables import DayTables

BEFORE_OPENING = 30
"""Decisions begin this many minutes before the first room opens."""


def rooms_for(day: Day, rooms: Mapping[str, Room], case: Case) -> list[str]:
    """Return the names of the rooms that may take a case, at the site where it is listed."""
    here = rooms.get(case.listed_room or "")
    site = here.site if here else site_of(case, rooms, day.hospital)
    return [name for name, room in rooms.items() if refusal(room, case, site) is None]


def coordinated(
    day: Day,
    cases: Sequence[Operation],
    elsewhere: Sequence[Operation],
    allowed: Mapping[int, Sequence[str]],
    in_room: Callable[[Operation, str], Operation],
    *,
    staffed_from: Mapping[str, int] | None = None,
    takes: Bools | None = None,
) -> DayTables:
    """Return the tables of a day on which the engine's coordinator places and moves cases.

    `cases` and `elsewhere` are as for `DayTables`. `allowed` has, by a case's number, the rooms
    that the coordinator may give it, and `in_room` returns a case as it would be in another room.
    `staffed_from` has the minute from which each room has a team. `takes` has a row for each kind
    of case still to come, which narrows its allowed rooms down.
    """
    tables, kinds = DayTables(day, cases, elsewhere, allowed), _room_kinds(day)
    columns = {room: column for column, room in enumerate(day.rooms)}
    choices = np.full((len(cases), len(day.rooms)), NOBODY, np.int64)
    for number, names in allowed.items():
        op = cases[number]
        choices[number, columns[op.room]] = number if op.room in names else NOBODY
        others = sorted((room for room in names if room != op.room), key=kinds.__getitem__)
        for alike in (list(group) for _, group in groupby(others, kinds.get)):
            slots = tables.add_slots(in_room(op, alike[0]), alike)
            choices[number, [columns[room] for room in alike]] = slots
    settings = day.hospital.day
    rules = (
        settings.notice,
        NEVER if settings.max_forward is None else settings.max_forward,
        day.hospital.moving_time,
        settings.turnover,
        day.hospital.emergencies.preparation,
        settings.last_start,
        day.first_open - BEFORE_OPENING,
    )
    rooms = [(room.open, (staffed_from or {}).get(name, 0)) for name, room in day.rooms.items()]
    waiting = [(number, op) for number, op in enumerate(cases) if op.state == "waiting"]
    movable = [n for n, op in waiting if op.case.emergency and op.pin is None]
    watched = [n for n, op in waiting if op.pin is not None or op.case.deadline is not None]
    if takes is not None:  # A case still to come, which is in no view, may be drawn a deadline.
        watched += range(len(day.operations), len(cases))
    tables.arrays = tables.arrays._replace(
        rules=np.array([rules], records.RULES),
        rooms=np.array(rooms, records.ROOM_HOURS),
        choices=choices,
        takes=tables.arrays.takes if takes is None else takes,
        emergencies=np.array(movable, np.int64),
        watched=np.array(watched, np.int64),
    )
    return tables


def _room_kinds(day: Day) -> dict[str, int]:
    """Return a number for each room, which is the same for rooms that ask the same of a case.

    A case's slot then has to be worked out only once for all the rooms with that number.
    """
    kinds: dict[object, int] = {}

    def kind(room: Room) -> int:
        settings = day.hospital.rooms.get(room.name)
        other_settings = settings and settings.model_dump_json(exclude=_SHOWN_BY_A_ROOM)
        bare = replace(room, name="", specialties=None, is_staffed=True)
        return kinds.setdefault((bare, other_settings), len(kinds))

    return {name: kind(room) for name, room in day.rooms.items()}


_SHOWN_BY_A_ROOM = {"specialties", "standby", "staffed_on", "weekdays", "open", "close", "closed"}
"""The room settings whose effect a `Room` already shows, so that they need no comparing."""
