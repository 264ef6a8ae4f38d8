"""The layout and the sentences that all studies share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from itertools import chain
from typing import Any

import polars as pl

from orlib.errors import plural
from orlib.model.clock import clock
from orlib.model.day import At
from orlib.model.frames import with_clock_times
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text
from orlib.studies.result import Study
from orlib.studies.runner import failed_days
from orlib.studies.tally import Coverage, Measured
from orlib.studies.unnamed import Unnamed

BESIDE_THE_PAPER = (
    "The paper's figures come from other days and other curves, neither published: "
    "they compare in kind, not in value."
)
_ROWS_IN_VIEW = 60
"""The rows of a table that are shown, enough for a year's 53 weeks. The rest are folded away."""


def told(
    name: str, measured: Measured, unnamed: Unnamed, scenario_name: Callable[[str], str]
) -> dict[str, Any]:
    """Return the fields of a `Study` that people read: its title, summary, charts and method.

    They come from the function `words` in the module of the study's name, which is given the
    study's frames and its facts. The names are taken out first, so that no sentence can leak one.
    """
    frames = {key: with_clock_times(unnamed.frame(frame)) for key, frame in measured.frames.items()}
    facts = dict(measured.facts)
    if "scenarios" in facts:
        names = {scenario.name: scenario_name(scenario.name) for scenario in facts["scenarios"]}
        facts["scenarios"] = [s.shown_as(names[s.name], unnamed) for s in facts["scenarios"]]
        facts["notes"] = {
            names[old]: [unnamed.message(note, of_cases=False) for note in notes]
            for old, notes in facts["notes"].items()
        }
        renamed = pl.col("^scenario$").replace(names)
        frames = {key: frame.with_columns(renamed) for key, frame in frames.items()}
    words = import_module(f"{__package__}.{name.replace('-', '_')}").words(frames, **facts)
    return {**vars(words), "_shown": frames, "_unnamed": unnamed}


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
        *(study._layout or _frames_and_charts(study)),
        Items("Method", [*study.method, *searches], "quiet"),
    ]


def _frames_and_charts(study: Study) -> Iterator[Block]:
    """Yield the default layout: the first frame, the charts, and then the other frames.

    Frames that are empty, or that the study lists as `details`, are left out.
    """
    for index, (name, frame) in enumerate(study._shown.items()):
        if name not in study.details and len(frame):
            if index:
                yield Heading(name.replace("_", " ").capitalize(), 3)
            yield from _tables(study, frame)
        if not index:
            yield from study.charts.values()


def _tables(study: Study, frame: pl.DataFrame) -> Iterator[Block]:
    """Yield a frame as a table with units in its header, and without its empty columns."""
    filled = (name for name in frame.columns if frame[name].count())
    named = (
        pl.col(name).alias(f"{study._headers.get(name, name)} {study.units.get(name, '')}".strip())
        for name in filled
    )
    table = Table.of(frame.select(named))
    yield replace(table, rows=table.rows[:_ROWS_IN_VIEW])
    if rest := table.rows[_ROWS_IN_VIEW:]:
        yield Folded(f"The other {plural(len(rest), 'row')}", [replace(table, rows=rest)])


def days_covered(coverage: Coverage) -> str:
    """Return a sentence on how many days the means cover, and how many were proven optimal."""
    text = f"Means are over {plural(coverage.days, 'day')}: {coverage.proven} proven"
    if coverage.days > coverage.proven:
        text += f" and {coverage.days - coverage.proven} with the best found in time"
    if coverage.left_out:
        text += f"; {coverage.left_out} with no schedule within the rules left out"
    return f"{text}."


def view_phrase(at: At) -> str:
    """Return a phrase for the view in which days were solved, such as "in the plan view"."""
    return f"at {clock(at)}, with known ends" if isinstance(at, int) else f"in the {at} view"
