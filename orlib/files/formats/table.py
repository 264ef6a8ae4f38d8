"""A file's cells as text, before anything is made of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from orlib.files import limits

ROW = "row"
"""The row's number as its user sees it in the file."""
LEAD = "lead"
"""The row's first cell that is not blank."""
FLAW = "flaw"
"""What is wrong with the row's shape, if anything."""

SAMPLED = 60
HEADER_WITHIN = 60
"""How many rows may stand above the header."""


@dataclass(frozen=True)
class RawTable:
    header: Sequence[str]
    cells: Callable[[Sequence[int]], pl.DataFrame]
    """The rows that are not empty: `ROW`, `LEAD`, `FLAW`, and the columns asked for by index."""
    first_rows: Sequence[Sequence[str]]
    """Under the header, with every column."""
    notes: list[str] = field(default_factory=list)
    loses: list[str] = field(default_factory=list)
    is_text: bool = False
    is_workbook: bool = False
    days_to_1900: int = 0
    """For a workbook that counts its days from 1904."""


def gather(
    rows: Iterable[tuple[int, Sequence[str], str | None]], indices: Sequence[int]
) -> pl.DataFrame:
    """`RawTable.cells` from rows that come one by one, each with its number and flaw."""
    names = [LEAD, FLAW, *map(str, indices)]
    schema = pl.Schema({ROW: pl.Int64(), **dict.fromkeys(names, pl.String())})
    kept = (
        (number, lead, flaw, *(cells[i] if i < len(cells) else None for i in indices))
        for number, cells, flaw in rows
        if (lead := next(filter(str.strip, cells), None))
    )
    batches, count = [pl.DataFrame(schema=schema)], 0
    while batch := list(islice(kept, 20_000)):
        count += len(batch)
        limits.check_rows(count)
        batches.append(pl.DataFrame(batch, schema=schema, orient="row"))
    return pl.concat(batches, rechunk=True)


def numbered(frame: pl.DataFrame, first: int, indices: Sequence[int]) -> pl.DataFrame:
    """`RawTable.cells` from a frame of well-formed rows, whose columns are named by index."""
    return frame.select(
        pl.int_range(first, first + pl.len()).alias(ROW),
        pl.coalesce(pl.all()).alias(LEAD),
        pl.lit(None, pl.String).alias(FLAW),
        *map(str, indices),
    )
