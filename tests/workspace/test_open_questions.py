"""The board goes on while it asks, and applies no harmful schedule unasked."""

import pytest

import orlib
from orlib.widgets import panel
from tests.builders import hospital, times
from tests.files.exports import read
from tests.workspace.controls import choose, control, press, report, text, upload

LIST = """case,date,room,planned_start,expected_duration,urgency,arrival,deadline
A,2026-03-03,1,10:30,180,Elective,,
"""


def board(rows, at="10:00"):
    space = orlib.Workspace(read(LIST + rows), hospital())
    space.pick(at=at)
    return space, panel("day", space)


def test_an_unknown_class_goes_first_and_is_asked_about_until_it_has_a_deadline():
    space, shown = board("U,2026-03-03,1,,30,Immediate,09:50,\nE,2026-03-03,1,,60,Level 1,09:55,")
    assert times(space.day) == {"E": "10:00", "U": "11:00", "A": "11:30"}
    assert 'E has the class "Level 1"' in text(shown) and "deadline unknown" in text(shown)
    assert "1 question that nobody" in report(panel("files", space), "Report on this day")
    press(shown, "deadline", "E", "15:00")
    assert (times(space.day)["U"], space.questions) == ("10:00", [])
    space.undo()
    space.set_hospital(urgency={"Level 1": 60})
    assert (space.day.by_id["E"].case.deadline, space.questions) == (10 * 60 + 55, [])


def test_without_an_arrival_the_deadline_counts_from_first_sight_also_after_saving(tmp_path):
    row = "E,2026-03-03,1,,60,Immediate,,"
    space, shown = board(row)
    space.next_hour()
    space.update(read(LIST + row))
    for work in (space, orlib.Workspace.open(space.save(tmp_path / "work.json"))):
        assert work.day.by_id["E"].case.deadline == 10 * 60 + 30
        assert "arrival that is not known" in work.questions[0]
    assert "0% chance" not in text(shown) and "no deadline at risk" not in text(shown)
    press(shown, "arrival", "E", "09:45")
    assert (space.day.by_id["E"].case.deadline, space.questions) == (10 * 60 + 15, [])


def test_an_arrival_in_a_newer_list_answers_the_question():
    space, _ = board("E,2026-03-03,1,,60,Immediate,,")
    space.update(read(LIST + "E,2026-03-03,1,,60,Immediate,09:40,"))
    assert (space.day.by_id["E"].case.deadline, space.questions) == (10 * 60 + 10, [])


def test_a_missing_length_is_provisional_and_its_answer_outlasts_a_newer_list():
    row = "B,2026-03-03,2,10:30,,Elective,,"
    space, shown = board(row)
    assert "length provisional" in text(shown)
    press(shown, "length", "B", "soon")
    assert "is not a length" in text(shown)
    press(shown, "length", "B", "45")
    space.update(read(f"{LIST}{row}\nC,2026-03-03,3,10:30,20,Elective,,"))
    assert (space.day.by_id["B"].length, space.questions, space.notices) == (45, [], [])


def test_must_start_by_two_is_asked_about_and_a_deadline_can_be_corrected():
    space, shown = board("")
    with pytest.raises(orlib.InputError, match="14:00"):
        space.add_emergency("E", expected_duration=60, deadline="2:00")
    space.add_emergency("E", expected_duration=60, deadline="12:00")
    for typed, deadline in (("2:00", 12 * 60), ("14:00", 14 * 60)):
        choose(shown, "E")
        card = shown._case
        control(card, "Must start by").value = typed
        control(card, "Set it").click()
        assert space.day.by_id["E"].case.deadline == deadline


def test_a_list_in_utc_is_read_once_the_zone_is_given(sample):
    shown = panel("files", sample)
    upload(shown, "list.csv", "room,planned_start,expected_duration\n1,2026-05-04T06:00Z,60")
    assert "Give the time zone" in text(shown)
    control(shown, "Time zone").value = "Europe/Amsterdam"
    control(shown, "Read it again").click()
    assert sample.day.cases[0].planned_start == 8 * 60
    assert sample.hospital.day.time_zone == "Europe/Amsterdam"


def test_a_harmful_schedule_is_accepted_only_anyway_and_the_log_and_reports_say_so(sample):
    sample.pick(room=3, certain=True)
    sample.preview("option 1")
    with pytest.raises(orlib.InputError, match="anyway=True"):
        sample.accept()
    shown = panel("one-day", sample)
    control(shown, "Accept option 1").click()
    assert sample.log.is_empty() and "chance of starting too late rises" in text(shown)
    control(shown, "Accept it anyway").click()
    assert "although it plays out worse" in sample.log["decision"][0]
    files = panel("files", sample)
    for label in ("Report on the workshop", "Report on this day"):
        lead = report(files, label).partition("Decisions")[0]
        assert "although it plays out worse" in lead and "missing its deadline rises" in lead
