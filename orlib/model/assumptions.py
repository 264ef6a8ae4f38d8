"""Filling in the hours, queues and sites that the settings leave out, from the case list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, quoted, suggest
from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.clock import LATEST, clock
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.sources import guesses

_DEFAULT_HOURS = (8 * 60, 16 * 60)
"""When rooms open and close if neither the settings nor the case list give any times."""


def with_assumptions(
    hospital: Hospital, cases: CaseList, todays: Sequence[Case] = ()
) -> tuple[Hospital, list[str]]:
    """Return the hospital with hours, queues and sites filled in, and notes on what is assumed.

    `todays` are the cases of the day that is to be viewed. If one of them is planned before the
    usual opening time, the assumed day opens that much earlier.
    """
    hospital, notes = _with_hours(hospital, todays, cases.usual_hours)
    named = {*map(folded, hospital.rooms), *map(folded, hospital.day.queues)}
    if queues := [name for name in cases.queues if folded(name) not in named]:
        day = hospital.day.model_copy(update={"queues": (*hospital.day.queues, *queues)})
        hospital = hospital.model_copy(update={"day": day})
        why = "no case is done there, so its cases are not yet placed"
        notes.append(
            Note("queues", f"Taken as a queue, since {why}: {listed(map(quoted, queues))}.")
        )
    return _with_sites(hospital, cases), notes


def is_closing_known(hospital: Hospital, cases: CaseList) -> bool:
    """Return whether the closing times are the list's sessions or were typed, and not guessed."""
    sessions = cases.in_minutes.filter(~pl.col("emergency"), ~pl.col("cancelled"))["session_end"]
    closes = [room.close for room in hospital.rooms.values()] or [None]
    is_given = hospital.day.close is not None or None not in closes
    is_guessed = any(path[-1] == "close" for path in guesses(hospital))
    return 0 < sessions.count() == len(sessions) or (is_given and not is_guessed)


def _with_sites(hospital: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with a site from the case list for each room that has none.

    A room then has its site even on a day when it is empty. Raises `InputError` if the settings
    name a site that has no room.
    """
    rooms = {
        name: room.model_copy(update={"site": cases.sites[folded(name)]})
        for name, room in hospital.rooms.items()
        if room.site is None and folded(name) in cases.sites
    }
    if rooms:
        hospital = hospital.model_copy(update={"rooms": hospital.rooms | rooms})
    if faults := list(_unknown_sites(hospital, cases)):
        raise InputError(faults)
    return hospital


def _unknown_sites(hospital: Hospital, cases: CaseList) -> Iterator[Fault]:
    """Yield a fault for each setting that names a site at which there is no room."""
    sites = {name: room.site for name, room in hospital.rooms.items() if room.site}
    queues = {name: site for name, site in sites.items() if hospital.day.is_queue(name)}
    known = sorted({*(sites[name] for name in sites.keys() - queues), *cases.sites.values()})
    named = [("staffing.sites", site) for site in hospital.staffing.sites or ()]
    named += [("arrivals.sites", site) for site in hospital.arrivals.sites or ()]
    named += [(f"rooms.{name}.site", site) for name, site in queues.items()]
    for setting, site in named:
        if folded(site) not in map(folded, known):
            remedy = suggest(site, known) if known else "Give the rooms their site under [rooms]."
            yield Fault("no room is at this site", remedy, None, setting, site, code="bad setting")


def _with_hours(
    hospital: Hospital, cases: Sequence[Case], usual_hours: tuple[int, int] | None
) -> tuple[Hospital, list[str]]:
    """Return the hospital with opening and closing times, and a note if they were assumed.

    Only the planned times of the day's cases are used, so that nothing that happens later in the
    day can change the hours.
    """
    day = hospital.day
    if day.open is not None and day.close is not None:
        return hospital, []
    opens, closes = usual_hours or _DEFAULT_HOURS
    opens = min([opens, *(case.planned for case in cases if case.planned is not None)])
    opens = day.open if day.open is not None else opens
    closes = day.close if day.close is not None else min(max(closes, opens), LATEST - 1)
    hours = day.model_copy(update={"open": opens, "close": closes})

    assumed = []
    for key in ("open", "close"):
        rooms = hospital.rooms.values()
        every_room_has_it = bool(rooms) and all(getattr(room, key) for room in rooms)
        if getattr(day, key) is None and not every_room_has_it:
            assumed.append(f"{key} at {clock(getattr(hours, key))}")
    basis = "from the list's times" if usual_hours else "as the list has no planned times"
    notes: list[str] = []
    if assumed:
        notes.append(Note("hours", f"Assumed that rooms {' and '.join(assumed)}, {basis}."))
    return hospital.model_copy(update={"day": hours}), notes
