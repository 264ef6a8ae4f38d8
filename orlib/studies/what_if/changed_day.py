"""Applying a scenario to one day. No case is dropped, unless it asks for fewer emergencies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from orlib.model.case import Case
from orlib.model.clock import DAY
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.room_settings import RoomSettings
from orlib.model.rooms import refusal, rooms_of_the_day, site_of
from orlib.model.settings import UNDATED, WEEKDAYS
from orlib.model.view import as_the_hospital_spells, view_with
from orlib.simulation.draws import luck
from orlib.studies.what_if.scenarios import Tables, WhatIf

_MOST_SHIFT = 180
"""An added emergency arrives up to this many minutes before or after the one that it copies."""
_TIMES = ("arrival", "ready", "deadline", "booked_at", "planned_start", "announced_start")


def changed_day(today: Day, scenario: WhatIf) -> Day:
    """Return the hindsight view of a day under a scenario."""
    hospital = scenario.hospital(today.hospital)
    emptied = {room for room in today.rooms if _closes(room, today, hospital, scenario)}
    # A weekday that closes still has its emergencies, as a Sunday does.
    named = {*scenario.tables.get("rooms", ())}
    closed = emptied & named
    hospital = _without_teams(hospital, closed, today)
    cases = list(as_the_hospital_spells(today.cases, hospital))
    cases = _with_sessions_changed(cases, scenario.levers.closing_change)
    cases = _with_emergencies_scaled(cases, scenario.levers.emergencies_factor, today)
    emptied |= named & {name for name, room in hospital.rooms.items() if room.only_emergencies}
    if emptied:
        cases = _moved_out(cases, closed, emptied, today, hospital)
    staffed = (room for name, room in today.rooms.items() if room.is_staffed and name not in closed)
    if gone := {today.rooms[name].site for name in closed} - {room.site for room in staffed}:
        # A replay would do a site's emergencies in one of its closed rooms, with no team.
        stranded = (c for c in cases if site_of(c, today.rooms, today.hospital) in gone)
        lost = {case.id for case in stranded if case.emergency and not case.is_from_yesterday}
        cases = [_never_done(case) if case.id in lost else case for case in cases]
    return view_with(today, cases, hospital)


def _never_done(case: Case) -> Case:
    unstarted = replace(case, actual_start=None, actual_end=None, expected_end=None)
    return replace(unstarted, cancelled=True, cancelled_at=0)


def _closes(room: str, today: Day, hospital: Hospital, scenario: WhatIf) -> bool:
    """Return whether a scenario closes a room on this day, by its name or by the weekday."""
    if "closed" in scenario.tables.get("rooms", {}).get(room, ()) and hospital.rooms[room].closed:
        return True
    before, after = (h.hours(room, today.date).closed for h in (today.hospital, hospital))
    return bool(after and not before)


def _without_teams(hospital: Hospital, closed: Iterable[str], today: Day) -> Hospital:
    """Return the settings with no team in the `closed` rooms on this day.

    Those rooms keep today's hours. A room that is only marked as closed would still take
    emergencies, and count no overtime.
    """
    rooms = dict(hospital.rooms)
    for name in closed:
        room, as_today = rooms.get(name, RoomSettings()), today.hospital.hours(name, today.date)
        is_closed = bool(as_today.closed)
        changes: Tables = {"staffed_on": {str(today.date or UNDATED): False}, "closed": is_closed}
        if today.date is not None:
            hours = as_today.model_copy(update={"closed": is_closed})
            changes["weekdays"] = {WEEKDAYS[today.date.weekday()]: hours}
        rooms[name] = room.model_copy(update=changes)
    return hospital.model_copy(update={"rooms": rooms})


def _with_sessions_changed(cases: list[Case], minutes: int) -> list[Case]:
    """Return the cases with the end of each room's last session, if any, moved by some minutes."""
    last: dict[str | None, int] = {}
    for case in cases:
        last[case.listed_room] = max(last.get(case.listed_room, 0), case.session_end or 0)
    return [
        replace(case, session_end=max(case.session_end + minutes, case.session_start or 0))
        if minutes and case.session_end == last[case.listed_room]
        else case
        for case in cases
    ]


def _with_emergencies_scaled(cases: list[Case], factor: float, today: Day) -> list[Case]:
    """Return the cases with the number of emergencies multiplied, by dropping or copying some.

    A greater factor keeps every emergency that a smaller one has.
    """
    if factor == 1:
        return cases
    real = [c for c in cases if c.emergency and not c.is_from_yesterday and not c.cancelled]
    real.sort(key=lambda case: luck(today.date, "emergency", case.id))
    # The count is rounded up or down at random, so that it is right on average.
    count = int(factor * len(real) + luck(today.date, "emergencies"))
    dropped = {case.id for case in real[count:]}
    added = (_copy(real[n % len(real)], n // len(real), today) for n in range(len(real), count))
    return [*(case for case in cases if case.id not in dropped), *added]


def _copy(case: Case, number: int, today: Day) -> Case:
    """Return another emergency like this one, at a nearby time, with no room and no named staff."""
    name = f"{case.id}, added {number}"
    shift = round((2 * luck(today.date, "arrival", name) - 1) * _MOST_SHIFT)
    shift = min(max(shift, -case.known_from), max(DAY - 1 - case.known_from, 0))
    times = {key: getattr(case, key) for key in (*_TIMES, "actual_start", "actual_end")}
    shifted = {key: time + shift for key, time in times.items() if time is not None}
    copy = replace(case, id=name, surgeon=None, anaesthetist=None, pinned=False, **shifted)
    return _without_a_room(copy, today)


def _without_a_room(case: Case, today: Day) -> Case:
    """Return a case with no room, so that the coordinator finds one at its site when it arrives."""
    queue = case.planned_room if today.hospital.day.is_queue(case.planned_room) else None
    site = site_of(case, today.rooms, today.hospital) or case.site
    return replace(_in_room(case, None), planned_room=queue, site=site)


def _in_room(case: Case, room: str | None) -> Case:
    """Return a case in another room, with no trace of its earlier room or session."""
    moved = replace(case, room=room, planned_room=None, moved_from=None)
    return replace(moved, session_start=None, session_end=None)


def _moved_out(
    cases: Sequence[Case], closed: set[str], emptied: set[str], today: Day, hospital: Hospital
) -> list[Case]:
    """Return the cases with none in the `closed` rooms, and no elective in the `emptied` ones.

    An elective is booked at the end of another list, and an emergency is left without a room.
    """
    placed: dict[str, Case] = {}
    displaced = []
    for case in cases:
        barred = closed if case.emergency else emptied
        if case.is_from_yesterday or not {case.room, case.listed_room} & barred:
            placed[case.id] = case
        elif case.listed_room in today.rooms.keys() - barred:  # It was only done there.
            placed[case.id] = replace(case, room=case.listed_room, planned_room=None)
        elif case.emergency or case.listed_room not in today.rooms:
            placed[case.id] = _without_a_room(case, today)
        else:
            displaced.append(case)
    rebooked = _rebooked(displaced, list(placed.values()), today, hospital)
    placed |= {case.id: case for case in rebooked}
    return [placed[case.id] for case in cases]


def _rebooked(
    displaced: Sequence[Case], others: Sequence[Case], today: Day, hospital: Hospital
) -> Iterator[Case]:
    """Yield each displaced case booked on the list that ends first, or cancelled if none takes it.

    A surgeon's cases stay together, since one surgeon cannot work in several rooms at once. Where
    no surgeon is named, a room's cases of one specialty are taken as one surgeon's.
    """
    rooms = rooms_of_the_day(
        [case for case in others if not case.known_from],
        hospital,
        today.date,
        room_of=lambda case: case.listed_room,
        has_begun=lambda case: False,
        is_off=lambda case: False,
    )
    free, moved_to = {name: room.open for name, room in rooms.items()}, dict[object, str]()

    def book(room: str, start: int, case: Case) -> None:
        free[room] = max(free[room], start + case.expected_duration + hospital.day.turnover)

    for case in others:
        if case.listed_room in free and case.planned is not None:
            book(case.listed_room, case.planned, case)
    for case in sorted(displaced, key=lambda case: (case.known_from, case.announced or 0)):
        site = site_of(case, today.rooms, today.hospital)
        allowed = [name for name, room in rooms.items() if refusal(room, case, site) is None]
        if not allowed:
            yield _never_done(case)
            continue
        surgeon = case.surgeons[:1] or (case.listed_room, case.specialty)
        if moved_to.get(surgeon) not in allowed:
            moved_to[surgeon] = min(allowed, key=free.__getitem__)
        room = moved_to[surgeon]
        start = max(free[room], case.announced or 0)
        book(room, start, case)
        planned = None if case.planned_start is None else start
        yield replace(_in_room(case, room), planned_start=planned, announced_start=None)
