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
from orlib.present.html import as_html
from orlib.workspace.facts import Export

from .base import Panel, set_options, styled

_ENCODINGS = (*CODE_PAGES, "cp1253", "big5", "euc_kr")
_NONE = "(none)"
_MEANINGS = (("choose one", ""), ("goes ahead", "goes ahead"), ("is cancelled", "cancelled"))
_PREVIEWED_CELLS = 3


class Mapping(w.VBox):  # type: ignore[misc]
    """The form for how a list is read. What the reader asks about stands first, in `asked`."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._is_filling = panel, False
        self._export: Export | None = None
        self._hospital, self._top = Hospital(), Peek({}, {}, False)
        self.is_confirmed = False
        """Whether somebody has been asked about the columns, or has chosen one."""
        self._columns = {
            name: panel.on_change(
                _field(w.Dropdown, f"{column_label(name)} is"), partial(self._chosen, name)
            )
            for name in BY_NAME
        }
        orders = [("not sure", None), ("day", "day"), ("month", "month")]
        self._details = {
            "sheet": panel.on_change(_field(w.Dropdown, "Sheet"), self._look_again),
            "date order": _field(w.Dropdown, "Dates begin with the", options=orders),
            "time zone": _field(w.Text, "Time zone", placeholder="such as Europe/Amsterdam"),
            "encoding": panel.on_change(_field(w.Dropdown, "Encoding"), self._look_again),
        }
        self._statuses: dict[str, w.Dropdown] = {}
        self._classes: dict[str, w.Text] = {}
        self._is_sheet_clear = True
        self._first: list[w.Widget] = []
        self.asked, self._rest = (styled(w.Box(), "orlib-grid") for _ in range(2))
        self.preview = w.HTML()
        super().__init__([self._rest])

    def begin(self, export: Export | None, hospital: Hospital, classes: Iterable[str] = ()) -> None:
        """Fill in the form for a file, or for the hospital's way of reading if there is no file.

        `classes` are those of the list that the settings do not know.
        """
        self._export, self._hospital, self._first = export, hospital, []
        self._is_filling, self.is_confirmed = True, export is None
        content = export.content if export and isinstance(export.content, bytes) else b""
        sheets, obvious = sheets_in(content, hospital.columns)
        sheet = hospital.export.sheet if hospital.export.sheet in sheets or not export else obvious
        options = sheets if len(sheets) > 1 else [sheet] * (export is None and bool(sheet))
        set_options(self._details["sheet"], options, sheet)
        self._is_sheet_clear = sheet is not None
        encodings = dict.fromkeys(filter(None, (*_ENCODINGS, hospital.export.encoding)))
        set_options(
            self._details["encoding"], [("detect", None), *encodings], hospital.export.encoding
        )
        self._look(hospital)
        day_first = hospital.export.day_first if self._top.is_known else None
        self._details["date order"].value = {True: "day", False: "month", None: None}[day_first]
        if not self._top.is_known:
            self._details["encoding"].value = None
        self._details["time zone"].value = hospital.day.time_zone or ""
        self._statuses = {}
        for word, meaning in hospital.statuses.items():
            self._status(word).value = meaning
        known = hospital.to_dict()["urgency"]
        self._classes = {
            word: _field(
                w.Text,
                f"{word} starts within",
                placeholder="minutes, or elective",
                value=str(known.get(word, "")),
            )
            for word in (*known, *classes)
        }
        self._is_filling = False
        self._lay_out()

    def _status(self, word: str) -> w.Dropdown:
        return self._statuses.setdefault(
            word, _field(w.Dropdown, f"A case that is {word}", options=_MEANINGS)
        )

    def _look(self, hospital: Hospital) -> None:
        """Read the top of the file, and fill in the likeliest header for each column."""
        headers = dict.fromkeys(
            filter(None, (*hospital.export.headers, *hospital.columns.values()))
        )
        self._top = Peek({text: [] for text in headers}, dict(hospital.columns), True)
        if self._export and isinstance(self._export.content, bytes):
            how = {name: self._details[name].value for name in ("sheet", "encoding")}
            self._top = Peek({}, {}, False)
            with suppress(InputError):  # Reading the whole file will report the error.
                self._top = peek(self._export.opened(), hospital.replace(export=how))  # type: ignore[arg-type]
        for name, dropdown in self._columns.items():
            set_options(dropdown, [_NONE, *self._top.cells], self._top.columns.get(name))

    def _look_again(self, _: object) -> None:
        if not self._is_filling:
            self._is_filling = self._is_sheet_clear = True
            chosen = self._mapped if self.is_confirmed else {}
            self._look(self._hospital)
            for name, header in chosen.items():
                if header in self._top.cells:
                    self._columns[name].value = header
            self._is_filling = False
            self._lay_out()

    def _chosen(self, name: str, header: str) -> None:
        """Note that a header was chosen for a column, and take it from any other that had it."""
        if not self._is_filling:
            self._is_filling = self.is_confirmed = True
            for other, dropdown in self._columns.items():
                if other != name and dropdown.value == header:
                    dropdown.value = _NONE
            self._is_filling = False
            self._lay_out()

    def ask_about(self, faults: Sequence[Fault]) -> bool:
        """Put first what some faults ask about, with the likeliest answers. Return if any do."""
        self._is_filling, self._first = True, []
        for fault in faults:
            if fault.code in self._details:
                self._first.append(self._details[fault.code])
                self._is_sheet_clear |= fault.code == "sheet"
            elif fault.code in ("missing column", "ambiguous column") and fault.column in BY_NAME:
                self._first.append(dropdown := self._columns[fault.column or ""])
                self.is_confirmed = True
                if fault.value in self._top.cells:
                    dropdown.value = fault.value
            for word, meaning in fault.answers if fault.code == "unknown status" else ():
                self._first.append(self._status(word))
                self._status(word).value = self._status(word).value or meaning
        self._is_filling = False
        self._lay_out()
        return bool(self._first)

    @property
    def _mapped(self) -> dict[str, str]:
        return {name: field.value for name, field in self._columns.items() if field.value != _NONE}

    def answered(self, hospital: Hospital) -> Hospital:
        """Return some settings with the form's answers in them, or raise `InputError`."""
        order, zone = self._details["date order"].value, self._details["time zone"].value.strip()
        export = {
            "sheet": self._details["sheet"].value if self._is_sheet_clear else None,
            "encoding": self._details["encoding"].value,
            "day_first": order and order == "day",
        }
        columns: dict[str, str | None] = {}
        if self.is_confirmed or not self._top.is_known:
            columns, export["headers"] = dict.fromkeys(hospital.columns), None
        if self.is_confirmed:
            # A header with no value yet cannot be judged, so it is not settled as unread.
            open_ = {text for name, text in self._top.columns.items() if name not in BY_NAME}
            seen = (text for text, cells in self._top.cells.items() if cells or not self._export)
            export["headers"] = [
                *dict.fromkeys([*(t for t in seen if t not in open_), *self._mapped.values()])
            ]
            columns |= self._mapped
        was = self._hospital.to_dict()
        statuses, classes = (
            {
                word: new or None
                for word, field in fields.items()
                if (new := field.value.strip()) != str(was[table].get(word, ""))
            }
            for table, fields in (("statuses", self._statuses), ("urgency", self._classes))
        )
        day = {} if zone == (self._hospital.day.time_zone or "") else {"time_zone": zone or None}
        return hospital.replace(
            columns=columns, export=export, statuses=statuses, urgency=classes, day=day
        )

    def _lay_out(self) -> None:
        """Put the fields that are asked about first, and show what becomes of each header."""
        has_headers = bool(self._top.cells)
        columns = sorted(self._columns.values(), key=lambda dropdown: dropdown.value == _NONE)
        details = (d for name, d in self._details.items() if name != "sheet" or d.options)
        fields = [
            *details,
            *self._statuses.values(),
            *self._classes.values(),
            *columns * has_headers,
        ]
        self.asked.children = [*dict.fromkeys(self._first)]
        self._rest.children = [field for field in fields if field not in self._first]
        read_as = {header: column_label(name) for name, header in self._mapped.items()}
        rows: list[list[str | Text]] = [
            [
                header,
                Text(read_as.get(header, "not read"), "strong" if header in read_as else "quiet"),
                ", ".join(cells[:_PREVIEWED_CELLS]),
            ]
            for header, cells in self._top.cells.items()
        ]
        table = Table(["header", "is read as", "its first values" * bool(self._export)], rows, 3)
        self.preview.value = as_html([table] * has_headers)


def _field(kind: type[w.Widget], label: str, **options: Any) -> Any:
    return kind(description=label, tooltip=label, style={"description_width": "168px"}, **options)
