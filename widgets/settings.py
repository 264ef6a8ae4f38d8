"""Editing the hospital's settings, one table at a time, with a check beside each field."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, get_args, get_origin

import ipywidgets as w

from orlib.errors import InputError
from orlib.files.hospital_file import typed_setting
from orlib.model.curve import Curve
from orlib.model.hospital import Hospital
from orlib.model.settings import WEEKDAYS
from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.present.settings import meaning

from .base import Panel, labelled, row, set_options, set_visible

_TABLES: dict[str, Any] = {name: field.annotation for name, field in Hospital.model_fields.items()}
_NAMED = {
    name: get_args(kind)[1]
    for name, kind in _TABLES.items()
    if get_origin(kind) is dict and hasattr(get_args(kind)[1], "model_fields")
}
"""The model of each table that has an entry for every name, such as `rooms`."""
_PLAIN = [
    name
    for name, kind in _TABLES.items()
    if hasattr(kind, "model_fields") and name not in ("priorities", "ranges")
]
"""The other tables that this form edits."""
_FREE = "nothing"
"""What the user types for a curve that costs nothing."""
_FIRST_SET = {"copies": 1, "reprocessing": 180}
"""The values that an instrument set begins with, when the user first edits it."""


def _fields(table: str) -> dict[str, Any]:
    """Return a table's fields, except for those that hold a further table."""
    fields = (_NAMED.get(table) or _TABLES[table]).model_fields.items()
    return {key: field for key, field in fields if "dict" not in repr(field.annotation)}


def _keys(table: str) -> list[str]:
    """Return the names of the settings in one table of the hospital file."""
    return list(_fields(table))


def _typed(value: Any) -> str:
    """Return a setting's value as the text for its field."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {entry}" for key, entry in value.items()) or _FREE
    if isinstance(value, list):
        return ", ".join(value)
    return "" if value is None else str(value)


def _read(field: Any, text: str) -> Any:
    """Return the value that a field's text stands for. Blank text gives `None`, the default."""
    if not text.strip():
        return None
    if field.annotation is Curve and text.strip().casefold() == _FREE:
        return {}
    if "tuple" in repr(field.annotation):
        return [name.strip() for name in text.split(",") if name.strip()]
    return typed_setting(text)


class Settings(Panel):
    """The form for the hospital's settings. Its rows are reused for whichever table is chosen."""

    def build(self) -> Sequence[w.Widget]:
        tables = labelled(w.Dropdown, "Settings of", 130, options=[*_PLAIN, *_NAMED])
        self._table = self.on_change(tables, lambda _: self.refresh())
        self._name = self.on_change(labelled(w.Dropdown, "Which", 150), lambda _: self.refresh())
        most = max(len(_keys(table)) for table in (*_PLAIN, *_NAMED))
        self._fields = [
            w.Text(continuous_update=False, style={"description_width": "125px"})
            for _ in range(most)
        ]
        self._checks = [w.HTML() for _ in range(most)]
        for index, field in enumerate(self._fields):
            self.on_change(field, partial(self._set, index))
        self._rows = [row(*pair) for pair in zip(self._fields, self._checks, strict=True)]
        self._about = w.HTML()
        return [row(self._table, self._name), self._about, *self._rows]

    def _values(self) -> dict[str, Any]:
        """Return the settings of the chosen table, or of the chosen name within it."""
        table, settings = self._table.value, self.workspace.hospital.to_dict()
        if table not in _NAMED:
            return dict(settings[table])
        return dict(settings[table].get(self._name.value, {}))

    def _set(self, index: int, text: str) -> None:
        """Apply the text in the field of row `index`, or say beside it why that is not valid."""
        table = self._table.value
        key = _keys(table)[index]
        changes = {key: _read(_fields(table)[key], text)}
        if table in _NAMED:
            entry = (_FIRST_SET if table == "instruments" else {}) | self._values() | changes
            changes = {
                self._name.value: {k: value for k, value in entry.items() if value is not None}
            }
            if table == "rooms":  # Listing one room only would have every other noted as missing.
                listed = self.workspace.hospital.rooms
                changes |= {r: {} for r in self.workspace.day.rooms if r not in {*listed, *changes}}
        try:
            self.workspace.set_hospital(**{table: changes})
        except InputError as error:
            problems = " ".join(f"{f.problem.capitalize()}. {f.remedy}" for f in error.faults)
            self._checks[index].value = as_html([Text(f"Not used. {problems}", "warning")])

    def draw(self) -> None:
        table, day = self._table.value, self.workspace.day
        known: dict[str, list[Any]] = {
            "weekdays": list(WEEKDAYS),
            "rooms": list(day.rooms),
            "surgeons": [
                *day.hospital.surgeons,
                *(n for op in day.operations for n in op.case.surgeons),
            ],
            "instruments": [
                *day.hospital.instruments,
                *(op.case.instrument_set for op in day.operations),
            ],
        }
        set_options(self._name, filter(None, dict.fromkeys(known.get(table, []))), self._name.value)
        set_visible(self._name, table in _NAMED)
        keys = [] if table in _NAMED and self._name.value is None else _keys(table)
        values = self._values()
        about = f"{'' if table in _NAMED else meaning(table)} Blank means the default."
        if any(field.annotation is Curve for field in _fields(table).values()):
            about += f' For a curve that costs nothing, type "{_FREE}".'
        self._about.value = as_html([Text(about, "quiet")])
        for index, (field, check) in enumerate(zip(self._fields, self._checks, strict=True)):
            set_visible(self._rows[index], index < len(keys))
            if index < len(keys):
                field.description = keys[index].replace("_", " ")
                field.value = _typed(values.get(keys[index]))
                check.value = as_html([Text(meaning(table, keys[index]), "quiet")])
