"""How each list will end, where one more case fits, and advice that people would take."""

import datetime as dt

import polars as pl
import pytest

import orlib
from benchmarks.committee import HOURS, MONDAY, steady_weeks
from orlib.model.clock import to_minutes
from orlib.model.frames import with_clock_times
from orlib.present.advice import late_electives
from orlib.simulation.whole_days import for_a_forecast
from tests.builders import SAMPLE, case, day, hospital

CERTAIN = {"durations": {"spread": 0}}
MOVES = {**CERTAIN, "outcome": {"room_change": 0.3}}


def plan(*cases, **tables):
    return day(*cases, at="plan", **CERTAIN | tables)


def changes(view):
    return {change.case: (change.room, change.start) for change in orlib.advise(view).changes}


def test_a_certain_list_ends_as_booked_and_has_the_rest_free():
    found = orlib.forecast(plan(case("A", length=300), case("B", length=510, room="2")))
    assert with_clock_times(found.lists).rows() == [
        ("1", "16:00", "13:00", "13:00", "13:00", "13:00", 0, 0, 180),
        ("2", "16:00", "16:30", "16:30", "16:30", "16:30", 1, 1, 0),
    ]
    assert found.overtime == 30 and "room 2 (16:30)" in repr(found)


def test_the_free_minutes_are_the_longest_booking_that_fits():
    view = plan(case("A", length=240), durations={"spread": 0.3})
    free = orlib.forecast(view).lists["free_minutes"].item()
    fits = [
        orlib.place(view, "N", expected_duration=minutes).to_frame()["fits"].item()
        for minutes in (free, free + 15)
    ]
    assert fits == [True, False]


def test_the_free_minutes_allow_for_the_turnover_that_is_simulated():
    usual = {"turnover": {0: 15, 100: 15}}
    view = plan(case("A", length=300), day={"turnover": 45}, delays=usual)
    assert orlib.forecast(view).lists["free_minutes"].item() == 165


def test_a_plan_has_one_overtime_in_the_forecast_the_risk_and_the_advice():
    view = plan(case("B", length=540), ranges={"overtime": 0.5})
    by_risk = orlib.risk(view).overtime["mean_minutes"].sum()
    by_advice = orlib.advise(view).evidence.whole.before.summary()["overtime"]
    assert orlib.forecast(view).overtime == by_risk == by_advice == 30


@pytest.mark.parametrize("seed", range(2))
def test_a_small_unit_with_a_thin_history_gets_possible_times_no_worse_than_booked(seed, tmp_path):
    cases = steady_weeks(12, seed, rooms=2, booked=(200, 330))
    until = MONDAY + dt.timedelta(weeks=4)
    found = orlib.study("forecasts", cases, HOURS, until=until, jobs=1)
    for row in (*found.frames["starts"].to_dicts(), *found.frames["lists"].to_dicts()):
        assert row["error"] <= 1.02 * row["error_as_booked"]
    assert row["brier"] <= row["brier_as_booked"]
    for date in cases.dates[-5:]:
        ahead = orlib.forecast(orlib.view(cases, found.calibrated, date=date, at="plan"))
        assert ahead.starts["ready_by"].min() >= dt.timedelta(hours=7.5)
        assert ahead.lists["early"].min() > dt.timedelta(hours=11)


def two_days():
    lists = {
        MONDAY: [case("A", length=420, specialty="Eyes"), case("B", room="2", specialty="Hips")],
        MONDAY + dt.timedelta(1): [case("C", length=120, room="2", specialty="Eyes")],
    }
    cases = orlib.CaseList(pl.concat(orlib.CaseList.of(v, k).in_minutes for k, v in lists.items()))
    return cases, [orlib.view(cases, hospital(**CERTAIN), date=date, at="plan") for date in lists]


def test_an_elective_is_ranked_on_its_specialtys_lists_and_booked_on_the_best():
    cases, plans = two_days()
    found = orlib.place(plans, "N", expected_duration=90, specialty="eyes")
    columns = "room", "start", "finish_before", "finish_after", "over_before", "over_after"
    assert with_clock_times(found.to_frame())[columns].rows() == [
        ("2", "10:00", "10:00", "11:30", 0, 0),
        ("1", "15:00", "15:00", "16:30", 0, 1),
    ]
    _, new = cases.accept(found.best).on(plans[1].date)
    assert (new.id, new.room, new.planned, new.emergency) == ("N", "2", 600, False)
    assert "No list has time" in repr(
        orlib.place(plans[0], "N", expected_duration=90, specialty="Eyes")
    )


def test_an_elective_stays_at_its_site():
    rooms = {"1": {"site": "Adults"}, "2": {"site": "Children"}}
    view = plan(case("A", length=200), case("B", room="2"), rooms=rooms)
    found = orlib.place(view, "N", expected_duration=60, site="adults")
    assert found.to_frame()["room"].to_list() == ["1"]
    assert "every site was tried" in repr(orlib.place(view, "N", expected_duration=60))
    assert (
        orlib.place(plan(*view.cases, case("C", "14:00"), rooms=rooms), "C").best.starts["C"] == 680
    )


def test_an_elective_goes_only_where_its_surgeon_is_free():
    view = plan(
        case("A", surgeon="S"), case("B", "09:00", room="2", surgeon="S"), case("C", room="3")
    )
    found = orlib.place(view, "N", expected_duration=60, surgeon="S")
    assert found.to_frame()["room"].to_list() == ["2"] and "room 1" in found.left_out[0]


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        (
            {"expected_duration": 60, "specialty": "Eye"},
            'no such list on these days. Did you mean "Eyes"',
        ),
        ({"expected_duration": 600}, "longer than a whole list"),
    ],
)
def test_an_elective_that_no_list_can_take_is_refused(columns, said):
    with pytest.raises(orlib.InputError, match=said):
        orlib.place(two_days()[1], "N", **columns)


def test_the_command_books_into_a_range_of_plans(run):
    asked = "place", *SAMPLE, "--at", "plan", "--minutes", 45, "--specialty", "Urology", "--date"
    (found,) = run(*asked, "2026-03-02..2026-03-04", "--json", "-o", "new.csv").lines
    best = found["places"][0]
    new = orlib.read_cases("new.csv").in_minutes.filter(case="elective-1").row(0, named=True)
    assert (str(new["date"]), new["planned_start"]) == (best["date"], to_minutes(best["start"]))
    assert (
        run("place", "new.csv", *asked[2:], "2026-03-03", "--json").lines[0]["case"] == "elective-2"
    )
    ahead = run(
        "forecast", "new.csv", *SAMPLE[1:], "--at", "plan", "--date", best["date"], "--json"
    )
    (row,) = (row for row in ahead.lines[0]["lists"] if row["room"] == best["room"])
    assert (row["likely"], row["over"]) == (best["finish_after"], best["over_after"])
    done = run(*asked, "2030-01-01..2030-01-05")
    assert done.status == 2 and "no cases" in done.err


def test_an_urgent_case_in_the_plan_is_not_counted_again_among_those_to_come():
    urgent = case("U", None, announced_start="08:00")
    views = (plan(*cases, arrivals={"before_the_day": 3}) for cases in ([case("A")], [urgent]))
    assert [orlib.forecast(view).cases_to_come for view in views] == [3, 2]


@pytest.mark.parametrize(("specialty", "moves"), [("Hips", True), ("Eyes", False)])
def test_an_elective_moves_only_to_a_list_of_its_specialty(specialty, moves):
    running = day(
        case("A", length=420, specialty="Hands", actual_start="08:00"),
        case("B", "13:00", 180, specialty="Hips"),
        case("C", room="2", specialty=specialty, actual_start="08:00", actual_end="12:00"),
        at="12:30",
        **MOVES,
    )
    assert (changes(running).get("B", "1")[0] == "2") == moves
    assert ("surgeon's agreement" in repr(orlib.advise(running))) == moves


def test_an_unnamed_surgeon_is_in_one_room_at_a_time():
    hips = {"specialty": "Hips"}
    moved = case("B", "09:00", room="2", moved_from="1", **hips)
    played = for_a_forecast(plan(case("A", length=240, **hips), moved), 0).played()
    assert played.likely_start("B") >= to_minutes("11:30")
    running = day(
        case("A", length=420, actual_start="08:00", **hips),
        case("B", "13:00", 180, **hips),
        case("C", room="2", actual_start="08:00", actual_end="12:00", **hips),
        at="12:30",
        **MOVES,
    )
    assert changes(running).get("B", ("1", 900))[1] >= to_minutes("14:30")


@pytest.mark.parametrize("most", [120, 60])
def test_advice_on_a_plan_keeps_first_patients_and_postpones_nobody_for_long(most):
    cases, settings = orlib.sample()
    settings = settings.replace(plan={"max_postponement": most})
    view = orlib.view(cases, settings, date="2026-03-06", at="plan")
    advice = orlib.advise(view)
    firsts = {min(view.queue(room), key=lambda op: op.preferred).id for room in view.waiting_rooms}
    later = {c.case: c.start - view.by_id[c.case].preferred for c in advice.changes}
    assert later or most < 90  # Its best change postpones a patient by 90 minutes.
    assert all(by <= (0 if name in firsts else most) for name, by in later.items())
    assert all(f"{name} is postponed" in repr(advice) for name, by in later.items() if by >= 15)


@pytest.mark.parametrize(("over", "is_advised"), [(4, False), (40, True)])
def test_a_change_that_gains_a_few_minutes_is_not_worth_a_call(over, is_advised):
    done = case("A", actual_start="08:00", actual_end="12:00")
    view = day(
        done, case("B", "13:00", 180 + over), at="12:00", **CERTAIN, priorities={"assistants": 5}
    )
    assert bool(changes(view)) == is_advised


def test_a_long_wait_says_what_it_is_for():
    busy = case("A", length=240, actual_start="08:00", surgeon="S")
    urgent = case("E", None, room="2", arrival="08:30", surgeon="S", pinned=False)
    assert orlib.advise(day(busy, urgent, at="09:00")).to_dict()["waits_for"] == {"E": "surgeon S"}


def test_an_elective_is_listed_as_waiting_with_an_empty_room_only_if_its_room_is_empty():
    busy = case("A", length=240, actual_start="08:00", surgeon="S")
    behind, elsewhere = case("B", "10:00"), case("C", "10:00", room="2", surgeon="S")
    advice = orlib.advise(day(busy, behind, elsewhere, at="09:00"))
    assert [*advice.to_dict()["waits_for"]] == ["B", "C"]
    assert late_electives(advice).lines == ["C waits for surgeon S."]


def test_nobody_is_delayed_for_a_unit_of_which_nothing_is_known(tmp_path):
    cases = steady_weeks(1, 0, rooms=3).frame
    guessed = orlib.init(cases, tmp_path / "a.toml").priorities
    given = orlib.init(cases, tmp_path / "b.toml", HOURS.replace(recovery={"beds": 4})).priorities
    assert (guessed.holding, guessed.recovery, given.holding) == (0, 0, 0) and given.recovery > 0
