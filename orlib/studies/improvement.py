"""The paper's Table 3: the plan and the day as it went, each against its optimum."""

from __future__ import annotations

from typing import Literal

import polars as pl

from orlib.display.blocks import Chart
from orlib.plots import charts
from orlib.results.study import Results
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner

_NAMES = {
    "plan": ("plan as made", "plan optimal"),
    "hindsight": ("as it went", "hindsight ceiling"),
}
_MEASURES = ("cancellation cost", *STAKEHOLDERS, "total")
_PAPER = {
    "plan as made": (0, 0, 0, 0, 0, 4.93, 1.63, 0.64, 0, 3.00),
    "plan optimal": (0, 0, 0, 0, 0.68, 0.74, 0.56, 0.15, 0, 1.03),
    "as it went": (66.67, 40.91, 34.40, 0, 6.43, 8.85, 2.41, 0.70, 9.26, 87.03),
    "hindsight ceiling": (22.22, 36.50, 28.56, 0, 4.20, 3.11, 1.07, 0.51, 5.93, 35.82),
}


def _day(past: PastDay, at: Literal["plan", "hindsight"]) -> list[Row]:
    found = past.solve(past.view(at))
    scores = zip(_NAMES[at], (found.standing, found), strict=True)
    return [{"view": at, "schedule": name, **figures(score)} for name, score in scores]


def improvement(runner: Runner) -> Results:
    days = runner.each(_day, [{"at": at} for at in _NAMES])
    cancelling = pl.col("cancellations") * float(runner.hospital.day.cancellation_cost)
    priced = days.with_columns(cancelling.alias("cancellation cost"))
    measures, means, bases = [*_MEASURES, "broken_rules"], {}, []
    for view, names in _NAMES.items():
        kept, basis = tally.usable(priced.filter(view=view))
        bases.append(f"{view.capitalize()}: {basis[0].lower()}{basis[1:]}")
        for name in names:
            means[name] = kept.filter(schedule=name).select(pl.col(measures).mean()).row(0)

    def against(before: str, after: str) -> str:
        (*_, total, broken), best = means[before], means[after][-2]
        return (
            f"costs {total:.2f} a day and breaks {broken:.1f} rules; within the rules it could "
            f"cost {best:.2f}"
        )

    real, ceiling = (means[name] for name in _NAMES["hindsight"])
    series = {name: means[name][1:-2] for name in _NAMES["hindsight"]}
    searches = days.drop_nulls("status").group_by("view", maintain_order=True)
    return Results(
        title="What could have been gained",
        summary=[
            f"The plan as made {against(*_NAMES['plan'])}.",
            f"The day as it went {against(*_NAMES['hindsight'])} with hindsight. "
            "That is a ceiling on the gain, which no live policy reaches.",
            *[
                f"{real[0] - ceiling[0]:.2f} of that difference comes from cases that were "
                "cancelled and could have gone ahead."
            ]
            * (real[0] > ceiling[0]),
            *bases,
        ],
        frames={
            "improvement": pl.DataFrame(
                {"mean_per_day": [m.replace("_", " ") for m in measures], **means}
            ),
            "searches": searches.agg(tally.status_counts()),
            "in_the_paper": pl.DataFrame({"mean_per_day": _MEASURES, **_PAPER}, strict=False),
            "days": days,
        },
        charts={
            "improvement": Chart(
                lambda: charts.bars(
                    "Mean penalty a day", STAKEHOLDERS, series, "penalty, unweighted"
                )
            )
        },
        method=[
            "The stakeholders' rows are unweighted penalties. Hindsight knows every length and "
            "arrival from the morning on, and may keep a case that was really cancelled.",
            "A schedule that breaks rules pays nothing for it, so an optimum can cost more.",
            tally.BESIDE_THE_PAPER,
        ],
    )
