"""The form that says which of an export's headers is which column, with a preview."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from orlib.errors import Fault, InputError
from orlib.files.case_reader import peek
from orlib.files.formats.encoding import CODE_PAGES
from orlib.files.formats.workbook import sheets_in
from orlib.files.header_words import same_header
from orlib.model.hospital import Hospital
from orlib.present.blocks import Heading, Table
from orlib.present.html import as_html

from .base import Panel, checkbox, labelled, row, set_options, set_visible, styled
from .transfer import in_memory

_ASKED = (
    "case",
    "date",
    "room",
    "planned_start",
    "expected_duration",
    "planned_end",
    "actual_start",
    "actual_end",
    "emergency",
    "urgency",
    "arrival",
    "deadline",
    "status",
    "cancelled",
    "cancelled_at",
    "procedure",
    "specialty",
    "surgeon",
    "anaesthetist",
    "site",
    "planned_room",
    "booked_at",
    "add_on",
)
_ENCODINGS = (*CODE_PAGES, "cp1253", "big5", "euc_kr")
_NONE = "(none)"
_PREVIEWED_ROWS = 4


class Mapping(w.VBox):  # type: ignore[misc]
    """The form for how to read an uploaded list: its columns, sheet, date order and encoding."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._is_filling = False
        """Whether the code, and not the user, is setting the fields."""
        self._file: tuple[str, bytes] | None = None
        self._given: dict[str, str] = {}
        """The header that was chosen for each of orlib's columns; "" for none."""
        self._headers: list[str] = []
        self._first_sheet: str | None = None
        self._columns: dict[str, w.Dropdown] = {}
        self._sheet = labelled(w.Dropdown, "Sheet", 130)
        self._order = labelled(
            w.Dropdown,
            "Dates begin with the",
            100,
            options=[("not sure", None), ("day", "day"), ("month", "month")],
        )
        self._encoding = labelled(
            w.Dropdown,
            "Encoding",
            100,
            options=[("detect", None), *((name, name) for name in _ENCODINGS)],
        )
        self._skip = checkbox("Skip bad rows")
        self._grid = styled(w.Box(), "orlib-grid")
        self._preview = w.HTML()
        for control in (self._sheet, self._encoding):
            panel.on_change(control, lambda _: None if self._is_filling else self._fill_in())
        super().__init__(
            [self._grid, row(self._sheet, self._order, self._encoding, self._skip), self._preview]
        )
        set_visible(self, False)

    def begin(self, name: str, content: bytes, given: dict[str, str]) -> None:
        """Fill in the form for a new upload. `given` is the hospital's `[columns]` table.

        A file with the same headers as the last one keeps that one's other answers.
        """
        self._is_filling = True
        self._file, self._given = (name, content), dict(given)
        earlier_headers = self._headers
        sheets, obvious_sheet = sheets_in(content, given)
        # The sheet is settled now, since mapping a column could make another look like a list too.
        options = sheets if obvious_sheet else [("choose one", None), *sheets]
        set_options(self._sheet, options if len(sheets) > 1 else [], obvious_sheet)
        set_visible(self._sheet, len(sheets) > 1)
        self._first_sheet = sheets[0] if len(sheets) > 1 else None
        self._fill_in()
        if self._headers != earlier_headers:
            self._is_filling = True
            self._order.value = self._encoding.value = None
            self._skip.value = False
            self._fill_in()
        # If the file lacks a remembered header, it has another layout. Keep only those that it has.
        available = {"", *(self._headers or given.values())}

        def is_in_file(header: str) -> bool:
            return any(same_header(header, other) or header == other for other in available)

        if not all(map(is_in_file, given.values())):
            self._given = {
                column: header for column, header in given.items() if header in self._headers
            }
            self._fill_in()

    @property
    def columns(self) -> dict[str, str]:
        """The header that was chosen for each of orlib's columns."""
        return dict(self._given)

    @property
    def answers(self) -> dict[str, Any]:
        """The form's answers, as keyword arguments for `read_cases`."""
        order = self._order.value
        return {
            "columns": self.columns,
            "sheet": self._sheet.value,
            "day_first": None if order is None else order == "day",
            "encoding": self._encoding.value,
            "skip_bad_rows": self._skip.value,
        }

    def ask_about(self, faults: tuple[Fault, ...]) -> None:
        """Highlight each column that the reader was unsure of, and fill in its likeliest header."""
        for fault in faults:
            if fault.choices and fault.code not in ("date order", "sheet") and fault.column:
                self._column(fault.column).add_class("orlib-asked")
                if fault.value is not None:  # Reading it again accepts the likeliest header.
                    self._given[fault.column] = fault.value
        self._fill_in()

    def _column(self, name: str) -> w.Dropdown:
        """Return the dropdown for one of orlib's columns, making it if it is new."""
        if name not in self._columns:
            dropdown = w.Dropdown(
                description=f"{name.replace('_', ' ')} is", style={"description_width": "156px"}
            )
            self._columns[name] = self._panel.on_change(
                dropdown, lambda header: self._chosen(name, header)
            )
        return self._columns[name]

    def _chosen(self, name: str, header: str) -> None:
        """Record that the user chose `header` for the column `name`, and update the form."""
        if not self._is_filling:
            self._given[name] = "" if header == _NONE else header
            self._columns[name].remove_class("orlib-asked")
            shown = {
                column: field.value for column, field in self._columns.items() if column != name
            }
            self._fill_in()
            # One answer can make the reader drop a guess that the user had accepted. Restore those.
            taken = {_NONE, *(field.value for field in self._columns.values())}
            if lost := {
                column: old_header
                for column, old_header in shown.items()
                if old_header not in taken
            }:
                self._given |= {
                    column: old_header for column, old_header in lost.items() if old_header
                }
                self._fill_in()

    def _fill_in(self) -> None:
        """Read the top of the file with the answers so far, and fill in the form and preview."""
        assert self._file is not None
        sheet = self._sheet.value or self._first_sheet
        try:
            reading = {"sheet": sheet, "encoding": self._encoding.value}
            top = peek(
                in_memory(*self._file), Hospital().replace(columns=self._given, export=reading)
            )
            headers, matched = (
                [*top.cells],
                {n: (h, top.cells[h][:1]) for n, h in top.columns.items()},
            )
        except InputError:  # Reading the whole file will report the error.
            headers, matched = [], {}
        self._is_filling, self._headers = True, headers
        for name in _ASKED:
            self._column(name)
        for name, dropdown in self._columns.items():
            set_options(dropdown, dict.fromkeys([_NONE, *headers]), matched.get(name, (_NONE,))[0])
        self._is_filling = False
        self._grid.children = list(self._columns.values()) if headers else []
        shown = {
            name.replace("_", " "): matched[name][1][:_PREVIEWED_ROWS]
            for name in self._columns
            if name in matched
        }
        table = Table(
            list(shown), [list(cells) for cells in zip(*shown.values(), strict=True)], len(shown)
        )
        self._preview.value = as_html([Heading("Its first rows", 3), table]) if shown else ""
        set_visible(self, True)
