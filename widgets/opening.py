"""Opening an uploaded case list: the form on how it is read, and the question whose list it is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from orlib.errors import Fault, InputError, plural
from orlib.files.case_reader import Peek, peek
from orlib.files.columns import BY_NAME, column_label
from orlib.files.formats.encoding import CODE_PAGES
from orlib.files.formats.workbook import sheets_in
from orlib.files.loading import SAMPLE
from orlib.files.remembering import remembered
from orlib.model.hospital import Hospital
from orlib.present.blocks import Heading, Items, Table, Text
from orlib.workspace import deciding, news
from orlib.workspace.facts import Export, ListFacts, settings_for_reading
from orlib.workspace.snapshot import Snapshot, first_snapshot

from .base import Panel, explain
from .controls import Html, checkbox, row, set_options, set_visible, styled
from .live import ANOTHER_DAY, SAME_DAY

_CHANGED = "Changed how the list is read"
_REMEMBERED = "Your answer is kept in the settings, for every later file with these headers."
_ENCODINGS = (*CODE_PAGES, "cp1253", "big5", "euc_kr")
_NONE = "(none)"
_MEANINGS = (("choose one", ""), ("goes ahead", "goes ahead"), ("is cancelled", "cancelled"))
_ASKED_BY = ("sheet", "date order", "time zone", "encoding")
"""The code of the fault that asks about each of the form's first fields."""
_PREVIEWED_CELLS = 3


class Opening(w.VBox):  # type: ignore[misc]
    """Reads uploads with the hospital's way of reading, and shows that way so it can be changed."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._history, self._form = panel, panel.history, Mapping(panel)
        self.waiting: Export | None = None
        """An upload that is not in use, because it was refused or a question is open."""
        self.lacks_lengths = False
        """Whether the waiting upload has no booked lengths, which a fit could make up for."""
        self._is_afresh = False
        """Whether the waiting upload was said to be another hospital's."""
        self._listed_key = self._history.now.listed.key
        self._shown: object = None
        """The list and the settings that the form was last filled in from."""
        self._skip, self._why, self._outcome = checkbox("Skip bad rows"), Html(), Html()
        again = panel.button("Read it again", self.read, button_style="primary")
        buttons = row(again, panel.button("Put it aside", self._put_aside), self._skip)
        asked = styled(self._form.asked, "orlib-asked")
        self._card = styled(w.VBox([self._why, asked, buttons]), "orlib-card")
        fields = w.VBox([self._form, row(panel.button("Use these answers", self.read))])
        self._change = w.Accordion([fields], titles=["Change how it is read"])
        super().__init__([self._card, self._outcome, self._form.preview, self._change])

    def take(self, name: str, content: bytes) -> None:
        """Read an upload, or ask what has to be known first."""
        self.waiting, self._is_afresh, self._skip.value = Export(name, content), False, False
        self._form.begin(self.waiting, self._settings())
        self.read()

    def _put_aside(self) -> None:
        self.waiting = self._shown = None
        self._panel.withdraw()
        self._panel.refresh()

    def _settings(self) -> Hospital:
        """Return the settings that the waiting upload begins from."""
        if self._is_afresh:
            return Hospital()
        return news.settings_for_a_new_list(self._history.now).standing.hospital

    def read(self) -> None:
        """Read the waiting upload, or else the list in use, with the form's answers."""
        state, is_in_use = self._history.now, self.waiting is None
        settings = state.standing.hospital if is_in_use else self._settings()
        answered = self._form.answered(settings)
        if (export := self.waiting or self._file_in_use()) is None:
            return self._history.change(_with_settings(state, answered), _CHANGED)
        self.waiting = export = replace(export, reading={"skip_bad_rows": self._skip.value})
        try:
            listed = ListFacts.read(export, answered)
        except InputError as error:
            return self._ask(error, export.name)
        # A list that orlib wrote needs no way of reading, and must not cost the export its own.
        kept = answered.model_copy(update={"columns": settings.columns, "export": settings.export})
        hospital = remembered(answered, listed.cases, self._form.is_confirmed)
        hospital = kept if hospital is answered else hospital
        listed = replace(listed, read_with=settings_for_reading(hospital))
        self._why.value = ""
        if self._is_afresh:
            return self._start_afresh(listed, hospital, None)
        return self._go_on_with(listed, hospital) if is_in_use else self._use(listed, hospital)

    def _file_in_use(self) -> Export | None:
        export = self._history.now.listed.export
        return export if export and isinstance(export.content, bytes) else None

    def _ask(self, error: InputError, name: str) -> None:
        """Show why an upload is not in use, as a question wherever the form can answer it."""
        lines = explain(error)[1:] if len(error.faults) > 1 else explain(error)
        if self._form.ask_about(error.faults):
            title = Heading(f"A question about {name}", 3)
            self._why.show(title, Items("", lines), Text(_REMEMBERED, "quiet"))
        else:
            self._why.show(Heading(f"{name} cannot be read", 3), Items("", lines, "warning"))
        self.lacks_lengths = any(fault.column == "expected_duration" for fault in error.faults)
        set_visible(self._skip, any(fault.row for fault in error.faults))
        self._panel.refresh()

    def _use(self, listed: ListFacts, hospital: Hospital) -> None:
        """Use a list as a newer copy, as another list, or as another hospital's. Ask if in doubt.

        It is a newer copy if both lists have dates, and either share a day or there is work to
        keep. The sample is always replaced.
        """
        state, name = self._history.now, listed.cases.origin.name
        older, dates = state.listed.cases, set(listed.cases.dates)
        has_work = bool(state.standing.days or state.calls_made or state.view.follows)
        go_on = partial(self._go_on_with, listed, hospital)

        def begin() -> None:
            ready = _with_settings(news.settings_for_a_new_list(self._history.now), hospital)
            self._done(news.with_other_list(ready, listed), "Opened a case list")

        def as_ours() -> None:
            if has_work and None in {*older.dates, *dates}:
                question = f"There are no dates to tell by. Is {name} the same day's list?"
                self._wait(question, {SAME_DAY: go_on, ANOTHER_DAY: begin})
            elif has_work or (None not in dates and not dates.isdisjoint(older.dates)):
                go_on()
            else:
                begin()

        if older.origin.name == SAMPLE:
            begin()
        elif why := news.why_another_hospital(state, listed.cases):
            question = (
                f"Is {name} another hospital's list? It may be, since {why}. Starting afresh puts "
                f"away {older.origin.name} with its settings and decisions, until you press Undo."
            )
            afresh = partial(self._another, listed, hospital)
            answers = {"It is another hospital: start afresh": afresh}
            self._wait(question, {**answers, "It is the same hospital": as_ours})
        else:
            as_ours()

    def _wait(self, question: str, answers: dict[str, Callable[[], None]]) -> None:
        self._panel.ask(question, answers, otherwise=self._put_aside)
        self._panel.refresh()

    def _another(self, listed: ListFacts, hospital: Hospital) -> None:
        """Start afresh with another hospital's list. Settings stay only if they name its rooms."""
        state = self._history.now
        is_theirs = hospital.rooms and news.are_settings_of(hospital, listed.cases)
        if is_theirs and not news.are_settings_of(hospital, state.listed.cases):
            return self._start_afresh(listed, hospital, state.settings.name)
        self._is_afresh = True
        if not self._form.is_confirmed:  # The first hospital's answers may have filled it in.
            self._form.begin(self.waiting, Hospital())
        return self.read()

    def _start_afresh(self, listed: ListFacts, hospital: Hospital, name: str | None) -> None:
        afresh = news.with_other_work(self._history.now, first_snapshot(listed, hospital, name))
        self._done(afresh, "Opened another hospital's list")

    def _go_on_with(self, listed: ListFacts, hospital: Hospital) -> None:
        """Take in a list as a newer copy, and keep the decisions."""
        history = self._history
        history.guard()
        if (answered := _with_settings(history.now, hospital)) is not history.now:
            history.change(answered)
        self.waiting = None
        news.take_in_list(history, listed)

    def _done(self, state: Snapshot, action: str) -> None:
        self._history.change(state, action)
        self._put_aside()

    def draw(self) -> None:
        state = self._history.now
        cases, hospital = state.standing.listed.cases, state.standing.hospital
        if self._listed_key != state.listed.key:  # A question goes when another list is opened.
            self._listed_key, self.waiting, self._why.value = state.listed.key, None, ""
        shown = state.listed, settings_for_reading(hospital)
        if self.waiting is None and shown != self._shown:
            self._shown, self._is_afresh = shown, False
            export = state.listed.export
            self._skip.value = bool(export and export.reading.get("skip_bad_rows"))
            classes = cases.in_minutes["urgency"].drop_nulls().unique().sort()
            self._form.begin(self._file_in_use(), hospital, classes)
        self._shown = None if self.waiting else self._shown
        days = [date for date in cases.dates if date not in state.listed.earlier_days]
        rows = len(cases) - sum(len(cases.on(date)) for date in state.listed.earlier_days)
        count = f"{plural(rows, 'case')} on {plural(len(days), 'day')}"
        said = [Text(f"{cases.origin.name} is read and in use, with {count}.", "strong")]
        if hospital.columns and self._file_in_use() is None:
            said.append(Text("A change to how it is read applies from the next file on.", "quiet"))
        self._outcome.show(*([] if self.waiting or cases.origin.name == SAMPLE else said))
        set_visible(self._card, self.waiting and self._why.value)
        set_visible(self._change, self.waiting or cases.origin.name != SAMPLE)


def _with_settings(state: Snapshot, hospital: Hospital) -> Snapshot:
    """Return the state with a way of reading stored in its settings, if that is new."""
    if hospital.to_dict() == state.standing.hospital.to_dict():
        return state
    return deciding.after_changing_settings(state, hospital, _CHANGED)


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
