"""A day's rooms with their hours, sites and teams, and the rule for which may take a case."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

from orlib.errors import InputError
from orlib.model.case import NO_ROOM, Case
from orlib.model.clock import clock
from orlib.model.hospital import Hospital
from orlib.model.names import first_word, folded, natural, the_room
from orlib.model.room_settings import RoomSettings
from orlib.model.settings import UNDATED

ROOMS_A_DAY = 200
"""The limit on a day's rooms, from the list and from the settings together."""


@dataclass(frozen=True, slots=True)
class Room:
    """A room on one day. Its times are minutes from midnight."""

    name: str
    open: int
    close: int
    last_end: int | None
    anaesthetist: str | None
    specialties: tuple[str, ...] | None
    is_closed: bool = False
    """Whether the room is closed to electives. It then takes emergencies at any hour.

    A closed room has no overtime.
    """
    site: str = ""
    """The room's site. All the rooms that have none count as one site, whose name is empty."""
    site_in_list: str | None = None
    """The case list's name for the room's site, which may differ from the hospital file's."""
    is_staffed: bool = True
    only_emergencies: bool = False

    def takes(self, case: Case) -> bool:
        """Return whether the room is equipped for a case's specialty."""
        if self.specialties is None or case.specialty is None:
            return True
        return folded(case.specialty) in map(folded, self.specialties)


def settings_of(name: str, hospital: Hospital) -> RoomSettings:
    """Return a room's entry under `[rooms]`, or an empty one if it is not listed."""
    return hospital.rooms.get(name) or RoomSettings()


def is_at(room: Room, site: str) -> bool:
    """Return whether a room is at a site, whatever the capitals and spacing of the site's name."""
    return room.site == site or folded(room.site) == folded(site)


def refusal(room: Room, case: Case, site: str | None) -> str | None:
    """Return why a room may not take a case that belongs to `site`, or `None` if it may.

    This is the one rule for every move. A case with no site may go to any site.
    """
    name = the_room(room.name)
    if site is not None and not is_at(room, site):
        where = f" ({room.site})" if room.site else ""
        return f"{name} is at another site{where}"
    if not room.is_staffed:
        return f"{name} has no team today"
    if room.is_closed and not (case.emergency or case.add_on):
        return f"{name} is closed to electives today"
    if room.only_emergencies and not case.emergency:
        return f"{name} is kept for emergencies"
    if not room.takes(case):
        return f"{name} does not take {case.specialty}"
    return None


def site_of(case: Case, rooms: Mapping[str, Room], hospital: Hospital) -> str | None:
    """Return the site that a case belongs to, or `None` if that cannot be told.

    That is the site of the case's first room or queue. Failing that, it is the site in the case's
    row, under the hospital file's name for it. Failing that, it is guessed from the name of the
    first room or queue.
    """
    if case.first_room in rooms:
        return rooms[case.first_room].site
    if site := settings_of(case.first_room, hospital).site:
        return site
    if case.site is None:
        return None if case.first_room == NO_ROOM else site_by_name(case.first_room, hospital)
    for room in rooms.values():
        if folded(room.site_in_list or "") == folded(case.site):
            return room.site
    return case.site


def site_by_name(name: str, hospital: Hospital) -> str | None:
    """Guess the site of a room or queue that the hospital file does not list.

    If the listed rooms whose names begin with the same word are all at one site, that site is
    returned. Otherwise the result is `None`, as it is for a room that is listed.
    """
    if name in hospital.rooms:
        return None
    rooms = hospital.rooms.items()
    sites = {room.site for other, room in rooms if first_word(other) == first_word(name)}
    return sites.pop() if len(sites) == 1 else None


def rooms_for(
    case: Case, rooms: Mapping[str, Room], hospital: Hospital, in_use: Collection[str | None]
) -> list[Room]:
    """Return the rooms that may take a case that has none, or else those that come nearest."""
    site, every = site_of(case, rooms, hospital), list(rooms.values())
    at_site = [room for room in every if site is None or is_at(room, site)] or every
    has_teams = any(room.site or hospital.staffing.limits(room.site) for room in every)
    has_standby = any(r.standby is not None or r.staffed_on for r in hospital.rooms.values())
    if not (has_teams or has_standby):
        # Nothing says who is staffed. Any room that is open or in use will then do, so that stored
        # files keep their scores.
        usable = [room for room in at_site if not room.is_closed or room.name in in_use] or at_site
        return [room for room in usable if room.takes(case)] or usable
    staffed = [room for room in at_site if room.is_staffed]
    allowed = [room for room in staffed if refusal(room, case, site) is None]
    return allowed or [room for room in staffed if room.takes(case)] or staffed or at_site


def has_a_plan(case: Case) -> bool:
    """Return whether a case is an elective with a planned start, and not an add-on."""
    return case.planned is not None and not case.add_on


def rooms_of_the_day(
    cases: Sequence[Case],
    hospital: Hospital,
    date: dt.date | None,
    room_of: Callable[[Case], str | None],
    has_begun: Callable[[Case], bool],
    is_off: Callable[[Case], bool],
) -> dict[str, Room]:
    """Return the rooms of the hospital file and of the given cases, by name in natural order.

    The three functions give what the view knows of a case: which room it is in, whether it has
    begun, and whether it has been cancelled.
    """
    cases_by_room: dict[str | None, list[Case]] = defaultdict(list)
    # By room, today's cases which show that it has a team.
    listed: dict[str | None, list[Case]] = defaultdict(list)
    mentioned: set[str | None] = {*hospital.rooms}
    for case in cases:
        cases_by_room[room_of(case)].append(case)
        mentioned |= {room_of(case), case.planned_room, *case.earlier_rooms}
        # A move brings no team with it, but a case that has begun shows that there is one.
        for name in {case.first_room, room_of(case) if has_begun(case) else None}:
            if not case.is_from_yesterday:
                listed[name].append(case)

    names = (n for n in mentioned if n and n != NO_ROOM and not hospital.day.is_queue(n))
    going_ahead = {n: [*filterfalse(is_off, listed[n])] for n in sorted(names, key=natural)}
    rooms = [
        _room(name, cases_by_room[name], any(map(has_a_plan, todays)), hospital, date)
        for name, todays in going_ahead.items()
    ]
    with_lists = (room for room in rooms if any(map(has_a_plan, listed[room.name])))
    sites_with_lists = {folded(room.site) for room in with_lists if not room.is_closed}

    def is_staffed(room: Room) -> bool:
        settings = settings_of(room.name, hospital)
        if (decided := (settings.staffed_on or {}).get(str(date or UNDATED))) is not None:
            return decided
        if settings.standby or (going_ahead[room.name] if room.is_closed else listed[room.name]):
            return True
        if folded(room.site) in sites_with_lists or settings.closed:
            return False
        # At a site with no lists, the teams can go to any room. A closed room is taken to have a
        # team only if the settings say how many teams there are.
        return not room.is_closed or hospital.staffing.teams_at(room.site, date) is not None

    return {room.name: replace(room, is_staffed=is_staffed(room)) for room in rooms}


def _room(
    name: str, cases: Sequence[Case], has_a_list: bool, hospital: Hospital, date: dt.date | None
) -> Room:
    """Return a room with its hours and its site, before it is known whether it has a team.

    The sessions of its cases take precedence over the hours in the settings. A room that the
    settings close is open all the same if it has a session or a list of electives.
    """
    hours, settings = hospital.hours(name, date), settings_of(name, hospital)
    starts = [case.session_start for case in cases if case.session_start is not None]
    ends = [case.session_end for case in cases if case.session_end is not None]
    sites = Counter(case.site for case in cases if case.site and not case.moved_from)
    site_in_list = max(sites, key=sites.__getitem__, default=None)
    return Room(
        name=name,
        open=min(starts, default=hours.open or 0),
        close=max(ends, default=hours.close or 0),
        last_end=hours.last_end,
        anaesthetist=settings.anaesthetist,
        specialties=settings.specialties,
        is_closed=bool(hours.closed) and not ends and not has_a_list,
        site=settings.site or site_in_list or site_by_name(name, hospital) or "",
        site_in_list=site_in_list,
        only_emergencies=bool(settings.only_emergencies),
    )


def check_rooms(
    rooms: Mapping[str, Room], cases: Sequence[Case], hospital: Hospital, date: dt.date | None
) -> None:
    """Raise `InputError` for too many rooms, or if a list begins when its site has no team."""
    if len(rooms) > ROOMS_A_DAY:
        problem = f"The day has {len(rooms):,} rooms, over the limit of {ROOMS_A_DAY} rooms a day"
        raise InputError.of(problem, "List fewer rooms under [rooms].", code="too large")
    starts: dict[str, list[int]] = {}
    for case in filter(has_a_plan, cases):
        if case.first_room in rooms and not case.cancelled:
            starts.setdefault(case.first_room, []).append(case.planned or 0)
    for name, planned in starts.items():
        start = max(min(planned), rooms[name].open)
        teams = hospital.staffing.teams_at(rooms[name].site, date)
        if teams is not None and teams(start) < 1:
            begins = f"The list of {the_room(name)} begins at {clock(start)}"
            problem = f"{begins}, when [staffing] gives its site no team"
            remedy = "Give teams from that time on, or correct the planned start."
            raise InputError.of(problem, remedy, code="bad setting")
