"""Which of the pages that are open on the same work is in charge of it."""

from __future__ import annotations

import atexit
import json
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

from orlib.files.disk import write_whole

_KEEPER = "keeper.txt"
"""The file that names the kernel and the page that are in charge."""
_WATCHED = "watched.txt"
"""An empty file that each watching kernel touches, to show that it is there."""
_SILENCE = 20
"""Seconds without touching its file after which a kernel counts as gone."""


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
