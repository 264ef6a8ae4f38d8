"""What a coordinator says of a day."""

import pytest

import orlib
from orlib.present.situation import situation
from orlib.results.outlook import Outlook
from orlib.widgets import panel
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
    assert space.calls["call"][0].startswith("C goes in room 1 next, at about 10:30, not 11:30.")


@pytest.mark.parametrize(("position", "turn"), [(1, "next"), (2, "after B"), (3, "after C")])
def test_the_call_for_an_emergency_names_its_turn(space, position, turn):
    space.add_emergency("E", expected_duration=30, room=2)
    space.put("E", 1, position)
    assert space.calls["call"][0].startswith(f"E goes in room 1 {turn}, at about")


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


@pytest.mark.parametrize(
    ("deadline", "said"), [({}, "no deadlines; one will wait"), ({"deadline": "23:00"}, "at risk")]
)
def test_emergencies_without_deadlines_are_not_called_safe(space, deadline, said):
    space.add_emergency("E", expected_duration=30, room=1, **deadline)
    tile, *_ = situation(Outlook(space.day, space.advise().evidence.whole.before)).tiles
    assert said in tile.remark.text
