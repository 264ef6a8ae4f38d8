"""The panels without a browser: each control does what its line of Python does."""

import re

import pytest

import orlib
from orlib.widgets import panel
from orlib.widgets.workbench import PANELS
from tests.builders import case, times
from tests.files.exports import as_csv, changed, renamed
from tests.workspace.controls import control, settle, text


@pytest.fixture
def space():
    return orlib.Workspace()


@pytest.mark.parametrize("name", PANELS)
@pytest.mark.long
def test_a_panel_works_alone_in_every_view(name, space):
    shown = panel(name, space)
    for at in ("12:00", "23:00", "plan", "hindsight"):
        space.pick(at=at)
        assert "That did not work" not in text(shown)
    space.load(orlib.CaseList.of([case("E", None, arrival="12:00")]))
    space.pick(at="07:00", room="all")
    assert "A fault in orlib" not in text(shown)


def test_the_picker_and_the_presets(space):
    picker, priorities = panel("picker", space), panel("priorities", space)
    control(picker, "View").value = "Scenario 3: at 14:00"
    control(priorities, "Priorities").value = "equal"
    assert (space.day.at_text, control(priorities, "assistants").value) == ("14:00", 2)
    control(picker, "Time").value = "teatime"
    assert "is not a time" in text(picker)
    assert control(picker, "Time").value == "14:00"


def test_a_setting_is_checked_beside_its_field(space):
    shown = panel("hospital", space)
    control(shown, "Recovery nurses").value = "00:00 = 3, 12:00 = 1"
    assert space.hospital.recovery.capacity(13 * 60) == 3
    control(shown, "Settings of").value = "What each harm costs"
    control(shown, "Its steps").value = "4 = 2, 5 = 1"
    assert "The curve falls" in text(shown)
    control(shown, "Settings of").value = "A room"
    control(shown, "Close").value = "15:00"
    assert (space.day.rooms["1"].close, space.day.rooms["1"].anaesthetist) == (900, "A")


def test_the_forms_for_a_case_and_an_emergency(space):
    cases, emergency = panel("cases", space), panel("emergency", space)
    control(cases, "Case").value = "C01-13"
    control(cases, "Start at").value = "15:00"
    control(cases, "Move").click()
    assert times(space.shown)["C01-13"] == "15:00"
    control(emergency, "Find it a place").click()
    settle()
    control(emergency, "Put it here").click()
    assert f"E1 in room {space.day.by_id['E1'].room} as number" in text(emergency)
    control(emergency, "or one that waits").value = "E1"
    assert "Where E1 could go" in text(emergency) and control(emergency, "Put it here")


def test_an_unsure_reader_asks_and_the_answers_are_used(space):
    shown = panel("files", space)
    content = as_csv(changed(date=["03/04/2026"] * 4), renamed(room="Where")).encode()
    shown.attempt(lambda: shown._open("export.csv", content))
    for label, answer in (("room is", "Where"), ("Dates begin with the", "month")):
        assert re.search("Choose (it|the order) below", text(shown))
        control(shown, label).value = answer
        control(shown, "Read it again").click()
    assert (str(space.day.date), space.day.source) == ("2026-03-04", "export.csv")


def test_a_fault_in_orlib_shows_in_the_page(space, monkeypatch):
    monkeypatch.setattr(orlib.Workspace, "next_hour", lambda self: 1 / 0)
    shown = panel("picker", space)
    control(shown, "Next hour").click()
    assert "ZeroDivisionError" in text(shown)
