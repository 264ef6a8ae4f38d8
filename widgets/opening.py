"""Opening an uploaded case list: the one question about how it is read, and whose list it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets as w

from orlib.errors import InputError, plural
from orlib.files.loading import SAMPLE
from orlib.files.remembering import remembered
from orlib.model.hospital import Hospital
from orlib.present.blocks import Heading, Items, Text
from orlib.workspace import deciding, hospitals, news
from orlib.workspace.facts import Export, ListFacts, settings_for_reading
from orlib.workspace.snapshot import Snapshot, first_snapshot

from .base import Panel, explain
from .controls import Html, checkbox, row, set_visible, styled
from .live import ANOTHER_DAY, SAME_DAY
from .mapping import Mapping

_CHANGED = "Changed how the list is read"
_REMEMBERED = "Your answer is kept in the settings, for every later file with these headers."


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
        elif why := hospitals.why_another_hospital(state, listed.cases):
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
        is_theirs = hospital.rooms and hospitals.are_settings_of(hospital, listed.cases)
        if is_theirs and not hospitals.are_settings_of(hospital, state.listed.cases):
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
