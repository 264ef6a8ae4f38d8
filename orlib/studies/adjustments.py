"""The paper's Table 2: which adjustments the optimum makes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from orlib.model.clock import clock
from orlib.scoring.charges import charges
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import SwapCost
from orlib.scoring.stakeholders import costs_of
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row
from orlib.studies.result import STATUSES
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

BREAKS = {
    "no break": range(1),
    "break up to 15 min": range(1, 16),
    "break up to 30 min": range(16, 31),
    "break up to 45 min": range(31, 46),
    "longer break": range(46, 10**6),
}
_COUNTS = ("rescheduled", "shifted", "exchanged", "cancelled", *BREAKS)
_PAPER = {
    10 * 60: (566, 375, 1, 0, 264, 166, 62, 22, 38),
    12 * 60: (416, 297, 0, 0, 183, 112, 33, 19, 37),
    14 * 60: (213, 176, 0, 1, 71, 66, 21, 11, 13),
}
"""The paper's value of each of `_COUNTS`, by the time of day at which it rescheduled."""
_PAPERS_MEAN_BREAKS = (15.84, 18.71, 19.78)


def _breaks(score: Score) -> Iterator[int]:
    """Yield the idle minutes before each case that has not started and that follows another.

    They count from the end of the turnover, or from now if that is later.
    """
    day = score.day
    in_order = sorted(score.going_ahead(), key=lambda pair: (pair[0].room, pair[1]))
    for (before, began), (op, start) in pairwise(in_order):
        if before.room == op.room and not op.started:
            free = max(began + before.length + day.hospital.day.turnover, day.now or 0)
            yield max(start - free, 0)


def adjustments_of(score: Score) -> Row:
    """Count the cases that a schedule shifts, exchanges and cancels, and its breaks by length."""
    waiting, breaks = score.day.waiting, list(_breaks(score))
    priced = costs_of(score.day, SwapCost)[:1]
    swaps = [swap.cases for cost in priced for swap in charges(*cost, score.day, score.starts, {})]
    electives = [(op, score.starts[op.id]) for op in waiting if not op.case.emergency]
    return {
        "rescheduled": len(waiting),
        "shifted": sum(start not in (None, op.announced) for op, start in electives),
        "exchanged": sum(not any(score.day.by_id[case].started for case in pair) for pair in swaps),
        "cancelled": sum(start is None for _, start in electives),
        **{name: sum(minutes in span for minutes in breaks) for name, span in BREAKS.items()},
        "break minutes": sum(breaks),
    }


def _day_rows(past: PastDay, at: int) -> list[Row]:
    """Solve a past day at some time, and return one row with the adjustments that were made."""
    solution = past.solve(past.view(at))
    return [{"at": clock(at), "status": solution.status, **adjustments_of(solution)}]


def adjustments(runner: Runner) -> Measured:
    """Count the optimum's adjustments at 10:00, 12:00 and 14:00, beside the paper's counts."""
    days = runner.each(_day_rows, [{"at": at} for at in _PAPER])
    counted = pl.col(*_COUNTS, "break minutes").filter(tally.WITHIN_RULES).sum()
    sums = days.group_by("at", maintain_order=True).agg(counted, *tally.status_counts())
    mean_break = (pl.col("break minutes") / pl.sum_horizontal(*BREAKS)).fill_nan(None).round(2)
    times = sums.select(
        "at",
        *STATUSES.values(),
        mean_break=mean_break,
        paper_mean_break=pl.Series(_PAPERS_MEAN_BREAKS),
    )
    table = sums.select(_COUNTS).transpose(
        include_header=True, header_name="adjustment", column_names=sums["at"]
    )
    table = table.with_columns(
        pl.Series(f"paper {clock(at)}", counts) for at, counts in _PAPER.items()
    )
    return Measured(
        {
            "adjustments": table,
            "by_time": times,
            "days": days,
        }
    )
