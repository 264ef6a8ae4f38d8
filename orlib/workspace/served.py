"""The files that `orlib lab` and `orlib workshop` hand to the workbench, and their changes."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from orlib.errors import InputError, listed, plural
from orlib.files.disk import name_of, read_bytes, write_whole
from orlib.files.hospital_file import read_hospital
from orlib.files.loading import SAMPLE, sample
from orlib.model.hospital import Hospital
from orlib.workspace import autosave, news, saved
from orlib.workspace.autosave import Autosave, OldWork
from orlib.workspace.facts import FIRST, Export, HospitalFacts, ListFacts, case_keys
from orlib.workspace.history import History
from orlib.workspace.record import Notice
from orlib.workspace.snapshot import Snapshot, first_snapshot

_VARIABLE = "ORLIB_SERVED"
_GIVEN = "settings.txt"
"""The file in an autosave folder that has a hash of the settings that were last given."""
SETTLING = 1.0
"""Seconds for which a file has to stay as it is before it is read."""
_UNFINISHED = "its last row is not finished"
_WHOSE = "most of its rooms are new, so it may be another hospital's list"
WHICH_DAY = "it has no dates, and most of its cases differ from those that you decided on"
_REMEDIES = {
    WHICH_DAY: "Is it the same day's list?",
    _WHOSE: 'If it is, press "Start afresh" under Data and settings.',
}
"""The doubts that only the user can settle. Any other is that the file is cut short."""
Version = tuple[int, int]
"""A file's modification time in nanoseconds, and its size in bytes."""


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
    with suppress(OSError, InputError):
        return (folder / "list.txt").read_text() == "{} {}".format(*_version(file))
    return False


def _version(path: str | None) -> Version:
    """Return a file's time of last change and its size, which show whether it was saved again."""
    if path is None:  # Settings that only the command's flags give never change.
        return 0, 0
    try:
        status = Path(path).stat()
    except OSError as error:
        problem = "it has gone" if isinstance(error, FileNotFoundError) else str(error.strerror)
        raise InputError.of(problem, "It is read as soon as it is back.", name_of(path)) from None
    return status.st_mtime_ns, status.st_size


class Watch:
    """Reads the served list and hospital file again whenever they change.

    Whatever is wrong with a file, the work goes on with the last good copy of it.
    """

    def __init__(self, served: Served, history: History) -> None:
        self._served, self._history = served, history
        self._read: dict[str | None, Version] = {}
        self._restarts = history.restarts
        self._doubted: tuple[Version, str, ListFacts] | None = None
        """A copy of the list that is read but not yet used: its version, why not, and its cases."""
        self.list_saved: dt.datetime | None = None
        """When the copy of the list that is in use was saved."""

    @property
    def doubt(self) -> str:
        """Why a newer list that was read is not in use until the user has been asked, or ""."""
        return self._doubted[1] if self._doubted else ""

    def look(self) -> Iterator[InputError]:
        """Take in each file that has changed, and yield an error for each that cannot be used."""
        if self._restarts != self._history.restarts:  # The work may now be older than the files.
            self._read, self._restarts = {}, self._history.restarts
        for take_in in () if self._served.is_a_workspace else (self._settings, self._list):
            try:
                take_in()
            except InputError as error:
                yield error

    def _new_version(self, path: str | None) -> Version | None:
        """Return a file's version if that is yet to be taken in, and has stayed so for a moment."""
        if self._read.get(path) == (version := _version(path)):
            return None
        if 0 <= (age := time.time() - version[0] / 1e9) < SETTLING:
            time.sleep(SETTLING - age)
        return version if _version(path) == version else None

    def _settings(self) -> None:
        """Take in the hospital file if it has changed, unless the user has opened another one."""
        path, history = self._served.hospital, self._history
        in_use = history.now.settings
        if in_use.key != FIRST and (path is None or in_use.name != name_of(path)):
            return
        if (version := self._new_version(path)) is None:
            return
        hospital, name = self._served.read_settings()
        with history.lock:
            state = history.now
            if state.settings is in_use and (in_use.hospital, in_use.name) != (hospital, name):
                updated = state.updated(settings=HospitalFacts(in_use.key, hospital, name))
                if updated.standing.hospital != state.standing.hospital:
                    changed = Notice("The hospital's settings have changed, and were read again.")
                    updated = updated.updated(record=updated.record.with_news(changed))
                history.go(updated)
        self._read[path] = version

    def _is_in_use(self, path: str) -> bool:
        """Return whether the workspace still uses the served list, and not another one."""
        in_use = self._history.now.listed
        return in_use.key == FIRST or in_use.cases.origin.name == name_of(path)

    def _list(self) -> None:
        """Take in the case list if it has changed, or raise `InputError` if it cannot be used."""
        path = self._served.cases
        if path is None or not self._is_in_use(path):
            self._doubted = self.list_saved = None
            return
        if (version := self._new_version(path)) is None:
            return
        if self._doubted is None or self._doubted[0] != version:
            state, export = self._history.now, Export.of(path, **self._served.reading)
            try:
                newer = ListFacts.read(export, state.standing.hospital)
            except InputError as error:
                self._doubted = None
                if _is_in_an_unfinished_row(error, export):
                    raise _doubt_error(_UNFINISHED, path) from None
                raise
            earlier, self._doubted = self.doubt, (version, _doubt(state, newer), newer)
            # If the file is saved again with the same part missing, that is taken as intended.
            if not self.doubt or (self.doubt == earlier and earlier not in _REMEDIES):
                self.use_the_list()
        if self.doubt:
            raise _doubt_error(self.doubt, path)

    def use_the_list(self, *, is_another_day: bool = False) -> None:
        """Take in the copy of the list that was read last, whatever the doubts about it."""
        with self._history.lock:
            doubted, self._doubted = self._doubted, None
            if doubted is not None and self._is_in_use(self._served.cases or ""):
                version, _, newer = doubted
                take_in = news.begin_another_day if is_another_day else news.take_in_list
                take_in(self._history, newer)
                self._read[self._served.cases] = version
                self.list_saved = dt.datetime.fromtimestamp(version[0] / 1e9).astimezone()


def _doubt_error(why: str, path: str) -> InputError:
    """Return the error for a file that may be another day's, or only partly written."""
    problem = why if why in _REMEDIES else f"it looks cut short: {why}"
    remedy = _REMEDIES.get(why, "It is read once it is saved again.")
    return InputError.of(problem, remedy, name_of(path))


def _is_in_an_unfinished_row(error: InputError, export: Export) -> bool:
    """Return whether all of an error's faults are in a last row that has no line ending."""
    whole_rows = export.content.count(b"\n") if isinstance(export.content, bytes) else 0
    return whole_rows > 0 and all(fault.row == whole_rows + 1 for fault in error.faults)


def _doubt(state: Snapshot, newer: ListFacts) -> str:
    """Return why a newer copy of the list may be another day's or cut short, or else ""."""
    older = state.listed
    if news.has_other_rooms(state, newer.cases):
        return _WHOSE
    if news.is_another_day(older.cases, newer.cases):
        return ""
    # Another day's patients may have the same numbers, and must not get these decisions.
    if state.standing.days and news.may_be_another_day(older.cases, newer.cases):
        return WHICH_DAY
    old_rows = [row for row in case_keys(older.cases) if row[0] not in older.earlier_days]
    present = {*case_keys(newer.cases)}
    missing = [row for row in old_rows if row not in present]
    if 0 < len(missing) < len(old_rows) and missing == old_rows[-len(missing) :]:
        names = listed((case for _, case in missing), 4)
        return f"it ends {plural(len(missing), 'case')} early, without {names}"
    ends_with_newline = [
        facts.export.content.endswith(b"\n")
        for facts in (older, newer)
        if facts.export and isinstance(facts.export.content, bytes)
    ]
    return _UNFINISHED if ends_with_newline == [True, False] else ""
