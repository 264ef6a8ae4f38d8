"""What `orlib lab` and `orlib workshop` hand to the workbench that they serve."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from orlib.files.case_reader import read_cases
from orlib.files.disk import write_whole
from orlib.workspace.autosave import Autosave
from orlib.workspace.state import Workspace, history_of

_VARIABLE = "ORLIB_SERVED"


@dataclass(frozen=True)
class Served:
    start: str
    """A saved workspace, made from the command's inputs."""
    folder: str
    """Where the work is kept."""
    cases: str | None
    reading: dict[str, Any]
    """The list's file and how it is read, to read it again."""

    def hand_over(self) -> None:
        os.environ[_VARIABLE] = json.dumps(asdict(self))

    @classmethod
    def handed_over(cls) -> Served | None:
        return cls(**json.loads(os.environ[_VARIABLE])) if _VARIABLE in os.environ else None

    def workspace(self) -> tuple[Workspace, Autosave]:
        """The work so far, or else the start. From now on it is kept."""
        workspace, autosave = Workspace.open(self.start), Autosave(Path(self.folder))
        history = history_of(workspace)
        if saved := autosave.restored():
            history.now, history.before = saved.now, saved.before
        autosave.follow(history)
        return workspace, autosave

    def take_in_news(self, workspace: Workspace) -> None:
        """Reads the list again if it was saved since the work last saw it. Raises `InputError`."""
        if self.cases is None or not Path(self.cases).exists():
            return
        seen, status = Path(self.folder) / "list.txt", Path(self.cases).stat()
        version = f"{status.st_mtime_ns} {status.st_size}".encode()
        before = seen.read_bytes() if seen.exists() else None
        if before != version:
            Path(self.folder).mkdir(0o700, exist_ok=True)
            if before is not None and workspace.cases.origin.name == Path(self.cases).name:
                workspace.update(read_cases(self.cases, workspace.hospital, **self.reading))
            write_whole(seen, version, is_private=True)
