"""Keeping a served workbench's work, so that it outlives a reload and a restart."""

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
from orlib.workspace.history import History, Step
from orlib.workspace.record import Notice
from orlib.workspace.snapshot import Snapshot

KEPT_DAYS, STEPS_TO_UNDO = 7, 10
_AFTER_REDRAW = 0.35
_INDEX, _KEEPER, _STEP = "steps.json", "keeper.txt", "?" * 32 + ".json"


def home() -> Path:
    """The one place where orlib saves anything by itself. Work that is left for a week goes."""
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
    """The same inputs get the same folder."""
    return home() / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def _index(folder: Path) -> Any:
    with suppress(OSError, ValueError):
        return json.loads((folder / _INDEX).read_bytes())
    return None


def in_format_1() -> list[Path]:
    """The folders whose index is a plain list of names, as it was in format 1. Newest first."""
    folders = (folder for folder in home().iterdir() if isinstance(_index(folder), list))
    return sorted(folders, key=lambda folder: -folder.stat().st_mtime)


def _listed_steps(folder: Path) -> list[tuple[Path, str, bool]]:
    """Oldest first. Where the index is damaged, the files' own times give the order."""
    index = _index(folder)
    with suppress(TypeError, ValueError, KeyError):
        # In format 1, every undo went back to the day and time of its step.
        rows = [(name, "", True) for name in index] if isinstance(index, list) else index["steps"]
        return [(folder / Path(name).name, str(what), bool(moves)) for name, what, moves in rows]
    return [(path, "", False) for path in sorted(folder.glob(_STEP), key=_saved_at)]


def _saved_at(path: Path) -> int:
    return path.stat().st_mtime_ns


def last_step_in(folder: Path) -> Snapshot | None:
    for path, _, _ in reversed(_listed_steps(folder)):
        with suppress(InputError):
            return saved.read(path)
    return None


class Autosave:
    """Each step is a saved workspace of its own, written once and in the background.

    Of several pages on the same work, the one that was opened last keeps it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._names: dict[Snapshot, str] = {}
        self._writer = ThreadPoolExecutor(1, "orlib-autosave")
        self.failure: str | None = None
        self.losses: list[Notice] = []
        """What `restored` could not read."""
        self._name = uuid.uuid4().hex.encode()
        folder.mkdir(0o700, exist_ok=True)
        write_whole(folder / _KEEPER, self._name, is_private=True)

    @property
    def is_outdated(self) -> bool:
        try:
            return (self.folder / _KEEPER).read_bytes() != self._name
        except OSError:
            return False

    def restored(self) -> History | None:
        """`None` if no step can be read. A damaged step is set aside, and costs no other."""
        listed, steps, damaged = _listed_steps(self.folder), list[Step](), list[Path]()
        for path, action, moves_the_clock in listed:
            try:
                steps.append(Step(saved.read(path), action, moves_the_clock))
                self._names[steps[-1].state] = path.name
            except InputError:
                damaged.append(path)
                with suppress(OSError):
                    path.rename(path.with_suffix(".damaged"))
        if damaged:
            is_last = listed[-1][0] in damaged
            cost = "Your last change may be missing" if is_last else "Your work is whole"
            cost = cost if steps else "The work starts afresh"
            count = plural(len(damaged), "saved step")
            self.losses = [Notice(f"{count} could not be read, in {self.folder}. {cost}.")]
        if not steps:
            return None
        history = History(steps.pop().state)
        history.before.extend(steps)
        return history

    def follow(self, history: History) -> None:
        def changed() -> None:
            before = [*history.before][-STEPS_TO_UNDO:]
            self._writer.submit(self._save, history, before, history.now)

        history.keepers.append(changed)

    def _save(self, history: History, before: list[Step], now: Snapshot) -> None:
        time.sleep(_AFTER_REDRAW if now is history.now else 0)
        if now is not history.now or self.is_outdated:  # Later work takes its place.
            return
        steps = [*before, Step(now)]
        names = {s.state: self._names.get(s.state) or f"{uuid.uuid4().hex}.json" for s in steps}
        index = {"steps": [(names[state], action, moves) for state, action, moves in steps]}
        try:
            self.folder.mkdir(0o700, exist_ok=True)
            for state, name in names.items():
                if not (self.folder / name).exists():
                    write_whole(self.folder / name, saved.dumps(state), is_private=True)
            write_whole(self.folder / _INDEX, json.dumps(index).encode(), is_private=True)
            for file in self.folder.glob(_STEP):
                if file.name not in names.values():
                    file.unlink(missing_ok=True)
            self._names, self.failure = names, None
        except Exception as error:  # Nobody else would hear of it, in this thread.
            self.failure = str(error)
            logging.getLogger("orlib").warning("The work could not be saved: %s", error)
