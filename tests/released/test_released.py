"""The files that each release stored. Every later release opens them whole."""

import json
from pathlib import Path

import pytest

import orlib

HERE = Path(__file__).parent
RELEASES = [HERE / "605ea4d", HERE / "80af418", HERE / "7297030"]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def totals_of(release):
    return json.loads((release / "totals.json").read_text("utf-8"))


def order_in(day):
    queues = {room: sorted(day.queue(room), key=lambda op: op.standing) for room in day.rooms}
    return {room: " ".join(op.id for op in queue) for room, queue in queues.items() if queue}


def orders_of(release):
    """Each room's waiting cases, in the order in which release 7297030 would start them."""
    return json.loads((release / "orders.json").read_text("utf-8"))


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
    assert order_in(day) == orders_of(release)[total]


@each_release
def test_a_stored_workspace_opens_whole_and_survives_saving(release, tmp_path):
    stored, known = orlib.Workspace.open(release / "workspace.json"), totals_of(release)
    for workspace in (stored, orlib.Workspace.open(stored.save(tmp_path / "again.json"))):
        assert len(workspace.log) == known["log"]
        totals = dict(workspace.compare().select("scenario", "total").rows())
        assert totals == pytest.approx(known["scenarios"])
        assert order_in(workspace.day) == orders_of(release)["workspace"]
