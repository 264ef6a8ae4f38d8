"""Keeping a served workbench's work, so that it outlives a reload and a restart."""

from __future__ import annotations

import hashlib
import json
import logging
import shutil
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from platformdirs import user_state_path

from orlib.errors import InputError
from orlib.files.disk import write_whole
from orlib.workspace import scenario_file
from orlib.workspace.history import History, Snapshot

KEPT_DAYS, STEPS_TO_UNDO = 7, 10
_AFTER_REDRAW = 0.35
_INDEX, _KEEPER = "steps.json", "keeper.txt"


def home() -> Path:
    """The one place where orlib saves anything by itself. Work that is left for a week goes."""
    folder = user_state_path("orlib", appauthor=False)
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        remedy = "Set XDG_STATE_HOME to a folder that you can write to."
        raise InputError.of(f"cannot be made: {error.strerror}", remedy, str(folder)) from None
    for own in folder.iterdir():
        if own.stat().st_mtime < time.time() - KEPT_DAYS * 24 * 3600:
            shutil.rmtree(own, ignore_errors=True)
    return folder


def folder_for(*inputs: object) -> Path:
    """The same inputs get the same folder."""
    return home() / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


class Autosave:
    """Each step is a saved workspace of its own, written once and in the background.

    Of several pages on the same work, the one that was opened last keeps it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Snapshot, str] = {}
        self._writer = ThreadPoolExecutor(1, "orlib-autosave")
        self.failure: str | None = None
        self._name = uuid.uuid4().hex.encode()
        folder.mkdir(0o700, exist_ok=True)
        write_whole(folder / _KEEPER, self._name, is_private=True)

    @property
    def is_outdated(self) -> bool:
        try:
            return (self._folder / _KEEPER).read_bytes() != self._name
        except OSError:
            return False

    def restored(self) -> History | None:
        """`None` if nothing is saved, or it cannot be read."""
        try:
            names = json.loads((self._folder / _INDEX).read_bytes())
            self._names = {
                scenario_file.read(self._folder / Path(name).name): name for name in names
            }
        except (OSError, ValueError, TypeError):
            return None
        *before, now = self._names
        history = History(now)
        history.before.extend(before)
        return history

    def follow(self, history: History) -> None:
        def changed() -> None:
            self._writer.submit(
                self._save, history, [*history.before][-STEPS_TO_UNDO:], history.now
            )

        history.watchers.append(changed)

    def _save(self, history: History, before: list[Snapshot], now: Snapshot) -> None:
        time.sleep(_AFTER_REDRAW if now is history.now else 0)
        if now is not history.now or self.is_outdated:  # Later work takes its place.
            return
        try:
            self._folder.mkdir(0o700, exist_ok=True)
            names = {
                step: self._names.get(step) or f"{uuid.uuid4().hex}.json" for step in (*before, now)
            }
            for step, name in names.items():
                if not (self._folder / name).exists():
                    write_whole(self._folder / name, scenario_file.dumps(step), is_private=True)
            write_whole(
                self._folder / _INDEX, json.dumps([*names.values()]).encode(), is_private=True
            )
            for file in self._folder.glob("?" * 32 + ".json"):
                if file.name not in names.values():
                    file.unlink(missing_ok=True)
            self._names, self.failure = names, None
        except (OSError, InputError) as error:
            self.failure = str(error)
            logging.getLogger("orlib").warning("The work could not be saved: %s", error)
