"""A past day as it would have turned out under a policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.advice.decision import decision_table
from orlib.display.blocks import Block, Heading, Items, Table, Text
from orlib.model.clock import duration
from orlib.model.day import Day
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
    _record: Day | None = None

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

    def _blocks(self) -> list[Block]:
        return [
            *side_by_side({self.policy: self}),
            Items("Broken rules", [clash.text for clash in self.clashes], "warning"),
        ]


def side_by_side(replays: Mapping[str, Replay]) -> list[Block]:
    lines = [replay.to_dict() for replay in replays.values()]
    rows = [
        [label, *("" if line[key] is None else form.format(line[key]) for line in lines)]
        for label, key, form in (
            ("outcome (lower is better)", "outcome", "{:.2f}"),
            ("overtime", "overtime", "{} min"),
            ("an emergency's wait", "mean_emergency_wait", "{:.0f} min"),
            ("missed deadlines", "missed_deadlines", "{}"),
            ("patients held in rooms", "held", "{} min"),
            ("new times told", "new_times", "{}"),
            ("cancelled", "cancellations", "{}"),
        )
    ]
    first = next(iter(replays.values()))
    day, delays = first._record or first.day, first.day.hospital.delays
    how = (
        "Delays are drawn from [delays]."
        if delays.first_case or delays.turnover
        else f"It has no [delays], and a turnover of {duration(day.hospital.day.turnover)}."
    )
    real = f"As it really went, the total was {ScoredSchedule.standing_on(day).total:.2f}."
    return [
        Heading(f"{day.date or 'The day'} played again"),
        Table(["", *replays], rows),
        Text(f"This is a simulation. {how} {real}", "quiet"),
        decision_table(replays),
    ]
