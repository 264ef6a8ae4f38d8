"""A day's tables with what the engine's coordinator needs, above all where each case may go."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from orlib.arrays import Bools
from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.rooms import Room, refusal, site_of
from orlib.simulation.engine import records
from orlib.simulation.engine.records import NEVER, NOBODY
from orlib.simulation.tables import DayTables

BEFORE_OPENING = 30
"""Minutes before the first room opens from which anybody decides anything."""


def rooms_for(day: Day, rooms: Mapping[str, Room], case: Case) -> list[str]:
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
    """`allowed` has, by a case's number, the rooms that the coordinator may give it.

    `takes` has a row for each kind of case still to come, which narrows those rooms down.
    """
    tables = DayTables(day, cases, elsewhere, allowed, _alike(day), in_room)
    settings, rules = day.hospital.day, np.zeros(1, records.RULES)
    rules[0] = (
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
    choices = np.full((len(cases), len(day.rooms)), NOBODY, np.int64)
    for (case, room), slot in tables.choices.items():
        choices[case, room] = slot
    movable = [n for n, op in waiting if op.case.emergency and op.pin is None]
    # A case still to come, which is in no view, may be drawn a deadline.
    watched = [
        number
        for number, op in waiting
        if op.pin is not None
        or op.case.deadline is not None
        or (takes is not None and op.id not in day.by_id)
    ]
    tables.arrays = tables.arrays._replace(
        rules=rules,
        rooms=np.array(rooms, records.ROOM_HOURS),
        choices=choices,
        takes=tables.arrays.takes if takes is None else takes,
        emergencies=np.array(movable, np.int64),
        watched=np.array(watched, np.int64),
    )
    return tables


def _alike(day: Day) -> dict[str, object]:
    """Rooms with the same value ask the same of a case, so its slot is worked out once for all."""
    kinds: dict[object, int] = {}

    def kind(room: Room) -> int:
        settings = day.hospital.rooms.get(room.name)
        more = settings and settings.model_dump_json(exclude=_IN_A_ROOM)
        bare = replace(room, name="", specialties=None, is_staffed=True)
        return kinds.setdefault((bare, more), len(kinds))

    return {name: kind(room) for name, room in day.rooms.items()}


_IN_A_ROOM = {"specialties", "standby", "staffed_on", "weekdays", "open", "close", "closed"}
"""Settings whose effect a `Room` already shows."""
