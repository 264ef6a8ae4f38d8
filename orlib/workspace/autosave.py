"""Saving a served workbench's work as it goes, and which of its pages is in charge of that."""

from __future__ import annotations

import atexit
import datetime as dt
import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from os.path import getmtime
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from orlib.errors import InputError, plural
from orlib.files.disk import write_whole
from orlib.workspace import saved
from orlib.workspace.facts import new_key
from orlib.workspace.history import History, UndoPoint
from orlib.workspace.record import Notice
from orlib.workspace.snapshot import Snapshot

_ASKED_AFTER = dt.timedelta(days=7)
STEPS_TO_UNDO = 10
"""How many earlier states are saved, so that Undo still works after a restart."""
_DAMAGED = ".damaged"
"""The ending that a saved state gets if it cannot be read."""
_INDEX = "steps.json"
"""The file that lists the saved states, oldest first."""
_STATE_FILES = "?" * 32 + ".json"
_KEEPER = "keeper.txt"
"""The file that names the kernel and the page that are in charge."""
_WATCHED = "watched.txt"
"""An empty file that each watching kernel touches, to show that it is there."""
_SILENCE = 20
"""Seconds without touching its file after which a kernel counts as gone."""


def home() -> Path:
    """Return the folder for autosaved work.

    This is the only place where orlib saves anything without being asked.
    """
    folder = user_state_path("orlib", appauthor=False)
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        remedy = "Set XDG_STATE_HOME to a folder that you can write to."
        raise InputError.of(f"cannot be made: {error.strerror}", remedy, str(folder)) from None
    return folder


def folder_for(*inputs: object) -> Path:
    """Return the autosave folder for some inputs. The same inputs get the same folder."""
    return home() / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def _index(folder: Path) -> Any:
    """Return the content of a folder's index, or `None` if it cannot be read."""
    with suppress(OSError, ValueError):
        return json.loads((folder / _INDEX).read_bytes())
    return None


def in_format_1() -> list[Path]:
    """Return the autosave folders that are in format 1, newest first.

    In that format, the index was a plain list of file names.
    """
    folders = (folder for folder in home().iterdir() if isinstance(_index(folder), list))
    return sorted(folders, key=lambda folder: -folder.stat().st_mtime)


def _listed_states(folder: Path, index: Any) -> list[tuple[Path, str, bool]]:
    """Return each saved state's file, action and `moves_the_clock` flag, oldest first.

    If the index is damaged, the files' modification times give the order.
    """
    with suppress(TypeError, ValueError, KeyError):
        # In format 1, every undo also went back to the day and time of the earlier state.
        rows = [(name, "", True) for name in index] if isinstance(index, list) else index["steps"]
        return [(folder / Path(name).name, str(what), bool(moves)) for name, what, moves in rows]
    return [(path, "", False) for path in sorted(folder.glob(_STATE_FILES), key=getmtime)]


def states_in(folder: Path) -> Iterator[Snapshot | None]:
    """Yield a folder's saved states, newest first, with `None` for each that cannot be read."""
    for path, _, _ in reversed(_listed_states(folder, _index(folder))):
        try:
            yield saved.read(path)
        except InputError:
            yield None


class Autosave(History):
    """A history that is kept in a folder. Each state is a whole workspace, written once.

    The kernel that is in charge saves each change before it is shown. Any other kernel takes no
    decision, and shows what the one in charge has saved.
    """

    def __init__(self, folder: Path, start: Callable[[], Snapshot]) -> None:
        """Open the work in a folder, or else `start()`. Take charge of it if nobody else has."""
        self.folder, self.charge = folder, Claim(folder)
        self.failure: str | None = None
        """Why the last save failed, if it did."""
        self.may_go_unsaved = False
        """Whether the user has chosen to go on deciding while saving fails."""
        self.left_behind: Snapshot | None = None
        """The work that this kernel had not managed to save when another one took over."""
        self._names: dict[Snapshot, str] = {}
        self._seen: Any = None
        """The index as it was last read."""
        folder.mkdir(0o700, exist_ok=True)
        if self.charge.is_vacant:
            self.charge.take()
        state, before = self._read(start)
        super().__init__(state)
        self.restart(state, before)

    def _read(self, otherwise: Callable[[], Snapshot]) -> tuple[Snapshot, list[UndoPoint]]:
        """Return the newest state that can be read, or else `otherwise()`, and those before it.

        The kernel in charge tells of a damaged file, and renames it so that no save deletes it.
        """
        self._seen = _index(self.folder)
        listed = _listed_states(self.folder, self._seen)
        by_name, self._names = {name: state for state, name in self._names.items()}, {}
        points, damaged = list[UndoPoint](), list[Path]()
        for path, action, moves_the_clock in listed:
            before = points[-1].state if points else None
            try:
                state = by_name.get(path.name) or saved.read(path, before)
                points.append(UndoPoint(state, action, moves_the_clock))
                self._names[state] = path.name
            except InputError:
                damaged.append(path)
        state = self._in_folder = points[-1].state if points else otherwise()
        """The newest state that the folder is known to have."""
        if not (damaged and self.charge.is_mine):
            return state, points[:-1]
        for path in damaged:
            with suppress(OSError):
                path.rename(path.with_suffix(_DAMAGED))
        is_last = listed[-1][0] in damaged
        consequence = "Your last change may be missing" if is_last else "Your work is whole"
        consequence = consequence if points else "The work starts afresh"
        count = plural(len(damaged), "saved step")
        notice = Notice(f"{count} could not be read, in {self.folder}. {consequence}.")
        return state.updated(record=state.record.with_news(notice)), points[:-1]

    def catch_up(self) -> None:
        """Show what another kernel has saved, with its page's warnings."""
        if self.now.decided != self._in_folder.decided:
            self.left_behind = self.now
        self.failure = None
        self.restart(*self._read(lambda: self.now))
        with suppress(TypeError, KeyError):
            self.out_of_date = list(map(str, self._seen["out_of_date"]))

    def keep_up(self) -> None:
        """Try a failed save again, or show what the kernel in charge has saved since."""
        with self.lock:
            if self.charge.is_mine:
                if self.failure:
                    self.save()
            elif self.failure or _index(self.folder) not in (None, self._seen):
                self.catch_up()

    def take_over(self, page: str) -> None:
        """Put a page of this kernel in charge, with all that has been saved so far."""
        with self.lock:
            was_mine = self.charge.is_mine
            self.charge.take(page)
            if not was_mine:
                self.catch_up()

    def begin_again(self, state: Snapshot) -> None:
        """Delete all of the work in the folder, with its undo steps, and go on from `state`."""
        self.restart(state)
        for file in self.folder.glob(f"*{_DAMAGED}"):
            file.unlink()

    def guard(self) -> None:
        """Raise `InputError` if a decision that is made now would not be saved."""
        if not self.charge.is_mine:
            raise InputError.of("This page is only watching", 'Press "Take over" to decide here.')
        if self.failure and not self.may_go_unsaved:
            self.save()
            if self.failure:
                remedy = 'Wait until it is saved, or press "Go on without saving".'
                raise InputError.of("Your work cannot be saved at the moment", remedy)

    def save(self) -> None:
        """Write the states that are not yet on disk and the index, and delete the other states."""
        if not self.charge.is_mine:
            return
        points = [*[*self.before][-STEPS_TO_UNDO:], UndoPoint(self.now)]
        names = {state: self._names.get(state) or f"{new_key()}.json" for state, _, _ in points}
        self._names = names
        steps = [(names[state], action, moves) for state, action, moves in points]
        index = json.dumps({"steps": steps, "out_of_date": self.out_of_date})
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            for state, name in names.items():
                if not (self.folder / name).exists():
                    write_whole(self.folder / name, saved.dumps(state))
            write_whole(self.folder / _INDEX, index.encode())
        except Exception as error:  # The decision stands, whatever kept it from being saved.
            self.failure = str(error)
            return
        if not self.charge.is_mine:  # The new kernel in charge may have read the folder already.
            self.failure = "Another page took over."
            return
        self._in_folder, self.failure, self.may_go_unsaved = self.now, None, False
        for file in self.folder.glob(_STATE_FILES):
            if file.name not in names.values():
                with suppress(OSError):  # If a watching page is reading it, it goes next time.
                    file.unlink()


@dataclass(frozen=True)
class OldWork:
    """Work that has lain unchanged for a week. Only its user may have it deleted."""

    folder: Path
    changed: dt.date
    state: Snapshot | None
    """Its newest state that has any work in it; `None` if there is only work that is damaged."""

    def keep(self) -> None:
        """Leave the work where it is, and do not ask about it for another week."""
        os.utime(self.folder)

    def delete(self) -> None:
        """Delete the work for good, unless it has been opened or kept since it was found."""
        if self.folder.exists():
            if not _is_old(self.folder):
                raise InputError.of("That work has just been used in another page, so it stays")
            shutil.rmtree(self.folder)


def old_work() -> Iterator[OldWork]:
    """Yield the old folders that hold work, oldest first, and delete those that hold none."""
    for folder in sorted(filter(_is_old, home().iterdir()), key=getmtime):
        with suppress(FileNotFoundError):  # Another page may be doing the same.
            changed = dt.date.fromtimestamp(folder.stat().st_mtime)
            is_damaged = any(folder.glob(f"*{_DAMAGED}"))
            for state in states_in(folder):
                is_damaged |= state is None
                if state and state.work_done:
                    yield OldWork(folder, changed, state)
                    break
            else:
                if is_damaged:
                    yield OldWork(folder, changed, None)
                else:
                    shutil.rmtree(folder, ignore_errors=True)


def _is_old(folder: Path) -> bool:
    """Return whether a folder has not changed for a week, and no page has it open."""
    long_ago = time.time() - _ASKED_AFTER.total_seconds()
    return folder.is_dir() and folder.stat().st_mtime < long_ago and Claim(folder).is_vacant


class Claim:
    """One kernel's claim to decide and to save in an autosave folder."""

    def __init__(self, folder: Path) -> None:
        self._keeper, self._watched = folder / _KEEPER, folder / _WATCHED
        self._kernel = uuid.uuid4().hex
        self._last_read = ("", "")

    def _holder(self) -> tuple[str, str]:
        """Return the kernel and the page in charge, as last read if the file cannot be read now."""
        with suppress(OSError, ValueError, TypeError):
            kernel, page = json.loads(self._keeper.read_bytes())
            self._last_read = str(kernel), str(page)
        return self._last_read

    @property
    def is_mine(self) -> bool:
        """Whether this kernel is in charge."""
        return self._holder()[0] == self._kernel

    @property
    def page(self) -> str:
        """The name that the page in charge gave itself, or "" if no page has been shown yet."""
        return self._holder()[1]

    @property
    def is_vacant(self) -> bool:
        """Whether no kernel that is still running is in charge."""
        return not (self._holder()[0] and _is_fresh(self._keeper))

    @property
    def is_watched(self) -> bool:
        """Whether another kernel is watching this work."""
        return _is_fresh(self._watched)

    def take(self, page: str = "") -> None:
        """Put this kernel and one of its pages in charge, or raise `InputError`."""
        write_whole(self._keeper, json.dumps([self._kernel, page]).encode())
        self._last_read = self._kernel, page
        atexit.register(self.leave)

    def show_presence(self) -> None:
        """Show the other kernels that this one is still running. Call this every few seconds."""
        with suppress(OSError):
            if self.is_mine:
                os.utime(self._keeper)
            else:
                self._watched.touch(0o600)

    def leave(self) -> None:
        """Let the next page that opens be in charge without a click."""
        with suppress(OSError):
            if self.is_mine:
                os.utime(self._keeper, (0, 0))


def _is_fresh(file: Path) -> bool:
    """Return whether a file was touched in the last few seconds."""
    with suppress(OSError):
        return abs(time.time() - file.stat().st_mtime) < _SILENCE
    return False
