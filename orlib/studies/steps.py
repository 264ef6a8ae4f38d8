"""The paper's Figures 6 and 7: what a finer step gains, and what it takes."""

from __future__ import annotations

import polars as pl

from orlib.display.blocks import Chart
from orlib.errors import plural
from orlib.model.day import At
from orlib.plots import charts, theme
from orlib.results.study import Results
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner

_PROVEN_IN_THE_PAPER = {5: 2, 10: 13, 15: 15, 20: 13}


def _day(past: PastDay, at: At, step: int) -> list[Row]:
    found = past.solve(past.view(at, day={"step": step}))
    total = None if found.is_fallback else float(found.total)
    return [{"step": step, "status": found.status, "total": total, "seconds": found.seconds}]


def steps(runner: Runner, at: At = 10 * 60) -> Results:
    days = runner.each(_day, [{"at": at, "step": step} for step in _PROVEN_IN_THE_PAPER])
    days = days.cast({"total": pl.Float64})
    days = days.with_columns(everywhere=tally.PROVEN.all().over("date"))
    table = days.group_by("step", maintain_order=True).agg(
        *tally.status_counts(),
        median_seconds=pl.col("seconds").median(),
        mean_total=pl.col("total").filter("everywhere").mean(),
    )
    table = table.with_columns(paper_proven_of_27=pl.Series(_PROVEN_IN_THE_PAPER.values()))
    count, common = days["date"].n_unique(), days.filter("everywhere")["date"].n_unique()
    proven = ", ".join(f"{n} at step {step}" for step, n in table.select("step", "proven").rows())
    summary = [f"Of {plural(count, 'day')}, proven within {runner.time_limit:g} s: {proven}."]
    if common:
        fine, _, usual, _ = table["mean_total"]
        summary.append(
            f"On the {plural(common, 'day')} proven at every step, the mean total is {usual:.2f} "
            f"at step 15 and {fine:.2f} at step 5, {tally.per_cent(usual - fine, usual):.0f}% less."
        )

    def by_day(title: str, column: str, axis: theme.Spec) -> Chart:
        groups = days.group_by("step", maintain_order=True)
        series = {
            f"step {n}": (range(1, count + 1), rows[column].to_list()) for (n,), rows in groups
        }
        return Chart(lambda: charts.lines(title, series, theme.axis("day"), axis, "markers"))

    return Results(
        title="Step length",
        summary=summary,
        frames={"steps": table, "days": days.drop("everywhere")},
        charts={
            "runtime": by_day("Runtime", "seconds", theme.axis("seconds", type="log")),
            "total": by_day("Total", "total", theme.axis("total", type="log")),
        },
        method=[
            f"Each day is solved {tally.seen(at)}. The mean total is over the days proven at "
            "every step.",
            "Days that run side by side share the cores: use one job to compare runtimes.",
            f"The paper gave each day 10 minutes. {tally.BESIDE_THE_PAPER}",
        ],
    )
