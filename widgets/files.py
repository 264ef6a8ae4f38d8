"""Opening a case list, a hospital file or a saved workspace, and downloading results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import ipywidgets as w

from orlib.errors import InputError, listed, page_text, plural
from orlib.files.case_writer import case_bytes
from orlib.files.clean_form import clean_frame
from orlib.files.hospital_file import read_hospital
from orlib.files.loading import SAMPLE
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.present.blocks import Heading, Items, Table, Text
from orlib.present.html import as_html
from orlib.workspace import deciding, news, saved
from orlib.workspace.facts import FIRST, Export, ListFacts
from orlib.workspace.settings import differences
from orlib.workspace.snapshot import Snapshot

from .base import BlockView, Panel, checkbox, row, set_visible
from .fitting import Fitting
from .mapping import Mapping
from .transfer import day_report, download, in_memory, upload, workshop_report

_PREVIEWED = (
    "case",
    "room",
    "planned_start",
    "expected_duration",
    "actual_start",
    "actual_end",
    "emergency",
)


class Files(Panel):
    """The panel that opens files, offers downloads, and says how the list in use was read."""

    def build(self) -> Sequence[w.Widget]:
        self._upload: tuple[str, bytes] | None = None
        self._read_as: str | None = None
        """The key of the list that the upload became; `None` until it has been read."""
        self._mapping, self._notes = Mapping(self), BlockView()
        self._outcome = w.HTML()
        self._fitting = Fitting(self, self._to_fit, self._read_if_waiting)
        self._anonymise = self.on_change(checkbox("Anonymise all reports"), self._set_anonymise)
        self._retry = row(self.button("Read it again", self._read_list, button_style="primary"))
        return [
            row(upload(self, "Open a case list, hospital file or saved workspace", self._open)),
            self._outcome,
            self._fitting,
            self._mapping,
            self._retry,
            row(
                download(self, "Download the schedule", "schedule.xlsx", self._schedule),
                download(self, "Download the settings", "hospital.toml", self._fitting.settings),
                download(self, "Save the workspace", "workspace.json", self._workspace),
            ),
            row(
                day_report(self, "Report on this day"),
                workshop_report(self, "Report on the workshop"),
                self._anonymise,
            ),
            self._notes,
        ]

    def _schedule(self) -> bytes:
        """Return the list as a workbook, with what was decided and without what was only tried."""
        return case_bytes(self.history.now.standing.cases, ".xlsx")

    def _workspace(self) -> bytes:
        """Return the current work as the content of a workspace file."""
        return saved.dumps(self.history.now)

    def _set_anonymise(self, is_on: bool) -> None:
        self.history.note(view=replace(self.history.now.view, anonymise=is_on))

    def _open(self, name: str, content: bytes) -> None:
        """Open an uploaded workspace, hospital file or case list, going by its name's ending."""
        suffix = name.lower().rpartition(".")[2]
        if suffix == "json":
            self._open_workspace(name, content)
        elif suffix == "toml":
            self._open_hospital(name, content)
        else:
            self._upload, self._read_as = (name, content), None
            self._mapping.begin(name, content, self._for_a_new_list().standing.hospital.columns)
            self._read_list()

    def _open_workspace(self, name: str, content: bytes) -> None:
        """Open an uploaded workspace, asking first if it would replace any work."""
        other, work = saved.read(in_memory(name, content)), self.history.now.work_done

        def go_on() -> None:
            self.history.change(news.with_other_work(self.history.now, other), "Opened a workspace")

        question = f"{name} would replace your work so far, with its {work}."
        if work:
            self.ask(question, {"Open it anyway": go_on})
        else:
            go_on()

    def _open_hospital(self, name: str, content: bytes) -> None:
        """Open an uploaded hospital file, asking first if it would replace settings made here."""
        hospital, state = read_hospital(in_memory(name, content)), self.history.now

        def go_on() -> None:
            opened = news.with_other_hospital(self.history.now, hospital, name)
            self.history.change(opened, "Opened a hospital file")
            self._read_if_waiting()

        typed = {path for path, _ in differences(state.settings.hospital, state.standing.hospital)}
        lost = [path for path, _ in differences(hospital, state.standing.hospital) if path in typed]
        question = f"{name} would replace what you set for {listed(map('.'.join, lost))}."
        if lost:
            self.ask(question, {"Use the file's settings": go_on})
        else:
            go_on()

    def _read_if_waiting(self) -> None:
        """Try again to read an upload that is not in use yet, since new settings may allow it."""
        if self._upload and self._read_as is None:
            self._open(*self._upload)

    def _for_a_new_list(self) -> Snapshot:
        """Return the current state with the settings that a newly opened list is read with."""
        return news.settings_for_a_new_list(self.history.now)

    def _export(self) -> Export | None:
        """Return the uploaded list with the form's answers on how to read it, or `None`."""
        return self._upload and Export(*self._upload, self._mapping.answers)

    def _to_fit(self) -> tuple[Export, Snapshot]:
        """Return the list to fit, and the state to begin from. An unread upload comes first."""
        state = self.history.now
        if self._read_as is None and (export := self._export()):
            return export, self._for_a_new_list()
        cases = state.standing.listed.cases
        return state.listed.export or Export(cases.origin.name, cases.frame), state

    def _read_list(self) -> None:
        """Read the uploaded list, and use it either as a newer copy or as another list.

        It is a newer copy if this upload is already in use, or if both lists have dates and either
        share a day or there is work to keep. Without dates, the user is asked if there is work to
        keep. The sample is always replaced.
        """
        if (export := self._export()) is None:
            return
        hospital = self._with_the_mapping(self._for_a_new_list()).standing.hospital
        try:
            newer = ListFacts.read(FIRST, export, hospital)
        except InputError as error:
            self._mapping.ask_about(error.faults)
            raise
        state = self.history.now
        older, newer_dates = state.listed.cases, set(newer.cases.dates)
        has_work = bool(state.standing.days or state.calls_made or state.view.follows)
        is_dated = None not in {*older.dates, *newer_dates}
        if older.origin.name == SAMPLE:
            self._begin_with(newer)
        elif self._read_as == state.listed.key or (
            is_dated and (has_work or not newer_dates.isdisjoint(older.dates))
        ):
            self._go_on_with(newer)
        elif has_work:
            answers = {
                "It is a newer copy: keep my decisions": lambda: self._go_on_with(newer),
                "It is another day: start again": lambda: self._begin_with(newer),
            }
            self.ask(
                f"There are no dates to tell by. Is {export.name} the same day's list?", answers
            )
        else:
            self._begin_with(newer)

    def _begin_with(self, listed: ListFacts) -> None:
        """Open `listed` as another list, to which earlier decisions do not apply."""
        opened = news.with_other_list(self._with_the_mapping(self._for_a_new_list()), listed)
        self.history.change(opened, "Opened a case list")
        self._note_as_read()

    def _note_as_read(self) -> None:
        """Remember that the list in use is the one that this panel read, and redraw."""
        self._read_as = self.history.now.listed.key
        self.refresh()

    def _go_on_with(self, listed: ListFacts) -> None:
        """Take in `listed` as a newer copy of the list, and keep the decisions."""
        self.history.guard()
        if (mapped := self._with_the_mapping(self.history.now)) is not self.history.now:
            self.history.change(mapped, "Changed columns")
        news.take_in_list(self.history, listed)
        self._note_as_read()

    def _with_the_mapping(self, state: Snapshot) -> Snapshot:
        """Return the state with the form's columns and encoding stored in the settings.

        The choice then also holds for tomorrow's file, and for the command line.
        """
        in_use = state.standing.hospital
        hospital = in_use.replace(columns=dict.fromkeys(in_use.columns) | self._mapping.columns)
        if encoding := self._mapping.answers["encoding"]:
            hospital = hospital.replace(export={"encoding": encoding})
        return (
            state
            if hospital == in_use
            else deciding.after_changing_settings(state, hospital, "Changed columns")
        )

    def draw(self) -> None:
        set_visible(self._retry, self._upload)
        state = self.history.now
        cases, day = state.standing.listed.cases, state.today.day
        hospital_name = state.settings.name
        self._anonymise.value = state.view.anonymise
        used = f"Cases: {cases.origin.name}. Hospital: {hospital_name or 'the defaults'}."
        general_notices = [str(notice) for notice in state.notices if notice.case is None]
        earlier_days = state.listed.earlier_days
        rows = len(cases) - sum(len(cases.on(date)) for date in earlier_days)
        count = f"{plural(rows, 'case')} on {plural(len(cases.dates) - len(earlier_days), 'day')}"
        read = Text(f"{cases.origin.name} is read and in use, with {count}.", "strong")
        self._outcome.value = as_html([read] if self._read_as == state.listed.key else [])
        notes = map(page_text, cases.notes)
        self._notes.show(
            [
                Items("Please note", general_notices, "warning"),
                Items("In use", [used, *notes]),
                Items("Assumed", day.notes),
                Heading(f"The first cases of {day.date or 'the day'}, as read", 3),
                _first_cases(day),
            ]
        )


def _first_cases(day: Day) -> Table:
    """Return a table of the day's first six cases, as a preview of how the list was read."""
    frame = clean_frame(CaseList.of(day.cases[:6]))
    return Table.of(frame.select(_PREVIEWED))
