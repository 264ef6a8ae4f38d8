"""The public function `options`, which finds the best schedules for one room."""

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
    """Find the best schedules for one room, while the other rooms go on as they stand.

    Parameters
    ----------
    day
        The view of the day.
    room
        The room's name or number.
    count
        The most schedules to return, from 1 to 1,000.

    Returns
    -------
    Options
        The schedules, cheapest first, or a fallback if none meets every rule.

    Raises
    ------
    InputError
        If `count` is out of range, the room is unknown, or the room has too many unannounced
        emergencies to try in every order.

    Examples
    --------
    >>> list(orlib.options(day, room=3, count=2).offers)
    ['option 1', 'option 2']
    """
    if not 1 <= count <= MOST_OPTIONS:
        problem = f"The number of options cannot be {count}"
        raise InputError.of(problem, f"Ask for 1 to {MOST_OPTIONS:,}.")
    began = time.perf_counter()
    name = day.room_named(room)
    best = best_for_room(day, name, count)
    offers = tuple(map(ScoredSchedule.of, best.options))
    fallback = ScoredSchedule.of(best.fallback) if best.fallback else None
    standing, concessions = ScoredSchedule.standing_on(day), tuple(best.concessions)
    return Options(day, name, standing, offers, fallback, concessions, time.perf_counter() - began)


def in_turn(day: Day, count: int = 1, rooms: list[str] | None = None) -> Iterator[Options]:
    """Yield each room's options, given that the rooms before it have taken their best."""
    for room in day.waiting_rooms if rooms is None else rooms:
        room_options = options(day, room, count)
        day = day.standing_as(room_options.best.starts)
        yield room_options
