"""What a coordinator says of a day."""

import datetime as dt

import pytest

import orlib
from orlib.present.situation import situation
from orlib.simulation.outlook import Outlook
from orlib.widgets import Workbench, panel
from orlib.workspace.workspace import history_of
from tests.builders import case, hospital, times
from tests.workspace.controls import control, drag, report, text
from tests.workspace.lists import queue, with_rows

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
    shown.choose("A")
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


def test_a_list_of_several_days_opens_on_the_one_that_matters(listed):
    monday, tuesday, wednesday = (listed.dates[0] + dt.timedelta(days) for days in range(3))
    over = orlib.CaseList.of([case("P", actual_start="08:00", actual_end="09:00")], monday)
    plan = listed.on(monday)[1:]
    under_way = over.with_day(tuesday, listed.on(monday)).with_day(wednesday, plan)
    day = orlib.Workspace(under_way).day
    assert (day.date, day.at_text) == (tuesday, "08:00")
    day = orlib.Workspace(over.with_day(tuesday, plan).with_day(wednesday, plan)).day
    assert (day.date, day.at_text) == (tuesday, "plan")


def test_an_emergency_that_loses_its_turn_is_advised_on_again(small, listed):
    small.add_emergency("E", expected_duration=30, deadline="11:15")
    small.put("E", 1, 1)
    assert small.day.choices.cases == {"E"}
    news = {"A": {"actual_end": 602}, "B": {"actual_start": 605, "expected_duration": 200}}
    small.update(with_rows(listed, **news))
    assert not small.notices
    small.pick(at="10:10")
    assert small.notices == [
        "E has lost the turn that you gave it to another case, so advice may move it again."
    ]
    assert [(change.case, change.room) for change in small.advise().changes][:1] == [("E", "2")]


def test_an_emergency_in_an_empty_room_can_lose_its_turn_too(small, listed):
    small.cancel("D")
    small.place("E", expected_duration=30, deadline="11:15")
    other = case("N", None, 200, room="2", arrival="10:01", actual_start="10:05")
    small.update(with_rows(listed, other))
    small.pick(at="10:10")
    assert not small.day.choices.cases


def test_advice_says_that_it_leaves_an_emergency_at_risk_where_it_was_put(small):
    small.add_emergency("E", expected_duration=30, deadline="10:10")
    shown = panel("day", small)
    assert "where you put it" not in text(shown)
    small.put("E", 1, 3)
    assert "Advice leaves E where you put it" in text(shown)
    assert "E may miss a deadline" in text(shown)
    small.pick(at="10:15")
    assert "E is past its deadline" in text(shown)


def test_a_patient_who_is_put_back_by_a_decision_is_among_its_calls(small):
    small.cancel("D")
    small.close_room(2)
    small.tick_off()
    small.place("E", expected_duration=120, deadline="10:45")
    calls = {call.case: call.is_decided for call in history_of(small).now.calls()}
    assert calls == {"E": True, "B": True, "C": True}


def test_a_place_for_an_emergency_says_whom_it_delays(small):
    shown = Workbench(small)
    control(shown, "+ Emergency").click()
    control(shown, "Minutes").value = "180"
    control(shown, "Find it a place").click()
    assert "It delays D by 60 minutes" in text(shown)


def test_a_drag_that_leaves_a_room_idle_asks_first_and_only_of_that_day(listed, settings):
    late = with_rows(listed, C={"planned_start": 14 * 60})
    space = orlib.Workspace(late, settings.replace(day={"max_forward": 60}))
    space.pick(at="10:00")
    shown = panel("day", space)
    drag(shown, "C", "1", 1)
    assert "until C can start at about 13:00" in text(shown)
    assert space.log.is_empty()
    space.cancel("D")
    assert "would stand idle" not in text(shown)
    drag(shown, "C", "1", 1)
    control(shown, "Move it anyway").click()
    assert queue(space.day, 1) == ["C", "B"]


def test_the_advice_says_that_it_counts_fewer_cases_than_the_figures_above_it():
    shown = Workbench(orlib.Workspace(*orlib.sample("large")))
    for page in (text(shown), report(shown, "Report")):
        assert "more cases" in page and "only the cases that are known now" in page
