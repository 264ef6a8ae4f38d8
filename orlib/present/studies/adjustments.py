"""The adjustments study in words and charts."""

from __future__ import annotations

import polars as pl

from orlib.errors import plural
from orlib.present.plots import charts
from orlib.present.studies.study import BESIDE_THE_PAPER
from orlib.studies import tally
from orlib.studies.adjustments import BREAKS
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames


def words(frames: Frames) -> StudyWords:
    """Return the adjustments study's text, and a chart of the breaks that the optimum leaves."""
    table = frames["adjustments"]
    times = frames["by_time"]["at"]
    totals = dict(table.select("adjustment", pl.sum_horizontal(*times)).rows())
    breaks = sum(totals[name] for name in BREAKS)
    no_break = tally.per_cent(totals["no break"], breaks)
    long_break = tally.per_cent(totals["longer break"], breaks)
    series = {at: table[at].tail(len(BREAKS)) for at in times}

    return StudyWords(
        title="Adjustments that the optimum makes",
        summary=[
            f"Of {plural(totals['rescheduled'], 'waiting case')}, the optimum shifts "
            f"{totals['shifted']:,}, "
            f"exchanges {plural(totals['exchanged'], 'pair')} and cancels {totals['cancelled']:,}.",
            f"{no_break:.0f}% of them follow the case before with no break, "
            f"and {long_break:.0f}% after more than 45 minutes.",
        ],
        charts={"breaks": charts.bars("Breaks", list(BREAKS), series, "cases")},
        method=[
            "Each day is solved at 10:00, 12:00 and 14:00, with known ends. Counts are summed over "
            "the days with a schedule within the rules, proven or the best found in time.",
            "An elective is shifted if it starts at another time than announced. A break is the "
            "time from when a room is free again, or from now, until its next case.",
            BESIDE_THE_PAPER,
        ],
    )
