"""A list's rows while they are being made into cases."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from orlib.errors import FaultCode
from orlib.files.columns import COLUMNS
from orlib.files.findings import Findings, some_rows
from orlib.files.formats.table import FLAW, ROW
from orlib.files.header_words import Header
from orlib.files.parsing.values import day_of
from orlib.model.caselist import SCHEMA

_TIMES = [column.name for column in COLUMNS if column.kind == "time"]


@dataclass
class Rows:
    """`frame` has the values so far, and `cells` what was typed."""

    frame: pl.DataFrame
    cells: pl.DataFrame
    used: Mapping[str, Header]
    findings: Findings

    def set(self, **columns: pl.Expr) -> None:
        self.frame = self.frame.with_columns(**columns)

    def typed(self, name: str) -> pl.Series | None:
        return self.cells[str(self.used[name].index)] if name in self.used else None

    def blank(self, name: str) -> pl.Expr:
        """Left empty, as against unreadable, which has been reported already."""
        typed = self.typed(name)
        return pl.lit(True) if typed is None else pl.lit(typed.is_null())

    def where(self, condition: pl.Expr) -> pl.Series:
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
        bad, typed = self.where(condition), self.typed(name)
        shown = None if typed is None else typed.filter(bad)
        header = self.used[name].text if name in self.used else name
        rows = self.frame[ROW].filter(bad)
        self.findings.reject(rows, shown, problem, remedy, header, code, flag_hint)

    def note(self, condition: pl.Expr, code: str, text: str) -> None:
        rows = self.frame[ROW].filter(self.where(condition))
        if not rows.is_empty():
            self.findings.note(code, text.format(rows=some_rows(rows)))

    def check_shape(self) -> None:
        for (flaw,), rows in self.cells.drop_nulls(FLAW).group_by(FLAW):
            remedy = "Put quotation marks around a cell that holds the separator."
            self.findings.reject(rows[ROW], None, str(flaw), remedy)

    def fill_in_columns(self) -> None:
        types = {**SCHEMA, **dict.fromkeys(_TIMES, pl.Int64())}
        types |= {day_of(name): pl.Date() for name in _TIMES}
        absent = {name: dtype for name, dtype in types.items() if name not in self.frame.columns}
        self.set(**{name: pl.lit(None, dtype) for name, dtype in absent.items()})

    def holds(self, condition: pl.Expr) -> bool:
        return bool(self.frame.select(condition).item())
