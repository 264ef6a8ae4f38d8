"""The policies study in words and charts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from orlib.errors import plural
from orlib.model.clock import ClockTime
from orlib.present.plots import charts
from orlib.present.replays import uneven_cancellations
from orlib.present.studies.tables import frames_and_charts
from orlib.studies.policies import AS_IT_WENT, CEILING, LIVE_SHARE
from orlib.studies.replays.policies import POLICIES
from orlib.studies.result import Frames, StudyWords

_CHARTED = ("outcome", "overtime", "missed_deadlines", "new_times", "total", "broken_rules")
_UNITS = {"overtime": "minutes a day", "emergency_wait": "minutes"}


def words(
    frames: Frames,
    chosen: Sequence[str],
    times: Sequence[ClockTime],
    keep_cancellations: bool,
    time_limit: float,
) -> StudyWords:
    """Return the policies study's text, and charts of each policy against deciding nothing.

    `chosen` names the built-in policies that were played, and `times` are the set times for those
    that decide by the clock.
    """
    days, is_a_policy = frames["days"], ~pl.col("policy").is_in([AS_IT_WENT, CEILING])
    rises = frames["against_none"].filter(pl.col("policy") != AS_IT_WENT)
    outcomes = rises.filter(is_a_policy, measure="outcome")
    summary = [*_best(frames["policies"], outcomes), _coverage(days)]
    if keep_cancellations:
        summary += uneven_cancellations(days.filter(is_a_policy).to_dicts())
    plots = {}
    for measure in (*_CHARTED, "emergency_wait"):
        rows, unit = rises.filter(measure=measure), _UNITS.get(measure, "a day")
        if rows["mean"].sum() or rows["difference"].sum():
            title = f"{measure.replace('_', ' ').capitalize()} against none, with 95% intervals"
            series, ranges = {unit: rows["difference"]}, rows["low", "high"].rows()
            plots[measure] = charts.bars(title, rows["policy"], series, unit, ranges)
    method = [
        "Each day is played again with its true lengths and arrivals. A policy sees only the past. "
        "Gains are simulated. The outcome is the total plus the prices of [outcome], and lower is "
        "better. Figures are means a day; new times counts how often an elective patient was told "
        "one.",
        *(f"{name}: {POLICIES[name]}." for name in chosen),
        f"Set times: {', '.join(map(str, times))}.",
        "The list's own cancellations happen at their time, unless the case has begun by then."
        if keep_cancellations
        else "Cancelling is left to the policy.",
        "The ceiling is the lowest total found with hindsight in the time given, or its fallback "
        "where no schedule meets the rules. No live policy reaches it.",
    ]
    if searches := days["searches"].sum():
        method.append(
            f"Policies searched the department {searches:,} times, for at most "
            f"{time_limit * LIVE_SHARE:g} s; {days['unproven'].sum():,} ran out of time."
        )
    shown = {name: frames[name] for name in ("policies", "differences", "by_stakeholder")}
    layout = [*frames_and_charts(shown, plots)]
    return StudyWords("Which way of rescheduling pays", summary, plots, method, layout)


def _best(means: pl.DataFrame, rises: pl.DataFrame) -> Iterator[str]:
    """Yield how the policy with the best outcome, if there is one, compares with no decisions."""
    (none,) = means.filter(policy="none").to_dicts()
    rows = means.join(rises, "policy", maintain_order="left").sort("outcome", maintain_order=True)
    for best in rows.head(1).to_dicts():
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


def _coverage(days: pl.DataFrame) -> str:
    """Return a sentence on the number of days, and on how sure their ceiling is."""
    ended = Counter(days.filter(policy=CEILING)["status"])
    return (
        f"Means are over all {plural(ended.total(), 'day')}. The ceiling is proven on "
        f"{ended['optimal']}, the best found in time on {ended['feasible']}, and a fallback on "
        f"{ended['infeasible'] + ended['unknown']}."
    )
