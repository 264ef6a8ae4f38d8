"""Keeping a served workbench up to date with the files that it was started on."""

from __future__ import annotations

import datetime as dt
import time
from collections.abc import Iterator
from pathlib import Path

from orlib.errors import InputError, listed, plural
from orlib.files.disk import name_of
from orlib.workspace import hospitals, news
from orlib.workspace.facts import FIRST, Export, HospitalFacts, ListFacts, case_keys
from orlib.workspace.history import History
from orlib.workspace.record import Notice
from orlib.workspace.served import Served
from orlib.workspace.snapshot import Snapshot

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


def _version(path: str) -> Version:
    """Return a file's time of last change and its size, which show whether it was saved again."""
    try:
        status = Path(path).stat()
    except OSError as error:
        problem = "it has gone" if isinstance(error, FileNotFoundError) else str(error.strerror)
        raise InputError.of(problem, "It is read as soon as it is back.", name_of(path)) from None
    return status.st_mtime_ns, status.st_size


def _has_settled(path: str, version: Version) -> bool:
    """Wait until a file is `SETTLING` seconds old, and return whether it is still `version`."""
    if 0 <= (age := time.time() - version[0] / 1e9) < SETTLING:
        time.sleep(SETTLING - age)
    return _version(path) == version


class Watch:
    """Reads the served list and hospital file again whenever they change.

    Whatever is wrong with a file, the work goes on with the last good copy of it.
    """

    def __init__(self, served: Served, history: History) -> None:
        self._served, self._history = served, history
        self._read: dict[str, Version | None] = {}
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

    def _settings(self) -> None:
        """Take in the hospital file if it has changed, unless the user has opened another one."""
        path, history = self._served.hospital, self._history
        in_use = history.now.settings
        if in_use.key != FIRST and (path is None or in_use.name != name_of(path)):
            return
        version = _version(path) if path else None
        if self._read.get("settings", ()) == version:
            return
        if path and version and not _has_settled(path, version):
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
        self._read["settings"] = version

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
        version = _version(path)
        if self._read.get("list") == version or not _has_settled(path, version):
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
                self._read["list"] = version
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
    if hospitals.has_other_rooms(state, newer.cases):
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
