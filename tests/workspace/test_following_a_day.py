"""What a coordinator says of a day, and what is kept of it."""

import os
import time

import pytest

import orlib
from orlib.present.situation import calls_to_make, situation
from orlib.results.outlook import Outlook
from orlib.widgets import panel
from orlib.workspace import autosave
from orlib.workspace.served import Served
from orlib.workspace.state import history_of
from tests.builders import case, hospital, times
from tests.workspace.controls import control, text

CASES = (
    case("A", actual_start="08:00", expected_end="10:20"),
    case("B", "10:30"),
    case("C", "11:30"),
    case("D", "12:00", room="2"),
)


@pytest.fixture
def space():
    space = orlib.Workspace(orlib.CaseList.of(CASES), hospital())
    space.pick(at="10:00")
    return space


def test_a_case_starts_only_once_its_room_is_free(space):
    with pytest.raises(orlib.InputError, match="A is still in room 1"):
        space.start("B")
    space.finish("A")
    space.start("B")
    assert [op.state for op in space.day.operations] == ["done", "running", "waiting", "waiting"]
    assert times(space.day)["B"] == "10:00"


def test_putting_a_case_first_gives_the_calls_to_make(space):
    space.put("C", 1, 1)
    assert space.day.standing["C"] < space.day.standing["B"]
    (call, *_) = calls_to_make(history_of(space).now.log[-1], space.day)
    assert call.startswith("Ward, holding and Room 1: C goes at 10:") and "not 11:30" in call


@pytest.mark.parametrize(
    ("position", "turn"), [(1, "next, ahead of B"), (2, "after B, ahead of C"), (3, "after C")]
)
def test_the_call_for_an_emergency_names_its_turn(space, position, turn):
    space.add_emergency("E", expected_duration=30, room=2)
    space.put("E", 1, position)
    calls = "\n".join(calls_to_make(history_of(space).now.log[-1], space.day))
    assert f"Room 1 and holding: take emergency E {turn}" in calls


def test_an_elective_changes_rooms_only_at_a_price(space):
    with pytest.raises(orlib.InputError, match="Electives keep their rooms"):
        space.put("C", 2, 1)
    space.set_hospital(outcome={"room_change": 0.3})
    space.put("C", 2, 1)
    assert space.day.by_id["C"].room == "2"


def test_a_newer_export_keeps_decisions_but_wins_on_facts(space):
    space.cancel("C")
    space.cancel("D")
    news = case("D", "12:00", room="2", actual_start="09:55"), case("E", None, arrival="09:58")
    space.update(orlib.CaseList.of([*CASES[:3], *news]))
    states = {op.id: op.state for op in space.day.operations}
    assert (states["C"], states["D"], states["E"]) == ("cancelled", "running", "waiting")


def test_the_day_offers_only_what_can_be_said_of_a_case(space):
    shown = panel("day", space)
    shown._choose("A")
    assert control(shown, "It has started").layout.display == "none"
    control(shown, "It has finished").click()
    assert space.day.by_id["A"].state == "done"
    assert "That did not work" not in text(shown)


@pytest.fixture
def served(space, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    path = orlib.write_cases(space.cases, tmp_path / "list.csv")
    space.load(path)
    space.pick(at="10:00")
    start = space.save(tmp_path / "start.json")
    return Served(str(start), str(autosave.folder_for("list")), str(path), {})


@pytest.mark.skipif(os.name != "posix", reason="reads modes")
def test_work_and_its_undo_outlive_a_restart_in_files_of_the_owner_alone(served):
    first, saving = served.workspace()
    first.cancel("C")
    first.extend("B", 40)
    saving._writer.shutdown()
    assert {p.stat().st_mode & 0o077 for p in (autosave.home(), *autosave.home().rglob("*"))} == {0}
    again, _ = served.workspace()
    assert again.day.by_id["B"].length == 100
    again.undo()
    assert (again.day.by_id["B"].length, again.day.by_id["C"].state) == (60, "cancelled")


def test_an_older_page_does_not_save_over_a_newer_one(served):
    (older, its_saving), (newer, saving) = served.workspace(), served.workspace()
    newer.cancel("C")
    saving._writer.shutdown()
    older.cancel("D")
    its_saving._writer.shutdown()
    assert its_saving.is_outdated
    assert [op.id for op in served.workspace()[0].day.waiting] == ["B", "D"]


def test_work_that_is_left_for_a_week_goes(served):
    for name, days in (("old", 8), ("new", 6)):
        (folder := autosave.home() / name).mkdir()
        os.utime(folder, (then := time.time() - days * 24 * 3600, then))
    assert [folder.name for folder in autosave.home().iterdir()] == ["new"]


def test_a_list_that_is_saved_again_is_read_again(served):
    space, _ = served.workspace()
    served.take_in_news(space)
    space.cancel("C")
    orlib.write_cases(orlib.CaseList.of([*CASES, case("E", None, arrival="09:58")]), served.cases)
    served.take_in_news(space)
    assert (space.day.by_id["E"].state, space.day.by_id["C"].state) == ("waiting", "cancelled")


@pytest.mark.parametrize(
    ("deadline", "said"), [({}, "no deadlines; one will wait"), ({"deadline": "23:00"}, "at risk")]
)
def test_emergencies_without_deadlines_are_not_called_safe(space, deadline, said):
    space.add_emergency("E", expected_duration=30, room=1, **deadline)
    tile, *_ = situation(Outlook(space.day, space.advise().evidence.whole.before)).tiles
    assert said in tile.remark.text
