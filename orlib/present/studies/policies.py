"""The policies study in words and charts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import polars as pl

from orlib.errors import plural
from orlib.model.clock import ClockTime
from orlib.present.blocks import Chart
from orlib.present.plots import charts
from orlib.present.replays import uneven_cancellations
from orlib.studies import tally
from orlib.studies.policies import AS_IT_WENT, CEILING, LIVE_SHARE
from orlib.studies.replays.policies import POLICIES
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames

_CHARTED = {
    "outcome": ("Outcome", "a day"),
    "overtime": ("Overtime", "minutes a day"),
    "missed_deadlines": ("Missed deadlines", "a day"),
    "new_times": ("New times told", "a day"),
    "total": ("Total", "a day"),
    "broken_rules": ("Broken rules", "a day"),
    "emergency_wait": ("Emergency wait", "minutes"),
}
"""The title and the unit of each measure that gets a chart."""


def words(
    frames: Frames,
    every: pl.DataFrame,
    chosen: Sequence[str],
    times: Sequence[ClockTime],
    keep_cancellations: bool,
    time_limit: float,
) -> StudyWords:
    """Return the policies study's text, and charts of each policy against deciding nothing.

    `every` has a row for each policy and measure, with its mean and its difference from the policy
    "none". `chosen` names the built-in policies that were played, and `times` are the set times for
    those that decide by the clock.
    """
    table, days = frames["policies"], frames["days"]
    is_played = pl.col("policy") != AS_IT_WENT

    def chart(title: str, measure: str, unit: str) -> Chart:
        rows = every.filter(is_played, pl.col("policy") != "none", measure=measure)
        ranges = rows.select("low", "high").rows()
        return charts.bars(title, rows["policy"], {unit: rows["difference"]}, unit, ranges)

    played = days.filter(~pl.col("policy").is_in([AS_IT_WENT, CEILING])).iter_rows(named=True)
    uneven = uneven_cancellations(played) if keep_cancellations else []
    searches, unproven = (int(days[column].sum()) for column in ("searches", "unproven"))
    about_searches = (
        f"Policies searched the department {searches:,} times, for at most "
        f"{time_limit * LIVE_SHARE:g} s; {unproven:,} ran out of time."
    )

    return StudyWords(
        title="Which way of rescheduling pays",
        summary=[*_summary(table, every, days), *uneven],
        details=("total_against_none", "against_none", "days"),
        charts={
            measure: chart(f"{title} against none, with 95% intervals", measure, unit)
            for measure, (title, unit) in _CHARTED.items()
            if every.filter(is_played, measure=measure)["mean"].fill_null(0).sum()
        },
        method=[
            "Each day is played again with its true lengths and arrivals. A policy sees only the "
            "past. Gains are simulated. The outcome is the total plus the prices of [outcome], "
            "and lower is better. Figures are means a day; new times counts how often an "
            "elective patient was told one.",
            *(f"{name}: {POLICIES[name]}." for name in chosen),
            f"Set times: {', '.join(map(str, times))}.",
            "The list's own cancellations happen at their time, unless the case has begun by then."
            if keep_cancellations
            else "Cancelling is left to the policy.",
            "The ceiling is the lowest total found with hindsight in the time given, or its "
            "fallback where no schedule meets the rules. No live policy reaches it.",
            *([about_searches] if searches else []),
        ],
    )


def _summary(table: pl.DataFrame, every: pl.DataFrame, days: pl.DataFrame) -> Iterator[str]:
    """Yield how the best policy compares with deciding nothing, and how sure the ceiling is."""
    outcomes = every.filter(measure="outcome")
    rows = {row["policy"]: row for row in table.join(outcomes, "policy").iter_rows(named=True)}
    none = rows.pop("none")
    del rows[AS_IT_WENT], rows[CEILING]
    if rows:
        best = min(rows.values(), key=lambda row: row["outcome"])
        pays = best["outcome"] < none["outcome"]
        verdict = "The best outcome is that of" if pays else "No policy pays. The closest is"
        text = (
            f"{verdict} {best['policy']}: {best['outcome']:.2f} a day, against "
            f"{none['outcome']:.2f} if nobody decides"
        )
        if pays:
            text += f", a simulated gain of {1 - best['outcome'] / none['outcome']:.0%}"
        if best["low"] is not None:
            text += f" (a difference of {best['low']:+.2f} to {best['high']:+.2f}, 95% interval)"
        yield f"{text}."
        yield (
            f"Under it a day has {best['overtime']:.0f} minutes of overtime against "
            f"{none['overtime']:.0f}, and {best['missed_deadlines']:.2f} missed deadlines against "
            f"{none['missed_deadlines']:.2f}."
        )
        told = f"It tells patients a new time {best['new_times']:.0f} times a day"
        if best["emergency_wait"] is not None:
            told += (
                f", and emergencies wait {best['emergency_wait']:.0f} minutes against "
                f"{none['emergency_wait']:.0f}"
            )
        yield f"{told}."
    counts = days.filter(policy=CEILING).select(tally.status_counts()).row(0)
    yield (
        f"Means are over all {plural(sum(counts), 'day')}. The ceiling is proven on {counts[0]}, "
        f"the best found in time on {counts[1]}, and a fallback on {counts[2] + counts[3]}."
    )
