"""A file's cells as text, before they are read as values."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import polars as pl

from orlib.errors import Note
from orlib.files import limits
from orlib.files.columns import is_as_orlib_writes
from orlib.files.parsing.sample import Sample

ROW = "row"
"""The row's number as its user sees it in the file."""
LEAD = "lead"
"""The row's first cell that is not blank."""
FLAW = "flaw"
"""What is wrong with the row's shape, if anything."""

SAMPLED = 60
"""How many of the first rows are looked at to tell what a column holds."""
MOST_COLUMNS = 100
"""How many of the first columns have their values looked at, where the headers do not tell."""
HEADER_WITHIN = 60
"""How many rows may stand above the header."""


@dataclass(frozen=True)
class RawTable:
    """A file's header and cells as text, in the same form for every format."""

    header: Sequence[str]
    cells: Callable[[Sequence[int]], pl.DataFrame]
    """A function that reads the columns at the given indices, in all rows that are not empty.

    Its frame has `ROW`, `LEAD`, `FLAW`, and each of those columns named by its index.
    """
    first_rows: Sequence[Sequence[str]]
    """The first rows under the header, with every column."""
    notes: list[str] = field(default_factory=list)
    has_a_layout: bool = False
    """Whether the file has more than one plain table, such as titles or other sheets."""
    titles: Sequence[Sequence[str]] = ()
    """The rows above the header."""
    sheet: str | None = None
    """The sheet that was read, if the workbook has several."""
    code_page: str | None = None
    """The encoding of a text file that is not Unicode."""
    typed: Callable[[int], pl.Series] | None = None
    """For a frame or a Parquet file, a function that gives a column with its own type."""
    is_a_table_of_cases: bool = False
    """Whether it is a case list's own `frame`, in which nothing has to be guessed."""
    is_text: bool = False
    is_workbook: bool = False
    days_to_1900: int = 0
    """The days to add to a date's serial number, for a workbook that counts from 1904."""

    @cached_property
    def samples(self) -> list[Sample]:
        """A sample of each column. Every stage shares these, so that their cells are read once."""
        return [
            Sample(row[index] for row in self.first_rows if index < len(row))
            for index in range(len(self.header))
        ]

    @property
    def is_ours(self) -> bool:
        """Whether orlib wrote it, so that its times are on the 24-hour clock."""
        return self.is_a_table_of_cases or is_as_orlib_writes(self.header)

    def whole(self) -> pl.DataFrame:
        """Return `cells` for every column, without padding and with null for an empty cell."""
        indices = range(len(self.header))
        texts = pl.col(map(str, indices)).str.strip_chars().replace("", None)
        return self.cells(indices).with_columns(texts)

    def rearranged(self, header: Sequence[str], rows: pl.DataFrame, *notes: str) -> RawTable:
        """Return the table with other contents, which have the form that `whole` gives."""
        return replace(
            self,
            header=header,
            cells=lambda indices: rows.select(ROW, LEAD, FLAW, *map(str, indices)),
            first_rows=rows.head(SAMPLED).select(map(str, range(len(header)))).fill_null("").rows(),
            notes=[*self.notes, *(Note("layout", note) for note in notes)],
            has_a_layout=True,
            typed=None,
        )

    def without(self, headers: Collection[str]) -> RawTable:
        """Return the table as if some columns had neither a header nor any first cells."""
        hidden = {index for index, text in enumerate(self.header) if text.strip() in headers}
        header, *first_rows = (
            ["" if index in hidden else cell for index, cell in enumerate(row)]
            for row in (self.header, *self.first_rows)
        )
        return replace(self, header=header, first_rows=first_rows) if hidden else self


def gather(
    rows: Iterable[tuple[int, Sequence[str], str | None]], indices: Sequence[int]
) -> pl.DataFrame:
    """Build the frame of `RawTable.cells` from rows, each given as its number, cells and flaw."""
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
    """Build the frame of `RawTable.cells` from well-formed rows, numbering them from `first`.

    The columns of `frame` are named by their index.
    """
    return frame.select(
        pl.int_range(first, first + pl.len()).alias(ROW),
        pl.coalesce(pl.all()).alias(LEAD),
        pl.lit(None, pl.String).alias(FLAW),
        *map(str, indices),
    )
