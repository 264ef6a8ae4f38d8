"""A room's options, and the paper's way of finding them, which takes every length as certain."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.model.day import Day
from orlib.search import remedies
from orlib.search.check import ScoredSchedule, decision_frame
from orlib.search.room.enumerator import best_for_room
from orlib.shown import Shown, heading_of


@dataclass(frozen=True, repr=False)
class Options(Shown):
    """A room's best `options`, best first. With certain lengths there may only be a `fallback`."""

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
    is_certain: bool = True
    """Whether the options were found by the paper's method, and not by simulation."""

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
            "is_certain": self.is_certain,
            "seconds": round(self.seconds, 6),
            "standing": self.standing.to_dict(),
            "options": offers if self.options else [],
            "fallback": offers[0] if self.fallback else None,
            "concessions": list(self.concessions),
            "remedies": self.remedies,
        }


def certain_options(day: Day, room: str | int, count: int = 3) -> Options:
    """Return a room's cheapest schedules that meet every rule, or else a fallback."""
    began = time.perf_counter()
    name = day.room_named(room)
    options, fallback, concessions = best_for_room(day, name, count)
    standing, seconds = ScoredSchedule.standing_on(day), time.perf_counter() - began
    return Options(day, name, standing, tuple(options), fallback, tuple(concessions), seconds)


def in_turn(day: Day, rooms: list[str] | None = None) -> Iterator[Options]:
    """Yield each room's options, given that the rooms before it have taken their best."""
    for room in day.waiting_rooms if rooms is None else rooms:
        room_options = certain_options(day, room, 1)
        day = day.standing_as(room_options.best.starts)
        yield room_options
