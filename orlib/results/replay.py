"""The result of `orlib.replay`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.model.change import ChangeCount
from orlib.results.scored import ScoredSchedule, rounded
from orlib.scoring.outcome import Outcome


@dataclass(frozen=True, repr=False)
class Replay(ScoredSchedule):
    """A past day as it would have gone under a policy, as a scored schedule in hindsight.

    A case ends when its patient leaves the room.
    """

    policy: str
    new_times: int
    """How often an elective patient was told a new time."""
    searches: tuple[str, ...]
    """The status of each search of the department that the policy made."""
    electives_moved: int = 0
    """How often an elective was given another room."""
    total_as_it_went: float = math.nan
    """The total of the day as it really went, for comparison."""
    changes: int = 0
    """How many changes of any kind the policy made: new times, moves and cancellations."""
    moves: int = 0
    """How many of the changes took a case, elective or emergency, from one room to another."""

    @cached_property
    def _figures(self) -> Outcome:
        return outcome_of(self)

    @property
    def outcome(self) -> float:
        """The total, plus prices for long delays, waits, missed deadlines and changes."""
        return self._figures.value

    @property
    def overtime(self) -> int:
        """The minutes of overtime, summed over the rooms."""
        return self._figures.overtime

    @property
    def missed_deadlines(self) -> int:
        """How many cases started after their deadline."""
        return self._figures.missed_deadlines

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        waits = self._figures.waits
        return super().to_dict() | {
            "policy": self.policy,
            "outcome": rounded(self.outcome),
            "overtime": self.overtime,
            "missed_deadlines": self.missed_deadlines,
            "held": self._figures.held,
            "changes": self.changes,
            "moves": self.moves,
            "new_times": self.new_times,
            "electives_moved": self.electives_moved,
            "mean_emergency_wait": round(sum(waits) / len(waits), 2) if waits else None,
        }


def outcome_of(replay: Replay) -> Outcome:
    """Return a replay's outcome together with the figures that it is made of."""
    count = ChangeCount(replay.changes, replay.moves, replay.new_times, replay.electives_moved)
    return Outcome(replay, count)
