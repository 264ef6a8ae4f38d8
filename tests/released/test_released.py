"""What each release offered and wrote. Later releases add to it, and lose none of it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import orlib

HERE = Path(__file__).parent
RELEASES = [HERE / "605ea4d", HERE / "80af418"]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def totals_of(release):
    return json.loads((release / "totals.json").read_text("utf-8"))


def test_no_name_flag_or_json_key_is_lost():
    script = [sys.executable, HERE / "surface.py"]
    offered = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    for release in RELEASES:
        released = (release / "surface.txt").read_text("utf-8")
        assert not set(released.splitlines()) - set(offered.splitlines()), release.name


@each_release
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("cases.csv", "standing"),
        ("rescheduled.csv", "rescheduled"),
        ("rescheduled.xlsx", "rescheduled"),
        ("rescheduled.parquet", "rescheduled"),
    ],
)
def test_a_stored_case_list_has_its_total(release, name, total):
    day = orlib.view(release / name, release / "hospital.toml", date="2026-03-02", at="12:00")
    assert orlib.check(day).total == pytest.approx(totals_of(release)[total])


@each_release
def test_a_stored_workspace_opens_whole_and_survives_saving(release, tmp_path):
    stored, known = orlib.Workspace.open(release / "workspace.json"), totals_of(release)
    for workspace in (stored, orlib.Workspace.open(stored.save(tmp_path / "again.json"))):
        assert len(workspace.log) == known["log"]
        totals = dict(workspace.compare().select("scenario", "total").rows())
        assert totals == pytest.approx(known["scenarios"])
