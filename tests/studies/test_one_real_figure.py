"""Every study gives the same overtime and the same wait for the days as they really went."""

import datetime as dt

import polars as pl
import pytest

import orlib
from orlib.studies.fitting.replay_check import as_they_went
from tests.builders import case, hospital


def emergency(name, arrival, start, end, room):
    return case(name, None, room=room, arrival=arrival, actual_start=start, actual_end=end)


MONDAY = [
    case("A", "14:00", 150, actual_start="14:00", actual_end="16:30"),
    # Room 1 works on without a break until after the day's last start: 400 minutes of overtime.
    emergency("B", "16:00", "17:00", "21:30", "1"),
    emergency("C", "21:00", "21:40", "22:40", "1"),
    # Room 2 stands empty for hours before its emergency, which is therefore out of hours.
    case("D", room="2", actual_start="08:00", actual_end="09:00"),
    emergency("E", "18:40", "19:00", "20:00", "2"),
]
TUESDAY = [
    case("F", "15:00", 80, actual_start="15:00", actual_end="16:20"),
    emergency("G", "10:00", "13:20", "14:00", "1"),
]
OVERTIME, WAIT = (400 + 20) / 2, (60 + 40 + 20 + 200) / 4


@pytest.mark.parametrize("charged", ["finish", "busy"])
def test_every_study_gives_the_same_real_overtime_and_wait(charged):
    dates = dt.date(2026, 3, 2), dt.date(2026, 3, 3)
    lists = map(orlib.CaseList.of, (MONDAY, TUESDAY), dates)
    cases = orlib.CaseList(pl.concat(day.in_minutes for day in lists))
    settings = hospital(day={"close": "16:00"}, assistants={"overtime": charged})

    def study(name, **options):
        return orlib.study(name, cases, settings, jobs=1, **options).frames

    kpis = study("kpis")["overall"].row(0, named=True)
    staffed_room_days = 3
    assert kpis["overtime"] * staffed_room_days / 2 == pytest.approx(OVERTIME)
    assert (kpis["emergency_wait"], kpis["out_of_hours"]) == (WAIT, 60)
    over_run = study("staffing")["by_specialty"]["over_run_hours"].sum()
    assert over_run * 60 / 2 == pytest.approx(OVERTIME)

    policies = study("policies", policies="none")["policies"].select(
        "policy", "overtime", "emergency_wait"
    )
    assert policies.filter(policy="as it went").row(0)[1:] == (OVERTIME, WAIT)

    scenarios = {"quick": {"day": {"turnover": 5}}}
    likeness = study("what-if", scenarios=scenarios, policy="none")["replay_against_real_days"]
    compared = likeness.filter(pl.col("figure") != "elective_delay")
    assert compared["really"].to_list() == [OVERTIME, WAIT]
    assert tuple(compared["replayed"]) == policies.filter(policy="none").row(0)[1:]

    went = as_they_went([orlib.view(cases, settings, date=date, at="hindsight") for date in dates])
    assert (went["overtime"], went["emergency_wait"]) == (OVERTIME, WAIT)


def test_a_replay_and_the_runs_of_a_day_leave_out_the_same_evening_gap():
    cases = orlib.CaseList.of(MONDAY[3:], dt.date(2026, 3, 2))
    settings = hospital(day={"close": "16:00"}, durations={"spread": 0})
    assert orlib.replay(orlib.view(cases, settings, at="hindsight")).overtime == 0
    evening = orlib.view(cases, settings, at="18:45")
    assert orlib.risk(evening).overtime["mean_minutes"].sum() == 0
    assert orlib.advise(evening).to_dict()["figures"]["standing"]["overtime"] == 0
