"""Weekday hours, sessions, booking times, planned rooms, queues, and cases over midnight."""

import datetime as dt
from itertools import product

import polars as pl
import pytest

import orlib
from benchmarks.large_hospital import large_cases, large_hospital
from orlib.model.frames import with_clock_times
from tests.builders import broken, case, day, hospital, times

THURSDAY = dt.date(2026, 3, 5)


def on(date, *cases, at="07:00", **tables):
    return orlib.view(orlib.CaseList.of(cases, date), hospital(**tables), at=at)


def test_the_most_specific_hours_win():
    rooms = {
        "1": {},
        "2": {"open": "07:00"},
        "3": {"open": "07:00", "weekdays": {"thursday": {"open": "10:00"}}},
    }
    early = [case(room, "06:00", room=room) for room in "123"]
    session = case("S", "06:00", room="4", session_start="11:00", session_end="12:00")
    seen = on(
        THURSDAY, *early, session, at="05:00", rooms=rooms, weekdays={"thursday": {"open": "09:00"}}
    )
    assert times(seen) == {"1": "09:00", "2": "07:00", "3": "10:00", "S": "11:00"}


def test_hours_that_close_before_they_open_are_refused():
    with pytest.raises(
        orlib.InputError, match=r"weekdays\.monday\.close: before the start at 17:00"
    ):
        hospital(weekdays={"monday": {"open": "17:00"}})


def test_a_closed_room_takes_emergencies_at_any_hour_with_no_overtime_and_is_not_opened_by_advice():
    cases = case("E", None, 900, arrival="03:00"), case("F", None, 30, arrival="03:00")
    seen = on(
        THURSDAY,
        *cases,
        at="03:00",
        weekdays={"thursday": {"closed": True}},
        rooms={"1": {}, "2": {}},
    )
    standing = orlib.check(seen)
    assert (times(seen)["E"], standing.total, broken(standing)) == ("03:00", 0, {})
    assert {change.room for change in orlib.advise(seen).changes} == {"1"}


def test_overtime_is_counted_for_each_session():
    morning = case("A", "08:00", 250, session_start="08:00", session_end="12:00")
    afternoon = case("B", "13:00", 280, session_start="13:00", session_end="17:00")
    assert orlib.check(day(morning, afternoon)).penalties["assistants"] == 0.6 + 1.5
    assert orlib.replay(day(morning, afternoon)).overtime == 10 + 40


def test_a_replay_knows_a_case_from_its_booking_and_starts_it_in_its_planned_room():
    booked = case(
        "A",
        "09:00",
        room="2",
        planned_room="1",
        booked_at="09:30",
        actual_start="11:00",
        actual_end="12:00",
    )
    first_seen = []
    played = orlib.replay(day(booked), lambda seen: first_seen.append(seen.at_text))
    assert (first_seen[0], with_clock_times(played.to_frame()).row(0)[1:3]) == (
        "09:30",
        ("1", "09:30"),
    )
    assert not day(booked, at="plan").operations


def test_moving_a_past_case_keeps_the_room_that_it_was_really_done_in():
    waits = case(
        "E",
        None,
        room="3",
        planned_room="1",
        arrival="09:00",
        actual_start="13:00",
        actual_end="14:00",
    )
    rooms = {"1": {}, "2": {"standby": True}}
    seen = day(case("A", length=240, actual_start="08:00"), waits, at="09:00", rooms=rooms)
    moved = orlib.advise(seen).announced_cases()[1]
    assert (moved.planned_room, moved.room) == ("2", "3")


def test_a_case_from_a_queue_does_not_stand_ahead_of_a_list_that_it_would_delay():
    queued = case("Q", "08:00", room=None, planned_room="Add on", add_on=True)
    seen = day(
        queued, case("A", length=200), case("B", room="2", length=30), day={"queues": ["add on"]}
    )
    assert (seen.by_id["Q"].room, list(seen.rooms)) == ("2", ["1", "2"])


def test_a_case_that_runs_past_midnight_holds_its_room_in_every_way_and_is_written_back_once():
    late = case("A", "22:00", actual_start="22:00", actual_end="33:00")
    today = case("A", actual_start="09:20", actual_end="10:20")
    days = (
        orlib.CaseList.of([listed], THURSDAY + dt.timedelta(n)).in_minutes
        for n, listed in enumerate((late, today))
    )
    cases, friday = orlib.CaseList(pl.concat(days)), THURSDAY + dt.timedelta(1)
    seen = orlib.view(cases, hospital(), date=friday, at="07:00", known_ends=True)
    past = orlib.view(cases, hospital(), date=friday, at="hindsight")
    for result in (orlib.solve(seen), orlib.solve(past), orlib.replay(seen, "advice")):
        assert (times(result)["A"], result.total) == ("09:00", pytest.approx(0.19))
    assert len(cases.accept(orlib.solve(seen), anyway=True)) == 2
    figures = with_clock_times(
        orlib.study("kpis", cases, hospital(), dates=[friday], jobs=1).to_frame()
    )
    assert figures.select("cases", "utilisation").row(0) == (1, 25)


def test_the_large_sample_is_what_its_generator_makes():
    cases, settings = orlib.sample("large")
    assert cases.in_minutes.equals(large_cases().in_minutes)
    assert settings == large_hospital()


@pytest.mark.long
def test_init_finds_the_large_samples_own_hospital(run):
    orlib.write_cases(orlib.sample("large")[0], "export.csv")
    result = run("init", "export.csv", "-o", "fitted.toml")
    fitted, true = orlib.read_hospital("fitted.toml"), large_hospital()
    assert (fitted.weekdays, fitted.day.queues) == (true.weekdays, true.day.queues)
    assert (fitted.day.open, fitted.day.turnover, fitted.day.max_forward) == (450, 25, 30)
    assert fitted.delays.turnover.minutes[3] == pytest.approx(33, abs=2)
    for name, room in fitted.rooms.items():
        assert set(room.specialties or ()) <= set(true.rooms[name].specialties or ())
    assert fitted.rooms["OR 1"].specialties[-1] == "Orthopaedics"
    assert fitted.recovery.penalty.thresholds[0] > 10
    assert "were replayed with these settings" in result.err
    assert {name: room.site for name, room in fitted.rooms.items()} == {
        name: room.site for name, room in true.rooms.items()
    }
    assert fitted.emergencies.preparation == pytest.approx(true.emergencies.preparation, abs=15)
    thursday, sunday = (dt.date(2026, 9, n) for n in (10, 13))
    for site, date in product(("Main", "West"), (thursday, sunday)):
        found, real = (one.staffing.teams_at(site, date)(720) for one in (fitted, true))
        assert found == real if date == thursday else 1 <= found <= real
    assert fitted.assistants.penalty(600) > fitted.assistants.penalty(540)


def test_many_days_replay_resumes_from_files_that_only_their_owner_reads(run, tmp_path):
    cases, settings = orlib.sample("large")
    orlib.write_cases(
        orlib.CaseList(cases.in_minutes.filter(pl.col("date").is_in(cases.dates[4:7]))), "days.csv"
    )
    orlib.write_hospital(settings, "hospital.toml")
    command = [
        "replay",
        "days.csv",
        "--hospital",
        "hospital.toml",
        "--date",
        "all",
        "--policy",
        "habit",
        "--jobs",
        1,
        "--folder",
        "kept",
    ]
    lines = run(*command, "--json").lines
    kept = sorted((tmp_path / "kept").iterdir())
    assert len(lines) == len(kept) == 6
    assert {file.stat().st_mode & 0o077 for file in kept} == {0}
    stamps = [file.stat().st_mtime_ns for file in kept[1:]]
    kept[0].unlink()
    assert run(*command, "--json").lines == lines
    assert [file.stat().st_mtime_ns for file in kept[1:]] == stamps
    assert "3 days played again" in run(*command).out
