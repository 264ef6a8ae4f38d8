"""What `orlib lab` and `orlib workshop` hand to the workbench that they serve."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from orlib.errors import InputError
from orlib.files.disk import name_of, read_bytes, write_whole
from orlib.files.hospital_file import read_hospital
from orlib.files.loading import SAMPLE, sample
from orlib.model.hospital import Hospital
from orlib.workspace import autosave, news, saved
from orlib.workspace.autosave import Autosave, OldWork
from orlib.workspace.facts import FIRST, Export, ListFacts, case_keys
from orlib.workspace.snapshot import Snapshot, first_snapshot

_VARIABLE = "ORLIB_SERVED"
_GIVEN = "settings.txt"
"""The file in an autosave folder that has a hash of the settings that were last given."""


@dataclass(frozen=True)
class Served:
    """The command's inputs. The page reads the files itself, so that no copy has to be made."""

    cases: str | None = None
    """The path of a case list or a saved workspace; `None` for the sample."""
    hospital: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    """The keyword arguments for `read_cases`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The settings that the command's flags set, on top of the hospital file."""
    directory: str = ""
    """The folder in which the command was run."""

    def hand_over(self) -> None:
        """Put these inputs in an environment variable, which the page's kernel inherits."""
        os.environ[_VARIABLE] = json.dumps(asdict(self))

    @classmethod
    def handed_over(cls) -> Served | None:
        """Return the inputs of the command that started this kernel, or `None` if none did."""
        return cls(**json.loads(os.environ[_VARIABLE])) if _VARIABLE in os.environ else None

    @property
    def is_a_workspace(self) -> bool:
        """Whether the file given as the case list is a saved workspace, going by its `.json`."""
        return self.cases is not None and self.cases.lower().endswith(".json")

    def read_settings(self) -> tuple[Hospital, str | None]:
        """Return the settings with the flags applied, and their name; `None` for the defaults."""
        if self.hospital is not None:
            return read_hospital(self.hospital).replace(**self.settings), name_of(self.hospital)
        if self.cases is None:
            return sample()[1].replace(**self.settings), SAMPLE
        return Hospital().replace(**self.settings), None

    def start(self) -> Snapshot:
        """Read the files and return the state that work begins from, or raise `InputError`."""
        hospital, name = self.read_settings()
        if self.cases and self.is_a_workspace:
            state = saved.read(self.cases)
            return news.with_other_hospital(state, hospital, name) if self.hospital else state
        source = sample()[0] if self.cases is None else Export.of(self.cases, **self.reading)
        return first_snapshot(ListFacts.read(source, hospital), hospital, name)

    def autosaved(self) -> Autosave:
        """Return the autosaved work, or else new work that is saved from now on."""
        saving = Autosave(self._folder(), self.start)
        if saving.charge.is_mine and not saving.failure:
            self._use_a_new_hospital_file(saving)
        return saving

    def _use_a_new_hospital_file(self, saving: Autosave) -> None:
        """Use the given hospital file in place of one opened in the page, if it has changed.

        It has changed if its settings are not those that the command was given the last time.
        """
        try:
            hospital, name = self.read_settings()
        except InputError:  # The work opens all the same, and `Watch` reports the file.
            return
        given = hashlib.sha256(json.dumps(hospital.to_dict()).encode()).hexdigest().encode()
        record, in_use = saving.folder / _GIVEN, saving.now.settings
        is_watched = not self.is_a_workspace and (in_use.key == FIRST or in_use.name == name)
        with suppress(OSError):
            if self.hospital and not is_watched and record.read_bytes() != given:
                saving.change(news.with_other_hospital(saving.now, hospital, name))
        write_whole(record, given)

    def old_work(self) -> list[OldWork]:
        """Return all the old work to ask about. Call this first: `autosaved` makes its own new."""
        self._folder()  # This may rename a folder.
        return list(autosave.old_work())

    def _folder(self) -> Path:
        """Return this work's autosave folder, taking over one that an earlier release made.

        The folder stays the same when the list or the hospital file changes, and wherever the
        command is run. But a saved workspace with other content is other work.
        """
        content = hashlib.sha256(read_bytes(self.cases or "") if self.is_a_workspace else b"")
        folder = autosave.folder_for(self.cases or self.directory, content.digest())
        if not folder.exists():
            by_directory = autosave.folder_for(self.directory, self.cases, content.digest())
            in_format_1 = filter(self._is_this_work, autosave.in_format_1())
            for earlier in chain([by_directory], in_format_1):
                with suppress(OSError):
                    return earlier.rename(folder)
        return folder

    def _is_this_work(self, folder: Path) -> bool:
        """Return whether an autosave folder of format 1 holds work on this command's list.

        That format named a folder after the settings, so only its content can tell.
        """
        is_a_list = self.cases is not None and not self.is_a_workspace
        if (folder / "list.txt").exists() != is_a_list:
            return False
        if (work := next(filter(None, autosave.states_in(folder)), None)) is None:
            return False
        if work.listed.key != FIRST:  # Another list was opened in the page.
            return self.cases is None or _has_seen(folder, self.cases)
        given, autosaved = self.start().listed.cases, work.listed.cases
        shared = {*case_keys(given)} & {*case_keys(autosaved)}
        return given.origin.name == autosaved.origin.name and bool(shared)


def _has_seen(folder: Path, file: str) -> bool:
    """Return whether a folder of format 1 last read a file as it is now, by its time and size."""
    with suppress(OSError):
        status = Path(file).stat()
        return (folder / "list.txt").read_text() == f"{status.st_mtime_ns} {status.st_size}"
    return False
