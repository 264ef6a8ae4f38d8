"""A list's rows while they are being made into cases."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from orlib.errors import FaultCode
from orlib.files.columns import TIME_COLUMNS
from orlib.files.findings import Findings, some_rows
from orlib.files.formats.table import FLAW, ROW
from orlib.files.header_words import Header
from orlib.files.parsing.values import day_of
from orlib.model.caselist import SCHEMA


@dataclass
class Rows:
    """A list's rows, with the means to change them, to reject some, and to add notes."""

    frame: pl.DataFrame
    """The values so far, under orlib's column names."""
    cells: pl.DataFrame
    """The same rows as they were typed. Each column is named by its index in the file."""
    used: Mapping[str, Header]
    """The file's header for each of orlib's columns that it has."""
    findings: Findings
    may_guess: bool
    """Whether people or other programs wrote the cells, whose habits have to be allowed for."""

    def set(self, **columns: pl.Expr) -> None:
        """Add or replace columns of `frame`."""
        self.frame = self.frame.with_columns(**columns)

    def typed(self, name: str) -> pl.Series | None:
        """Return a column's cells as they were typed, or `None` if the file lacks the column."""
        return self.cells[str(self.used[name].index)] if name in self.used else None

    def blank(self, name: str) -> pl.Expr:
        """Return whether each cell of a column was left empty. An absent column is all empty.

        An unreadable cell is not empty, although its value is null. It has been reported already.
        """
        typed = self.typed(name)
        return pl.lit(True) if typed is None else pl.lit(typed.is_null())

    def where(self, condition: pl.Expr) -> pl.Series:
        """Return whether a condition holds in each row. Null counts as false."""
        return self.frame.with_columns(found=condition.fill_null(False))["found"]

    def reject(
        self,
        condition: pl.Expr,
        name: str,
        problem: str,
        remedy: str,
        code: FaultCode = "bad cell",
        flag_hint: str = "",
    ) -> None:
        """Record a fault in the column `name` for each row in which a condition holds."""
        bad, typed = self.where(condition), self.typed(name)
        shown = None if typed is None else typed.filter(bad)
        header = self.used[name].text if name in self.used else name
        rows = self.frame[ROW].filter(bad)
        self.findings.reject(rows, shown, problem, remedy, header, code, flag_hint)

    def note(self, condition: pl.Expr, code: str, text: str) -> None:
        """Add a note if a condition holds in any row. `{rows}` in `text` becomes their numbers."""
        rows = self.frame[ROW].filter(self.where(condition))
        if not rows.is_empty():
            self.findings.note(code, text.format(rows=some_rows(rows)))

    def drop(self, condition: pl.Expr) -> None:
        """Leave out the rows in which a condition holds."""
        if (is_out := self.where(condition)).any():
            self.frame, self.cells = self.frame.filter(~is_out), self.cells.filter(~is_out)

    def fill_down(self, name: str, among: pl.Expr) -> None:
        """Fill a column down in some rows, if each value heads the rows that share it."""
        is_blank = self.blank(name)
        is_a_heading = (~is_blank & is_blank.shift(-1)).sum() >= (~is_blank).sum() / 2
        is_wanted = is_blank & pl.col(name).is_null() & among
        if (
            self.may_guess
            and name in self.used
            and self.holds(is_a_heading & (is_wanted.sum() > 1))
        ):
            self.note(is_wanted, "layout", f"Read the {name} from the row above: {{rows}}.")
            self.set(**{name: pl.when(is_wanted).then(pl.col(name).forward_fill()).otherwise(name)})

    def check_shape(self) -> None:
        """Reject the rows that have more cells than the header."""
        for (flaw,), rows in self.cells.drop_nulls(FLAW).group_by(FLAW):
            remedy = "Put quotation marks around a cell that holds the separator."
            self.findings.reject(rows[ROW], None, str(flaw), remedy)

    def fill_in_columns(self) -> None:
        """Add each column that the file lacks, filled with nulls."""
        types = {**SCHEMA, **dict.fromkeys(TIME_COLUMNS, pl.Int64())}
        types |= dict.fromkeys(("actual_duration", "cleaning"), pl.Int64())
        types |= {day_of(name): pl.Date() for name in TIME_COLUMNS}
        absent = {name: dtype for name, dtype in types.items() if name not in self.frame.columns}
        self.set(**{name: pl.lit(None, dtype) for name, dtype in absent.items()})

    def holds(self, condition: pl.Expr) -> bool:
        """Return the value of a condition on the list as a whole."""
        return bool(self.frame.select(condition).item())
