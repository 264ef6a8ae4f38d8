"""The best schedule for the whole department, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.results.scored import ScoredSchedule, rounded
from orlib.search import remedies
from orlib.search.progress import Status
from orlib.sentences.schedules import remedy_sentence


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
        """Whether no schedule within the rules was found."""
        return self.status in ("infeasible", "unknown")

    @cached_property
    def standing(self) -> ScoredSchedule:
        """What happens if nobody decides."""
        return ScoredSchedule.standing_on(self.day)

    @cached_property
    def remedies(self) -> list[str]:
        """What would be enough to meet every rule, where that is proven impossible."""
        found = (
            remedies.for_department(self, self.keep_order) if self.status == "infeasible" else []
        )
        return [*map(remedy_sentence, found)]

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        """This schedule, under the name that its status earns."""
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
