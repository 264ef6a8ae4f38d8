"""A list's rows while they are being made into cases, with the faults and notes that they give."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import polars as pl

from orlib.errors import Fault, Note
from orlib.files.formats.table import ROW, RawTable
from orlib.files.header_words import Header, Matches
from orlib.model.hospital import Hospital

_KEPT_PER_KIND = 1_000
"""The most rows for which one kind of fault is recorded singly. The rest are only counted."""
_NO_URGENCY = ' If the column is not about urgency, turn it off with --column urgency="".'


@dataclass
class Rows:
    """A list's rows, with the means to change them, to reject some, and to add notes."""

    frame: pl.DataFrame
    """The cells as they were typed, named by their index, and the values under orlib's names."""
    headers: Matches
    table: RawTable
    hospital: Hospital
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    rejected: set[int] = field(default_factory=set)
    """The numbers of the rows that have a fault."""
    exact: tuple[str, ...] = ()
    """The columns of times that count from their case's midnight, and so need no date."""

    @property
    def used(self) -> dict[str, Header]:
        """The file's header for each of orlib's columns that it has."""
        return {name: candidates[0] for name, candidates in self.headers.items()}

    def set(self, *named: pl.Expr | pl.Series, **columns: pl.Expr) -> None:
        """Add or replace columns of `frame`."""
        self.frame = self.frame.with_columns(*named, **columns)

    def typed(self, name: str) -> pl.Expr:
        """Return a column's cells as they were typed. They are null if the file lacks it."""
        return pl.col(str(self.used[name].index)) if name in self.used else pl.lit(None, pl.String)

    def blank(self, name: str) -> pl.Expr:
        """Return whether each cell of a column was left empty. An absent column is all empty.

        An unreadable cell is not empty, although its value is null. It has been reported already.
        """
        return self.typed(name).is_null()

    def where(self, condition: pl.Expr) -> pl.Series:
        """Return whether a condition holds in each row. Null counts as false."""
        return self.frame.with_columns(found=condition.fill_null(False))["found"]

    def holds(self, condition: pl.Expr) -> bool:
        """Return the value of a condition on the list as a whole."""
        return bool(self.frame.select(condition).item())

    def reject(self, condition: pl.Expr, name: str, problem: str, remedy: str) -> None:
        """Record a fault in the column `name`, if any, for each row in which a condition holds."""
        if not (is_bad := self.where(condition)).any():
            return
        bad = self.frame.select(ROW, self.typed(name)).filter(is_bad)
        self.rejected.update(bad[ROW])
        header = self.used[name].text if name in self.used else name or None
        # No such way out is offered for the statuses, since it could lose a cancellation.
        hint = _NO_URGENCY if name == "urgency" else ""
        fault = Fault(problem, remedy + hint, column=header, code="bad cell", page_remedy=remedy)
        kept = bad.head(_KEPT_PER_KIND).rows()
        faults = [replace(fault, row=row, value=typed) for row, typed in kept]
        faults[-1] = replace(faults[-1], count=len(bad) - len(faults) + 1)
        self.faults += faults

    def tell(self, code: str, text: str) -> None:
        """Add a note, unless the same text has been added already."""
        if text not in self.notes:
            self.notes.append(Note(code, text))

    def note(self, condition: pl.Expr, code: str, text: str) -> None:
        """Add a note if a condition holds in any row. `{rows}` in `text` becomes their numbers."""
        if len(rows := self.frame[ROW].filter(self.where(condition))):
            self.tell(code, text.format(rows=some_rows(rows)))

    def drop(self, condition: pl.Expr, code: str, text: str) -> None:
        """Leave out the rows in which a condition holds, with a `note` that names them."""
        if (is_out := self.where(condition)).any():
            self.note(pl.lit(is_out), code, text)
            self.frame = self.frame.filter(~is_out)

    def fill_down(self, name: str, among: pl.Expr) -> None:
        """Fill a column down in some rows, if each value heads the rows that share it."""
        if self.table.is_a_table_of_cases or name not in self.used:
            return
        is_blank = self.blank(name)
        is_a_heading = (~is_blank & is_blank.shift(-1)).sum() >= (~is_blank).sum() / 2
        is_wanted = is_blank & pl.col(name).is_null() & among
        if self.holds(is_a_heading & (is_wanted.sum() > 1)):
            self.note(is_wanted, "layout", f"Read the {name} from the row above: {{rows}}.")
            self.set(pl.when(is_wanted).then(pl.col(name).forward_fill()).otherwise(name))


def day_of(name: str) -> str:
    """Return the name of the column with the dates of the timestamps in `name`."""
    return f"{name} day"


def offset_of(name: str) -> str:
    """Return the name of the column with the minutes that `name`'s times are ahead of UTC."""
    return f"{name} offset"


def some_rows(rows: pl.Series, most: int = 5) -> str:
    """Return row numbers as words, such as `row 7` or `rows 7, 9, 12 and 40 more`."""
    shown = ", ".join(map(str, rows.sort().head(most)))
    rest = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' if len(rows) > 1 else ''} {shown}{rest}"
