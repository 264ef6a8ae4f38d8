"""What is taken from the case list where the hospital's settings are silent."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.model.case import Case
from orlib.model.clock import LATEST, clock
from orlib.model.hospital import Hospital

_WITHOUT_A_PLAN = (8 * 60, 16 * 60)


def with_hours(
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
    basis = "from the list's planned times" if usual_hours else "as the list has no planned times"
    notes = [f"Assumed that rooms {' and '.join(assumed)}, {basis}."] if assumed else []
    return hospital.model_copy(update={"day": hours}), notes
