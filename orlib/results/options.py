"""The best schedules for one room."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.advice import remedies
from orlib.advice.decision import decision_frame, decision_table, who_pays
from orlib.advice.instructions import emergency_waits, running_cases
from orlib.display.blocks import Block, Heading, Items, Shown, Text
from orlib.model.day import Day
from orlib.present.effects import how_they_play
from orlib.results.scored import ScoredSchedule, heading_of

FALLBACK = "FALLBACK: no schedule meets every rule. This one breaks them least."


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
        return remedies.for_room(self.fallback, self.room) if self.fallback else []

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

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [
            Heading(f"{self.day.title}: room {self.room}"),
            decision_table({"standing": self.standing, **self.offers}),
        ]
        played = how_they_play(self.day, self.offers)
        for name, offer in self.offers.items():
            blocks += [Heading(name.capitalize(), 3), *played[name], *self._advise(offer)]
        blocks += [Heading("Meanwhile", 3), Text("The other rooms go on as they stand.")]
        return [*blocks, *self._meanwhile()]

    def _advise(self, offer: ScoredSchedule) -> Iterator[Block]:
        if offer is self.fallback:
            yield Text(FALLBACK, "warning")
        yield Text(who_pays(offer, self.standing))
        yield Items("", offer.advice or [f"Room {self.room}: go on as announced."])
        own = [clash.text for clash in offer.own_clashes]
        yield Items("It breaks", [*self.concessions, *own], "warning")
        yield Items("What would be enough", self.remedies)
        yield Items("Emergencies", list(emergency_waits(offer, [self.room])))
        yield from offer._elsewhere()

    def _meanwhile(self) -> Iterator[Block]:
        """What is the same under every option."""
        others = set(self.day.rooms) - {self.room}
        yield Items("Running", running_cases(self.day, [self.room]))
        yield Items("Emergencies in other rooms", list(emergency_waits(self.standing, others)))
