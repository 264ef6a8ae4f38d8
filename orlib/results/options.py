"""The result of `orlib.options`."""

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
        if not self.fallback:
            return []
        return [*map(remedy_sentence, remedies.for_room(self.fallback, self.room))]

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
