"""Taking in an emergency, and finding it a room."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from orlib.advice.placing import places, with_unplaced
from orlib.errors import InputError, quoted, suggest
from orlib.files.case_reader import read_cases
from orlib.files.columns import BY_NAME
from orlib.model.case import Case
from orlib.model.day import Day
from orlib.results.placements import Placements, ranked

_NOT_YET = (
    "case",
    "date",
    "emergency",
    "planned_start",
    "actual_start",
    "actual_end",
    "cancelled",
    "list_order",
    "cancel_reason",
    "moved_from",
)


def new_emergency(day: Day, case: str, **columns: Any) -> Case:
    """An emergency that arrives now, from columns typed as in a case list."""
    if day.now is None:
        raise InputError.of("An emergency arrives at a clock time", "Choose a time such as 10:00.")
    if not case.strip() or any(other.id == case.strip() for other in day.cases):
        problem = f"{quoted(case)} cannot name a new case"
        raise InputError.of(problem, "Give a name that no case of this day has.")
    known = [name for name in BY_NAME if name not in _NOT_YET]
    for name in columns:
        if name not in known:
            raise InputError.of(f"A new emergency has no {quoted(name)}", suggest(name, known))
    blank = dict.fromkeys(("room", "expected_duration"))
    given = {name: value for name, value in columns.items() if value is not None}
    row = {**blank, "arrival": day.at_text, **given, "case": case, "emergency": "yes"}
    cells = pl.DataFrame({name: ["" if v is None else str(v)] for name, v in row.items()})
    try:
        (new,) = read_cases(cells, day.hospital.model_copy(update={"columns": {}})).on(None)
    except InputError as error:
        raise InputError([replace(fault, row=None) for fault in error.faults]) from None
    if (new.arrival or 0) > day.now:
        raise InputError.of(f"{case} would arrive after {day.at_text}", "Give an earlier arrival.")
    return replace(new, room=new.room and day.room_named(new.room))


def place(day: Day, case: str, **columns: Any) -> Placements:
    """Ranks every room and position for an emergency, by the outcome to expect.

    `case` names a waiting emergency of the day. With columns as in a case list, such as
    `expected_duration=60, deadline="12:00"`, it is a new one that arrives now.

    Gives `Placements`. Raises `InputError` without a clock time, for a bad column, and if no room
    takes its specialty.

    >>> orlib.place(day, "E1", expected_duration=60).to_frame()["rank"][0]
    1
    """
    if columns:
        emergency = new_emergency(day, case, **columns)
    else:
        op = day.operation_named(case)
        if not op.case.emergency or op.state != "waiting" or day.now is None:
            remedy = "Choose a clock time, and an emergency that is waiting then."
            raise InputError.of(f"{op.id} is not a waiting emergency", remedy)
        emergency = op.case
    day = with_unplaced(day, emergency)
    if not (found := list(places(day, emergency))):
        remedy = "Add its specialty to a room under [rooms]."
        raise InputError.of(f"No room takes {quoted(emergency.specialty or case)}", remedy)
    return Placements(day, emergency.id, ranked(found))
