"""Filling in the hours, queues and sites that the settings leave out, from the case list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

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
    usual opening time, the assumed day opens that much earlier. Raises `InputError` if the
    settings name a site that has no room.
    """
    hours, notes = _assumed_hours(hospital, todays, cases.usual_hours)
    named = {*map(folded, hospital.rooms), *map(folded, hospital.day.queues)}
    if queues := [name for name in cases.queues if folded(name) not in named]:
        why = "no case is done there, so its cases are not yet placed"
        text = f"Taken as a queue, since {why}: {listed(map(quoted, queues))}."
        notes.append(Note("queues", text))
    day = hospital.day.model_copy(update=hours | {"queues": (*hospital.day.queues, *queues)})
    # A room then has its site even on a day when it is empty.
    rooms = hospital.rooms | {
        name: room.model_copy(update={"site": cases.sites[folded(name)]})
        for name, room in hospital.rooms.items()
        if room.site is None and folded(name) in cases.sites
    }
    hospital = hospital.model_copy(update={"day": day, "rooms": rooms})
    if faults := list(_unknown_sites(hospital, cases)):
        raise InputError(faults)
    return hospital, notes


def is_closing_known(hospital: Hospital, cases: CaseList) -> bool:
    """Return whether the closing times are the list's sessions or were typed, and not guessed."""
    sessions = cases.in_minutes.filter(~pl.col("emergency"), ~pl.col("cancelled"))["session_end"]
    closes = [room.close for room in hospital.rooms.values()] or [None]
    is_given = hospital.day.close is not None or None not in closes
    is_guessed = any(path[-1] == "close" for path in guesses(hospital))
    return 0 < sessions.count() == len(sessions) or (is_given and not is_guessed)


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


def _assumed_hours(
    hospital: Hospital, cases: Sequence[Case], usual_hours: tuple[int, int] | None
) -> tuple[dict[str, Any], list[str]]:
    """Return the `open` and `close` that `[day]` lacks, and a note if a room will go by them.

    Only the planned times of the day's cases are used, so that nothing that happens later in the
    day can change the hours.
    """
    day, rooms = hospital.day, hospital.rooms.values()
    opens, closes = usual_hours or _DEFAULT_HOURS
    opens = min([opens, *(case.planned for case in cases if case.planned is not None)])
    closes = min(max(closes, opens if day.open is None else day.open), LATEST - 1)
    hours = {key: t for key, t in (("open", opens), ("close", closes)) if getattr(day, key) is None}
    used = [key for key in hours if not (rooms and all(getattr(room, key) for room in rooms))]
    times = " and ".join(f"{key} at {clock(hours[key])}" for key in used)
    basis = "from the list's times" if usual_hours else "as the list has no planned times"
    return hours, [Note("hours", f"Assumed that rooms {times}, {basis}.")] if used else []
