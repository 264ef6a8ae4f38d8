"""What release 605ea4d offered and wrote. Later releases add to it, and lose none of it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import orlib

HERE = Path(__file__).parent
RELEASE = HERE / "605ea4d"
TOTALS = json.loads((RELEASE / "totals.json").read_text("utf-8"))


def test_no_name_flag_or_json_key_is_lost():
    script = [sys.executable, HERE / "surface.py"]
    offered = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    released = (RELEASE / "surface.txt").read_text("utf-8")
    assert not set(released.splitlines()) - set(offered.splitlines())


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("cases.csv", "standing"),
        ("rescheduled.csv", "rescheduled"),
        ("rescheduled.xlsx", "rescheduled"),
        ("rescheduled.parquet", "rescheduled"),
    ],
)
def test_a_stored_case_list_has_its_total(name, total):
    day = orlib.view(RELEASE / name, RELEASE / "hospital.toml", date="2026-03-02", at="12:00")
    assert orlib.check(day).total == pytest.approx(TOTALS[total])


def test_a_stored_workspace_opens_whole_and_survives_saving(tmp_path):
    stored = orlib.Workspace.open(RELEASE / "workspace.json")
    for workspace in (stored, orlib.Workspace.open(stored.save(tmp_path / "again.json"))):
        assert len(workspace.log) == TOTALS["log"]
        totals = dict(workspace.compare().select("scenario", "total").rows())
        assert totals == pytest.approx(TOTALS["scenarios"])
