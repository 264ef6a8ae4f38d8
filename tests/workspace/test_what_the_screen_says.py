"""The calls, notices and cards of the day's screen say what holds, and nothing else."""

import datetime as dt

import pytest

import orlib
from orlib.widgets import Workbench, panel
from tests.builders import case, hospital
from tests.workspace.controls import (
    choose,
    control,
    drag,
    on_the_board,
    parts,
    report,
    text,
    transfer,
)
from tests.workspace.lists import queue, with_rows

MONDAY, TUESDAY = dt.date(2026, 5, 4), dt.date(2026, 5, 5)
UNPLACED = case("E", None, 180, room=None, arrival="09:50", deadline="12:00")


def said(space):
    return {name: call.partition(" Tell")[0] for name, call in space.calls["case", "call"].rows()}


def one_room(*cases):
    space = orlib.Workspace(orlib.CaseList.of(cases, MONDAY), hospital(rooms={"1": {}}))
    space.pick(at="10:00")
    return space


def test_nobody_is_postponed_for_a_case_that_has_no_room_yet():
    space = one_room(case("B", "10:30"), UNPLACED)
    assert queue(space.day, 1) == ["E", "B"] and said(space) == {}
    space.put("E", 1, 1)
    assert said(space)["B"].startswith("B goes in room 1 after E, at about 13:")


def test_a_delay_that_holds_anyway_is_passed_on_and_its_time_follows():
    running = case("A", expected_end="12:00", actual_start="08:00")
    space = one_room(running, case("B", "10:30"), UNPLACED)
    assert said(space) == {"B": "B goes in room 1. Its new time is not known until E has a room."}
    space.tick_off()
    assert said(space) == {}
    space.cancel("E")
    assert said(space)["B"].startswith("B goes in room 1 next, at about 12:")


def test_a_case_without_a_room_is_called_about_once():
    space = one_room(case("A", expected_end="10:20", actual_start="08:00"))
    space.add_emergency("E", expected_duration=30)
    space.tick_off()
    space.extend("A", 90)
    assert said(space) == {}


@pytest.fixture
def two_days(listed):
    plan = case("P", "08:00"), case("Q", "09:15")
    return with_rows(listed, UNPLACED).with_day(TUESDAY, plan)


@pytest.mark.parametrize("view", [(TUESDAY, "plan"), (MONDAY, "plan"), (MONDAY, "hindsight")])
def test_todays_news_is_told_whatever_is_in_view(two_days, settings, view):
    space = orlib.Workspace(two_days, settings)
    space.pick(date=view[0], at=view[1])
    space.update(with_rows(two_days, without=["B"], C={"cancelled": True}, E={"deadline": 660}))
    news = ["B has gone from the list.", "C is cancelled by the list."]
    news.append("E now has to start by 11:00.")
    on = "On Monday 2026-05-04, " * (view[0] == TUESDAY)
    assert space.notices == [on + line for line in news]
    space.pick(date=MONDAY, at="10:00")
    assert space.notices == news


def test_a_patient_is_not_to_be_ready_at_a_time_that_has_passed():
    space = one_room(
        case("A", expected_end="11:30", actual_start="08:00"),
        case("B", "10:49"),
        case("C", "13:00"),
    )
    space.put("C", 1, 1)
    assert said(space)["C"].endswith("Have the patient ready by 10:49.")
    space.pick(at="11:00")
    assert said(space)["C"].endswith("Have the patient ready now.")


def test_calls_and_cards_name_the_site(listed):
    rooms = {"1": {"site": "Main"}, "2": {"site": "Main"}, "3": {"site": "West"}}
    space = orlib.Workspace(listed, hospital(rooms=rooms, outcome={"room_change": 0.3}))
    space.pick(at="10:00")
    space.put("C", 3, 1, anyway=True)
    assert said(space)["C"].startswith("C moves from room 1 (Main) to room 3 (West), and goes")
    space.add_emergency("E", expected_duration=60, room=1, deadline="10:10")
    shown = panel("day", space)
    choose(shown, "E")
    assert "Room 1 (Main), due 10:10" in text(shown) and "Site: Main" in text(shown)
    control(shown, "Other places").click()
    assert "Room 2 (Main), next" in text(shown)


def says_it_stopped(shown):
    lines = (
        part for part in parts(shown) if "stopped following" in str(getattr(part, "value", ""))
    )
    return any(line.layout.display != "none" for line in lines)


@pytest.mark.parametrize("button", ["-15 min", "Plan"])
def test_the_bar_says_when_a_click_stops_the_clock(small, set_clock, button):
    set_clock("2026-05-04 10:05")
    shown = Workbench(small)
    control(shown, "Follow the clock").value = True
    control(shown, button).click()
    assert says_it_stopped(shown)
    for is_on in (True, False):
        control(shown, "Follow the clock").value = is_on
        assert not says_it_stopped(shown)


@pytest.mark.parametrize(("is_followed", "at"), [(True, "10:20"), (False, "10:00")])
def test_choosing_today_again_goes_back_to_its_time(two_days, settings, set_clock, is_followed, at):
    set_clock("2026-05-04 10:05")
    space = orlib.Workspace(two_days, settings)
    space.pick(at="10:00")
    shown = Workbench(space)
    control(shown, "Follow the clock").value = is_followed
    control(shown, "Day").value = TUESDAY
    set_clock("2026-05-04 10:20")
    control(shown, "Day").value = MONDAY
    assert (space.day.at_text, control(shown, "Follow the clock").value) == (at, is_followed)


def test_the_log_of_a_pin_has_the_time_on_the_board():
    space = one_room(case("A", expected_end="11:30", actual_start="08:00"), case("B", "10:30"))
    shown = panel("day", space)
    choose(shown, "B")
    control(shown, "Pin").click()
    _, likely = on_the_board(text(shown))["B"]
    assert space.log["cases"][0] == f"B at 10:30 (its likely start is {likely})"


def test_the_way_to_close_a_room_in_the_plan_works(two_days, settings):
    space = orlib.Workspace(
        two_days.with_day(TUESDAY, [case("P", "08:00"), case("Q", "08:00", room="2")]), settings
    )
    space.pick(date=TUESDAY, at="plan")
    with pytest.raises(orlib.InputError, match="Choose a clock time, and there move or cancel"):
        space.close_room(2)
    space.pick(at="06:00")
    space.cancel("Q")
    space.pick(at="plan")
    space.close_room(2)
    assert [op.id for op in space.day.waiting] == ["P"]


def test_a_report_is_named_and_headed_for_what_it_shows(two_days, settings):
    space, names = orlib.Workspace(two_days, settings), []
    shown = Workbench(space)
    button = transfer(shown, "Report")
    button.send = lambda message, _: names.append(message["name"])
    for date, at in ((MONDAY, "10:00"), (TUESDAY, "plan")):
        space.pick(date=date, at=at)
        button._handle_custom_msg({}, [])
    assert names == ["day-2026-05-04-1000.html", "day-2026-05-05-plan.html"]
    space.put("Q", 1, 1)
    assert ">The plan as it stands<" in report(shown, "Report")


@pytest.mark.parametrize(
    ("changes", "move"),
    [
        ({"C": {"surgeon": "Sx"}}, ("C", "1", 1)),  # Its surgeon is at work in room 2.
        ({"C": {"planned_start": 12 * 60}}, ("B", "1", 2)),  # The next patient is not there yet.
        ({"C": {"planned_start": 12 * 60}}, ("B", "2", 2)),
    ],
)
def test_a_move_asks_first_whatever_leaves_a_room_idle(listed, settings, changes, move):
    long = case("X", "08:00", 240, room="2", actual_start="08:00", surgeon="Sx")
    settings = settings.replace(outcome={"room_change": 0.3})
    space = orlib.Workspace(with_rows(listed, long, **changes), settings)
    space.pick(at="10:00")
    shown = panel("day", space)
    drag(shown, *move)
    assert "Room 1 would stand idle from 10:" in text(shown) and space.log.is_empty()
