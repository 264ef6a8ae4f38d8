"""The result of `orlib.pilot`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from orlib.model.hospital import Hospital
from orlib.results.shown import Shown

ANSWERS = ("taken", "refused", "not answered")


@dataclass(frozen=True, repr=False, eq=False)
class Pilot(Shown):
    """What became of the advice in a pilot, and whether its times came true.

    Every figure was observed. None of them measures what the advice gained.
    """

    _advice: pl.DataFrame
    _calls: pl.DataFrame
    _source: str
    _hospital: Hospital
    notes: tuple[str, ...]
    """Sentences on what was left out."""

    def to_frame(self) -> pl.DataFrame:
        """Return a row per advised change, with its `answer` and the `reason` for a refusal.

        `expected` is the start that orlib forecast: with the change if it was taken, and without it
        if not. `miss` is the minutes by which `actual_start` was later than that.
        """
        return self._advice

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        advice, answer = self._advice, pl.col("answer")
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
