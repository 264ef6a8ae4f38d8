"""The form that says which of an export's headers is which column, with a preview."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from orlib.errors import Fault, InputError
from orlib.files.case_reader import peek
from orlib.files.formats.workbook import sheets_in
from orlib.files.header_words import same_header
from orlib.present.blocks import Heading, Table
from orlib.present.html import as_html

from .base import Panel, checkbox, labelled, offer, reveal, row, styled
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
_ENCODINGS = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "gbk",
    "big5",
    "shift_jis",
    "euc_kr",
)
_NONE, _PREVIEWED = "(none)", 4


class Mapping(w.VBox):  # type: ignore[misc]
    def __init__(self, panel: Panel) -> None:
        self._panel, self._is_filling = panel, False
        self._file: tuple[str, bytes] | None = None
        self._given: dict[str, str] = {}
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
            options=[("usual", None), *((own, own) for own in _ENCODINGS)],
        )
        self._skip, self._grid, self._preview = (
            checkbox("Skip bad rows"),
            styled(w.Box(), "orlib-grid"),
            w.HTML(),
        )
        for own in (self._sheet, self._encoding):
            panel.on_change(own, lambda _: None if self._is_filling else self._look())
        super().__init__(
            [self._grid, row(self._sheet, self._order, self._encoding, self._skip), self._preview]
        )
        reveal(self, False)

    def begin(self, name: str, content: bytes, given: dict[str, str]) -> None:
        """`given` is the hospital's `[columns]`. A file like the last keeps that one's answers."""
        self._is_filling, self._file, self._given = True, (name, content), dict(given)
        earlier, (sheets, clear) = self._headers, sheets_in(content, given)
        # The sheet is settled now, since mapping a column could make another look like a list too.
        options = sheets if clear else [("choose one", None), *sheets]
        offer(self._sheet, options if len(sheets) > 1 else [], clear)
        reveal(self._sheet, len(sheets) > 1)
        self._first_sheet = sheets[0] if len(sheets) > 1 else None
        self._look()
        if self._headers != earlier:
            self._is_filling = True
            self._order.value = self._encoding.value = None
            self._skip.value = False
            self._look()
        # What was remembered of another layout does not hold for this one.
        fitting = {"", *(self._headers or given.values())}
        if not all(
            any(same_header(h, ours) or h == ours for ours in fitting) for h in given.values()
        ):
            self._given = {
                ours: header for ours, header in given.items() if header in self._headers
            }
            self._look()

    @property
    def columns(self) -> dict[str, str]:
        return dict(self._given)

    @property
    def answers(self) -> dict[str, Any]:
        """As `read_cases` takes them."""
        order = self._order.value
        return {
            "columns": self.columns,
            "sheet": self._sheet.value,
            "day_first": None if order is None else order == "day",
            "encoding": self._encoding.value,
            "skip_bad_rows": self._skip.value,
        }

    def ask_about(self, faults: tuple[Fault, ...]) -> None:
        for fault in faults:
            if fault.choices and fault.code not in ("date order", "sheet") and fault.column:
                self._column(fault.column).add_class("orlib-asked")
                if fault.value is not None:  # Reading it again accepts the likeliest header.
                    self._given[fault.column] = fault.value
        self._look()

    def _column(self, name: str) -> w.Dropdown:
        if name not in self._columns:
            own = w.Dropdown(
                description=f"{name.replace('_', ' ')} is", style={"description_width": "156px"}
            )
            self._columns[name] = self._panel.on_change(
                own, lambda header: self._chosen(name, header)
            )
        return self._columns[name]

    def _chosen(self, name: str, header: str) -> None:
        if not self._is_filling:
            self._given[name] = "" if header == _NONE else header
            self._columns[name].remove_class("orlib-asked")
            shown = {ours: field.value for ours, field in self._columns.items() if ours != name}
            self._look()
            # One answer can make the reader doubt a guess that the user has already accepted.
            taken = {_NONE, *(field.value for field in self._columns.values())}
            if lost := {ours: was for ours, was in shown.items() if was not in taken}:
                self._given |= {ours: was for ours, was in lost.items() if was}
                self._look()

    def _look(self) -> None:
        assert self._file is not None
        sheet = self._sheet.value or self._first_sheet
        try:
            headers, found = peek(in_memory(*self._file), self._given, sheet, self._encoding.value)
        except InputError:  # Reading it says why.
            headers, found = [], {}
        self._is_filling, self._headers = True, headers
        for name in _ASKED:
            self._column(name)
        for name, own in self._columns.items():
            offer(own, dict.fromkeys([_NONE, *headers]), found.get(name, (_NONE,))[0])
        self._is_filling = False
        self._grid.children = list(self._columns.values()) if headers else []
        shown = {
            name.replace("_", " "): found[name][1][:_PREVIEWED]
            for name in self._columns
            if name in found
        }
        table = Table(
            list(shown), [list(cells) for cells in zip(*shown.values(), strict=True)], len(shown)
        )
        self._preview.value = as_html([Heading("Its first rows", 3), table]) if shown else ""
        reveal(self, True)
