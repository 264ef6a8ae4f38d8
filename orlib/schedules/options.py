"""Find the best schedules for one room."""

from __future__ import annotations

import time
from collections.abc import Iterator

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.options import Options
from orlib.results.scored import ScoredSchedule
from orlib.search.room.enumerator import best_for_room

MOST_OPTIONS = 1_000


def options(day: Day, room: str | int, count: int = 3) -> Options:
    """The best schedules for one room, while the other rooms go on as they stand.

    Gives `Options` with up to `count` of them. Raises `InputError` for an unknown room, or one
    with too many unannounced emergencies to try in every order.

    >>> list(orlib.options(day, room=3, count=2).offers)
    ['option 1', 'option 2']
    """
    if not 1 <= count <= MOST_OPTIONS:
        raise InputError.of(f"{count} is no number of options", f"Ask for 1 to {MOST_OPTIONS:,}.")
    began = time.perf_counter()
    name = day.room_named(room)
    found = best_for_room(day, name, count)
    offers = tuple(map(ScoredSchedule.of, found.options))
    fallback = ScoredSchedule.of(found.fallback) if found.fallback else None
    standing, concessions = ScoredSchedule.standing_on(day), tuple(found.concessions)
    return Options(day, name, standing, offers, fallback, concessions, time.perf_counter() - began)


def in_turn(day: Day, count: int = 1, rooms: list[str] | None = None) -> Iterator[Options]:
    """Each room's options, once the rooms before it have taken their best."""
    for room in day.waiting_rooms if rooms is None else rooms:
        found = options(day, room, count)
        day = day.standing_as(found.best.starts)
        yield found
