"""Autosaved work that is over a week old goes only when its user says so."""

import io
import os
import time

import pytest

import orlib
from orlib.widgets import base
from orlib.workspace import autosave
from tests.workspace.controls import control, downloaded, text


def aged(folder, days):
    os.utime(folder, (then := time.time() - days * 24 * 3600, then))
    return folder


@pytest.fixture
def left(site, listed, settings):
    """Leaves work on another list in the state folder."""

    def left(name, days, decide=lambda space: space.cancel("C")):
        space = orlib.Workspace(orlib.write_cases(listed, site.list.with_name(name)), settings)
        space.pick(at="10:00")
        decide(space)
        (folder := autosave.home() / name).mkdir()
        space.save(folder / f"{'0' * 32}.json")
        return aged(folder, days)

    return left


def test_old_work_on_other_lists_is_kept_downloaded_or_deleted_as_asked(site, left):
    oldest, old, recent = left("a.csv", 30), left("b.csv", 8), left("c.csv", 6)
    only_looked_at = left("d.csv", 8, lambda space: None)
    for _ in range(2):  # With no answer, the question comes again.
        site.open()
        assert "Old work, 1 of 2: 1 decision on a.csv" in text(site.page)
    space = orlib.Workspace.open(io.BytesIO(downloaded(site.page, "Download it")))
    assert space.day.by_id["C"].state == "cancelled"
    delete = control(site.page, "Delete it")
    delete.click()
    delete.click()
    assert "Old work: 1 decision on b.csv" in text(site.page)
    control(site.page, "Keep it").click()
    site.open()
    assert "Old work" not in text(site.page)
    assert [folder.exists() for folder in (oldest, old, recent, only_looked_at)] == [0, 1, 1, 0]


def test_old_work_that_is_damaged_or_has_since_been_used_stays(site, left, monkeypatch):
    monkeypatch.setattr(base, "_DOUBLE_CLICK", -1)
    damaged, used = left("a.csv", 9), left("b.csv", 8)
    next(damaged.iterdir()).write_text("{")
    site.open()
    assert "cannot be read" in text(site.page) and damaged.exists()
    control(site.page, "Delete it").click()
    aged(used, 0)
    control(site.page, "Delete it").click()
    assert not damaged.exists() and used.exists() and "so it stays" in text(site.page)


@pytest.mark.parametrize(("answer", "decisions"), [("Keep it", 1), ("Delete it", 0)])
def test_old_work_on_the_same_list_opens_and_is_asked_about(site, answer, decisions):
    space = site.open()
    space.pick(at="10:00")
    space.cancel("C")
    folder = aged(site.saved(), 8)
    assert len(site.open().log) == 1 and "list.csv, which is open here" in text(site.page)
    control(site.page, answer).click()
    assert len(site.open().log) == decisions
    assert any(b"Cancelled" in file.read_bytes() for file in folder.iterdir()) == decisions
