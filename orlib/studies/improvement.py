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
_MEASURES = ("cancellation cost", *STAKEHOLDERS, "total")


def _day(past: PastDay, at: Literal["plan", "hindsight"]) -> list[Row]:
    found = past.solve(past.view(at))
    scores = zip(NAMES[at], (found.standing, found), strict=True)
    return [{"view": at, "schedule": name, **figures(score)} for name, score in scores]


def improvement(runner: Runner) -> Measured:
    days = runner.each(_day, [{"at": at} for at in NAMES])
    cancelling = pl.col("cancellations") * float(runner.hospital.day.cancellation_cost)
    priced = days.with_columns(cancelling.alias("cancellation cost"))
    measures, means, bases = [*_MEASURES, "broken_rules"], {}, {}
    for view, names in NAMES.items():
        kept, bases[view] = tally.usable(priced.filter(view=view))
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
        {"coverages": bases},
    )
