"""Guessing which rooms share a site, from their names and from where cases really moved."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations, permutations

import numpy as np
import polars as pl

from orlib.model.names import first_word, folded

Moves = Mapping[tuple[str, str], int]
"""How often a case that was planned in one room or queue was done in another."""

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


def moves_in(cases: pl.DataFrame, names: Iterable[str]) -> Moves:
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


def sites_of_queues(
    queues: Iterable[str], sites: Mapping[str, str], moves: Moves
) -> dict[str, str]:
    """Return the site of each queue that had most of its cases done at one site."""
    by_queue = {}
    for queue in queues:
        done_at: Counter[str] = Counter()
        for room, site in sites.items():
            done_at[site] += moves.get((queue, room), 0)
        for site, count in done_at.most_common(1):
            if count > _MOSTLY * done_at.total():
                by_queue[queue] = site
    return by_queue


def _stem(room: str) -> str:
    """Return a room's name without the number or letter that ends it."""
    return re.sub(r"[\s_.#-]*(\d+[A-Za-z]?|\b[A-Za-z])$", "", room)


def _moves_between(origins: Iterable[str], targets: Collection[str], moves: Moves) -> int:
    """Count the moves from any of the `origins` to any of the `targets`."""
    return sum(moves.get((origin, target), 0) for origin in origins for target in targets)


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
        exchanged = [
            _moves_between(room, site, moves) + _moves_between(site, room, moves) for site in sites
        ]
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
    each_way = (group, other), (other, group)
    sent = [(_moves_between(a, b, moves), _moves_between(a, both, moves), b) for a, b in each_way]
    if sum(across for across, _, _ in sent) < _ENOUGH_MOVES / 2:
        return False
    return all(across >= _MIXED * moved * len(to) / len(both) for across, moved, to in sent)
