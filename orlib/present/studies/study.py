"""Putting any study into words, and the layout that all studies share."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import Any

import polars as pl

from orlib.model.frames import with_clock_times
from orlib.present.blocks import Block, Heading, Items, Text
from orlib.present.studies import estimates, kpis, paper, policies, staffing, what_if
from orlib.present.studies.tables import frames_and_charts
from orlib.studies.result import Measured, Study, StudyWords
from orlib.studies.runner import failed_days
from orlib.studies.unnamed import Unnamed

_WORDS: dict[str, Callable[..., StudyWords]] = {
    "steps": paper.steps,
    "priorities": paper.priorities,
    "adjustments": paper.adjustments,
    "improvement": paper.improvement,
    "tradeoffs": paper.tradeoffs,
    "rules": paper.rules,
    "kpis": kpis.words,
    "durations": estimates.durations,
    "policies": policies.words,
    "forecasts": estimates.forecasts,
    "what-if": what_if.words,
    "staffing": staffing.words,
}
"""For each study, the function that puts its frames and its facts into words."""


def told(
    name: str, measured: Measured, unnamed: Unnamed, scenario_name: Callable[[str], str]
) -> dict[str, Any]:
    """Return the fields of a `Study` that people read: its title, summary, charts and method.

    The names are taken out first, so that no sentence can leak one.
    """
    frames = {key: with_clock_times(unnamed.frame(frame)) for key, frame in measured.frames.items()}
    facts = dict(measured.facts)
    if "scenarios" in facts:
        names = {scenario.name: scenario_name(scenario.name) for scenario in facts["scenarios"]}
        facts["scenarios"] = [s.shown_as(names[s.name], unnamed) for s in facts["scenarios"]]
        renamed = pl.col("^scenario$").replace(names)
        frames = {key: frame.with_columns(renamed) for key, frame in frames.items()}
    return {**vars(_WORDS[name](frames, **facts)), "_shown": frames, "_unnamed": unnamed}


def study_blocks(study: Study, with_summary: bool = True) -> list[Block]:
    """Return a study's layout: its summary, days that failed, tables, charts and method.

    Without the summary, the heading is "Results" and not the study's title.
    """
    if study._parts:
        parts = ([Heading(part.period), *study_blocks(part)[1:]] for part in study._parts)
        return [Heading(study.title), Text(study.summary[0], "warning"), *chain(*parts)]
    searches = [study.status] if any(study.searches.values()) else []
    return [
        Heading(study.title if with_summary else "Results"),
        *(Text(text) for text in study.summary if with_summary),
        Items("Days that are left out", failed_days(study.failures, study._unnamed), "warning"),
        *(study._layout or frames_and_charts(study._shown, study.charts)),
        Items("Method", [*study.method, *searches], "quiet"),
    ]
