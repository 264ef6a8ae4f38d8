"""Forecasts, and advice on the plan."""

import datetime as dt
import re
from itertools import groupby, pairwise

import polars as pl
import pytest

import orlib
from benchmarks.synthetic import days_to_replay, synthetic_hospital
from orlib.model.clock import duration, to_minutes
from orlib.model.frames import with_clock_times
from orlib.model.view import view_with
from orlib.simulation.ranges import fit_ranges
from orlib.simulation.whole_days import PlannedDays, likely_days
from orlib.studies.fitting.arrivals import fit_arrivals
from orlib.widgets import panel
from tests.builders import SAMPLE, case, day, hospital
from tests.random_days import random_day
from tests.workspace.controls import press, report, text

CERTAIN = {"spread": 0}
AFTERNOON = {"per_hour": {"00:00": 0, "13:00": 2, "14:00": 0}, "minutes": 240}


def at(frame, time):
    return with_clock_times(frame).filter(time=time).to_dicts()[0]


def test_a_certain_day_is_forecast_as_it_is_booked():
    plan = day(
        case("A", length=90), case("B", "09:30"), case("C", room="2"), at="plan", durations=CERTAIN
    )
    found = orlib.forecast(plan).to_dict()
    assert [row["mean"] for row in found["rooms_at_work"][:4]] == [2, 1, 1, 0]
    assert [row["mean"] for row in found["recovery"][:4]] == [0, 1, 1, 1]
    assert {found["starts"][1][key] for key in ("likely", "early", "late", "ready_by")} == {"09:30"}
    assert found["cases_to_come"] == 0 and "no [arrivals]" in found["notes"][0]


def test_arrivals_keep_rooms_at_work_after_their_lists():
    lists = [case(room, room=room) for room in "123456"]
    found = orlib.forecast(day(*lists, at="plan", durations=CERTAIN, arrivals=AFTERNOON))
    late = at(found.rooms_at_work, "16:00")
    # The count is Poisson with a mean of 2, of which 80% lies between 0 and 4.
    assert (found.cases_to_come, late["low"], late["high"]) == (2, 0, 4)
    assert late["mean"] == pytest.approx(2, abs=0.05)
    assert orlib.forecast(day(*lists, at="13:29", arrivals=AFTERNOON)).cases_to_come == 1


def test_arrivals_keep_to_their_site_and_weekday_and_show_a_shortage_of_teams():
    rooms = {room: {"site": "East" if room < "4" else "West"} for room in "123456"}
    east = AFTERNOON | {"weekdays": {"sunday": {"per_hour": 0}}}
    settings = hospital(
        rooms=rooms,
        arrivals={"sites": {"East": east}},
        staffing={"teams": {"00:00": 3, "12:00": 1}},
    )
    for date, is_busy in ((dt.date(2026, 5, 4), True), (dt.date(2026, 5, 3), False)):
        cases = orlib.CaseList.of([case(room, room=room) for room in rooms], date)
        found = orlib.forecast(orlib.view(cases, settings, at="plan"))
        east, west = with_clock_times(found.rooms_at_work_by_site).filter(time="15:00").to_dicts()
        assert (east["high"], west["mean"], east["teams"]) == (is_busy, 0, 1)
        assert ("East has work for about 2 teams, and the roster has 1" in repr(found)) == is_busy


def test_listed_cases_are_cancelled_as_often_as_the_table_says():
    plan = day(*(case(room, room=room) for room in "1234"), at="plan", arrivals={"cancelled": 0.25})
    assert at(orlib.forecast(plan).rooms_at_work, "08:00")["mean"] == pytest.approx(3, abs=0.15)


def test_a_room_that_usually_runs_late_is_forecast_to():
    def plan(late, **tables):
        cases = (
            case(
                f"{room}-{hour}", f"{hour}:00", room=room, actual_start=start, actual_end=start + 60
            )
            for room in "123"
            for hour in (10, 12)
            for start in [60 * hour + (late if (room, hour) == ("3", 12) else 0)]
        )
        return day(*cases, at="plan", durations=CERTAIN, **tables)

    ranges = fit_ranges([likely_days(plan(40), runs=4)] * 30)
    assert ranges["rooms"] == {"3": 20}  # Thirty starts earn half of the 40 minutes.
    likely = dict(
        with_clock_times(orlib.forecast(plan(0, ranges=ranges)).starts)
        .select("case", "likely")
        .rows()
    )
    assert (likely["2-12"], likely["3-10"], likely["3-12"]) == ("12:00", "10:00", "12:20")


@pytest.mark.long
def test_a_first_case_gets_a_narrower_range_than_a_last(tmp_path):
    cases, settings = orlib.sample()
    fitted = orlib.init(cases.frame, tmp_path / "fitted.toml", settings)
    assert orlib.read_hospital(tmp_path / "fitted.toml") == fitted
    starts = with_clock_times(
        orlib.forecast(orlib.view(cases, fitted, date="2026-03-03", at="plan")).starts
    )
    times = starts.select(
        "room", pl.col("ready_by", "early", "likely", "late").map_elements(to_minutes, int)
    )
    assert all(list(row[1:]) == sorted(row[1:]) for row in times.rows())
    width = pl.col("late") - pl.col("early")
    first, last = times.group_by("room").agg(a=width.first(), b=width.last()).mean().row(0)[1:]
    assert first < last / 2


def test_the_fit_finds_the_rate_that_made_the_days():
    cases = days_to_replay(days=60, seed=3)
    table = fit_arrivals(cases.in_minutes, synthetic_hospital())
    plan = orlib.view(cases, hospital(arrivals=table), date=cases.dates[3], at="plan")
    assert orlib.forecast(plan).cases_to_come == pytest.approx(12.6, rel=0.1)
    assert sum(table["deadlines"].values()) == pytest.approx(1 / 3, abs=0.06)
    assert table["rooms_without_a_list"] == 0


def test_init_says_what_it_had_too_little_for(run):
    orlib.write_cases(days_to_replay(2, days=2), "short.csv")
    said = run("init", "short.csv", "-o", "short.toml").err
    assert "No [arrivals] are fitted" in said and "are not fitted, and may be too narrow" in said


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"per_hour": -1}, "arrivals.per_hour: out of range"),
        ({"per_hour": 100}, "the limit is 500"),
        ({"weekdays": {"someday": {"per_hour": 1}}}, "not a weekday"),
        ({"sites": {"Moon": {"per_hour": 1}}}, "no room is at this site"),
        ({"sites": {"Moon": {"per_huor": 1}}}, 'Did you mean "per_hour"'),
        ({"deadlines": {60: 0.7, 120: 0.7}}, "more than 1"),
    ],
)
def test_a_bad_table_of_arrivals_is_refused(table, said):
    with pytest.raises(orlib.InputError, match=said):
        day(case("A"), at="plan", arrivals=table)


def test_the_command_forecasts_a_day_with_no_case_and_refuses_hindsight(run):
    (line,) = run("forecast", *SAMPLE, "--date", "2027-01-04", "--at", "plan", "--json").lines
    assert (
        not line["starts"]
        and line["cases_to_come"] > 12 > max(r["mean"] for r in line["rooms_at_work"]) > 1
    )
    refused = run("forecast", *SAMPLE, "--date", "2026-03-03", "--at", "hindsight")
    assert (refused.status, "nothing to forecast" in refused.err) == (2, True)


@pytest.mark.long
def test_the_study_judges_later_days_only():
    found = orlib.study("forecasts", jobs=1, until="2026-03-27")
    assert found.frames["days"]["date"].min() == dt.date(2026, 3, 30)
    late = at(found.frames["rooms_at_work"], "15:00")
    assert late["error"] < late["error_as_booked"] and abs(late["bias"]) < 1.5


@pytest.fixture(scope="module")
def advised():
    cases, settings = orlib.sample()
    return cases, orlib.advise(orlib.view(cases, settings, date="2026-03-13", at="plan"))


def test_advice_on_the_plan_gains_on_draws_that_did_not_choose_it(advised):
    _, advice = advised
    assert 0 < len(advice.changes) <= 0.4 * len(advice.day.waiting)
    other_draws = PlannedDays(advice.day, 256, seed=99)
    booked, new = (
        other_draws.played(plan).outcomes.mean() for plan in (None, advice.evidence.schedule)
    )
    assert new < 0.98 * booked
    rooms = [room for room, _ in groupby(change.room for change in advice.changes)]
    assert len(rooms) == len(set(rooms)) == len(advice.evidence.steps)


@pytest.mark.long
def test_each_rooms_new_list_gains_by_itself():
    cases, settings = orlib.sample()
    for date in cases.dates[:4]:
        evidence = orlib.advise(orlib.view(cases, settings, date=date, at="plan")).evidence
        gains = [evidence.play_alone(evidence.alone(step)).gain for step in evidence.steps]
        assert gains == sorted(gains, reverse=True) and all(gain > 0 for gain in gains)


def test_the_headline_names_the_greatest_postponement(advised):
    _, advice = advised
    latest = max(
        change.start - advice.day.by_id[change.case].preferred for change in advice.changes
    )
    assert f"The greatest postponement is {duration(latest)}." in repr(advice)


def test_accepting_it_writes_planned_starts(advised):
    cases, advice = advised
    rows = {case.id: case for case in cases.accept(advice).on(advice.day.date)}
    assert all(rows[change.case].planned_start == change.start for change in advice.changes)
    assert not any(row.announced_start or row.moved_from for row in rows.values())


def test_a_gap_in_a_list_is_left_for_whatever_it_is_there_for():
    cases = case("A"), case("B", "14:00", 200)
    plan = day(*cases, at="plan", arrivals=AFTERNOON, day={"max_forward": 0})
    assert [(change.case, change.start) for change in orlib.advise(plan).changes] == [("B", 810)]


@pytest.mark.parametrize(("price", "room"), [({}, "1"), ({"room_change": 0.3}, "2")])
def test_a_case_changes_room_only_at_a_price(price, room):
    cases = (
        case("A", length=420, surgeon="S1"),
        case("B", "15:00", 180, surgeon="S2"),
        case("C", room="2"),
    )
    advice = orlib.advise(day(*cases, at="plan", outcome=price))
    assert advice.schedule.day.by_id["B"].room == room


@pytest.mark.parametrize("seed", range(40))
def test_a_new_plan_can_be_booked(seed):
    plan = random_day(seed, count=9, views=["plan"])
    plan = view_with(plan, hospital=plan.hospital.replace(arrivals={"per_hour": 0.2}))
    advice = orlib.advise(plan)
    new = view_with(plan, advice.announced_cases())
    assert all(c.start is not None and plan.by_id[c.case].pin is None for c in advice.changes)
    before, after = (orlib.check(one).violations for one in (plan, new))
    assert all(after[rule] <= before[rule] for rule in ("hours", "deadline"))

    def blocks(one, room):
        queue = sorted(one.queue(room), key=lambda op: op.standing)
        overlap = sum(
            max(a.standing + a.length + a.turnover - b.standing, 0) for a, b in pairwise(queue)
        )
        return len([*groupby(op.case.surgeon for op in queue)]), overlap

    for room in plan.rooms:
        assert all(
            now <= was for now, was in zip(blocks(new, room), blocks(plan, room), strict=True)
        )


def test_the_optimum_of_a_plan_says_how_it_plays_out(advised):
    assert "the plan as it stands" in repr(orlib.solve(advised[1].day, time_limit=2))


def test_a_planner_takes_one_rooms_list_and_mails_the_page(advised):
    cases, advice = advised
    tomorrow = [case for case in cases.on(advice.day.date) if not case.emergency]
    blank = dict.fromkeys(("actual_start", "actual_end"), pl.lit(None, pl.Int32))
    listed = orlib.CaseList(
        orlib.CaseList.of(tomorrow, advice.day.date).in_minutes.with_columns(**blank)
    )
    space = orlib.Workspace(listed, advice.day.hospital)
    shown, (step, *_) = panel("day", space), space.advise().evidence.steps
    (lead,) = re.findall(r"Rooms still at work: [^<]*", text(shown))
    assert lead in report(panel("files", space), "Report on this day")
    press(shown, "take", step[0].case)
    moved = {
        op.id: op.case.planned_start
        for op in space.day.operations
        if op.case not in listed.on(advice.day.date)
    }
    assert moved == {change.case: change.start for change in step}
    refused = space.advise().changes[0]
    space.refuse(refused.case)
    assert refused.room not in {change.room for change in space.advise().changes}


def test_the_fitted_factor_for_rooms_at_work_grows_with_the_time_from_now():
    cases = [case(name, room=name, length=600) for name in "ABCD"]
    settings = {"durations": {"spread": 0}, "ranges": {"rooms_at_work": 0.5}}

    def at_work(at):
        rows = with_clock_times(orlib.forecast(day(*cases, at=at, **settings)).rooms_at_work)
        return dict(rows.select("time", "mean").rows())

    assert (at_work("plan")["10:00"], at_work("plan")["15:00"]) == (2, 2)
    assert (at_work("07:00")["10:00"], at_work("07:00")["15:00"]) == (3, 2)


def test_it_says_how_many_rooms_would_work_with_enough_teams():
    cases = [case(name, room=name, length=300) for name in "ABC"]
    seen = day(*cases, at="plan", durations={"spread": 0}, staffing={"teams": 2})
    (row,) = with_clock_times(orlib.forecast(seen).rooms_at_work).filter(time="10:00").to_dicts()
    assert (row["mean"], row["teams"], row["with_enough_teams"]) == (2, 2, 3)


def test_an_emergency_with_no_planned_start_can_be_given_another_time_on_a_plan():
    plan = day(case("A"), case("E", None, announced_start="10:00"), at="plan")
    (shift,) = orlib.check(plan, {"E": "12:00"}).played_out.shifts
    assert (shift.case, shift.before, shift.after) == ("E", 600, 720)
