"""Fitting `[rooms]`: which rooms share a site, what work each does, and which stand by.

Sites are guessed from the rooms' names, and from where cases really moved.
"""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
import polars as pl

from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.model.names import first_word, folded, natural
from orlib.studies.fitting.durations import LEAST_CASES
from orlib.studies.fitting.hours import ENOUGH_DAYS

Moves = Mapping[tuple[str, str], int]
"""How often a case that was planned in one room or queue was done in another."""

_SELDOM = 0.1
"""A room does a specialty's work if it is this share of its cases, or the other way round."""
_OFTEN_MOVED = 0.02
"""Electives are taken to change rooms if at least this share of them did."""
_ROOM_CHANGE = 0.3
_OFTEN_FREE = 0.2
"""A standby room has no list on at least this share of the days on which other rooms have one."""
_STANDS_BY = 0.75
"""A standby room works on at least this share of the days on which it has no list."""
_ENOUGH_MOVES = 20
"""A group of rooms needs this many moves within it to be split off as a site."""
_MIXED = 0.5
"""Two groups are one site if each sends the other this share of what a random choice would."""
_HABITUAL = 3
"""Two rooms are linked if at least this many cases moved between them."""
_STRAY = 0.02
"""Two sites may still exchange this share of all their moves."""
_MOSTLY = 0.6
"""A queue belongs to a site if more than this share of its cases was done there."""


def fit_rooms(cases: CaseList, recent: pl.DataFrame, hospital: Hospital) -> dict[str, Any]:
    """Return the `[rooms]` table: each room's site and specialties, and each queue's site."""
    given = hospital.to_dict()["rooms"]
    takes = _specialties(cases.in_minutes) | _specialties(recent)
    listed = pl.concat(cases.in_minutes["planned_room", "room"].get_columns()).drop_nulls().unique()
    names = sorted({folded(name): name for name in (*listed.sort(), *given)}.values(), key=natural)
    queues = [name for name in names if hospital.day.is_queue(name)]
    rooms = [name for name in names if name not in queues]

    moves = _moves(cases.in_minutes, names)
    known = (given.get(room, {}).get("site") or cases.sites.get(folded(room)) for room in rooms)
    sites = {room: site for room, site in zip(rooms, known, strict=True) if site}
    sites = sites or guessed_sites(rooms, moves)
    sites |= sites_of_queues(queues, sites, moves)
    return {
        name: {"site": sites.get(name), "specialties": takes.get(folded(name))}
        | given.get(name, {})
        for name in (*rooms, *(queue for queue in queues if queue in sites or queue in given))
    }


def with_their_use(hospital: Hospital, cases: pl.DataFrame) -> Hospital:
    """Return the hospital with its standby rooms, and with the specialties of its closed ones.

    A standby room usually took cases by day, even when it had no list at opening. A room that is
    closed is seldom used, and so is likely fit for little but what it was used for.
    """

    def room_days(rows: pl.DataFrame, *columns: str) -> set[tuple[dt.date, str]]:
        pairs = rows.select("date", pl.coalesce(columns)).drop_nulls().rows()
        return {(date, folded(room)) for date, room in pairs}

    opens, closes = hospital.day.open or 0, hospital.day.close or 0
    is_planned = pl.max_horizontal("booked_at", "arrival", 0) < opens
    lists = room_days(cases.filter(is_planned), "planned_room", "room")
    worked = room_days(cases.filter(pl.col("actual_start").is_between(opens, closes)), "room")
    dates = {date for date, _ in lists if not hospital.hours("", date).closed}
    rooms, takes = hospital.to_dict()["rooms"], _specialties(cases, least=1)
    for name, room in rooms.items():
        free = {(date, folded(name)) for date in dates} - lists
        is_often_free = len(free) >= max(ENOUGH_DAYS, _OFTEN_FREE * len(dates))
        if room.get("closed"):
            room.setdefault("specialties", takes.get(folded(name)))
        elif is_often_free and len(worked & free) >= _STANDS_BY * len(free):
            room.setdefault("standby", True)
    return hospital.replace(rooms=rooms)


def _specialties(cases: pl.DataFrame, least: int = 2 * LEAST_CASES) -> dict[str, list[str]]:
    """Return the specialties that each room usually takes, by the room's folded name.

    Those are the ones that make up much of its work, or that often put their moved and added cases
    in it. A room is left out if it has fewer than `least` cases, or if it takes every specialty.
    """
    done = cases.drop_nulls(["room", "specialty", "actual_start"])
    has_come = pl.col("emergency") | pl.col("add_on") | (pl.col("planned_room") != pl.col("room"))
    counts = done.group_by("room", "specialty").agg(pl.len(), come=has_come.sum())
    count, come, in_room = pl.col("len"), pl.col("come"), pl.col("len").sum().over("room")
    is_usual = (count >= _SELDOM * in_room) | (count == count.max().over("specialty"))
    is_usual |= come >= (_SELDOM * come.sum().over("specialty")).clip(3)
    usual = counts.filter(in_room >= least, is_usual).sort("specialty")
    specialty_count = done["specialty"].n_unique()
    rooms = usual.group_by("room").agg("specialty").rows()
    return {folded(room): names for room, names in rooms if len(names) < specialty_count}


def room_change(cases: pl.DataFrame, queues: Collection[str]) -> float | None:
    """Return a price for moving an elective, if the list has specialties and shows such moves."""
    electives = cases.filter(~pl.col("emergency")).drop_nulls(["specialty", "actual_start"])
    planned = pl.col("planned_room")
    moved = len(electives.filter(planned != pl.col("room"), ~planned.is_in([*queues])))
    return _ROOM_CHANGE if moved >= max(_OFTEN_MOVED * len(electives), 3) else None


def _moves(cases: pl.DataFrame, names: Iterable[str]) -> Moves:
    """Count the cases that moved between each two rooms or queues, spelled as in `names`."""
    spelled = {folded(name): name for name in names}
    done = cases.drop_nulls(["planned_room", "room", "actual_start"]).select("planned_room", "room")
    pairs = ((spelled.get(folded(a), a), spelled.get(folded(b), b)) for a, b in done.rows())
    return Counter(pair for pair in pairs if pair[0] != pair[1])


def guessed_sites(rooms: Collection[str], moves: Moves) -> dict[str, str]:
    """Return each room's guessed site, or nothing if all the rooms seem to be at one site."""
    alike: dict[str, list[str]] = {}
    for room in rooms:
        alike.setdefault(folded(_stem(room)), []).append(room)
    groups = [part for group in alike.values() for part in _unlinked_parts(group, moves)]
    groups = _with_lone_rooms(groups, moves)
    while pair := next((p for p in combinations(groups, 2) if _are_one_site(*p, moves)), None):
        groups = [pair[0] + pair[1], *(group for group in groups if group not in pair)]
    if len(groups) < 2:
        return {}
    names = [Counter(map(_stem, group)).most_common(1)[0][0] for group in groups]
    if "" in names or len({*map(folded, names)}) < len(names):
        names = [f"Site {number}" for number in range(1, len(groups) + 1)]
    return {room: name for name, group in zip(names, groups, strict=True) for room in group}


def sites_of_queues(queues: list[str], sites: dict[str, str], moves: Moves) -> dict[str, str]:
    """Return the site of each queue that had most of its cases done at one site."""
    by_queue = {}
    for queue, site in product(queues, set(sites.values())):
        there = [room for room in sites if sites[room] == site]
        if _moves_between([queue], there, moves) > _MOSTLY * _moves_between([queue], sites, moves):
            by_queue[queue] = site
    return by_queue


def _stem(room: str) -> str:
    """Return a room's name without the number or letter that ends it."""
    return re.sub(r"[\s_.#-]*(\d+[A-Za-z]?|\b[A-Za-z])$", "", room)


def _moves_between(origins: Iterable[str], targets: Collection[str], moves: Moves) -> int:
    """Count the moves from any of the `origins` to any of the `targets`."""
    return sum(moves.get((origin, target), 0) for origin in origins for target in targets)


def _exchanged(group: list[str], other: list[str], moves: Moves) -> int:
    """Count the moves between two groups of rooms, either way."""
    return _moves_between(group, other, moves) + _moves_between(other, group, moves)


def _unlinked_parts(group: list[str], moves: Moves) -> list[list[str]]:
    """Split a group of rooms with like names into the parts that hardly exchange cases.

    The group stays whole unless at least two parts have many moves within them.
    """
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    counts = np.array([[moves.get((a, b), 0) for b in group] for a in group])
    count, labels = connected_components(counts + counts.T >= _HABITUAL, directed=False)
    parts = [[group[i] for i in np.flatnonzero(labels == label)] for label in range(count)]
    busy = [part for part in parts if _moves_between(part, part, moves) >= _ENOUGH_MOVES]
    across = sum(_moves_between(a, b, moves) for a, b in permutations(busy, 2))
    if len(busy) < 2 or across > _STRAY * counts.sum():
        return [group]
    return busy + [[room] for part in parts if part not in busy for room in part]


def _with_lone_rooms(groups: list[list[str]], moves: Moves) -> list[list[str]]:
    """Return the groups after each room that stands alone has joined one, where it can.

    It joins the group with which it exchanges most cases, or else the largest that shares its first
    word. Failing that it stays apart, unless all the other rooms are one site.
    """
    sites = [list(group) for group in groups if len(group) > 1] or [[]]
    apart = []
    for room in (group for group in groups if len(group) == 1):
        exchanged = [_exchanged(room, site, moves) for site in sites]
        named = [site for site in sites if first_word(room[0]) in map(first_word, site)]
        if max(exchanged) >= _HABITUAL or len(sites) == 1:
            sites[exchanged.index(max(exchanged))] += room
        elif named:
            max(named, key=len).extend(room)
        else:
            apart.append(room)
    return sites + apart


def _are_one_site(group: list[str], other: list[str], moves: Moves) -> bool:
    """Return whether two groups of rooms exchange cases freely enough to be one site."""
    both = group + other
    return _exchanged(group, other, moves) >= _ENOUGH_MOVES / 2 and all(
        _moves_between(a, b, moves) >= _MIXED * _moves_between(a, both, moves) * len(b) / len(both)
        for a, b in permutations((group, other))
    )
