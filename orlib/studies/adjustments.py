"""The paper's Table 2: which adjustments the optimum makes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from orlib.display.blocks import Chart
from orlib.errors import plural
from orlib.model.clock import clock
from orlib.plots import charts
from orlib.results.study import STATUSES, Results
from orlib.scoring.score import Score
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner

_BREAKS = {
    "no break": range(1),
    "break up to 15 min": range(1, 16),
    "break up to 30 min": range(16, 31),
    "break up to 45 min": range(31, 46),
    "longer break": range(46, 10**6),
}
_COUNTS = ("rescheduled", "shifted", "exchanged", "cancelled", *_BREAKS)
_PAPER = {
    10 * 60: (566, 375, 1, 0, 264, 166, 62, 22, 38),
    12 * 60: (416, 297, 0, 0, 183, 112, 33, 19, 37),
    14 * 60: (213, 176, 0, 1, 71, 66, 21, 11, 13),
}
_PAPERS_MEAN_BREAKS = (15.84, 18.71, 19.78)


def _breaks(score: Score) -> Iterator[int]:
    day, held = score.day, sorted(score.held(), key=lambda pair: (pair[0].room, pair[1]))
    for (before, began), (op, start) in pairwise(held):
        if before.room == op.room and not op.started:
            yield max(
                start - max(began + before.length + day.hospital.day.turnover, day.now or 0), 0
            )


def adjustments_of(score: Score) -> Row:
    waiting, breaks = score.day.waiting, list(_breaks(score))
    swaps = [charge.cases for charge in score.charges if charge.stakeholder == "logistics"]
    electives = [(op, score.starts[op.id]) for op in waiting if not op.case.emergency]
    return {
        "rescheduled": len(waiting),
        "shifted": sum(start not in (None, op.announced) for op, start in electives),
        "exchanged": sum(not any(score.day.by_id[case].started for case in pair) for pair in swaps),
        "cancelled": sum(start is None for _, start in electives),
        **{name: sum(minutes in span for minutes in breaks) for name, span in _BREAKS.items()},
        "break minutes": sum(breaks),
    }


def _day(past: PastDay, at: int) -> list[Row]:
    found = past.solve(past.view(at))
    return [{"at": clock(at), "status": found.status, **adjustments_of(found)}]


def adjustments(runner: Runner) -> Results:
    days = runner.each(_day, [{"at": at} for at in _PAPER])
    counted = pl.col(*_COUNTS, "break minutes").filter(tally.WITHIN_RULES).sum()
    sums = days.group_by("at", maintain_order=True).agg(counted, *tally.status_counts())
    mean_break = (pl.col("break minutes") / pl.sum_horizontal(*_BREAKS)).fill_nan(None).round(2)
    times = sums.select(
        "at",
        *STATUSES.values(),
        mean_break=mean_break,
        paper_mean_break=pl.Series(_PAPERS_MEAN_BREAKS),
    )
    table = sums.select(_COUNTS).transpose(
        include_header=True, header_name="adjustment", column_names=sums["at"]
    )
    table = table.with_columns(pl.Series(f"paper {clock(at)}", own) for at, own in _PAPER.items())
    whole = sums.select(pl.col(_COUNTS).sum()).row(0, named=True)
    breaks = sum(whole[name] for name in _BREAKS)
    series = {at: table[at].to_list()[-len(_BREAKS) :] for at in sums["at"]}
    return Results(
        title="Adjustments that the optimum makes",
        summary=[
            f"Of {plural(whole['rescheduled'], 'waiting case')}, the optimum shifts "
            f"{whole['shifted']:,}, "
            f"exchanges {plural(whole['exchanged'], 'pair')} and cancels {whole['cancelled']:,}.",
            f"{tally.per_cent(whole['no break'], breaks):.0f}% of them follow the case before "
            "with no break, "
            f"and {tally.per_cent(whole['longer break'], breaks):.0f}% after more than 45 minutes.",
        ],
        frames={
            "adjustments": table,
            "by_time": times,
            "days": days,
        },
        charts={"breaks": Chart(lambda: charts.bars("Breaks", list(_BREAKS), series, "cases"))},
        method=[
            "Each day is solved at 10:00, 12:00 and 14:00, with known ends. Counts are summed over "
            "the days with a schedule within the rules, proven or the best found in time.",
            "An elective is shifted if it starts at another time than announced. A break is the "
            "time "
            "from when a room is free again, or from now, until its next case.",
            tally.BESIDE_THE_PAPER,
        ],
    )
