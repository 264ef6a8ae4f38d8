"""Sums over days that the studies share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import InputError
from orlib.model.hospital import Hospital
from orlib.results.study import STATUSES

Frames = Mapping[str, pl.DataFrame]

WITHIN_RULES = pl.col("status").is_in(["optimal", "feasible"])
PROVEN = pl.col("status") == "optimal"


@dataclass(frozen=True)
class Measured:
    """What a study found, before any of it is put into words."""

    frames: Frames
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The keywords of that study's `words`."""
    calibrated: Hospital | None = None


class Coverage(NamedTuple):
    days: int
    proven: int
    left_out: int


def status_counts() -> list[pl.Expr]:
    return [(pl.col("status") == status).sum().alias(word) for status, word in STATUSES.items()]


def on_days_where(rows: pl.DataFrame, holds: pl.Expr) -> pl.DataFrame:
    """The days on which `holds` is true of every search, so that like is compared with like."""
    return rows.filter(holds.all().over("date"))


def usable(rows: pl.DataFrame) -> tuple[pl.DataFrame, Coverage]:
    """The days on which every search met the rules, and how sure they are."""
    kept = on_days_where(rows, WITHIN_RULES)
    days, proven = kept["date"].n_unique(), on_days_where(rows, PROVEN)["date"].n_unique()
    if not days:
        remedy = "See why with orlib solve, or give a longer time limit."
        raise InputError.of("No day has a schedule that meets every rule in each search", remedy)
    return kept, Coverage(days, proven, rows["date"].n_unique() - days)


def per_cent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0
