"""Reading a printed report, in which a date or room is a heading above its cases."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from orlib.files.formats.table import RawTable
from orlib.files.header_words import guesses, is_about, meanings_in
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import Sample

_MOST_CELLS = 2
"""A heading may have its label in one cell and its value in the next."""


def with_headings_as_columns(table: RawTable) -> RawTable:
    """Return a table with the date and room from the headings above each case as new columns.

    A table without such headings, or that has those columns already, is returned as it is.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in table.first_rows]
    lines = {n: " ".join(cells) for n, cells in enumerate(filled) if len(cells) <= _MOST_CELLS}
    readers = {"date": _date_in, "room": _room_in}
    readers = {name: read for name, read in readers.items() if any(map(read, lines.values()))}
    cases = [row for n, row in enumerate(table.first_rows) if n not in lines]
    if not readers or not cases:
        return table
    samples = replace(table, first_rows=cases).samples
    if any(sample.is_days_of_a_list or sample.has_stamps for sample in samples):
        readers.pop("date", None)
    columns = zip(table.header, samples, strict=True)
    if any(sample.texts and _names_a_room(text) for text, sample in columns):
        readers.pop("room", None)
    return _with_columns(table, readers, samples) if readers else table


def _with_columns(
    table: RawTable, readers: Mapping[str, Callable[[str], str | None]], samples: Sequence[Sample]
) -> RawTable:
    """Return a table with a new column for each kind of heading, and without the heading lines.

    `readers` has, by the new column's name, the function that reads its value from a line.
    """
    width = len(table.header)
    texts = pl.col(map(str, range(width)))
    is_short = pl.sum_horizontal(texts.is_not_null()) <= _MOST_CELLS
    line = pl.when(is_short).then(pl.concat_str(texts, separator=" ", ignore_nulls=True))
    rows = table.whole()
    lines = rows.select(line).to_series()
    headings = [
        lines.replace_strict(
            {text: read(text) for text in lines.drop_nulls().unique()},
            default=None,
            return_dtype=pl.String,
        ).alias(str(index))
        for index, read in enumerate(readers.values(), width)
    ]
    # The first heading may stand above the header, if that is repeated under every heading.
    titles = [" ".join(filter(None, map(str.strip, row))) for row in reversed(table.titles)]
    for heading, read in zip(headings, readers.values(), strict=True):
        first = next(filter(None, map(read, titles)), None)
        rows = rows.with_columns(pl.lit(heading).forward_fill().fill_null(pl.lit(first, pl.String)))
    rows = rows.filter(*(heading.is_null() for heading in headings))
    # A column "Date" or "Room" that holds only the headings loses its header to the new column.
    header = [
        "" if not sample.texts and any(is_about(text, name) for name in readers) else text
        for text, sample in zip(table.header, samples, strict=True)
    ]
    notes = (f"Read each case's {name} from the line above it." for name in readers)
    return table.rearranged([*header, *readers], rows, *notes)


def _names_a_room(header: str) -> bool:
    """Return whether a column header could mean one of orlib's room columns."""
    return any(guess.name.endswith("room") for guess in guesses(header, True))


def _date_in(line: str) -> str | None:
    """Return the date in a line such as `16/03/2026` or `Date: 16/03/2026`, or else `None`."""
    label = re.match(r"\D+[:,] *|[^\W\d]+ +(?=\d)|\D+(?i:date) +", line)
    texts = line, line[label.end() if label else 0 :]
    return next((text for text in texts if not text.isdigit() and any(readings(text))), None)


def _room_in(line: str) -> str | None:
    """Return the room in a line such as `Theatre 2` or `Room: Cardiac`, or else `None`."""
    label, colon, name = line.partition(":")
    if colon:
        is_a_room_label = meanings_in(label) - {"surgery"} == {"room"}
        return (name.strip() or None) if is_a_room_label else None
    numbered = re.fullmatch(r"(\D{2,30})\d{1,3}[A-Za-z]?", line)
    return line if numbered and _names_a_room(numbered[1]) else None
