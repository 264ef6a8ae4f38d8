"""What a study measures, and the sums over days that several studies share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import InputError
from orlib.model.hospital import Hospital
from orlib.studies.result import STATUSES

Frames = Mapping[str, pl.DataFrame]

WITHIN_RULES = pl.col("status").is_in(["optimal", "feasible"])
PROVEN = pl.col("status") == "optimal"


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
