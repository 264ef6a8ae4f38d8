"""The best schedule for the whole department, and how sure that is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.advice import remedies
from orlib.advice.decision import decision_table, who_pays
from orlib.advice.instructions import running_cases
from orlib.display.blocks import Block, Heading, Items, Text
from orlib.present.effects import how_they_play
from orlib.results.options import FALLBACK
from orlib.results.scored import ScoredSchedule, rounded
from orlib.search.progress import Status


@dataclass(frozen=True, repr=False)
class Solution(ScoredSchedule):
    """A scored schedule with a `status`. If that is infeasible or unknown, it is a fallback."""

    status: Status
    bound: float | None
    """No schedule that meets every rule has a lower total."""
    seconds: float
    keep_order: bool
    concessions: tuple[str, ...]
    """Pins and orders that the fallback could not keep."""
    notes: tuple[str, ...]

    @property
    def is_fallback(self) -> bool:
        return self.status in ("infeasible", "unknown")

    @cached_property
    def standing(self) -> ScoredSchedule:
        return ScoredSchedule.standing_on(self.day)

    @cached_property
    def remedies(self) -> list[str]:
        """What would be enough to meet every rule, where that is proven impossible."""
        return remedies.for_department(self, self.keep_order) if self.status == "infeasible" else []

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        names = {"optimal": "optimum", "feasible": "best found"}
        return {names.get(self.status, "fallback"): self}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "status": self.status,
            "bound": None if self.bound is None else rounded(self.bound),
            "seconds": round(self.seconds, 6),
            "advice": self.advice,
            "concessions": list(self.concessions),
            "remedies": self.remedies,
        }

    def _verdict(self) -> Text:
        if self.status == "optimal":
            return Text(f"Proven optimal, in {self.seconds:.1f} s.")
        if self.status == "infeasible":
            return Text(FALLBACK, "warning")
        if self.status == "unknown":
            return Text(
                "FALLBACK: the search ended before it found a schedule that meets every rule.",
                "warning",
            )
        bound = "" if self.bound is None else f"; none has a total below {self.bound:.2f}"
        return Text(f"Meets every rule, but not proven best after {self.seconds:.1f} s{bound}.")

    def _blocks(self) -> list[Block]:
        return [
            Heading(f"{self.day.title}: the whole department"),
            *how_they_play(self.day, {"": self})[""],
            decision_table({"standing": self.standing, **self.offers}),
            *self._advise(self),
            *self._meanwhile(),
        ]

    def _advise(self, offer: ScoredSchedule) -> Iterator[Block]:
        yield self._verdict()
        yield Text(who_pays(offer, self.standing))
        yield Items("", offer.advice or ["Go on as announced."])
        yield Items("It breaks", [*self.concessions, *map(str, offer.clashes)], "warning")
        yield Items("What would be enough", self.remedies)
        yield Items("Emergencies", offer.emergencies)

    def _meanwhile(self) -> Iterator[Block]:
        yield Items("Running", running_cases(self.day, self.day.rooms))
