"""A printed report, which has each date on a line of its own above its cases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Note
from orlib.files.formats.table import LEAD, RawTable
from orlib.files.header_words import is_about
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import Sample


def with_dates_from_lines(table: RawTable) -> RawTable:
    """Gives each case the date above it, in a further column. Any other table stays as it is."""
    rows = [[cell.strip() for cell in row if cell.strip()] for row in table.first_rows]
    cases = [row for row, cells in zip(table.first_rows, rows, strict=True) if len(cells) > 1]
    has_lines = any(len(cells) == 1 and _date_in(cells[0]) for cells in rows)
    samples = Sample.of_each(replace(table, first_rows=cases))
    if (
        not has_lines
        or not cases
        or any(sample.is_days_of_a_list or sample.has_stamps for sample in samples)
    ):
        return table

    width = len(table.header)
    every = table.cells(range(width))
    filled = pl.sum_horizontal(pl.col(map(str, range(width))).str.strip_chars() != "")
    dates = {text: _date_in(text) for text in every.filter(filled == 1)[LEAD].unique()}
    date = pl.when(filled == 1).then(
        pl.col(LEAD).replace_strict(dates, default=None, return_dtype=pl.String)
    )
    every = every.with_columns(date.forward_fill().alias(str(width))).filter(date.is_null())

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        return every.drop(str(index) for index in range(width + 1) if index not in indices)

    # The report's own column for the date holds nothing but those lines.
    header = [
        "" if not sample.texts and is_about(text, "date") else text
        for text, sample in zip(table.header, samples, strict=True)
    ]
    return replace(
        table,
        header=[*header, "date"],
        cells=cells,
        first_rows=every.select(map(str, range(width + 1))).head(len(rows)).fill_null("").rows(),
        notes=[*table.notes, Note("layout", "Read each case's date from the line above it.")],
        loses=[*table.loses, "its lines with dates"],
    )


def _date_in(line: str) -> str | None:
    """Reads `16/03/2026`, also after a word as in `Date: 16/03/2026`."""
    texts = line.strip(), re.sub(r"^\D+[:,] *|^[^\W\d]+ +(?=\d)", "", line.strip())
    return next((text for text in texts if not text.isdigit() and any(readings(text))), None)
