"""Editing the hospital's settings by topic, with a check and its source beside each field."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import ipywidgets as w

from orlib.errors import InputError
from orlib.files.hospital_file import typed_setting
from orlib.model.curve import Curve
from orlib.model.sources import confirmed, source_of
from orlib.present.blocks import Heading, Text
from orlib.present.topics import CURVES, TOPICS, FormRow, curve_chart, kind_of, names_in, rows_of
from orlib.workspace.deciding import after_changing_settings
from orlib.workspace.settings import value_at

from .base import Panel
from .controls import ChartView, Html, labelled, row, set_options, set_visible, styled

_FREE = "nothing"
"""What the user types for a curve that costs nothing."""
_FIRST_SET = {"copies": 1, "reprocessing": 180}
"""The values that an instrument set begins with, when the user first edits it."""
_SOURCES = {"guessed": "Guessed. ", "measured": "Measured. "}


def _typed(value: Any) -> str:
    """Return a setting's value as the text for its field."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {entry}" for key, entry in value.items()) or _FREE
    if isinstance(value, list):
        return ", ".join(value)
    return "" if value is None else str(value)


def _read(kind: Any, text: str) -> Any:
    """Return the value that a field's text stands for. Blank text gives `None`, the default."""
    if not text.strip():
        return None
    if kind is Curve and text.strip().casefold() == _FREE:
        return {}
    if "tuple" in repr(kind):
        return [name.strip() for name in text.split(",") if name.strip()]
    return typed_setting(", ".join(filter(None, (line.strip(" ,") for line in text.splitlines()))))


class Settings(Panel):
    """The form for the hospital's settings."""

    def build(self) -> list[w.Widget]:
        self._topic = self.on_change(labelled(w.Dropdown, "Settings of", 250, options=TOPICS))
        self._name = self.dropdown("Which", 200)
        self._fields: dict[FormRow, tuple[w.Widget, Html, w.Button]] = {}
        self._rows, self._chart = w.VBox(), ChartView()
        blank = Html(Text("An empty field means the default.", "quiet"))
        return [row(self._topic, self._name), self._chart, self._rows, blank]

    def _set(self, setting: FormRow, text: str) -> None:
        """Apply the text in a setting's field, or say beside it why that is not valid."""
        hospital, (table, *parents, key) = self.workspace.hospital, setting.path
        changed, value = hospital.to_dict()[table], _read(kind_of(setting.path), text)
        entry = reduce(lambda within, name: within.setdefault(name, {}), parents, changed)
        entry |= (_FIRST_SET if table == "instruments" else {}) | entry | {key: value}
        if parents and value is None:
            del entry[key]
        changes = {name: changed[name] for name in [*parents, key][:1]}
        if table == "rooms":  # Listing one room only would have every other noted as missing.
            changes |= {room: {} for room in self.workspace.day.rooms if room not in changed}
        try:
            self.workspace.set_hospital(**{table: changes})
        except InputError as error:
            problems = " ".join(f"{f.problem.capitalize()}. {f.remedy}" for f in error.faults)
            self._fields[setting][1].show(Text(f"Not used. {problems}", "warning"))

    def _lay_out(self, settings: Sequence[FormRow]) -> None:
        """Make a row for each setting, under its heading."""
        self._fields, rows, heading = {}, [], ""
        for setting in settings:
            if heading != setting.heading:
                rows.append(Html(Heading(heading := setting.heading, 3)))
            is_long = kind_of(setting.path) is Curve or setting.path[-1] == "teams"
            kind = w.Textarea if is_long else w.Text
            field = kind(description=setting.label, continuous_update=False)
            confirm = self.button("It is right", partial(self._confirm, setting))
            self.on_change(field, partial(self._set, setting))
            self._fields[setting] = field, Html(), confirm
            rows.append(styled(row(*self._fields[setting]), "orlib-setting"))
        self._rows.children = rows

    def _confirm(self, setting: FormRow) -> None:
        checked = confirmed(self.state.standing.hospital, setting.path)
        self.history.change(after_changing_settings(self.state, checked, "Confirmed a setting"))

    def draw(self) -> None:
        topic, hospital = self._topic.value, self.workspace.hospital
        set_options(self._name, names := names_in(topic, self.workspace.day))
        set_visible(self._name, names)
        if (settings := [*rows_of(topic, self._name.value, hospital)]) != [*self._fields]:
            self._lay_out(settings)
        values = hospital.to_dict()
        for setting, (field, check, confirm) in self._fields.items():
            field.value = _typed(value_at(values, setting.path))
            source = source_of(hospital, setting.path)
            about = _SOURCES.get(source, "") + setting.about[:1].upper() + setting.about[1:]
            check.show(Text(about, "worse" if source == "guessed" else "quiet"))
            set_visible(confirm, source == "guessed")
        curve = reduce(getattr, settings[0].path, hospital) if topic == CURVES else None
        self._chart.draw(curve_chart(curve, self._name.value) if isinstance(curve, Curve) else None)
