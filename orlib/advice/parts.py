"""Dividing a large hospital's plan into parts, each of which is played as a small hospital.

A room's list matters mostly through what rooms share: emergencies, teams, recovery and so on. So a
part has about ten rooms, and its share of all those.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from orlib.model.arrivals import SiteArrivals
from orlib.model.day import Day
from orlib.model.rooms import is_at
from orlib.scoring.resources import resources
from orlib.simulation.rollouts import Moves, Rollouts, runs_for
from orlib.simulation.whole_days import PlannedDays, without_max_forward

_MOST_ROOMS_UNDIVIDED = 40
"""A plan with lists in up to this many rooms is played whole, which finds a little more gain."""
_ROOMS_IN_A_PART = 10


def parts_of(day: Day) -> list[Day]:
    """Return the plan in parts, in which a site's rooms stay together as far as they can.

    A plan that is too small to divide is its own only part.
    """
    busy = sorted(day.waiting_rooms, key=lambda room: day.rooms[room].site)
    if len(busy) <= _MOST_ROOMS_UNDIVIDED:
        return [day]
    count = round(len(busy) / _ROOMS_IN_A_PART)
    # With `max_forward`, the runs would view a part anew, and so bring back all the other rooms.
    day = without_max_forward(day)
    idle = [room for room in day.rooms if room not in busy]
    return [
        _part(day, {*rooms.tolist(), *idle[number::count]})
        for number, rooms in enumerate(np.array_split(busy, count))
    ]


def _part(day: Day, rooms: set[str]) -> Day:
    """Return the plan of some rooms, which expect their share of each site's arrivals."""

    def shared(table: SiteArrivals, site: str | None) -> SiteArrivals:
        at_site = [room for room in day.rooms.values() if site is None or is_at(room, site)]
        at_work = [room for room in at_site if room.is_staffed] or at_site
        share = _share([room.name for room in at_work], rooms)
        before, per_hour = table.on(day.date)
        spare_rooms = table.setting("rooms_without_a_list", day.date) or 0
        rates = {
            "per_hour": replace(per_hour, counts=tuple(share * rate for rate in per_hour.counts)),
            "before_the_day": share * before,
            "rooms_without_a_list": round(share * spare_rooms),
        }
        return table.model_copy(update=rates | {"weekdays": None})

    arrivals = day.hospital.arrivals
    sites = {site: shared(table, site) for site, table in (arrivals.sites or {}).items()}
    thinned = shared(arrivals, None).model_copy(update={"sites": sites})
    return replace(
        day,
        hospital=day.hospital.model_copy(update={"arrivals": thinned}),
        rooms={name: room for name, room in day.rooms.items() if name in rooms},
        operations=tuple(op for op in day.operations if op.room in rooms),
    )


def _share(users: Iterable[str], rooms: Iterable[str]) -> float:
    """Return the share of the rooms in `users` that are among `rooms`."""
    users = set(users)
    return len(users.intersection(rooms)) / max(len(users), 1)


def runs_of_part(whole: Rollouts, part: Day, seed: int, moves: Moves) -> Rollouts:
    """Return the runs of a part, which has its share of each resource and of each shared cost."""
    day, rollouts = whole.day, PlannedDays(part, runs_for(part), seed, moves)
    tables, arrays = rollouts.tables, rollouts.tables.arrays
    curves, rises = list(arrays.curves), list(arrays.rises)

    def share_out(cost: Any, share: float, patients: float = 1) -> None:
        """Give a cost a curve of its own, with a `share` of its costs for so many `patients`."""
        curve, rise = curves[cost["curve"]].copy(), rises[cost["curve"]].copy()
        curve["cost"] *= share
        curve["threshold"] *= patients
        rise["begins"] *= patients
        rise["edge"] *= patients
        rise["slope"] *= share / patients
        cost["curve"] = len(curves)
        curves.append(curve)
        rises.append(rise)

    users = {(r.rule, r.name): [day.by_id[case].room for case in r.spans] for r in resources(day)}
    of_all_rooms = _share(day.waiting_rooms, part.rooms)
    shares = [_share(users.get(key, ()), part.rooms) or of_all_rooms for key in tables.resources]
    for resource, share in zip(arrays.resources, shares, strict=True):
        counts = arrays.capacities["count"][resource["capacities"] : resource["capacities_end"]]
        counts[:] = np.ceil(counts * share)
        resource["least"] = counts.min()
    for cost in arrays.crowdings:
        share_out(cost, shares[cost["resource"]], patients=shares[cost["resource"]])
    for cost in arrays.presences:
        share_out(cost, shares[cost["resource"]])
        cost["staff"] = np.ceil(cost["staff"] * shares[cost["resource"]])
    for (_, room, _), number in tables.overtimes.items():
        if room is None:
            share_out(arrays.overtimes[number], of_all_rooms)
    rules = whole.tables.arrays.rules  # These still have `max_forward`.
    tables.arrays = arrays._replace(rules=rules, curves=np.array(curves), rises=np.array(rises))
    return rollouts
