"""The paper's Table 3: the plan and the day as it went, each against its optimum."""

from __future__ import annotations

from typing import Literal

import polars as pl

from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import paper, tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

NAMES = {
    "plan": ("plan as made", "plan optimal"),
    "hindsight": ("as it went", "hindsight ceiling"),
}
"""For each view, the name of the schedule as it stood and the name of its optimum."""
_MEASURES = ("cancellation cost", *STAKEHOLDERS, "total")


def _day_rows(past: PastDay, at: Literal["plan", "hindsight"]) -> list[Row]:
    """Return a row for a past day's schedule as it stood in some view, and one for its optimum."""
    solution = past.solve(past.view(at))
    scores = zip(NAMES[at], (solution.standing, solution), strict=True)
    return [{"view": at, "schedule": name, **figures(score)} for name, score in scores]


def improvement(runner: Runner) -> Measured:
    """Compare the mean costs of the plans, and of the days as they went, with their optima."""
    days = runner.each(_day_rows, [{"at": at} for at in NAMES])
    cancelling = pl.col("cancellations") * float(runner.hospital.day.cancellation_cost)
    priced = days.with_columns(cancelling.alias("cancellation cost"))
    measures = [*_MEASURES, "broken_rules"]
    means, coverages = {}, {}
    for view, names in NAMES.items():
        kept, coverages[view] = tally.usable(priced.filter(view=view))
        for name in names:
            means[name] = kept.filter(schedule=name).select(pl.col(measures).mean()).row(0)

    searches = days.drop_nulls("status").group_by("view", maintain_order=True)
    return Measured(
        {
            "improvement": pl.DataFrame(
                {"mean_per_day": [m.replace("_", " ") for m in measures], **means}
            ),
            "searches": searches.agg(tally.status_counts()),
            "in_the_paper": pl.DataFrame(paper.IMPROVEMENT, strict=False),
            "days": days,
        },
        {"coverages": coverages},
    )
