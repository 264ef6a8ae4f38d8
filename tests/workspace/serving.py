"""A served workbench without a server."""

import json
from dataclasses import asdict

import orlib
from orlib.files.case_writer import case_bytes
from orlib.widgets import Workbench
from orlib.workspace.served import Served
from orlib.workspace.workspace import history_of
from tests.workspace.controls import text


class Site:
    def __init__(self, folder, monkeypatch, cases, hospital):
        self.list = orlib.write_cases(cases, folder / "list.csv")
        self.hospital = orlib.write_hospital(hospital, folder / "hospital.toml")
        served = Served(str(self.list), str(self.hospital), directory=str(folder))
        monkeypatch.setenv("ORLIB_SERVED", json.dumps(asdict(served)))
        self.page = None

    def open(self):
        """As a reload or a restart does. It gives the page's workspace."""
        if self.page:
            self.saved()
            history_of(self.page.workspace).charge.leave()
        self.page = Workbench()
        self.look()
        return self.page.workspace

    def look(self):
        """What the page warns of, once it has looked at the clock and the files."""
        self.page._live.look()
        return text(self.page._live)

    def save(self, cases):
        self.list.write_bytes(case_bytes(cases, ".csv"))
        return self.look()

    def saved(self):
        """The folder of the work, once the last change is in it."""
        text(self.page)
        return history_of(self.page.workspace).folder
