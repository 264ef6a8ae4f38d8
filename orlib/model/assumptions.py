"""What is taken from the case list where the hospital's settings are silent."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.errors import Note, listed, quoted
from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.clock import LATEST, clock
from orlib.model.hospital import Hospital
from orlib.model.names import folded

_WITHOUT_A_PLAN = (8 * 60, 16 * 60)


def with_assumptions(
    hospital: Hospital, cases: CaseList, todays: Sequence[Case] = ()
) -> tuple[Hospital, list[str]]:
    """The hospital with its hours and queues set, and a note on each that had to be assumed."""
    hospital, notes = _with_hours(hospital, todays, cases.usual_hours)
    named = {*map(folded, hospital.rooms), *map(folded, hospital.day.queues)}
    if queues := [name for name in cases.queues if folded(name) not in named]:
        day = hospital.day.model_copy(update={"queues": (*hospital.day.queues, *queues)})
        hospital = hospital.model_copy(update={"day": day})
        why = "no case is done there, so its cases are not yet placed"
        notes.append(
            Note("queues", f"Taken as a queue, since {why}: {listed(map(quoted, queues))}.")
        )
    return hospital, notes


def _with_hours(
    hospital: Hospital, cases: Sequence[Case], usual_hours: tuple[int, int] | None
) -> tuple[Hospital, list[str]]:
    """The hospital with its hours set, and a note if they had to be assumed.

    Only planned times are used, so that nothing later in the day can change them.
    """
    day = hospital.day
    if day.open is not None and day.close is not None:
        return hospital, []
    opens, closes = usual_hours or _WITHOUT_A_PLAN
    opens = min([opens, *(case.planned for case in cases if case.planned is not None)])
    opens = day.open if day.open is not None else opens
    closes = day.close if day.close is not None else min(max(closes, opens), LATEST - 1)
    hours = day.model_copy(update={"open": opens, "close": closes})

    assumed = [
        f"{key} at {clock(getattr(hours, key))}"
        for key in ("open", "close")
        if getattr(day, key) is None
        and not (hospital.rooms and all(getattr(r, key) for r in hospital.rooms.values()))
    ]
    basis = "from the list's times" if usual_hours else "as the list has no planned times"
    notes: list[str] = (
        [Note("hours", f"Assumed that rooms {' and '.join(assumed)}, {basis}.")] if assumed else []
    )
    return hospital.model_copy(update={"day": hours}), notes
