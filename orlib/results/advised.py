"""The few changes that most lower the outcome to expect."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise, starmap
from typing import Any

import polars as pl

from orlib.display.blocks import Block, Shown
from orlib.model.case import Case
from orlib.model.change import Change, cases_after
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.results.foreseen import Foreseen
from orlib.results.scored import ScoredSchedule, heading_of
from orlib.simulation.effects import Comparison
from orlib.simulation.rollouts import Rollouts

Step = tuple[Change, ...]
"""A change, and after it those that it needs to keep a queue in order."""


@dataclass(frozen=True, repr=False)
class Advice(Shown):
    """What to change now. With no `changes`, the advice is to leave the day alone."""

    day: Day
    seconds: float
    seed: int
    _steps: tuple[Step, ...]
    _runs: int

    @property
    def changes(self) -> tuple[Change, ...]:
        """Each has a `case`, a `room`, and a `start` in minutes, or `None` to cancel."""
        return tuple(chain.from_iterable(self._steps))

    @property
    def expected(self) -> dict[str, float]:
        """The mean outcome of the whole day, left `"standing"` and as `"advised"`."""
        played = {"standing": self._whole.before, "advised": self._whole.after}
        return {name: float(own.outcomes.mean()) for name, own in played.items()}

    @property
    def misses_a_deadline(self) -> bool:
        """Whether a waiting case will more likely than not miss its deadline, even as advised."""
        return bool((self._whole.after.missed_deadlines.mean(axis=0) > 0.5).any())

    @cached_property
    def schedule(self) -> ScoredSchedule:
        """The schedule that stands after the changes."""
        return Foreseen.after(self.day, self.changes, self.day.rooms)

    def announced_cases(self) -> tuple[Case, ...]:
        """The day's cases with the changes made."""
        return cases_after(self.day, self.changes)

    @cached_property
    def _rollouts(self) -> Rollouts:
        moves = ((change.case, change.room) for change in self.changes)
        return Rollouts(self.day, self._runs, self.seed, moves)

    @cached_property
    def _whole(self) -> Comparison:
        return Comparison(self._rollouts.played(), self._rollouts.played(self.changes))

    @cached_property
    def _each(self) -> dict[Step, Comparison]:
        """Each step against making only those before it."""
        played = [self._rollouts.played(made) for made in accumulate(self._steps, initial=())]
        return dict(zip(self._steps, starmap(Comparison, pairwise(played)), strict=True))

    def to_frame(self) -> pl.DataFrame:
        """A row per change, with its `reason`, `gain` in outcome, `gains` and `harms`."""
        texts = dict.fromkeys(("case", "room", "start", "call", "reason"), pl.String)
        lists = dict.fromkeys(("gains", "harms"), pl.List(pl.String))
        return pl.DataFrame(self._rows(), schema={**texts, "gain": pl.Float64, **lists})

    def _rows(self) -> list[dict[str, Any]]:
        from orlib.present.advice import explained

        return [
            {
                "case": change.case,
                "room": change.room,
                "start": None if change.start is None else clock(change.start),
                **explained(self, step, change),
            }
            for step in self._steps
            for change in step
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        from orlib.present.effects import sentences, warnings

        played = {"standing": self._whole.before, "advised": self._whole.after}
        return {
            **heading_of(self.day),
            "seconds": round(self.seconds, 6),
            "warnings": warnings(self._whole),
            "changes": self._rows(),
            "expected": {name: round(outcome, 4) for name, outcome in self.expected.items()},
            "figures": {
                name: {key: round(mean, 4) for key, mean in own.summary().items()}
                for name, own in played.items()
            },
            "gains": sentences(self._whole.gains),
            "harms": sentences(self._whole.harms),
        }

    def _blocks(self) -> list[Block]:
        from orlib.present.advice import advice_blocks

        return advice_blocks(self)
