"""The board, the advice, the calls, the reports and the downloads tell of the same day."""

import io
import re

import pytest

import orlib
from orlib.widgets import Workbench, panel
from tests.builders import hospital, times
from tests.workspace.controls import control, downloaded, on_the_board, report, text, upload
from tests.workspace.lists import queue

URGENT = """case,room,planned_start,expected_duration,arrival,urgency
A,1,2026-05-04T06:00+00:30,60,,
E,1,,60,2026-05-04T07:30+00:30,Urgent
"""
CLASSES = {"day": {"time_zone": "Europe/Amsterdam"}, "urgency": {"Urgent": 90}}


def schedule(space):
    return orlib.read_cases(io.BytesIO(downloaded(panel("files", space), "Download the schedule")))


@pytest.mark.parametrize("at", ["10:00", "plan", "hindsight"])
def test_the_download_has_nothing_that_was_only_offered_or_tried(sample, at):
    listed = sample.cases
    sample.pick(at=at)
    sample.move("C01-13", "15:00")
    assert schedule(sample).in_minutes.equals(listed.in_minutes)


def test_the_download_has_a_dragged_order_and_no_made_up_times(sample):
    sample.put("C01-40", 9, 3)
    day = orlib.view(schedule(sample), sample.hospital, date="2026-03-02", at="10:00")
    assert queue(day, 9) == queue(sample.day, 9) == ["C01-41", "C01-42", "C01-40"]
    assert all(op.case.announced_start is None for op in day.operations)


def test_the_report_gives_the_screens_advice_and_board(sample):
    sample.pick(date="2026-03-03", at="12:00")
    sample.put("C02-33", 8, 9)
    shown = Workbench(sample)
    page, screen = report(shown, "Report"), text(shown)
    advised = r">(\d\. Room [^<]*)<"
    assert set(re.findall(advised, page)) >= set(re.findall(advised, screen)) != set()
    assert "C02-33" not in "".join(re.findall(advised, page))
    assert on_the_board(page) == on_the_board(screen) != {}
    assert report(shown, "Report on this day") == page
    assert orlib.advise(sample.day).changes == sample.advise().changes


def test_known_ends_stay_in_the_workshop(sample):
    shown = Workbench(sample)
    sample.pick(at="12:00")
    before = on_the_board(text(shown)), report(shown, "Report"), sample.advise().expected
    sample.pick(at="Scenario 2")
    assert sample.day.known_ends and sample.shown.day.known_ends
    assert (on_the_board(text(shown)), report(shown, "Report"), sample.advise().expected) == before


def test_more_time_with_known_ends_does_not_rewrite_what_happened(sample):
    ends = sample.cases.in_minutes["actual_end"]
    sample.pick(at="Scenario 1")
    length = sample.day.by_id["C01-21"].length
    sample.extend("C01-21", 40)
    assert sample.day.by_id["C01-21"].length == length + 40
    assert schedule(sample).in_minutes["actual_end"].equals(ends)


@pytest.mark.parametrize(
    "label", ["Report", "Report on this day", "Report on the workshop", "Download the report"]
)
def test_every_report_can_be_anonymised(sample, label):
    shown = Workbench(sample, screen="data")
    sample.refuse(sample.advise().changes[0].case, "Dr Who is away")
    sample.put("C01-15", 7, 1)
    sample.keep("first")
    assert "C01-15" in report(shown, label)
    control(shown, "Anonymise all reports").value = True
    assert not re.search(r"C01-|surgeon S\d|anaesthetist [A-E]\b|Dr Who", report(shown, label))


def test_a_new_plan_for_a_past_day_leaves_that_day_as_it_went(sample):
    listed = sample.cases
    sample.pick(at="12:00")
    total = orlib.check(sample.day).total
    sample.pick(at="plan")
    best = sample.solve(time_limit=3)
    sample.accept(anyway=True)
    assert sample.day.standing == best.starts != best.day.standing
    assert "had already begun" in sample.notices[0]
    assert schedule(sample).in_minutes.equals(listed.in_minutes)
    sample.pick(at="12:00")
    assert orlib.check(sample.day).total == total


def test_a_new_plan_for_a_day_to_come_is_its_plan(listed, settings):
    space = orlib.Workspace(orlib.CaseList.of(listed.on(listed.dates[0])[1:]), settings)
    space.move("D", "09:00")
    space.accept(anyway=True)
    assert times(orlib.view(schedule(space), settings))["D"] == "09:00" and not space.notices


@pytest.mark.parametrize("way", ["upload", "load", "form"])
def test_settings_that_come_after_the_list_are_applied_to_it(sample, tmp_path, way):
    shown = panel("files", sample)
    upload(shown, "list.csv", URGENT)
    file = orlib.write_hospital(hospital(**CLASSES), tmp_path / "hospital.toml")
    if way == "upload":
        upload(shown, file.name, file.read_bytes())
    else:
        sample.load(hospital=file) if way == "load" else sample.set_hospital(**CLASSES)
    planned, emergency = sample.day.cases
    assert (planned.planned_start, emergency.deadline) == (7 * 60 + 30, 10 * 60 + 30)
    sample.undo()
    assert sample.day.cases[0].planned_start == 6 * 60


def test_settings_that_cannot_be_applied_to_a_list_say_so():
    space = orlib.Workspace(orlib.read_cases(io.BytesIO(URGENT.encode())))
    space.set_hospital(**CLASSES)
    assert "Open the list's file again" in space.notices[0]


def test_the_notes_follow_the_settings(listed):
    space = orlib.Workspace(listed)
    assert "no limit on holding or recovery" in space.day.notes[0]
    space.set_hospital(recovery={"beds": 4})
    assert "no limit on holding," in space.day.notes[0]


def test_the_workshops_report_has_the_warnings_of_its_screen(sample):
    sample.pick(room=3, certain=True)
    sample.preview("option 1")
    sample.keep("first")
    (warning,) = re.findall(r"(C01-1\d's chance[^<.]*)", text(panel("one-day", sample)))
    lead = report(panel("workshop", sample), "Download the report").partition("</header>")[0]
    assert warning in lead
