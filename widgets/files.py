"""Opening a case list, a hospital file or a saved workspace, and downloading results."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from orlib.errors import listed, page_text
from orlib.files.case_writer import case_bytes
from orlib.files.clean_form import clean_frame
from orlib.files.hospital_file import read_hospital
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.present.blocks import Heading, Items, Table
from orlib.workspace import news, saved
from orlib.workspace.facts import Export, in_memory
from orlib.workspace.hospitals import WAY_OF_READING
from orlib.workspace.settings import differences

from .base import Panel
from .controls import Html, checkbox, row
from .fitting import Fitting
from .opening import Opening
from .transfer import day_report, download, upload, workshop_report

_TIMES = ("planned_start", "expected_duration", "actual_start", "actual_end")
_PREVIEWED = ("case", "room", *_TIMES, "emergency")


class Files(Panel):
    """The panel that opens files, offers downloads, and says how the list in use was read."""

    def build(self) -> list[w.Widget]:
        self._opening, self._notes = Opening(self), Html()
        self._fitting = Fitting(self, self._to_fit, self._read_if_waiting)
        self._anonymise = self.on_change(checkbox("Anonymise all reports"), self._set_anonymise)
        choose = upload(self, "Open a case list, hospital file or saved workspace", self._open)
        downloads = row(
            download(self, "Download the schedule", "schedule.xlsx", self._schedule),
            download(self, "Download the settings", "hospital.toml", self._fitting.settings),
            download(self, "Save the workspace", "workspace.json", lambda: saved.dumps(self.state)),
        )
        day = day_report(self, "Report on this day")
        reports = row(day, workshop_report(self, "Report on the workshop"), self._anonymise)
        return [row(choose), self._opening, self._fitting, downloads, reports, self._notes]

    def _schedule(self) -> bytes:
        """Return the list as a workbook, with what was decided and without what was only tried."""
        return case_bytes(self.state.standing.cases, ".xlsx")

    def _set_anonymise(self, is_on: bool) -> None:
        self.history.note(view=replace(self.state.view, anonymise=is_on))

    def _open(self, name: str, content: bytes) -> None:
        """Open an uploaded workspace, hospital file or case list, going by its name's ending."""
        self.withdraw()
        suffix = name.lower().rpartition(".")[2]
        if suffix == "json":
            self._open_workspace(name, content)
        elif suffix == "toml":
            self._open_hospital(name, content)
        else:
            self._opening.take(name, content)

    def _open_workspace(self, name: str, content: bytes) -> None:
        """Open an uploaded workspace, asking first if it would replace any work."""
        other, work = saved.read(in_memory(name, content)), self.state.work_done

        def go_on() -> None:
            self.history.change(news.with_other_work(self.state, other), "Opened a workspace")

        question = f"{name} would replace your work so far, with its {work}."
        self.confirm(work and question, "Open it anyway", go_on)

    def _open_hospital(self, name: str, content: bytes) -> None:
        """Open an uploaded hospital file, asking first if it would replace settings made here."""
        hospital, state = read_hospital(in_memory(name, content)), self.state

        def go_on() -> None:
            self.history.change(news.with_other_hospital(self.state, hospital, name))
            self._read_if_waiting()

        typed = {path for path, _ in differences(state.settings.hospital, state.standing.hospital)}
        typed = {path for path in typed if path[0] not in (*WAY_OF_READING, "sources")}
        lost = [path for path, _ in differences(hospital, state.standing.hospital) if path in typed]
        question = f"{name} would replace what you set for {listed(map('.'.join, lost))}."
        self.confirm(question if lost else "", "Use the file's settings", go_on)

    def _read_if_waiting(self) -> None:
        """Try again to read an upload that is not in use yet, since new settings may allow it."""
        if (waiting := self._opening.waiting) and isinstance(waiting.content, bytes):
            self._opening.take(waiting.name, waiting.content)

    def _to_fit(self) -> tuple[Export, Hospital]:
        """Return the list to fit, and the settings to begin from.

        That is the list in use, unless an upload is waiting only for the lengths that a fit gives.
        """
        state = self.state
        if self._opening.waiting and self._opening.lacks_lengths:
            return self._opening.waiting, news.settings_for_a_new_list(state).standing.hospital
        cases = state.standing.listed.cases
        export = state.listed.export or Export(cases.origin.name, cases.frame)
        return export, state.standing.hospital

    def draw(self) -> None:
        self._opening.draw()
        self._fitting.draw()
        state = self.state
        cases, day = state.standing.listed.cases, state.today.day
        self._anonymise.value = state.view.anonymise
        used = f"Cases: {cases.origin.name}. Hospital: {state.settings.name or 'the defaults'}."
        general_notices = [str(notice) for notice in state.notices if notice.case is None]
        self._notes.show(
            Items("Please note", general_notices, "warning"),
            Items("In use", [used, *map(page_text, cases.notes)]),
            Items("Assumed", day.notes),
            Heading(f"The first cases of {day.date or 'the day'}, as read", 3),
            Table.of(clean_frame(CaseList.of(day.cases[:6])).select(_PREVIEWED)),
        )
