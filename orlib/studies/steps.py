"""The paper's Figures 6 and 7: what a finer step gains, and what it takes."""

from __future__ import annotations

import polars as pl

from orlib.model.day import At
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

_PROVEN_IN_THE_PAPER = {5: 2, 10: 13, 15: 15, 20: 13}


def _day(past: PastDay, at: At, step: int) -> list[Row]:
    found = past.solve(past.view(at, day={"step": step}))
    total = None if found.is_fallback else float(found.total)
    return [{"step": step, "status": found.status, "total": total, "seconds": found.seconds}]


def steps(runner: Runner, at: At = 10 * 60) -> Measured:
    days = runner.each(_day, [{"at": at, "step": step} for step in _PROVEN_IN_THE_PAPER])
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
