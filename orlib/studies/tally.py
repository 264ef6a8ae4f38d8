"""What a study measures, and the sums over days that several studies share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from orlib.arrays import Floats
from orlib.errors import InputError
from orlib.model.hospital import Hospital
from orlib.scoring.figures import RunTable, margin_of_error
from orlib.studies.result import STATUSES

Frames = Mapping[str, pl.DataFrame]

WITHIN_RULES = pl.col("status").is_in(["optimal", "feasible"])
PROVEN = pl.col("status") == "optimal"
_FOR_EACH = {
    "elective_delay": "electives",
    "emergency_wait": "emergencies",
    "listed_emergency_wait": "listed_emergencies",
}
"""The figures that are means over patients, each with the column that counts those patients."""


@dataclass(frozen=True)
class Measured:
    """What a study found, before any of it is put into words."""

    frames: Frames
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments for the function that puts this study into words."""
    calibrated: Hospital | None = None
    """The hospital with the settings that the study fitted, if it fitted any."""


class Coverage(NamedTuple):
    """How many days a study used, how many of those were proven, and how many it left out."""

    days: int
    proven: int
    left_out: int


def status_counts() -> list[pl.Expr]:
    """Return an expression for each status of a search, which counts the rows that have it."""
    return [(pl.col("status") == status).sum().alias(word) for status, word in STATUSES.items()]


def on_days_where(rows: pl.DataFrame, holds: pl.Expr) -> pl.DataFrame:
    """Return the rows of the days on which `holds` is true of every search.

    Whole days are kept or dropped, so that like is compared with like.
    """
    return rows.filter(holds.all().over("date"))


def usable(rows: pl.DataFrame) -> tuple[pl.DataFrame, Coverage]:
    """Return the rows of the days on which every search met the rules, and a count of the days.

    Raise `InputError` if there is no such day.
    """
    kept = on_days_where(rows, WITHIN_RULES)
    days = kept["date"].n_unique()
    proven = on_days_where(rows, PROVEN)["date"].n_unique()
    if not days:
        remedy = "See why with orlib solve, or give a longer time limit."
        raise InputError.of("No day has a schedule that meets every rule in each search", remedy)
    return kept, Coverage(days, proven, rows["date"].n_unique() - days)


def per_cent(part: float, whole: float) -> float:
    """Return a part as a per cent of a whole, or 0 if the whole is 0."""
    return 100 * part / whole if whole else 0.0


def day_figures(table: RunTable) -> dict[str, Any]:
    """Return the figures that the studies take from a day with one run, as part of its row."""
    return {
        "overtime": int(table.overtime.sum()),
        "out_of_hours": int(table.out_of_hours.sum()),
        "emergency_wait": table.emergency_wait,
        "emergencies": table.emergencies,
    }


def mean_of(name: str, days: pl.DataFrame) -> float | None:
    """Return a figure's mean over some days or their patients, or `None` if none of them has it."""
    return _mean_and_errors(name, days)[0]


def _mean_and_errors(name: str, days: pl.DataFrame) -> tuple[float | None, Floats]:
    """Return a figure's mean, and what each day adds to the error of that mean."""
    values = days[name].to_numpy().astype(float)
    weights = days[_FOR_EACH[name]].to_numpy() if name in _FOR_EACH else ~np.isnan(values)
    known = np.nan_to_num(values)
    if not weights.any():
        return None, np.zeros(len(days))
    mean = float(np.average(known, weights=weights))
    return mean, (known - mean) * weights / weights.mean()


def difference(name: str, before: pl.DataFrame, after: pl.DataFrame) -> tuple[float | None, ...]:
    """Return how much a figure's mean rises on the same days, and the ends of its 95% interval.

    The interval comes from each day's difference, so what the two sides share cancels out. With
    only one day, both of its ends are `None`.
    """
    was, errors_before = _mean_and_errors(name, before)
    now, errors_after = _mean_and_errors(name, after)
    if was is None or now is None:
        return None, None, None
    if len(before) < 2:
        return now - was, None, None
    margin = margin_of_error(errors_after - errors_before)
    return now - was, now - was - margin, now - was + margin
