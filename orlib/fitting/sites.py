"""Which rooms share a site, guessed from their names and from where cases really moved."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations

import numpy as np
import polars as pl

from orlib.model.names import first_word, folded

Moves = Mapping[tuple[str, str], int]
"""How often a case that was planned in one room or queue was done in another."""

_ENOUGH_MOVES = 20
_MIXED = 0.5
"""Two groups are one site if each sends the other this share of what free choice would."""
_HABITUAL, _STRAY = 3, 0.02
"""Rooms are linked by so many moves. Unlinked parts may still exchange this share of all moves."""
_MOSTLY = 0.6


def moves_in(cases: pl.DataFrame, names: Iterable[str]) -> Moves:
    """With each room and queue spelled as in `names`."""
    spelled = {folded(name): name for name in names}
    done = cases.drop_nulls(["planned_room", "room", "actual_start"]).select("planned_room", "room")
    pairs = ((spelled.get(folded(a), a), spelled.get(folded(b), b)) for a, b in done.rows())
    return Counter(pair for pair in pairs if pair[0] != pair[1])


def guessed_sites(rooms: Collection[str], moves: Moves) -> dict[str, str]:
    """Each room's site, or nothing where the rooms seem to be one site."""
    alike: dict[str, list[str]] = {}
    for room in rooms:
        alike.setdefault(folded(_stem(room)), []).append(room)
    groups = [part for group in alike.values() for part in _unlinked_parts(group, moves)]
    groups = _with_lone_rooms(groups, moves)
    while pair := next((p for p in combinations(groups, 2) if _mix(*p, moves)), None):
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
    """A queue belongs to the site where most of its cases were done, if there is one."""
    found = {}
    for queue in queues:
        done_at: Counter[str] = Counter()
        for room, site in sites.items():
            done_at[site] += moves.get((queue, room), 0)
        for site, count in done_at.most_common(1):
            if count > _MOSTLY * done_at.total():
                found[queue] = site
    return found


def _stem(room: str) -> str:
    """A room's name without the number or letter that ends it."""
    return re.sub(r"[\s_.#-]*(\d+[A-Za-z]?|\b[A-Za-z])$", "", room)


def _between(origins: Iterable[str], targets: Collection[str], moves: Moves) -> int:
    return sum(moves.get((origin, target), 0) for origin in origins for target in targets)


def _unlinked_parts(group: list[str], moves: Moves) -> list[list[str]]:
    """Rooms that are named alike are several sites only if many moves keep within each."""
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    counts = np.array([[moves.get((a, b), 0) for b in group] for a in group])
    count, labels = connected_components(counts + counts.T >= _HABITUAL, directed=False)
    parts = [[group[i] for i in np.flatnonzero(labels == label)] for label in range(count)]
    busy = [part for part in parts if _between(part, part, moves) >= _ENOUGH_MOVES]
    across = sum(_between(a, b, moves) + _between(b, a, moves) for a, b in combinations(busy, 2))
    if len(busy) < 2 or across > _STRAY * counts.sum():
        return [group]
    return busy + [[room] for part in parts if part not in busy for room in part]


def _with_lone_rooms(groups: list[list[str]], moves: Moves) -> list[list[str]]:
    """A room with a name of its own joins the group that it exchanges cases or a first word with.

    Failing that it stays apart, unless all the other rooms are one site.
    """
    sites, apart = [list(group) for group in groups if len(group) > 1] or [[]], []
    for room in (group for group in groups if len(group) == 1):
        exchanged = [_between(room, site, moves) + _between(site, room, moves) for site in sites]
        named = [site for site in sites if first_word(room[0]) in map(first_word, site)]
        if max(exchanged) >= _HABITUAL or len(sites) == 1:
            sites[exchanged.index(max(exchanged))] += room
        elif named:
            max(named, key=len).extend(room)
        else:
            apart.append(room)
    return sites + apart


def _mix(one: list[str], other: list[str], moves: Moves) -> bool:
    both = one + other
    each_way = (one, other), (other, one)
    sent = [(_between(a, b, moves), _between(a, both, moves), b) for a, b in each_way]
    if sum(across for across, _, _ in sent) < _ENOUGH_MOVES / 2:
        return False
    return all(across >= _MIXED * moved * len(to) / len(both) for across, moved, to in sent)
