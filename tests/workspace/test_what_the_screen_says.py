"""The calls, notices and cards of the day's screen say what holds, and nothing else."""

import datetime as dt

import orlib
from tests.builders import case, hospital
from tests.workspace.lists import queue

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
