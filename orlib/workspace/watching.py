"""Keeping a served workbench up to date with the files that it was started on."""

from __future__ import annotations

import datetime as dt
import time
from collections.abc import Iterator
from pathlib import Path

from orlib.errors import InputError, listed, plural
from orlib.files.disk import name_of
from orlib.workspace import news
from orlib.workspace.facts import FIRST, Export, HospitalFacts, ListFacts
from orlib.workspace.history import History
from orlib.workspace.record import Notice
from orlib.workspace.served import Served

SETTLING = 1.0
"""Seconds for which a file has to stay as it is before it is read."""
_UNFINISHED = "its last row is not finished"
Version = tuple[int, int]


def _version(path: str) -> Version:
    try:
        status = Path(path).stat()
    except OSError as error:
        problem = "it has gone" if isinstance(error, FileNotFoundError) else str(error.strerror)
        raise InputError.of(problem, "It is read as soon as it is back.", name_of(path)) from None
    return status.st_mtime_ns, status.st_size


def _has_settled(path: str, version: Version) -> bool:
    if 0 <= (age := time.time() - version[0] / 1e9) < SETTLING:
        time.sleep(SETTLING - age)
    return _version(path) == version


class Watch:
    """Whatever is wrong with a file, the work goes on with the last good copy of it."""

    def __init__(self, served: Served, history: History) -> None:
        self._served, self._history = served, history
        self._read: dict[str, Version | None] = {}
        self._doubted: tuple[Version, str, ListFacts] | None = None
        self.list_saved: dt.datetime | None = None
        """When the copy of the list that is in use was saved."""

    @property
    def has_doubts(self) -> bool:
        """Whether the list was read, and is held back because it looks cut short."""
        return self._doubted is not None

    def look(self) -> Iterator[InputError]:
        """Takes in each file that has changed, and gives what stands in the way of any."""
        for take_in in () if self._served.is_a_workspace else (self._settings, self._list):
            try:
                take_in()
            except InputError as error:
                yield error

    def _settings(self) -> None:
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
            is_other = (in_use.hospital, in_use.name) != (hospital, name)
            if state.settings is in_use and (is_other or in_use.has_decisions_in_it):
                read = state.but(settings=HospitalFacts(in_use.key, hospital, name))
                if read.standing.hospital != state.standing.hospital:
                    changed = Notice("The hospital's settings have changed, and were read again.")
                    read = read.but(record=read.record.with_news(changed))
                history.go(read)
        self._read["settings"] = version

    def _is_in_use(self, path: str) -> bool:
        in_use = self._history.now.listed
        return in_use.key == FIRST or in_use.cases.origin.name == name_of(path)

    def _list(self) -> None:
        path = self._served.cases
        if path is None or not self._is_in_use(path):
            self._doubted = self.list_saved = None
            return
        version = _version(path)
        if self._read.get("list") == version or not _has_settled(path, version):
            return
        doubted = self._doubted
        if doubted is None or doubted[0] != version:
            state, export = self._history.now, Export.of(path, **self._served.reading)
            try:
                newer = ListFacts.read(FIRST, export, state.standing.hospital)
            except InputError as error:
                self._doubted = None
                if _is_in_an_unfinished_row(error, export):
                    raise _cut_short_error(_UNFINISHED, path) from None
                raise
            doubt = _cut_short(state.listed, newer)
            self._doubted = version, doubt or "", newer
            # A second copy that lacks just the same is taken to be meant.
            if doubt is None or (doubted is not None and doubted[1] == doubt):
                self.use_the_list()
        if self._doubted is not None:
            raise _cut_short_error(self._doubted[1], path)

    def use_the_list(self) -> None:
        """Takes in the copy that was read last, even if it looks cut short."""
        with self._history.lock:
            doubted, self._doubted = self._doubted, None
            if doubted is not None and self._is_in_use(self._served.cases or ""):
                version, _, newer = doubted
                news.take_in_list(self._history, newer)
                self._read["list"] = version
                self.list_saved = dt.datetime.fromtimestamp(version[0] / 1e9).astimezone()


def _cut_short_error(why: str, path: str) -> InputError:
    remedy = "It is read once it is saved again."
    return InputError.of(f"it looks cut short: {why}", remedy, name_of(path))


def _is_in_an_unfinished_row(error: InputError, export: Export) -> bool:
    whole_rows = export.content.count(b"\n") if isinstance(export.content, bytes) else 0
    return whole_rows > 0 and all(fault.row == whole_rows + 1 for fault in error.faults)


def _cut_short(older: ListFacts, newer: ListFacts) -> str | None:
    """Why a copy looks as if its writing had stopped halfway."""
    if news.is_another_day(older.cases, newer.cases):
        return None
    had, has = (facts.cases.frame.select("date", "case").rows() for facts in (older, newer))
    had, present = [row for row in had if row[0] not in older.earlier_days], set(has)
    missing = [row for row in had if row not in present]
    if 0 < len(missing) < len(had) and missing == had[-len(missing) :]:
        names = listed((case for _, case in missing), 4)
        return f"it ends {plural(len(missing), 'case')} early, without {names}"
    ends = [
        facts.export.content.endswith(b"\n")
        for facts in (older, newer)
        if facts.export and isinstance(facts.export.content, bytes)
    ]
    return _UNFINISHED if ends == [True, False] else None
