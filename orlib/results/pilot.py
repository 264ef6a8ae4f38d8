"""The result of `orlib.pilot`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.results.shown import Shown
from orlib.results.unnamed import Unnamed

ANSWERS = ("taken", "refused", "not answered")
REASONS = (
    "the surgeon is not available",
    "the room lacks the team or equipment",
    "the patient is not ready",
    "the order has a clinical reason",
    "it gains too little",
)
"""The standard reasons for refusing a change. Any other was typed, and may name a person."""


@dataclass(frozen=True, repr=False, eq=False)
class Pilot(Shown):
    """What became of the advice in a pilot, and whether its times came true.

    Every figure was observed. None of them measures what the advice gained.
    """

    _advice: pl.DataFrame
    _calls: pl.DataFrame
    _unnamed: Unnamed
    notes: tuple[str, ...]
    """Sentences on what was left out."""

    def to_frame(self) -> pl.DataFrame:
        """Return a row per advised change, with its `answer` and the `reason` for a refusal.

        `expected` is the start that orlib forecast: with the change if it was taken, and without it
        if not. `miss` is the minutes by which `actual_start` was later than that. Unlike what is
        printed, the frame has each `case` and every typed reason.
        """
        return self._advice

    @cached_property
    def _shown(self) -> pl.DataFrame:
        """The advice as it is printed: with no case, and no typed reason unless that was asked."""

        def shown(reason: str) -> str:
            if reason in ("", *REASONS):
                return reason
            return self._unnamed.message(reason) if self._unnamed.shows_staff else "another reason"

        reasons = pl.Series([*map(shown, self._advice["reason"])], dtype=pl.String)
        return self._unnamed.frame(self._advice.drop("case")).with_columns(reason=reasons)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        advice, answer = self._shown, pl.col("answer")
        refused = advice.filter(answer == "refused").group_by("reason").len()
        return {
            "days": advice["date"].n_unique(),
            "advised": len(advice),
            "answers": {name: len(advice.filter(answer == name)) for name in ANSWERS},
            "reasons": dict(refused.sort("len", "reason", descending=[True, False]).rows()),
            "times": {
                "taken": _misses(advice.filter(answer == "taken")["miss"]),
                "not_taken": _misses(advice.filter(answer != "taken")["miss"]),
                "calls": _misses(self._calls["miss"]),
                "planned": _misses(self._calls["miss_of_plan"]),
            },
            "notes": list(self.notes),
        }


def _misses(minutes: pl.Series) -> dict[str, Any]:
    """Return a summary of the minutes by which actual starts were later than expected."""
    minutes = minutes.drop_nulls()
    figures: dict[str, Any] = {
        "median_miss": minutes.abs().median(),
        "mean_later": minutes.mean(),
        "within_15": (minutes.abs() <= 15).mean(),
        "within_30": (minutes.abs() <= 30).mean(),
    }
    rounded = {name: None if value is None else round(value, 4) for name, value in figures.items()}
    return {"cases": len(minutes), **rounded}
