"""A past day as it would have turned out under a policy."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.results.scored import ScoredSchedule, rounded
from orlib.scoring.outcome import Outcome


@dataclass(frozen=True, repr=False)
class Replay(ScoredSchedule):
    """A scored schedule in the hindsight view. A case ends when its patient leaves the room."""

    policy: str
    new_times: int
    """How often an elective patient was told a new time."""
    searches: tuple[str, ...]
    """The status of each search of the department that the policy made."""
    electives_moved: int = 0
    total_as_it_went: float = math.nan
    """Of the real day, in hindsight."""

    @cached_property
    def _figures(self) -> Outcome:
        return Outcome(self, self.new_times, self.electives_moved)

    @property
    def outcome(self) -> float:
        """The total, and what `[outcome]` charges for waits, deadlines, new times and moves."""
        return self._figures.value

    @property
    def overtime(self) -> int:
        """Minutes, summed over the rooms."""
        return self._figures.overtime

    @property
    def missed_deadlines(self) -> int:
        """How many cases started after their deadline."""
        return self._figures.missed_deadlines

    def to_dict(self) -> dict[str, Any]:
        waits = self._figures.waits
        return super().to_dict() | {
            "policy": self.policy,
            "outcome": rounded(self.outcome),
            "overtime": self.overtime,
            "missed_deadlines": self.missed_deadlines,
            "held": self._figures.held,
            "new_times": self.new_times,
            "electives_moved": self.electives_moved,
            "mean_emergency_wait": round(sum(waits) / len(waits), 2) if waits else None,
        }
