"""The public function `options`, which finds the best schedules for one room."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.search import remedies
from orlib.search.check import ScoredSchedule, decision_frame
from orlib.search.room.enumerator import best_for_room
from orlib.shown import Shown, heading_of

MOST_OPTIONS = 1_000


@dataclass(frozen=True, repr=False)
class Options(Shown):
    """A room's best `options`, cheapest first, or a `fallback` if no schedule meets the rules."""

    day: Day
    room: str
    standing: ScoredSchedule
    """The schedule that stands if nobody decides."""
    options: tuple[ScoredSchedule, ...]
    fallback: ScoredSchedule | None
    concessions: tuple[str, ...]
    """The pins and orders that the fallback could not keep."""
    seconds: float
    """How long the search took."""

    @property
    def best(self) -> ScoredSchedule:
        """The first option, or else the fallback."""
        return self.fallback or self.options[0]

    @cached_property
    def remedies(self) -> list[str]:
        """Sentences on what would be enough to meet every rule, if there is only a fallback.

        They are searched for when this is first read, so that the search for options stays quick
        and a policy that never reads them does not pay for them.
        """
        return remedies.for_room(self.fallback, self.room) if self.fallback else []

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        """The options, or the fallback, by name."""
        named = {f"option {number}": option for number, option in enumerate(self.options, 1)}
        return named or {"fallback": self.best}

    def to_frame(self) -> pl.DataFrame:
        """Return the decision table, which has a row per schedule and stakeholder."""
        return decision_frame({"standing": self.standing, **self.offers})

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        offers = [offer.to_dict() | {"advice": offer.advice} for offer in self.offers.values()]
        return {
            **heading_of(self.day),
            "room": self.room,
            "seconds": round(self.seconds, 6),
            "standing": self.standing.to_dict(),
            "options": offers if self.options else [],
            "fallback": offers[0] if self.fallback else None,
            "concessions": list(self.concessions),
            "remedies": self.remedies,
        }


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
