"""What `orlib lab` and `orlib workshop` hand to the workbench that they serve."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from orlib.files.disk import name_of, read_bytes
from orlib.files.hospital_file import read_hospital
from orlib.files.loading import SAMPLE, sample
from orlib.model.hospital import Hospital
from orlib.workspace import autosave, news, saved
from orlib.workspace.autosave import Autosave
from orlib.workspace.facts import FIRST, Export, ListFacts
from orlib.workspace.history import History
from orlib.workspace.snapshot import Snapshot, opening
from orlib.workspace.workspace import Workspace

_VARIABLE = "ORLIB_SERVED"


@dataclass(frozen=True)
class Served:
    """The command's inputs. The page reads the files itself, so that no copy has to be made."""

    cases: str | None = None
    """A case list or a saved workspace; `None` for the sample."""
    hospital: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    """As `read_cases` takes it."""
    settings: dict[str, Any] = field(default_factory=dict)
    """What the flags set, on top of the hospital file."""
    directory: str = ""
    """Where the command was given."""

    def hand_over(self) -> None:
        os.environ[_VARIABLE] = json.dumps(asdict(self))

    @classmethod
    def handed_over(cls) -> Served | None:
        return cls(**json.loads(os.environ[_VARIABLE])) if _VARIABLE in os.environ else None

    @property
    def is_a_workspace(self) -> bool:
        return self.cases is not None and self.cases.lower().endswith(".json")

    def read_settings(self) -> tuple[Hospital, str | None]:
        if self.hospital is not None:
            return read_hospital(self.hospital).replace(**self.settings), name_of(self.hospital)
        if self.cases is None:
            return sample()[1].replace(**self.settings), SAMPLE
        return Hospital().replace(**self.settings), None

    def start(self) -> Snapshot:
        """The work before any decision. Raises `InputError`."""
        hospital, name = self.read_settings()
        if self.cases is None:
            return opening(ListFacts.read(FIRST, sample()[0], hospital), hospital, name)
        if not self.is_a_workspace:
            export = Export.of(self.cases, **self.reading)
            return opening(ListFacts.read(FIRST, export, hospital), hospital, name)
        state = saved.read(self.cases)
        return state if self.hospital is None else news.with_other_hospital(state, hospital, name)

    def workspace(self) -> tuple[Workspace, Autosave]:
        """The work so far, or else the start. From now on it is kept."""
        keeping = Autosave(self._folder())
        history = keeping.restored() or History(self.start())
        history.note(record=history.now.record.with_news(*keeping.losses))
        keeping.follow(history)
        workspace = Workspace._of(history.now)
        workspace._history = history
        return workspace, keeping

    def _folder(self) -> Path:
        """It does not depend on what the files say, but another saved workspace is other work."""
        content = read_bytes(self.cases or "") if self.is_a_workspace else b""
        folder = autosave.folder_for(self.directory, self.cases, hashlib.sha256(content).digest())
        if not folder.exists():
            for earlier in filter(self._is_this_work, autosave.in_format_1()):
                with suppress(OSError):
                    return earlier.rename(folder)
        return folder

    def _is_this_work(self, folder: Path) -> bool:
        """Format 1 named a folder after the settings, so its content has to say whose it is."""
        is_a_list = self.cases is not None and not self.is_a_workspace
        if (folder / "list.txt").exists() != is_a_list:
            return False
        if (work := autosave.last_step_in(folder)) is None:
            return False
        if work.listed.key != FIRST:  # Another list was opened in the page.
            return self.cases is None or _has_seen(folder, self.cases)
        ours, theirs = self.start().listed.cases, work.listed.cases
        shared = ours.frame.join(theirs.frame, ["date", "case"], "semi", nulls_equal=True)
        return ours.origin.name == theirs.origin.name and not shared.is_empty()


def _has_seen(folder: Path, file: str) -> bool:
    """Format 1 noted the time and size of the list's file when it last read that."""
    with suppress(OSError):
        status = Path(file).stat()
        return (folder / "list.txt").read_text() == f"{status.st_mtime_ns} {status.st_size}"
    return False
