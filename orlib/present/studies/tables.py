"""The tables that the studies' layouts share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from orlib.errors import plural
from orlib.present.blocks import Block, Chart, Folded, Heading, Table
from orlib.studies.result import Frames

_ROWS_IN_VIEW = 60


def frames_and_charts(frames: Frames, charts: Mapping[str, Chart]) -> Iterator[Block]:
    """Yield the usual layout: the first frame, the charts, and then the other frames.

    The daily figures are left out, and so are empty frames.
    """
    for index, (name, frame) in enumerate(frames.items()):
        if name != "days" and len(frame):
            if index:
                yield Heading(name.replace("_", " ").capitalize(), 3)
            yield from tables(frame)
        if not index:
            yield from charts.values()


def tables(frame: pl.DataFrame) -> Iterator[Block]:
    """Return a frame's columns that are not empty as a table, with a long one's end folded away."""
    return folded_after(Table.of(frame.select(c for c in frame if c.count())), _ROWS_IN_VIEW)


def folded_after(table: Table, count: int) -> Iterator[Block]:
    """Yield a table's first rows, and then the rest folded away."""
    yield replace(table, rows=table.rows[:count])
    if rest := table.rows[count:]:
        yield Folded(f"The other {plural(len(rest), 'row')}", [replace(table, rows=rest)])
