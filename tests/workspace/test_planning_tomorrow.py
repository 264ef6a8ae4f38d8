"""Tomorrow's plan on the day's screen, while today is still under way."""

import datetime as dt

import pytest

import orlib
from orlib.widgets import Workbench
from tests.builders import case, times
from tests.workspace.controls import control, drag, press, report, text

MONDAY, TUESDAY = dt.date(2026, 5, 4), dt.date(2026, 5, 5)
PLAN = case("P", "08:00", 60), case("Q", "09:15", 120), case("R", "11:30", 30), case("S", "12:30")


@pytest.fixture
def space(listed, settings):
    space = orlib.Workspace(listed.with_day(TUESDAY, PLAN), settings)
    space.pick(date=MONDAY, at="10:00")
    return space


@pytest.fixture
def tomorrow(space):
    shown = Workbench(space)
    control(shown, "Day").value = TUESDAY
    return shown


def test_choosing_a_day_to_come_shows_its_plan(space, tomorrow):
    assert space.day.at == "plan" and "Rooms still at work" in text(tomorrow)


def test_a_drag_in_the_plan_gives_new_times_to_the_cases_that_it_passes(space, tomorrow):
    drag(tomorrow, "R", "1", 1)
    assert times(space.day) == {"R": "08:00", "P": "09:00", "Q": "10:15", "S": "12:30"}
    assert space.day.choices.cases == {"R"}


def test_a_drag_in_the_plan_keeps_to_its_room_and_moves_no_pin(space):
    space.pick(date=TUESDAY, at="plan")
    space.pin("Q")
    for room, why in ((1, "A pinned case is in the way: Q"), (2, "within its room")):
        with pytest.raises(orlib.InputError, match=why):
            space.put("R", room, 1)


def test_a_new_plan_has_its_calls_on_the_day_before_and_not_again(space, tomorrow):
    assert space.calls.is_empty()
    space.put("Q", 1, 1)
    call = "Q is now planned in room 1 for 08:00, not 09:15. Tell the patient, the ward"
    assert space.calls["case"].to_list() == ["Q", "P"] and call in report(tomorrow, "Report")
    press(tomorrow, "all decided")
    assert space.calls.is_empty()
    space.pick(at="06:00")
    assert space.calls.is_empty()
    space.undo()
    space.pick(at="plan")
    assert space.calls["call"][0].startswith("P is now planned in room 1 for 08:00, not 10:15")


def test_undo_asks_before_it_takes_back_what_the_board_does_not_show(space, tomorrow, set_clock):
    space.put("Q", 1, 1)
    set_clock("2026-05-04 10:05")
    control(tomorrow, "Follow the clock").value = True
    control(tomorrow, "Undo").click()
    assert len(space.log) == 1 and "on another day, 2026-05-05" in text(tomorrow)
    control(tomorrow, "Undo it").click()
    assert space.log.is_empty()
