"""The result of `orlib.solve`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.results.scored import ScoredSchedule, known, rounded
from orlib.search import remedies
from orlib.search.progress import Status
from orlib.sentences.schedules import remedy_sentence


@dataclass(frozen=True, repr=False)
class Solution(ScoredSchedule):
    """The best schedule found for the whole department, with the search's `status`.

    If the status is `"infeasible"` or `"unknown"`, the schedule is a fallback, which breaks rules.
    """

    status: Status
    bound: float | None
    """A lower bound: no schedule that meets every rule has a lower total."""
    seconds: float
    """How long the search took."""
    keep_order: bool
    concessions: tuple[str, ...]
    """The pins and orders that the fallback could not keep."""
    notes: tuple[str, ...]

    @property
    def is_fallback(self) -> bool:
        """Whether no schedule within the rules was found."""
        return self.status in ("infeasible", "unknown")

    @cached_property
    def standing(self) -> ScoredSchedule:
        """The schedule that stands if nobody decides."""
        return ScoredSchedule.standing_on(self.day)

    @cached_property
    def remedies(self) -> list[str]:
        """Sentences on what would be enough to meet every rule, if that is proven impossible.

        They are searched for when this is first read, so that `solve` keeps its time limit and a
        policy that never reads them does not pay for them.
        """
        if self.status != "infeasible":
            return []
        return [*map(remedy_sentence, remedies.for_department(self, self.keep_order))]

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        """The schedule under the name for its status: "optimum", "best found" or "fallback"."""
        names = {"optimal": "optimum", "feasible": "best found"}
        return {names.get(self.status, "fallback"): self}

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return super().to_dict() | {
            "status": self.status,
            "bound": None if self.bound is None else rounded(self.bound),
            "seconds": round(self.seconds, 6),
            "advice": self.advice,
            "concessions": list(self.concessions),
            "remedies": self.remedies,
            "played_out": self._played_out(),
        }

    def _played_out(self) -> dict[str, Any] | None:
        """Return the JSON on how the schedule plays out, or `None` if nothing is to come."""
        if (played := self.played_out) is None:
            return None
        runs = {"standing": played.before, "schedule": played.after}
        return {
            "verdict": played.verdict,
            "harm": self.harm,
            **{name: {k: known(v) for k, v in run.summary().items()} for name, run in runs.items()},
        }
