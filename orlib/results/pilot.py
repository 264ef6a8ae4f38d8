"""How a pilot went: what became of the advice, and whether its times came true."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from orlib.model.hospital import Hospital
from orlib.results.shown import Shown

ANSWERS = ("taken", "refused", "not answered")


@dataclass(frozen=True, repr=False, eq=False)
class Pilot(Shown):
    """What `orlib.pilot` found. All of it was observed, and none of it is a gain."""

    _advice: pl.DataFrame
    _calls: pl.DataFrame
    _source: str
    _hospital: Hospital
    notes: tuple[str, ...]
    """What was left out."""

    def to_frame(self) -> pl.DataFrame:
        """A row for each advised change, with its `answer` and the `reason` for a refusal.

        `expected` is the start that orlib promised, or for a change that was not taken the start
        that it foresaw without it. `miss` is the minutes by which `actual_start` was later.
        """
        return self._advice

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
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
    minutes = minutes.drop_nulls()
    figures: dict[str, Any] = {
        "median_miss": minutes.abs().median(),
        "mean_later": minutes.mean(),
        "within_15": (minutes.abs() <= 15).mean(),
        "within_30": (minutes.abs() <= 30).mean(),
    }
    rounded = {name: None if value is None else round(value, 4) for name, value in figures.items()}
    return {"cases": len(minutes), **rounded}
