"""Opening the hospital's files, fitting its settings to a list, and downloading results."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from orlib.errors import InputError, listed, page_text
from orlib.files import limits
from orlib.files.case_writer import case_bytes
from orlib.files.clean_form import clean_frame
from orlib.files.hospital_file import hospital_text, read_hospital
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.model.sources import guesses
from orlib.present.blocks import Folded, Heading, Items, Table, Text
from orlib.studies.fitting.comments import comments, notes
from orlib.studies.fitting.hospital import STAGES, Basis, fit
from orlib.workspace import news, saved
from orlib.workspace.facts import Export, in_memory
from orlib.workspace.settings import differences
from orlib.workspace.snapshot import Snapshot

from .base import Drawings, Panel
from .controls import FileButton, Html, checkbox, row, set_visible
from .opening import Opening

_TIMES = ("planned_start", "expected_duration", "actual_start", "actual_end")
_PREVIEWED = ("case", "room", *_TIMES, "emergency")


class Files(Panel):
    """The panel that opens files, offers downloads, and says how the list in use was read."""

    def build(self) -> list[w.Widget]:
        self._opening, self._notes = Opening(self), Html()
        self._basis: Basis | None = None
        self._fitting = self.button("Fit the hospital to this list", self._fit)
        self._bar = w.IntProgress(max=STAGES, layout={"display": "none"})
        self._stage, self._findings = Html(), Html()
        fitting = w.VBox([row(self._fitting, self._bar, self._stage), self._findings])
        self._anonymise = self.on_change(checkbox("Anonymise all reports"), self._set_anonymise)
        label = "Open a case list, hospital file or saved workspace"
        self._upload, choose = bytearray(), FileButton(label=label, limit=limits.FILE_BYTES)
        choose.on_msg(self._receive)
        downloads = row(
            self.download("Download the schedule", "schedule.xlsx", self._schedule),
            self.download("Download the settings", "hospital.toml", self._settings),
            self.download("Save the workspace", "workspace.json", lambda: saved.dumps(self.state)),
        )
        day = self.report("Report on this day", "day")
        reports = row(day, self.report("Report on the workshop", "workshop"), self._anonymise)
        return [row(choose), self._opening, fitting, downloads, reports, self._notes]

    def _schedule(self) -> bytes:
        """Return the list as a workbook, with what was decided and without what was only tried."""
        return case_bytes(self.state.standing.cases, ".xlsx")

    def _settings(self) -> bytes:
        """Return the settings in use as a hospital file, with comments if a fit made them."""
        remarks = comments(basis) if (basis := self._fit_in_use()) else None
        return hospital_text(self.state.standing.hospital, remarks).encode()

    def _set_anonymise(self, is_on: bool) -> None:
        self.history.note(view=replace(self.state.view, anonymise=is_on))

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        """Gather the pieces of an upload, and open it once it is whole."""
        if message.get("done"):
            content, self._upload = bytes(self._upload[: message["size"]]), bytearray()
            self.attempt(partial(self._open, message["name"], content, message["size"]))
        else:
            self._upload[message["at"] :] = buffers[0]

    def _open(self, name: str, content: bytes, size: int = 0) -> None:
        """Open an uploaded workspace, hospital file or case list, going by its name's ending.

        The browser sends only the `size` of a file that is too large.
        """
        limits.check_bytes(size, f"{name} is")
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

        typed = differences(state.settings.hospital, state.standing.hospital)
        lost = (path for path in differences(hospital, state.standing.hospital) if path in typed)
        names = listed(".".join(p) for p in lost if p[0] not in (*news.WAY_OF_READING, "sources"))
        question = f"{name} would replace what you set for {names}."
        self.confirm(names and question, "Use the file's settings", go_on)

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

    def _fit(self) -> None:
        """Start the fit in a background thread."""
        export, given = self._to_fit()
        given = given.replace(columns=export.reading.get("columns") or {})
        self._fitting.disabled, self._bar.value, self._findings.value = True, 0, ""
        set_visible(self._bar, True)
        self.in_background(self._fitted(export, given, self.state), "fit")

    def _fitted(self, export: Export, given: Hospital, began: Snapshot) -> Drawings:
        try:
            _, basis = fit(export.read, given, self._show_stage)
        finally:
            self._fitting.disabled, self._stage.value = False, ""
            set_visible(self._bar, False)
        yield partial(self.attempt, lambda: self._use_the_fit(basis, export.name, began))

    def _show_stage(self, stage: str) -> None:
        """Advance the progress bar by one stage of the fit, and name that stage."""
        self._bar.value += 1
        self._stage.show(Text(f"{stage}.", "quiet"))

    def _use_the_fit(self, basis: Basis, name: str, began: Snapshot) -> None:
        """Put the fitted settings in use. `began` is the state from when the fit was started."""
        now = self.state
        if (now.listed.key, now.settings.key) != (began.listed.key, began.settings.key):
            problem = f"The fit to {name} is not used, since another file was opened meanwhile"
            raise InputError.of(problem, "Fit again if you want one for this list.")
        state = news.with_other_hospital(now, basis.fitted, news.fitted_to(name))
        typed_meanwhile = differences(began.standing.hospital, now.standing.hospital)
        self._basis = basis
        self.history.change(news.keeping_settings(state, typed_meanwhile), "Fitted the hospital")
        remarks, paths = comments(basis), guesses(basis.fitted)
        names = (".".join(path) if ".".join(path) in remarks else path[0] for path in paths)
        guessed = [f"{name}: {remarks.get(name, '')}" for name in dict.fromkeys(names)]
        what_next = "Check what was guessed, add your beds and staff, and download the settings."
        self._findings.show(
            Text(f"The hospital is fitted, and in use. {what_next}", "strong"),
            Items("", notes(basis)),
            Folded("What was guessed", [Items("", guessed)]),
        )
        self._read_if_waiting()

    def _fit_in_use(self) -> Basis | None:
        """Return what the last fit found, for as long as its settings are in use."""
        basis = self._basis
        return basis if basis and basis.fitted is self.state.settings.hospital else None

    def draw(self) -> None:
        self._opening.draw()
        set_visible(self._findings, self._fit_in_use())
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
