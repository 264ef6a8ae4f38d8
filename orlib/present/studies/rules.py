"""The rules study in words and charts."""

from __future__ import annotations

import polars as pl

from orlib.errors import plural
from orlib.model.day import At
from orlib.present.plots import charts
from orlib.present.studies.study import days_covered, view_phrase
from orlib.studies.result import StudyWords
from orlib.studies.rules import HOSPITALS_PRIORITIES, OPTIMUM, ROOMS
from orlib.studies.tally import Coverage, Frames


def words(frames: Frames, at: At, coverage: Coverage) -> StudyWords:
    """Return the rules study's text, and a chart of what each simpler search loses."""
    table, basis = frames["rules"], days_covered(coverage)
    names = table["priorities"].unique(maintain_order=True)
    in_turn, any_break, order_kept, _ = table.filter(priorities=HOSPITALS_PRIORITIES).iter_rows(
        named=True
    )
    searches = table.filter(pl.col("search") != OPTIMUM).group_by("search", maintain_order=True)
    series = {str(search): rows["per_cent_more"] for (search,), rows in searches}
    worst = table.filter(search=ROOMS).sort("per_cent_more", nulls_last=False).row(-1, named=True)

    return StudyWords(
        title="One room at a time against the optimum",
        summary=[
            "Taking the rooms in turn leaves rules broken on "
            f"{plural(in_turn['days_breaking_rules'], 'day')} "
            "that the department's optimum puts right, and on the other "
            f"{in_turn['days_within_rules']} "
            f"costs {in_turn['per_cent_more'] or 0:.1f}% more.",
            "With breaks of any length that is "
            f"{plural(any_break['days_breaking_rules'], 'day')} and "
            f"{any_break['per_cent_more'] or 0:.1f}%. Keeping the order costs the optimum "
            f"{order_kept['per_cent_more'] or 0:.1f}%.",
            f"The loss is largest under {worst['priorities']} priorities: "
            f"{worst['per_cent_more'] or 0:.1f}%.",
            basis,
        ],
        charts={"loss": charts.bars("Loss against the optimum", names, series, "per cent more")},
        method=[
            f"Each day is seen {view_phrase(at)}. In turn, each room takes its best option "
            "once, in the order of their names.",
            "Totals are compared only on the days on which that search breaks no rule.",
        ],
    )
