"""Sums over days that the studies share."""

from __future__ import annotations

import polars as pl

from orlib.errors import InputError, plural
from orlib.model.clock import clock
from orlib.model.day import At
from orlib.results.study import STATUSES

BESIDE_THE_PAPER = (
    "The paper's figures come from other days and other curves, neither published: "
    "they compare in kind, not in value."
)
WITHIN_RULES = pl.col("status").is_in(["optimal", "feasible"])
PROVEN = pl.col("status") == "optimal"


def status_counts() -> list[pl.Expr]:
    return [(pl.col("status") == status).sum().alias(word) for status, word in STATUSES.items()]


def on_days_where(rows: pl.DataFrame, holds: pl.Expr) -> pl.DataFrame:
    """The days on which `holds` is true of every search, so that like is compared with like."""
    return rows.filter(holds.all().over("date"))


def usable(rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The days on which every search met the rules, and a sentence that says how sure they are."""
    kept = on_days_where(rows, WITHIN_RULES)
    days, proven = kept["date"].n_unique(), on_days_where(rows, PROVEN)["date"].n_unique()
    if not days:
        remedy = "See why with orlib solve, or give a longer time limit."
        raise InputError.of("No day has a schedule that meets every rule in each search", remedy)
    text = f"Means are over {plural(days, 'day')}: {proven} proven"
    text += f" and {days - proven} with the best found in time" * (days > proven)
    left_out = rows["date"].n_unique() - days
    return kept, text + f"; {left_out} with no schedule within the rules left out" * bool(
        left_out
    ) + "."


def seen(at: At) -> str:
    return f"at {clock(at)}, with known ends" if isinstance(at, int) else f"in the {at} view"


def per_cent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0
