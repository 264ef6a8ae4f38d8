"""The paper's Table 1: priorities that give each stakeholder an equal share of the total."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from orlib.display.blocks import Chart
from orlib.model.day import At
from orlib.model.hospital import Priorities
from orlib.plots import charts
from orlib.results.study import Results
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner

_PAPERS_MEANS = (7.45, 5.26, 0.0, 1.11, 1.91, 1.0, 0.56, 0.91)


def _day(past: PastDay, at: At) -> list[Row]:
    return [figures(past.solve(past.view(at, priorities=dict.fromkeys(STAKEHOLDERS, 1))))]


def equal_shares(means: Sequence[float]) -> list[float]:
    smallest = min(filter(None, means), default=1.0)
    return [float(f"{smallest / mean:.3g}") if mean else 1.0 for mean in means]


def priorities(runner: Runner, at: At = 10 * 60) -> Results:
    days = runner.each(_day, [{"at": at}])
    kept, basis = tally.usable(days)
    means = kept.select(pl.col(STAKEHOLDERS).mean()).row(0)
    found = dict(zip(STAKEHOLDERS, equal_shares(means), strict=True))
    papers = [float(priority) for priority in Priorities().model_dump().values()]
    table = pl.DataFrame(
        {
            "stakeholder": STAKEHOLDERS,
            "mean_penalty": means,
            "priority": found.values(),
            "paper_mean_penalty": _PAPERS_MEANS,
            "paper_priority": papers,
        }
    )
    told = ", ".join(f"{who} {priority:g}" for who, priority in found.items())
    series = {"these days": list(found.values()), "the paper": papers}
    return Results(
        title="Calibrated priorities",
        summary=[f"These priorities give each stakeholder an equal share: {told}.", basis],
        frames={"priorities": table, "days": days},
        charts={
            "priorities": Chart(lambda: charts.bars("Priorities", STAKEHOLDERS, series, "priority"))
        },
        method=[
            f"Each day is solved {tally.seen(at)}, with every priority at 1.",
            "A priority is the smallest mean penalty above 0, divided by the stakeholder's own. "
            "One with no penalty keeps 1, and one that is seldom charged makes all others small.",
            tally.BESIDE_THE_PAPER,
        ],
        calibrated=runner.hospital.replace(priorities=found),
    )
