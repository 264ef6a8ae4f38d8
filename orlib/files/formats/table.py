"""A file's cells as text, before they are read as values."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import polars as pl

from orlib.errors import Note
from orlib.files import limits
from orlib.files.columns import is_as_orlib_writes
from orlib.files.header_words import same_header
from orlib.files.parsing.sample import SAMPLED, Sample

ROW = "row"
"""The row's number as its user sees it in the file."""
LEAD = "lead"
"""The row's first cell that is not blank."""
TOO_WIDE = "too wide"
"""Whether the row has more cells than the header."""

MOST_COLUMNS = 100
"""How many of the first columns have their values looked at, where the headers do not tell."""
HEADER_WITHIN = 60
"""How many rows may stand above the header."""


@dataclass(eq=False)
class RawTable:
    """A file's header and cells as text, in the same form for every format."""

    header: Sequence[str]
    cells: Callable[[Sequence[int]], pl.DataFrame]
    """A function that reads the columns at the given indices, in all rows that are not empty.

    Its frame has `ROW`, `LEAD`, `TOO_WIDE`, and each of those columns named by its index.
    """
    first_rows: Sequence[Sequence[str]]
    """The first rows under the header, with every column."""
    notes: list[Note] = field(default_factory=list)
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
    name: str = ""
    """The file's name, for messages."""
    path: Path | None = None

    def __post_init__(self) -> None:
        self.header = [text.strip() for text in self.header]

    @cached_property
    def samples(self) -> list[Sample]:
        """The first cells of each column. Every stage shares these, so that they are read once."""
        rows = [row for row in self.first_rows if any(map(str.strip, row))]
        return [
            Sample((row[index] if index < len(row) else "" for row in rows), text, index)
            for index, text in enumerate(self.header)
        ]

    @property
    def examined(self) -> list[Sample]:
        """The `samples` of the columns whose values are looked at whatever their header is."""
        return self.samples[:MOST_COLUMNS]

    @property
    def has_dated_cases(self) -> bool:
        """Whether a column has timestamps, or what look like the days of the cases."""
        return any(sample.has_stamps or sample.is_days_of_a_list for sample in self.examined)

    @property
    def is_as_written(self) -> bool:
        """Whether it is a list as orlib writes one, with no title, other sheet or layout added."""
        is_rearranged = any(note.code == "layout" for note in self.notes)
        has_more = is_rearranged or self.sheet is not None or any(map(any, self.titles))
        return is_as_orlib_writes(self.header) and not has_more

    @property
    def is_ours(self) -> bool:
        """Whether orlib wrote it, so that its times are on the 24-hour clock."""
        return self.is_a_table_of_cases or is_as_orlib_writes(self.header)

    def indices_of(self, header: str) -> list[int]:
        """Return where a header is, or else one that differs only in case or punctuation."""
        same = [index for index, text in enumerate(self.header) if text == header.strip()]
        return same or [i for i, text in enumerate(self.header) if same_header(header, text)]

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
            cells=lambda indices: rows.select(ROW, LEAD, TOO_WIDE, *map(str, indices)),
            first_rows=rows.head(SAMPLED).select(map(str, range(len(header)))).fill_null("").rows(),
            notes=[*self.notes, *(Note("layout", note) for note in notes)],
            typed=None,
        )

    def without(self, headers: Collection[str]) -> RawTable:
        """Return the table as if some columns had neither a header nor any first cells."""
        hidden = {index for index, text in enumerate(self.header) if text in headers}
        header, *first_rows = (
            ["" if index in hidden else cell for index, cell in enumerate(row)]
            for row in (self.header, *self.first_rows)
        )
        return replace(self, header=header, first_rows=first_rows) if hidden else self


def gather(rows: Iterable[tuple[int, Sequence[str], bool]], indices: Sequence[int]) -> pl.DataFrame:
    """Build the frame of `RawTable.cells` from each row's number, cells and `TOO_WIDE`."""
    texts = dict.fromkeys([LEAD, *map(str, indices)], pl.String())
    schema = pl.Schema({ROW: pl.Int64(), TOO_WIDE: pl.Boolean(), **texts})
    kept = (
        (number, is_too_wide, lead, *(cells[i] if i < len(cells) else None for i in indices))
        for number, cells, is_too_wide in rows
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
    numbers, lead = pl.int_range(first, first + pl.len()), pl.coalesce(pl.all())
    return frame.select(*map(str, indices), **{ROW: numbers, LEAD: lead, TOO_WIDE: pl.lit(False)})
