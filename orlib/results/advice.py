"""The result of `orlib.advise`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.model.case import Case
from orlib.model.change import Change, cases_after
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.results.scored import ScheduleAfterChanges, ScoredSchedule, heading_of, known
from orlib.results.shown import Shown
from orlib.sentences.advice import explained, suggestions
from orlib.sentences.effects import sentences, warnings
from orlib.simulation.evidence import Evidence


@dataclass(frozen=True, repr=False)
class Advice(Shown):
    """The changes that `orlib.advise` recommends. If there are none, leave the day alone."""

    day: Day
    seconds: float
    """How long the search took."""
    evidence: Evidence
    """The simulated runs behind the advice. Its contents may change from release to release."""

    @property
    def changes(self) -> tuple[Change, ...]:
        """The changes. Each has a `case`, a `room`, and a `start` in minutes (`None` cancels)."""
        return self.evidence.changes

    @property
    def expected(self) -> dict[str, float]:
        """The day's mean outcome if left alone (`"standing"`) and if changed (`"advised"`)."""
        played = {"standing": self.evidence.whole.before, "advised": self.evidence.whole.after}
        return {name: float(runs.outcomes.mean()) for name, runs in played.items()}

    @property
    def misses_a_deadline(self) -> bool:
        """Whether a waiting case will more likely than not miss its deadline, even as advised."""
        return bool((self.evidence.whole.after.missed_deadlines.mean(axis=0) > 0.5).any())

    @cached_property
    def schedule(self) -> ScoredSchedule:
        """The schedule that stands after the changes."""
        return ScheduleAfterChanges.after(self.day, self.changes, self.day.rooms)

    @property
    def broken_rules(self) -> list[str]:
        """The rules that are still broken after the changes, if cases take as long as expected."""
        return list(map(str, sorted(self.schedule.clashes, key=lambda clash: clash.is_overload)))

    @property
    def harm(self) -> None:
        """Nothing, because advice is chosen by simulation, and so is never refused."""

    def announced_cases(self) -> tuple[Case, ...]:
        """Return the day's cases with the changes made."""
        return cases_after(self.day, self.changes)

    def to_frame(self) -> pl.DataFrame:
        """Return a row per change, with its `reason`, `gain` in outcome, `gains` and `harms`."""
        texts = dict.fromkeys(("case", "room", "start", "call", "reason"), pl.String)
        lists = dict.fromkeys(("gains", "harms"), pl.List(pl.String))
        return pl.DataFrame(self._rows(), schema={**texts, "gain": pl.Float64, **lists})

    def _rows(self) -> list[dict[str, Any]]:
        """Return a row for each advised change, with its case, room, start and explanation."""
        return [
            {
                "case": change.case,
                "room": change.room,
                "start": _time(change.start),
                **explained(self.evidence, step, change),
            }
            for step in self.evidence.steps
            for change in step
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        played = {"standing": self.evidence.whole.before, "advised": self.evidence.whole.after}
        return {
            **heading_of(self.day),
            "seconds": round(self.seconds, 6),
            "warnings": warnings(self.evidence.whole),
            "changes": self._rows(),
            "expected": {name: round(outcome, 4) for name, outcome in self.expected.items()},
            "figures": {
                name: {key: known(mean) for key, mean in runs.summary().items()}
                for name, runs in played.items()
            },
            "gains": sentences(self.evidence.whole.gains),
            "harms": sentences(self.evidence.whole.harms),
            "patients": [
                {
                    "case": shift.case,
                    "standing": {"room": shift.rooms[0], "start": _time(shift.before)},
                    "advised": {"room": shift.rooms[1], "start": _time(shift.after)},
                }
                for shift in self.evidence.whole.shifts
            ],
            "broken_rules": self.broken_rules,
            "suggestions": suggestions(self.evidence),
        }


def _time(start: int | None) -> str | None:
    return None if start is None else clock(start)
