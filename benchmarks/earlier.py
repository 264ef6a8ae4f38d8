"""Running a piece of work on an earlier commit, for a ratio from one run."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import tomlkit

ROOT = Path(__file__).parent.parent
RELEASE = "605ea4d"


@cache
def _checked_out(commit: str) -> tempfile.TemporaryDirectory[str]:
    """Kept until the benchmark ends, because what numba compiled belongs to one folder."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    for name in ("data", "notebooks", "widgets"):
        Path(folder.name, name).rename(Path(folder.name, "orlib", name))
    return folder


def at_commit(commit: str | None, code: str, *arguments: object) -> Any:
    """What `code` prints last, as JSON. `None` is the working tree."""
    place = str(ROOT) if commit is None else _checked_out(commit).name
    command = [sys.executable, "-c", code, *map(str, arguments)]
    printed = subprocess.check_output(command, cwd=place, env=os.environ | {"PYTHONPATH": place})
    return json.loads(printed.splitlines()[-1])


def for_a_release(hospital: Any) -> str:
    """The hospital file without the settings that are newer than the last release."""
    delays = hospital.delays.model_copy(update={"turnover": hospital.delays.played_turnover})
    tables = hospital.model_copy(update={"delays": delays}).to_dict()
    del tables["delays"]["turnover_share"]
    newer = ("statuses", "export", "sources", "costs", "plan")
    return tomlkit.dumps({name: table for name, table in tables.items() if name not in newer})
