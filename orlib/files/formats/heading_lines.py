"""A printed report, which has each date or room on a line of its own above its cases."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Note
from orlib.files.formats.table import RawTable
from orlib.files.header_words import guesses, is_about, meanings_in
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import Sample

_MOST_CELLS = 2
"""A heading may have its label in one cell and its value in the next."""


def with_headings_as_columns(table: RawTable) -> RawTable:
    """Gives each case the date and room above it, in further columns. Other tables stay as is."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in table.first_rows]
    lines = {n: " ".join(cells) for n, cells in enumerate(filled) if len(cells) <= _MOST_CELLS}
    readers = {"date": _date_in, "room": _room_in}
    readers = {name: read for name, read in readers.items() if any(map(read, lines.values()))}
    cases = [row for n, row in enumerate(table.first_rows) if n not in lines]
    if not readers or not cases:
        return table
    samples = Sample.of_each(replace(table, first_rows=cases))
    if any(sample.is_days_of_a_list or sample.has_stamps for sample in samples):
        readers.pop("date", None)
    if any(s.texts and _names_a_room(t) for t, s in zip(table.header, samples, strict=True)):
        readers.pop("room", None)
    return _with_columns(table, readers, samples) if readers else table


def _with_columns(
    table: RawTable, readers: Mapping[str, Callable[[str], str | None]], samples: Sequence[Sample]
) -> RawTable:
    width, wider = len(table.header), len(table.header) + len(readers)
    texts = pl.col(map(str, range(width))).str.strip_chars().replace("", None)
    is_short = pl.sum_horizontal(texts.is_not_null()) <= _MOST_CELLS
    line = pl.when(is_short).then(pl.concat_str(texts, separator=" ", ignore_nulls=True))
    every = table.cells(range(width))
    lines = every.select(line).to_series()
    headings = [
        lines.replace_strict(
            {text: read(text) for text in lines.drop_nulls().unique()},
            default=None,
            return_dtype=pl.String,
        ).alias(str(index))
        for index, read in enumerate(readers.values(), width)
    ]
    every = every.with_columns(heading.forward_fill() for heading in headings)
    every = every.filter(*(heading.is_null() for heading in headings))

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        return every.drop(str(index) for index in range(wider) if index not in indices)

    # The report's own column for a heading holds nothing but those lines.
    header = [
        "" if not sample.texts and any(is_about(text, name) for name in readers) else text
        for text, sample in zip(table.header, samples, strict=True)
    ]
    first_rows = every.select(map(str, range(wider))).head(len(table.first_rows))
    notes = (Note("layout", f"Read each case's {name} from the line above it.") for name in readers)
    return replace(
        table,
        header=[*header, *readers],
        cells=cells,
        first_rows=first_rows.fill_null("").rows(),
        notes=[*table.notes, *notes],
        loses=[*table.loses, *(f"its lines with {name}s" for name in readers)],
    )


def _names_a_room(header: str) -> bool:
    return any(guess.name.endswith("room") for guess in guesses(header, True))


def _date_in(line: str) -> str | None:
    """Reads `16/03/2026`, also after words as in `Date: 16/03/2026`."""
    label = re.match(r"\D+[:,] *|[^\W\d]+ +(?=\d)|\D+(?i:date) +", line)
    texts = line, line[label.end() if label else 0 :]
    return next((text for text in texts if not text.isdigit() and any(readings(text))), None)


def _room_in(line: str) -> str | None:
    """Reads `Theatre 2`, and any name after a label as in `Room: Cardiac`."""
    label, colon, name = line.partition(":")
    if colon:
        return name.strip() or None if meanings_in(label) - {"surgery"} == {"room"} else None
    numbered = re.fullmatch(r"(\D{2,30})\d{1,3}[A-Za-z]?", line)
    return line if numbered and _names_a_room(numbered[1]) else None
