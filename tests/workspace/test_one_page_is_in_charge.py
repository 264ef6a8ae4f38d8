"""Several kernels on the same work, and saves that fail. The browser tests have the real pages."""

import io
import json
import os

import pytest

import orlib
from orlib.widgets import Workbench
from orlib.workspace import autosave
from tests.workspace.controls import control, downloaded, text, upload
from tests.workspace.lists import as_file, with_rows


def tell(bench, does, page):
    """A message from a page in the browser."""
    bench._in_charge._line._handle_custom_msg({"page": page, "does": does}, [])


def seen(bench):
    """What the kernel tells its pages, once it has looked at the folder."""
    bench._in_charge.show_presence()
    bench._in_charge.look()
    return bench._in_charge._line.charge


def cancelled(space):
    return [op.id for op in space.day.operations if op.state == "cancelled"]


@pytest.fixture
def first(site):
    site.open().pick(at="10:00")
    tell(site.page, "arrive", "first")
    return site.page


@pytest.fixture
def second(first):
    bench = Workbench(screen="data")
    tell(bench, "arrive", "second")
    return bench


@pytest.fixture
def disk(monkeypatch):
    """Saving fails for as long as this has anything in it."""
    faults, write_whole = [], autosave.write_whole

    def write(path, *arguments, **options):
        if faults:
            raise orlib.InputError.of(faults[0])
        return write_whole(path, *arguments, **options)

    monkeypatch.setattr(autosave, "write_whole", write)
    return faults


def test_a_second_page_watches_and_takes_no_decision(site, first, second, listed):
    first.workspace.cancel("C")
    assert (seen(second)["here"], seen(first)["here"], seen(first)["is_watched"]) == (0, 1, 1)
    space = second.workspace
    assert cancelled(space) == ["C"]
    for decide in (
        lambda: space.cancel("D"),
        lambda: space.keep("mine"),
        lambda: space.update(listed),
        space.tick_off,
        space.undo,
    ):
        with pytest.raises(orlib.InputError, match="only watching"):
            decide()
    upload(second, "newer.csv", as_file(with_rows(listed, without=["B"])))
    assert "only watching" in text(second) and "B" in space.day.by_id
    site.list.unlink()
    site.look()
    seen(second)
    second._live.look()
    assert "it has gone" in text(second._live)


def test_taking_over_to_and_fro_loses_nothing(site, first, second, listed):
    first.workspace.cancel("B")
    tell(second, "take over", "second")
    with pytest.raises(orlib.InputError, match="only watching"):
        first.workspace.cancel("D")
    second.workspace.cancel("C")
    orlib.write_cases(with_rows(listed, D={"expected_duration": 20}), site.list)
    tell(first, "take over", "first")
    site.look()
    assert (cancelled(first.workspace), first.workspace.day.by_id["D"].length) == (["B", "C"], 20)
    first.workspace.undo()
    assert not seen(second)["here"] and "not saved" not in text(first) + text(second)
    assert cancelled(second.workspace) == cancelled(site.open()) == ["B"]


def test_the_page_in_charge_stays_so_after_a_reload(first, second):
    reloaded = Workbench(screen="data")
    tell(reloaded, "arrive", "first")
    assert [seen(bench)["here"] for bench in (first, second, reloaded)] == [False, False, True]


def test_of_the_pages_that_share_a_kernel_one_is_in_charge(first):
    for does, page, in_charge in (
        ("arrive", "second", "first"),
        ("take over", "second", "second"),
        ("leave", "second", "second"),
        ("arrive", "third", "third"),
    ):
        tell(first, does, page)
        assert seen(first)["page"] == in_charge


def test_a_watching_page_takes_over_from_a_kernel_that_has_died(first, second, monkeypatch):
    assert not any(seen(second)["here"] for _ in range(40))
    monkeypatch.setattr(autosave, "_SILENCE", 0)
    assert [seen(second)["here"] for _ in range(30)] == [False] * 29 + [True]


def test_the_same_list_is_the_same_work_from_any_folder(site, first, monkeypatch):
    first.workspace.cancel("C")
    served = json.loads(os.environ["ORLIB_SERVED"]) | {"directory": "elsewhere"}
    monkeypatch.setenv("ORLIB_SERVED", json.dumps(served))
    assert cancelled(site.open()) == ["C"]


def test_a_failed_save_says_so_stops_decisions_and_is_tried_again(site, first, disk):
    disk.append("The disk is full")
    first.workspace.cancel("B")
    assert "Your work is not saved" in text(first) and "The disk is full" in text(first)
    with pytest.raises(orlib.InputError, match="cannot be saved"):
        first.workspace.cancel("C")
    control(first, "Go on without saving").click()
    first.workspace.cancel("D")
    disk.clear()
    seen(first)
    assert "not saved" not in text(first) and cancelled(site.open()) == ["B", "D"]


def test_work_that_was_not_saved_outlasts_a_taking_over(first, second, disk):
    disk.append("The disk is full")
    first.workspace.cancel("B")
    disk.clear()
    tell(second, "take over", "second")
    seen(first)
    assert not cancelled(first.workspace) and "were not saved" in text(first)
    rescued = orlib.Workspace.open(io.BytesIO(downloaded(first, "Download this work")))
    assert cancelled(rescued) == ["B"]
