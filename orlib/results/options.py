"""The best schedules for one room."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.model.day import Day
from orlib.results.scored import ScoredSchedule, decision_frame, heading_of
from orlib.results.shown import Shown
from orlib.search import remedies
from orlib.sentences.schedules import remedy_sentence


@dataclass(frozen=True, repr=False)
class Options(Shown):
    """A room's `options`, cheapest first; or, where none meets every rule, a `fallback`."""

    day: Day
    room: str
    standing: ScoredSchedule
    options: tuple[ScoredSchedule, ...]
    fallback: ScoredSchedule | None
    concessions: tuple[str, ...]
    """Pins and orders that the fallback could not keep."""
    seconds: float

    @property
    def best(self) -> ScoredSchedule:
        """The first option, or else the fallback."""
        return self.fallback or self.options[0]

    @cached_property
    def remedies(self) -> list[str]:
        """What would be enough to meet every rule, where there is only a fallback."""
        found = remedies.for_room(self.fallback, self.room) if self.fallback else []
        return [*map(remedy_sentence, found)]

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        """The options, or the fallback, by name."""
        named = {f"option {number}": option for number, option in enumerate(self.options, 1)}
        return named or {"fallback": self.best}

    def to_frame(self) -> pl.DataFrame:
        """The decision table: a row per schedule and stakeholder."""
        return decision_frame({"standing": self.standing, **self.offers})

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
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
