"""The faults and notes that are collected while a list is read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import polars as pl

from orlib.errors import Fault, FaultCode, Note

_KEPT_PER_KIND = 1_000
"""The most rows for which one kind of fault is recorded singly. The rest are only counted."""


@dataclass
class Findings:
    """The faults and notes that reading a list has given so far."""

    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _bad_rows: list[pl.Series] = field(default_factory=list)

    def note(self, code: str, text: str) -> None:
        """Add a note, unless the same text has been added already."""
        if text not in self.notes:
            self.notes.append(Note(code, text))

    def reject(
        self,
        rows: pl.Series,
        typed: pl.Series | None,
        problem: str,
        remedy: str,
        column: str | None = None,
        code: FaultCode = "bad cell",
        flag_hint: str = "",
    ) -> None:
        """Record the same fault for each of `rows`, with the value that was `typed` there.

        `flag_hint` is a sentence that names a flag. It follows the remedy, except on a page.
        """
        if rows.is_empty():
            return
        self._bad_rows.append(rows)
        kept = rows.head(_KEPT_PER_KIND).to_list()
        values = [None] * len(kept) if typed is None else typed.head(_KEPT_PER_KIND).to_list()
        fault = Fault(problem, remedy, column=column, code=code)
        if flag_hint:
            fault = with_flag_hint(fault, flag_hint)
        faults = [
            replace(fault, row=row, value=value) for row, value in zip(kept, values, strict=True)
        ]
        faults[-1] = replace(faults[-1], count=len(rows) - len(kept) + 1)
        self.faults += faults

    @property
    def bad_rows(self) -> pl.Series:
        """The numbers of all the rows that have been rejected."""
        return pl.concat([pl.Series(dtype=pl.Int64), *self._bad_rows]).unique()


def remedy_for_a_page(fault: Fault) -> str:
    """Return a fault's remedy without any sentence that names a flag."""
    return fault.remedy if fault.page_remedy is None else fault.page_remedy


def with_flag_hint(fault: Fault, hint: str) -> Fault:
    """Return a fault whose remedy ends with a sentence that names a flag, except on a page."""
    remedy = f"{fault.remedy} {hint}".lstrip()
    return replace(fault, remedy=remedy, page_remedy=remedy_for_a_page(fault))


def some_rows(rows: pl.Series, most: int = 5) -> str:
    """Return row numbers as words, such as `row 7` or `rows 7, 9, 12 and 40 more`."""
    shown = ", ".join(map(str, rows.sort().head(most)))
    rest = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' if len(rows) > 1 else ''} {shown}{rest}"
