"""Saving a served workbench's work as it goes, so that it survives a reload and a restart."""

from __future__ import annotations

import hashlib
import json
import logging
import shutil
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from orlib.errors import InputError, plural
from orlib.files.disk import write_whole
from orlib.workspace import saved
from orlib.workspace.history import History, UndoPoint
from orlib.workspace.record import Notice
from orlib.workspace.snapshot import Snapshot

KEPT_DAYS = 7
STEPS_TO_UNDO = 10
"""How many earlier states are saved, so that Undo still works after a restart."""
_AFTER_REDRAW = 0.35
"""Seconds to wait before saving, so that the page is redrawn first."""
_INDEX = "steps.json"
"""The file that lists the saved states, oldest first."""
_OWNER = "keeper.txt"
"""The file that names the one page that may save in a folder."""
_STATE_FILES = "?" * 32 + ".json"


def home() -> Path:
    """Return the folder for autosaved work, after deleting work that is over a week old.

    This is the only place where orlib saves anything without being asked.
    """
    folder = user_state_path("orlib", appauthor=False)
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        remedy = "Set XDG_STATE_HOME to a folder that you can write to."
        raise InputError.of(f"cannot be made: {error.strerror}", remedy, str(folder)) from None
    for work in folder.iterdir():
        if work.stat().st_mtime < time.time() - KEPT_DAYS * 24 * 3600:
            shutil.rmtree(work, ignore_errors=True)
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


def _listed_states(folder: Path) -> list[tuple[Path, str, bool]]:
    """Return each saved state's file, action and `moves_the_clock` flag, oldest first.

    If the index is damaged, the files' modification times give the order.
    """
    index = _index(folder)
    with suppress(TypeError, ValueError, KeyError):
        # In format 1, every undo also went back to the day and time of the earlier state.
        rows = [(name, "", True) for name in index] if isinstance(index, list) else index["steps"]
        return [(folder / Path(name).name, str(what), bool(moves)) for name, what, moves in rows]
    return [(path, "", False) for path in sorted(folder.glob(_STATE_FILES), key=_saved_at)]


def _saved_at(path: Path) -> int:
    """Return when a file was last changed, in nanoseconds."""
    return path.stat().st_mtime_ns


def last_state_in(folder: Path) -> Snapshot | None:
    """Return the newest state in a folder that can be read, or `None` if there is none."""
    for path, _, _ in reversed(_listed_states(folder)):
        with suppress(InputError):
            return saved.read(path)
    return None


class Autosave:
    """Saves the current state and the last few earlier ones in a folder.

    Each state is a complete saved workspace, which is written once, in the background. If several
    pages are open on the same work, only the one that was opened last saves it.
    """

    def __init__(self, folder: Path) -> None:
        """Create the private folder if needed, and take over saving from any earlier page."""
        self.folder = folder
        self._names: dict[Snapshot, str] = {}
        self._writer = ThreadPoolExecutor(1, "orlib-autosave")
        self.failure: str | None = None
        self.losses: list[Notice] = []
        """Notices about the saved states that `restored` could not read."""
        self._name = uuid.uuid4().hex.encode()
        folder.mkdir(0o700, exist_ok=True)
        write_whole(folder / _OWNER, self._name, is_private=True)

    @property
    def is_outdated(self) -> bool:
        """Whether another page has since opened the same work, so that this one must not save."""
        try:
            return (self.folder / _OWNER).read_bytes() != self._name
        except OSError:
            return False

    def restored(self) -> History | None:
        """Return the saved history, or `None` if no saved state can be read.

        A damaged file is renamed and noted in `losses`. The other states are still restored.
        """
        listed = _listed_states(self.folder)
        points, damaged = list[UndoPoint](), list[Path]()
        for path, action, moves_the_clock in listed:
            try:
                points.append(UndoPoint(saved.read(path), action, moves_the_clock))
                self._names[points[-1].state] = path.name
            except InputError:
                damaged.append(path)
                with suppress(OSError):
                    path.rename(path.with_suffix(".damaged"))
        if damaged:
            is_last = listed[-1][0] in damaged
            consequence = "Your last change may be missing" if is_last else "Your work is whole"
            consequence = consequence if points else "The work starts afresh"
            count = plural(len(damaged), "saved step")
            self.losses = [Notice(f"{count} could not be read, in {self.folder}. {consequence}.")]
        if not points:
            return None
        history = History(points.pop().state)
        history.before.extend(points)
        return history

    def follow(self, history: History) -> None:
        """Save the history in the background after each of its changes from now on."""

        def changed() -> None:
            before = [*history.before][-STEPS_TO_UNDO:]
            self._writer.submit(self._save, history, before, history.now)

        history.savers.append(changed)

    def _save(self, history: History, before: list[UndoPoint], now: Snapshot) -> None:
        """Write the states that are not yet on disk and the index, and delete the other states."""
        time.sleep(_AFTER_REDRAW if now is history.now else 0)
        if now is not history.now or self.is_outdated:  # Newer work is saved instead.
            return
        points = [*before, UndoPoint(now)]
        names = {
            point.state: self._names.get(point.state) or f"{uuid.uuid4().hex}.json"
            for point in points
        }
        index = {"steps": [(names[state], action, moves) for state, action, moves in points]}
        try:
            self.folder.mkdir(0o700, exist_ok=True)
            for state, name in names.items():
                if not (self.folder / name).exists():
                    write_whole(self.folder / name, saved.dumps(state), is_private=True)
            write_whole(self.folder / _INDEX, json.dumps(index).encode(), is_private=True)
            for file in self.folder.glob(_STATE_FILES):
                if file.name not in names.values():
                    file.unlink(missing_ok=True)
            self._names, self.failure = names, None
        except Exception as error:  # In this thread, an uncaught error would go unseen.
            self.failure = str(error)
            logging.getLogger("orlib").warning("The work could not be saved: %s", error)
