"""The paper's Table 1: priorities that give each stakeholder an equal share of the total."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from orlib.model.day import At
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import paper, tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured


def _day_rows(past: PastDay, at: At) -> list[Row]:
    """Solve a past day with every priority at 1, and return one row with its figures."""
    return [figures(past.solve(past.view(at, priorities=dict.fromkeys(STAKEHOLDERS, 1))))]


def equal_shares(means: Sequence[float]) -> list[float]:
    """Return the priorities that make some mean penalties equal, to three significant digits.

    The smallest mean gets priority 1, and so does a mean of 0.
    """
    smallest = min(filter(None, means), default=1.0)
    return [float(f"{smallest / mean:.3g}") if mean else 1.0 for mean in means]


def priorities(runner: Runner, at: At = 10 * 60) -> Measured:
    """Find the priorities that give each stakeholder an equal share of the optimum's total."""
    days = runner.each(_day_rows, [{"at": at}])
    kept, coverage = tally.usable(days)
    means = kept.select(pl.col(STAKEHOLDERS).mean()).row(0)
    calibrated = dict(zip(STAKEHOLDERS, equal_shares(means), strict=True))
    papers = [paper.PRIORITIES.get(who) for who in STAKEHOLDERS]
    table = pl.DataFrame(
        {
            "stakeholder": STAKEHOLDERS,
            "mean_penalty": means,
            "priority": calibrated.values(),
            "paper_mean_penalty": [paper.MEAN_PENALTIES.get(who) for who in STAKEHOLDERS],
            "paper_priority": papers,
        }
    )
    return Measured(
        {"priorities": table, "days": days},
        {"at": at, "coverage": coverage},
        runner.hospital.replace(priorities=calibrated),
    )
