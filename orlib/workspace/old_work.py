"""Autosaved work that has lain unchanged for a week. Only its user may have it deleted."""

from __future__ import annotations

import datetime as dt
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orlib.errors import InputError
from orlib.workspace import autosave
from orlib.workspace.charge import Claim
from orlib.workspace.snapshot import Snapshot

_ASKED_AFTER = dt.timedelta(days=7)


@dataclass(frozen=True)
class OldWork:
    """An autosave folder to ask about."""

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
    for folder in sorted(filter(_is_old, autosave.home().iterdir()), key=os.path.getmtime):
        with suppress(FileNotFoundError):  # Another page may be doing the same.
            changed = dt.date.fromtimestamp(folder.stat().st_mtime)
            is_damaged = any(folder.glob(f"*{autosave.DAMAGED}"))
            for state in autosave.states_in(folder):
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
    is_unchanged = (
        folder.is_dir() and folder.stat().st_mtime < time.time() - _ASKED_AFTER.total_seconds()
    )
    return is_unchanged and Claim(folder).is_vacant
