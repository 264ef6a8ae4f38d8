"""An export is asked about once, and a hospital's list, fit and decisions stay together."""

import datetime as dt
import threading
from dataclasses import replace

import pytest

import orlib
from orlib.widgets import Workbench, files, panel
from tests.workspace.controls import control, downloaded, parts, settle, text, upload
from tests.workspace.lists import PLAIN, export


def is_asking(shown):
    return next(p for p in parts(shown) if "orlib-card" in p._dom_classes).layout.display != "none"


def with_monday(space):
    shown = panel("files", space)
    upload(shown, "monday.csv", export([2]))
    assert "A question about monday.csv" in text(shown) and "did not work" not in text(shown)
    control(shown, "Dates begin with the").value = "day"
    control(shown, "Read it again").click()
    assert not is_asking(shown) and space.day.date == dt.date(2026, 11, 2)
    return shown


def has_actual_times(space):
    return space.cases.in_minutes["actual_start"].count() > 0


def test_a_way_of_reading_survives_other_files_and_a_restart(sample, tmp_path):
    shown = with_monday(sample)
    upload(shown, "schedule.xlsx", downloaded(shown, "Download the schedule"))
    upload(shown, "beds.toml", "[recovery]\nbeds = 4")
    space = orlib.Workspace.open(sample.save(tmp_path / "w.json"))
    shown = panel("files", space)
    for day in (3, 4):
        upload(shown, "morning.csv", export([day], until=470))
        assert not is_asking(shown) and has_actual_times(space)
        assert (space.day.date.day, space.hospital.recovery.beds) == (day, 4)
    (tmp_path / "h.toml").write_bytes(downloaded(shown, "Download the settings"))
    (tmp_path / "friday.csv").write_text(export([6], until=470))
    friday = orlib.read_cases(tmp_path / "friday.csv", orlib.read_hospital(tmp_path / "h.toml"))
    assert (
        friday.dates == (dt.date(2026, 11, 6),) and friday.in_minutes["actual_start"].count() == 2
    )


def test_after_a_restart_the_way_of_reading_can_be_changed_without_the_file(sample, tmp_path):
    with_monday(sample)
    space = orlib.Workspace.open(sample.save(tmp_path / "w.json"))
    shown = panel("files", space)
    assert control(shown, "actual end is").value == "T2"
    control(shown, "expected end is").value = "T2"
    assert control(shown, "actual end is").value == "(none)"  # One header is one column.
    control(shown, "Use these answers").click()
    upload(shown, "tuesday.csv", export([3]))
    assert space.cases.in_minutes.select("actual_end", "expected_end").count().row(0) == (0, 6)


def fit(shown):
    control(shown, "Fit the hospital to this list").click()
    settle("orlib-fit")


def second_hospital(shown):
    upload(shown, "b.csv", export(range(2, 20), PLAIN, ("North 1", "South 2"), opens=540))


def test_a_second_hospital_gets_nothing_of_the_first_and_undo_brings_that_back(sample):
    shown = panel("files", sample)
    upload(shown, "a.csv", export(range(2, 20)))
    fit(shown)
    sample.set_hospital(recovery={"beds": 3})
    sample.pick(at="09:00")
    sample.add_emergency("Typed", expected_duration=60)
    first = sample.hospital, sample.day
    second_hospital(shown)
    assert "another hospital's list?" in text(shown) and (sample.hospital, sample.day) == first
    control(shown, "It is another hospital: start afresh").click()
    afresh = orlib.Workspace()
    second_hospital(other := panel("files", afresh))
    assert (sample.hospital, sample.day, len(sample.compare())) == (afresh.hospital, afresh.day, 0)
    fit(shown), fit(other)
    assert sample.hospital == afresh.hospital and sample.hospital.recovery.beds is None
    sample.undo(), sample.undo()
    assert (sample.hospital, sample.day) == first and "is fitted" not in visible(shown)


def visible(shown):
    return " ".join(
        text(p)
        for p in parts(shown)
        if not getattr(p, "children", ()) and p.layout.display != "none"
    )


def test_a_hospital_file_that_was_opened_first_stays_with_its_list(sample):
    shown = with_monday(sample)
    upload(shown, "b.toml", '[rooms]\n"North 1" = {}\n"South 2" = {}\n[recovery]\nbeds = 5')
    second_hospital(shown)
    control(shown, "It is another hospital: start afresh").click()
    assert sample.hospital.recovery.beds == 5 and sample.hospital.columns["room"] == "Theatre"


def test_rooms_of_the_same_names_do_not_pass_another_export_off_as_a_newer_copy(sample):
    shown = with_monday(sample)
    upload(shown, "b.csv", export([9], PLAIN))
    assert "its headers are new" in text(shown)
    control(shown, "Leave it").click()
    assert sample.day.source == "monday.csv" and not is_asking(shown)


def test_python_refuses_to_mix_two_hospitals(tmp_path):
    (a := tmp_path / "a.csv").write_text(export([2], PLAIN))
    (b := tmp_path / "b.csv").write_text(export([2], PLAIN, ("North 1", "South 2")))
    space = orlib.Workspace(a, orlib.Hospital().replace(rooms={"Alder": {}, "Birch": {}}))
    for call in (space.update, space.load):
        with pytest.raises(orlib.InputError, match="another hospital's list"):
            call(b)
    space.load(b, orlib.Hospital())
    assert list(space.day.rooms) == ["North 1", "South 2"]


def test_neither_a_fit_of_the_sample_nor_one_that_still_runs_reaches_another_list(monkeypatch):
    cases, hospital = orlib.sample()
    space = orlib.Workspace(replace(cases, in_minutes=cases.in_minutes.head(90)), hospital)
    space._history.note(settings=replace(space._state.settings, name=cases.origin.name))
    shown, go_on = panel("files", space), threading.Event()
    fit(shown)
    real = files.fit
    monkeypatch.setattr(files, "fit", lambda *given: (real(*given), go_on.wait())[0])
    control(shown, "Fit the hospital to this list").click()
    second_hospital(shown)
    go_on.set()
    settle("orlib-fit")
    assert not space.hospital.rooms and "is not used" in text(shown)


def test_a_skipped_patient_stays_and_skipping_holds_for_one_file(sample):
    shown = with_monday(sample)
    sample.pick(at="08:00")
    bad = export([2]).replace("07:30", "25:99", 1)
    for _ in range(2):
        upload(shown, "bad.csv", bad)
        assert "bad.csv cannot be read" in text(shown) and not control(shown, "Skip bad rows").value
        control(shown, "Skip bad rows").value = True
        control(shown, "Read it again").click()
        assert sample.day.by_id["A2-0"].state == "running"
    assert sample.notices == [
        "A2-0 may be in a bad row that was skipped, so it stays as the earlier list had it."
    ]


def test_a_refused_file_blocks_no_fit_and_can_be_put_aside(sample):
    shown = with_monday(sample)
    upload(shown, "bad.csv", export([3]).replace("07:30", "25:99", 1))
    fit(shown)
    assert sample._state.settings.name == "fitted to monday.csv"
    control(shown, "Put it aside").click()
    assert not is_asking(shown) and "monday.csv is read and in use" in text(shown)


def test_a_downloaded_schedule_is_no_news_so_undo_still_works(sample):
    shown = with_monday(sample)
    sample.pick(at="08:00")
    sample.add_emergency("E1", expected_duration=30)
    sample.cancel("A2-2")
    upload(shown, "schedule.xlsx", downloaded(shown, "Download the schedule"))
    assert (sample.day.by_id["A2-2"].state, "E1" in sample.day.by_id) == ("cancelled", True)
    sample.undo()
    assert sample.day.by_id["A2-2"].state == "waiting"
    sample.undo()
    assert "E1" not in sample.day.by_id


def test_the_form_edits_the_teams_that_count_and_draws_a_curve():
    space = orlib.Workspace(*orlib.sample("large"))
    shown = Workbench(space, screen="data")
    data = next(part for part in parts(shown) if "orlib-data" in part._dom_classes)
    assert not any(getattr(part, "description", "") == "Teams" for part in parts(data))
    control(shown, "At West").value = "00:00 = 1, 07:00 = 5"
    assert space.hospital.staffing.teams_at("West", dt.date(2026, 9, 8))(600) == 5
    control(shown, "Settings of").value = "What each harm costs"
    control(shown, "Its steps").value = "10 = 1\n45 = 3"
    assert space.hospital.patient.later(50) == 3
    assert any('"y": [0, 1' in getattr(part, "figure", "") for part in parts(shown))
