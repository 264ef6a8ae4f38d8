"""Opening a case list, a hospital file or a saved workspace, and downloading results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ipywidgets as w

from orlib.errors import Fault, InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import case_bytes
from orlib.files.hospital_file import hospital_text, read_hospital
from orlib.files.loading import SAMPLE
from orlib.present.blocks import Items
from orlib.present.reports.public import report_html
from orlib.workspace import scenario_file

from .base import BlockView, Panel, checkbox, labelled, reveal, row
from .transfer import download, in_memory, upload


class Files(Panel):
    def build(self) -> Sequence[w.Widget]:
        space = self.workspace
        self._pending: tuple[str, bytes] | None = None
        self._answers: dict[str, str] = {}
        self._questions, self._notes = row(), BlockView()
        self._skip, self._anonymise = checkbox("Skip bad rows"), checkbox("Anonymise reports")
        self._retry = row(
            self._questions, self._skip, self.button("Read it again", self._read_list)
        )
        return [
            row(upload(self, "Open a case list, hospital file or saved workspace", self._open)),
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
            self._pending = None
            self.history.change(scenario=saved.scenario, log=saved.log, kept=saved.kept)
        elif suffix == "toml":
            self.workspace._use_hospital(read_hospital(file), name)
            if self._pending:  # Its [columns] may be what was missing.
                self._read_list()
        else:
            self._pending, self._answers, self._questions.children = (name, content), {}, []
            self._skip.value = False
            self._read_list()

    def _read_list(self) -> None:
        if self._pending is None:
            return
        self._answers |= {q.ours: q.value for q in self._questions.children if q.value is not None}
        columns = dict(self._answers)
        order, is_sample = (
            columns.pop("day_first", None),
            self.scenario.question.hospital_name == SAMPLE,
        )
        try:
            cases = read_cases(
                in_memory(*self._pending),
                None if is_sample else self.workspace.hospital,
                sheet=columns.pop("sheet", None),
                columns=columns,
                day_first=None if order is None else order == "day",
                skip_bad_rows=self._skip.value,
            )
        except InputError as error:
            self._questions.children = [_question(f) for f in error.faults if f.choices]
            asked = (replace(f, remedy="Choose below.") if f.choices else f for f in error.faults)
            raise InputError(asked, error.source) from None
        self._pending = None
        self.workspace.load(cases)

    def draw(self) -> None:
        reveal(self._retry, self._pending)
        question = self.scenario.question
        used = (
            f"Cases: {question.cases.origin.name}. Hospital: "
            f"{question.hospital_name or 'the defaults'}."
        )
        self._notes.show([Items("In use", [used, *question.cases.notes])])


def _question(fault: Fault) -> w.Dropdown:
    label = "Dates begin with the" if fault.code == "date order" else f"{fault.column} is"
    question = labelled(
        w.Dropdown, label, 150, options=dict.fromkeys(fault.choices).keys(), value=None
    )
    question.ours = fault.column
    return question
