import json
import threading
from pathlib import Path

import pytest

import orlib
from orlib.present.terminal import as_text
from orlib.present.workspace import scenario_blocks
from orlib.widgets import panel
from tests.builders import case, hospital, times
from tests.workspace.controls import control

CASES = (
    case("A", actual_start="08:00", expected_end="10:20"),
    case("B", "09:45"),
    case("C", "11:00", room="2", actual_start="11:00", actual_end="12:00"),
)


@pytest.fixture
def space():
    space = orlib.Workspace(orlib.CaseList.of(CASES), hospital())
    space.pick(at="10:00", room=1)
    return space


def test_it_opens_on_a_disturbed_sample_day():
    space = orlib.Workspace()
    assert space.day.at_text == "10:00"
    assert space.shown.played_out.verdict == "better"


def test_a_day_under_way_opens_at_its_latest_news():
    assert orlib.Workspace(orlib.CaseList.of(CASES)).day.at_text == "12:00"


def test_the_papers_scenarios_by_name(space):
    seen = []
    for number in range(1, 6):
        space.pick(at=f"Scenario {number}")
        seen.append(space.day.at_text)
    assert (seen, space.day.known_ends) == (["10:00", "12:00", "14:00", "plan", "hindsight"], True)


def test_accept_undo_and_redo(space):
    space.pick(certain=True)
    space.preview("option 2")
    offered = space.shown
    space.accept(anyway=True)
    space.next_room()
    assert (space.room, space.day.standing) == ("2", offered.starts)
    assert space.log.select("decision", "cases").rows() == [
        ("Accepted option 2 for room 1, although it plays out worse", "B at 11:00")
    ]
    space.undo()
    assert (space.shown, len(space.log)) == (offered, 0)
    space.redo()
    assert space.day.standing == offered.starts


def test_a_move_shows_its_clashes_at_once_and_is_logged_as_breaking_a_rule(space):
    space.move("C", "07:00")
    assert space.shown.violations["ready"] == 1
    assert times(space.day)["C"] == "11:00"
    assert "C will not start until 10:00" in as_text(scenario_blocks(space._scenario))
    space.accept(anyway=True)
    logged = "Accepted your change, although it plays out worse (it breaks a rule)"
    assert space.log["decision"][0] == logged
    assert "C at 10:00" in space.log["cases"][0]


def test_changes_to_a_case(space):
    space.extend("A", 40)
    assert times(space.day)["B"] == "11:00"
    space.cancel("B")
    assert times(space.day)["B"] is None
    space.restore("B")
    space.move("B", "13:00")
    space.pin("B")
    with pytest.raises(orlib.InputError, match="Unpin it first"):
        space.move("B", "14:00")
    assert times(space.solve())["B"] == "13:00"
    space.unpin("B")
    assert space.day.by_id["B"].pin is None


def test_emergencies(space):
    space.add_emergency("E", expected_duration=30, room=1, deadline="11:00")
    assert times(space.day)["E"] == "10:20"
    space.place("F", expected_duration="0:45")
    assert (space.room, times(space.day)["F"]) == ("2", "10:00")


def test_hindsight_never_overwrites_facts(space):
    space.pick(at="hindsight")
    space.cancel("C")
    assert (space.shown.cancellations, space.cases.on(None)) == (1, CASES)
    with pytest.raises(orlib.InputError, match="overwrite"):
        space.accept(anyway=True)


@pytest.mark.parametrize(
    "action",
    [
        lambda s: s.pick(at="12:00", room="9"),
        lambda s: s.move("A", "12:00"),
        lambda s: s.move("B", "lunch"),
        lambda s: s.extend("A", -30),
        lambda s: s.add_emergency("B", expected_duration=30),
        lambda s: s.add_emergency("E"),
        lambda s: s.set_priorities(ward=-1),
        lambda s: s.set_hospital(day={"close": "04:00"}),
        lambda s: s.recall("none"),
        lambda s: s.load("nowhere.csv"),
        lambda s: s.undo(),
        lambda s: s.save("cases.csv"),
    ],
)
def test_a_call_that_fails_changes_nothing(space, action):
    before = space._history.now
    with pytest.raises(orlib.InputError):
        action(space)
    assert space._history.now is before


def test_an_answer_to_an_outdated_question_is_never_shown(space):
    changed = threading.Event()

    def meanwhile(_):
        if not changed.is_set():
            changed.set()
            space.extend("A", 40)

    space.solve(progress=meanwhile)
    assert list(space.schedules) == ["standing"]
    space.solve()
    assert times(space.schedules["optimum"])["B"] == "11:00"


def test_an_own_list_does_not_get_the_samples_hospital():
    space = orlib.Workspace()
    space.load(orlib.CaseList.of(CASES))
    assert (list(space.day.rooms), space.hospital.recovery.beds) == (["1", "2"], None)
    assert space.day.notes[0].startswith("No hospital file")


def test_a_saved_workspace_opens_to_the_same_numbers(space, tmp_path):
    space.solve()
    space.keep("<b>first</b>")
    space.set_priorities("patient first", ward=0.7)
    space.add_emergency("=E", expected_duration=30, room=2)
    space.move("B", "14:00")
    space.keep("second")
    again = orlib.Workspace.open(space.save(tmp_path / "w.json"))
    for frame in (orlib.Workspace.compare, orlib.Workspace.to_frame, orlib.Workspace.log.fget):
        assert frame(again).equals(frame(space))
    again.recall("<b>first</b>")
    assert again.shown.status == "optimal"


def test_a_newer_format_is_refused(space, tmp_path):
    path = space.save(tmp_path / "w.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 4}))
    with pytest.raises(orlib.InputError, match="install a newer one"):
        orlib.Workspace.open(path)


def test_a_file_of_format_1_opens_whole():
    space = orlib.Workspace.open(Path(__file__).with_name("format_1.json"))
    assert space.compare()["total"].to_list() == pytest.approx([0.19, 6 + 3 * 0.7])
    assert (times(space.shown)["B"], len(space.log)) == ("14:00", 2)


@pytest.mark.parametrize("rank", [0, 99])
def test_a_rank_that_no_place_has_is_refused(small, rank):
    with pytest.raises(orlib.InputError, match=f"There is no place {rank}. Give 1 to"):
        small.place("E", rank, expected_duration=30)


def test_reports_stay_anonymised_when_an_undated_list_becomes_another_days():
    space = orlib.Workspace(orlib.CaseList.of([case("A", actual_start="08:00")]))
    box = control(panel("files", space), "Anonymise all reports")
    box.value = True
    space.update(orlib.CaseList.of([case("B", "09:00")]))
    assert "another day" in space.notices[0] and box.value
