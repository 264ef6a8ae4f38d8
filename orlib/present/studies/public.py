"""What all studies show."""

from __future__ import annotations

from importlib import import_module

import polars as pl

from orlib.errors import plural
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.results.study import STATUSES, Study, StudyWords
from orlib.studies.tally import Measured

_MOST_ROWS = 40


def study_words(name: str, measured: Measured) -> StudyWords:
    words: StudyWords = import_module(f"{__package__}.{name}").words(
        measured.frames, **measured.facts
    )
    return words


def study_status(study: Study) -> str:
    if not any(study.searches.values()):
        return "No search of the department was needed."
    counts = (f"{study.searches[s]:,} {word.replace('_', ' ')}" for s, word in STATUSES.items())
    return f"Of {plural(sum(study.searches.values()), 'search', 'searches')}: {', '.join(counts)}."


def _table(study: Study, frame: pl.DataFrame) -> Table:
    filled = (name for name in frame.columns if frame[name].count())
    named = (pl.col(name).alias(f"{name} {study.units.get(name, '')}".strip()) for name in filled)
    return Table.of(frame.select(named).head(_MOST_ROWS))


def study_blocks(study: Study, with_summary: bool = True) -> list[Block]:
    failed = [f"{day}: {why}" for day, why in study.failures.items()]
    blocks: list[Block] = [Heading(study.title if with_summary else "Results")]
    blocks += [Text(text) for text in study.summary if with_summary]
    blocks += [Items("Days that failed, and are left out", failed, "warning")]
    for index, (name, frame) in enumerate(study.frames.items()):
        if name not in study.details and len(frame):
            if index:
                blocks.append(Heading(name.replace("_", " ").capitalize(), 3))
            blocks.append(_table(study, frame))
            if len(frame) > _MOST_ROWS:
                blocks.append(Text(f"The first {_MOST_ROWS} of {len(frame):,} rows.", "quiet"))
        if not index:
            blocks += study.charts.values()
    searches = [study.status] if any(study.searches.values()) else []
    return [*blocks, Items("Method", [*study.method, *searches], "quiet")]
