"""The paper's Figures 6 and 7: what a finer step gains, and what it takes."""

from __future__ import annotations

import polars as pl

from orlib.model.day import At
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

_PROVEN_IN_THE_PAPER = {5: 2, 10: 13, 15: 15, 20: 13}
"""For each step in minutes, the number of its 27 days on which the paper proved the optimum."""


def _day_rows(past: PastDay, at: At, step: int) -> list[Row]:
    """Solve a past day with starts on a grid of `step` minutes, and return one row."""
    solution = past.solve(past.view(at, day={"step": step}))
    total = None if solution.is_fallback else float(solution.total)
    return [{"step": step, "status": solution.status, "total": total, "seconds": solution.seconds}]


def steps(runner: Runner, at: At = 10 * 60) -> Measured:
    """Compare steps of 5 to 20 minutes by the optimum's total and the time to find it.

    The mean total covers only the days on which the optimum was proven at every step.
    """
    days = runner.each(_day_rows, [{"at": at, "step": step} for step in _PROVEN_IN_THE_PAPER])
    days = days.cast({"total": pl.Float64})
    days = days.with_columns(everywhere=tally.PROVEN.all().over("date"))
    table = days.group_by("step", maintain_order=True).agg(
        *tally.status_counts(),
        median_seconds=pl.col("seconds").median(),
        mean_total=pl.col("total").filter("everywhere").mean(),
    )
    table = table.with_columns(paper_proven_of_27=pl.Series(_PROVEN_IN_THE_PAPER.values()))
    return Measured(
        {"steps": table, "days": days.drop("everywhere")},
        {"at": at, "time_limit": runner.time_limit},
    )
