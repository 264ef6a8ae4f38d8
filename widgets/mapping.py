"""The form on how an export is read: its columns, sheet, dates, zone, statuses and classes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as w

from orlib.errors import Fault, InputError
from orlib.files.case_reader import Peek, peek
from orlib.files.columns import BY_NAME, column_label
from orlib.files.formats.encoding import CODE_PAGES
from orlib.files.formats.workbook import sheets_in
from orlib.model.hospital import Hospital
from orlib.present.blocks import Table, Text
from orlib.workspace.facts import Export

from .base import Panel
from .controls import Html, set_options, styled

_ENCODINGS = (*CODE_PAGES, "cp1253", "big5", "euc_kr")
_NONE = "(none)"
_MEANINGS = (("choose one", ""), ("goes ahead", "goes ahead"), ("is cancelled", "cancelled"))
_ASKED_BY = ("sheet", "date order", "time zone", "encoding")
"""The code of the fault that asks about each of the form's first fields."""
_PREVIEWED_CELLS = 3


class Mapping(w.VBox):  # type: ignore[misc]
    """The form for how a list is read. What the reader asks about stands first, in `asked`."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._export: Export | None = None
        self._hospital, self._top = Hospital(), Peek({}, {}, False)
        self.is_confirmed = False
        """Whether somebody has been asked about the columns, or has chosen one."""
        self._columns = {name: _field(w.Dropdown, f"{column_label(name)} is") for name in BY_NAME}
        for name, dropdown in self._columns.items():
            panel.on_change(dropdown, partial(self._chosen, name))
        orders = [("not sure", None), ("day", "day"), ("month", "month")]
        self._sheet = panel.on_change(_field(w.Dropdown, "Sheet"), self._look_again)
        self._order = _field(w.Dropdown, "Dates begin with the", options=orders)
        self._zone = _field(w.Text, "Time zone", placeholder="such as Europe/Amsterdam")
        self._encoding = panel.on_change(_field(w.Dropdown, "Encoding"), self._look_again)
        details = self._sheet, self._order, self._zone, self._encoding
        self._details = dict(zip(_ASKED_BY, details, strict=True))
        self._statuses: dict[str, w.Dropdown] = {}
        self._classes: dict[str, w.Text] = {}
        self._is_sheet_clear = True
        self._first: list[w.Widget] = []
        self.asked, self._rest = (styled(w.Box(), "orlib-grid") for _ in range(2))
        self.preview = Html()
        super().__init__([self._rest])

    def begin(self, export: Export | None, hospital: Hospital, classes: Iterable[str] = ()) -> None:
        """Fill in the form for a file, or for the hospital's way of reading if there is no file.

        `classes` are those of the list that the settings do not know.
        """
        self._export, self._hospital, self._first = export, hospital, []
        self.is_confirmed, how = export is None, hospital.export
        content = export.content if export and isinstance(export.content, bytes) else b""
        sheets, obvious = sheets_in(content, hospital.columns)
        sheet = how.sheet if how.sheet in sheets or not export else obvious
        options = sheets if len(sheets) > 1 else [sheet] * (export is None and bool(sheet))
        self._is_sheet_clear = sheet is not None
        encodings = dict.fromkeys(filter(None, (*_ENCODINGS, how.encoding)))
        with self._panel.quietly():
            set_options(self._sheet, options, sheet)
            set_options(self._encoding, [("detect", None), *encodings], how.encoding)
            self._look()
            self._order.value = {True: "day", False: "month", None: None}[how.day_first]
            if not self._top.is_known:
                self._order.value = self._encoding.value = None
        self._zone.value = hospital.day.time_zone or ""
        self._statuses, self._classes = {}, {}
        for word, meaning in hospital.statuses.items():
            self._status(word).value = meaning
        known = hospital.to_dict()["urgency"]
        for word in (*known, *classes):
            texts = {"placeholder": "minutes, or elective", "value": str(known.get(word, ""))}
            self._classes[word] = _field(w.Text, f"{word} starts within", **texts)
        self._lay_out()

    def _status(self, word: str) -> w.Dropdown:
        field = _field(w.Dropdown, f"A case that is {word}", options=_MEANINGS)
        return self._statuses.setdefault(word, field)

    def _look(self) -> None:
        """Read the top of the file, and fill in the likeliest header for each column."""
        hospital = self._hospital
        headers = filter(None, (*hospital.export.headers, *hospital.columns.values()))
        self._top = Peek({text: [] for text in headers}, dict(hospital.columns), True)
        if self._export and isinstance(self._export.content, bytes):
            how = {"sheet": self._sheet.value, "encoding": self._encoding.value}
            self._top = Peek({}, {}, False)
            with suppress(InputError):  # Reading the whole file will report the error.
                self._top = peek(self._export.opened(), hospital.replace(export=how))  # type: ignore[arg-type]
        for name, dropdown in self._columns.items():
            set_options(dropdown, [_NONE, *self._top.cells], self._top.columns.get(name))

    def _look_again(self, _: object) -> None:
        self._is_sheet_clear, chosen = True, self._mapped if self.is_confirmed else {}
        with self._panel.quietly():
            self._look()
            for name, header in chosen.items():
                if header in self._top.cells:
                    self._columns[name].value = header
        self._lay_out()

    def _chosen(self, name: str, header: str) -> None:
        """Note that a header was chosen for a column, and take it from any other that had it."""
        self.is_confirmed = True
        with self._panel.quietly():
            for other, dropdown in self._columns.items():
                if other != name and dropdown.value == header:
                    dropdown.value = _NONE
        self._lay_out()

    def ask_about(self, faults: Sequence[Fault]) -> bool:
        """Put first what some faults ask about, with the likeliest answers. Return if any do."""
        self._first = []
        for fault in faults:
            if fault.code in self._details:
                self._first.append(self._details[fault.code])
                self._is_sheet_clear |= fault.code == "sheet"
            elif fault.code in ("missing column", "ambiguous column") and fault.column in BY_NAME:
                self._first.append(dropdown := self._columns[fault.column or ""])
                self.is_confirmed = True
                if fault.value in self._top.cells:
                    with self._panel.quietly():
                        dropdown.value = fault.value
            for word, meaning in fault.answers if fault.code == "unknown status" else ():
                self._first.append(self._status(word))
                self._status(word).value = self._status(word).value or meaning
        self._lay_out()
        return bool(self._first)

    @property
    def _mapped(self) -> dict[str, str]:
        return {name: field.value for name, field in self._columns.items() if field.value != _NONE}

    def answered(self, hospital: Hospital) -> Hospital:
        """Return some settings with the form's answers in them, or raise `InputError`."""
        order, zone = self._order.value, self._zone.value.strip()
        export = {"encoding": self._encoding.value, "day_first": order and order == "day"}
        export["sheet"] = self._sheet.value if self._is_sheet_clear else None
        columns: dict[str, str | None] = {}
        if self.is_confirmed or not self._top.is_known:
            columns, export["headers"] = dict.fromkeys(hospital.columns), None
        if self.is_confirmed:
            # A header with no value yet cannot be judged, so it is not settled as unread.
            open_ = {text for name, text in self._top.columns.items() if name not in BY_NAME}
            seen = (text for text, cells in self._top.cells.items() if cells or not self._export)
            settled = [*(text for text in seen if text not in open_), *self._mapped.values()]
            export["headers"] = [*dict.fromkeys(settled)]
            columns |= self._mapped
        day = {} if zone == (self._hospital.day.time_zone or "") else {"time_zone": zone or None}
        tables: dict[str, Any] = {"columns": columns, "export": export, "day": day}
        for table, fields in (("statuses", self._statuses), ("urgency", self._classes)):
            was, tables[table] = self._hospital.to_dict()[table], {}
            for word, field in fields.items():
                if (typed := field.value.strip()) != str(was.get(word, "")):
                    tables[table][word] = typed or None
        return hospital.replace(**tables)

    def _lay_out(self) -> None:
        """Put the fields that are asked about first, and show what becomes of each header."""
        has_headers = bool(self._top.cells)
        columns = sorted(self._columns.values(), key=lambda dropdown: dropdown.value == _NONE)
        details = (d for name, d in self._details.items() if name != "sheet" or d.options)
        words = *self._statuses.values(), *self._classes.values()
        fields = [*details, *words, *columns * has_headers]
        self.asked.children = [*dict.fromkeys(self._first)]
        self._rest.children = [field for field in fields if field not in self._first]
        read_as = {text: Text(column_label(name), "strong") for name, text in self._mapped.items()}
        rows: list[list[str | Text]] = []
        for header, cells in self._top.cells.items():
            use = read_as.get(header, Text("not read", "quiet"))
            rows.append([header, use, ", ".join(cells[:_PREVIEWED_CELLS])])
        table = Table(["header", "is read as", "its first values" * bool(self._export)], rows, 3)
        self.preview.show(*[table] * has_headers)


def _field(kind: type[w.Widget], label: str, **options: Any) -> Any:
    return kind(description=label, tooltip=label, style={"description_width": "168px"}, **options)
