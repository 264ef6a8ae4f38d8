"""A past day as it would have turned out under a policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orlib.advice.decision import decision_table
from orlib.display.blocks import Block, Heading, Items, Table, Text
from orlib.model.clock import duration
from orlib.results.scored import ScoredSchedule
from orlib.scoring.score import Score


@dataclass(frozen=True, repr=False)
class Replay(ScoredSchedule):
    """A scored schedule in the hindsight view."""

    policy: str
    new_times: int
    """How often an elective patient was told a new time."""
    searches: tuple[str, ...]
    """The status of each search of the department that the policy made."""

    def to_dict(self) -> dict[str, Any]:
        waits = emergency_minutes(self)
        return super().to_dict() | {
            "policy": self.policy,
            "new_times": self.new_times,
            "mean_emergency_wait": round(sum(waits) / len(waits), 2) if waits else None,
        }

    def _blocks(self) -> list[Block]:
        return [
            *side_by_side({self.policy: self}),
            Items("Broken rules", [clash.text for clash in self.clashes], "warning"),
        ]


def emergency_minutes(score: Score) -> list[int]:
    """The wait of each emergency that has an arrival."""
    arrivals = ((op.case.arrival, start) for op, start in score.held() if op.case.emergency)
    return [start - arrival for arrival, start in arrivals if arrival is not None]


def side_by_side(replays: Mapping[str, Replay]) -> list[Block]:
    rows = []
    for name, replay in replays.items():
        waits = emergency_minutes(replay)
        counts = (len(replay.clashes), replay.cancellations, replay.new_times)
        wait = f"{sum(waits) / len(waits):.0f} min" if waits else ""
        rows.append([name, f"{replay.total:.2f}", *map(str, counts), wait])
    header = ["policy", "total", "broken rules", "cancelled", "new times told", "emergency wait"]
    day = next(iter(replays.values())).day
    title = f"{day.date or 'The day'} played again"
    real = (
        f"As it went, the total was {ScoredSchedule.standing_on(day).total:.2f}. A replay has no "
        f"delays but the model's, with a turnover of {duration(day.hospital.day.turnover)}."
    )
    return [Heading(title), Table(header, rows), Text(real, "quiet"), decision_table(replays)]
