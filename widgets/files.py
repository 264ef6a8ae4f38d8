"""Opening a case list, a hospital file or a saved workspace, and downloading results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as w

from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import case_bytes, clean_frame
from orlib.files.hospital_file import hospital_text, read_hospital
from orlib.files.loading import SAMPLE
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.present.blocks import Heading, Items, Table
from orlib.present.faults import without_flags
from orlib.present.reports.public import report_html
from orlib.workspace import scenario_file
from orlib.workspace.state import use_hospital

from .base import BlockView, Panel, checkbox, reveal, row
from .mapping import Mapping
from .transfer import download, in_memory, upload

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
    def build(self) -> Sequence[w.Widget]:
        space = self.workspace
        self._pending: tuple[str, bytes] | None = None
        self._is_unread = False
        self._mapping, self._notes = Mapping(self), BlockView()
        self._anonymise = checkbox("Anonymise reports")
        self._retry = row(self.button("Read it again", self._read_list, button_style="primary"))
        return [
            row(upload(self, "Open a case list, hospital file or saved workspace", self._open)),
            self._mapping,
            self._retry,
            row(
                download(self, "Download the schedule", "schedule.xlsx", self._schedule),
                download(
                    self,
                    "Download the settings",
                    "hospital.toml",
                    lambda: hospital_text(space.hospital).encode(),
                ),
                download(
                    self,
                    "Save the workspace",
                    "workspace.json",
                    lambda: scenario_file.dumps(self.history.now),
                ),
            ),
            row(
                download(
                    self, "Report on this day", "day.html", lambda: self._report(self.scenario)
                ),
                download(
                    self, "Report on the workshop", "workshop.html", lambda: self._report(space)
                ),
                self._anonymise,
            ),
            self._notes,
        ]

    def _schedule(self) -> bytes:
        """The list as it would be with the schedule in view accepted."""
        return case_bytes(self.workspace.cases.accept(self.workspace.shown), ".xlsx")

    def _report(self, subject: Any) -> bytes:
        return report_html(subject, anonymise=self._anonymise.value).encode()

    def _open(self, name: str, content: bytes) -> None:
        file, suffix = in_memory(name, content), name.lower().rpartition(".")[2]
        if suffix == "json":
            saved = scenario_file.read(file)
            self.history.change(scenario=saved.scenario, log=saved.log, kept=saved.kept)
        elif suffix == "toml":
            use_hospital(self.workspace, read_hospital(file), name)
            if self._is_unread and self._pending:  # Its [columns] may be what was missing.
                self._open(*self._pending)
        else:
            self._pending = name, content
            self._mapping.begin(name, content, self._own_hospital().columns)
            self._read_list()

    def _own_hospital(self) -> Hospital:
        return (
            Hospital()
            if self.scenario.question.hospital_name == SAMPLE
            else self.workspace.hospital
        )

    def _read_list(self) -> None:
        if self._pending is None:
            return
        self._is_unread = True
        try:
            cases = read_cases(
                in_memory(*self._pending), self._own_hospital(), **self._mapping.answers
            )
        except InputError as error:
            self._mapping.ask_about(error.faults)
            raise
        self._is_unread = False
        self.workspace.load(cases)

    def draw(self) -> None:
        reveal(self._retry, self._pending)
        question = self.scenario.question
        used = (
            f"Cases: {question.cases.origin.name}. Hospital: "
            f"{question.hospital_name or 'the defaults'}."
        )
        self._notes.show(
            [
                Items("In use", [used, *map(without_flags, question.cases.notes)]),
                Items("Assumed", question.day.notes),
                Heading(f"The first cases of {question.day.date or 'the day'}, as read", 3),
                _first_cases(question.day),
            ]
        )


def _first_cases(day: Day) -> Table:
    frame = clean_frame(CaseList.of(day.cases[:6]))
    return Table.of(frame.select(_PREVIEWED))
