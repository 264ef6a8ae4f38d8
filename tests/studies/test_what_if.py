import datetime as dt
import re
from functools import cache

import polars as pl
import pytest

import orlib
import orlib.widgets
from orlib.model.frames import with_clock_times
from tests.builders import SAMPLE, case, hospital

DELAYS = {"delays": {"first_case": {0: 0, 100: 30}, "turnover": {0: 10, 100: 30}}}
LEVERS = {
    "nothing": {},
    "an empty room": {"rooms": {"0": {"standby": False}}},
    "a price": {"priorities.assistants": 0},
    "faster": {"turnover_change": -5},
    "on time": {"first_cases_on_time": True},
    "fewer beds": {"recovery": {"beds": 4}},
    "closed": {"rooms": {7: {"closed": True}}},
    "kept free": {"emergency_room": 10},
    "more": {"emergencies_factor": 1.3},
    "fewer": {"emergencies_factor": 0.5},
    "longer": {"closing_change": 60},
    "early last start": {"day.last_start": "13:00"},
    "few teams": {"staffing": {"teams": {"00:00": 10, "14:00": 4}}},
    "no Mondays": {"weekdays.monday.closed": True},
}


@cache
def on_the_sample():
    cases, settings = orlib.sample()
    asked = {"scenarios": LEVERS, "dates": cases.dates[:12], "jobs": 1}
    return orlib.study("what-if", cases, settings.replace(**DELAYS), **asked)


def figures(study, scenario, column="difference"):
    return dict(study.frames["differences"].filter(scenario=scenario)["figure", column].rows())


def on_paper(*cases, changes, policy="none", **tables):
    asked = {"scenarios": {"it": changes}, "policy": policy, "jobs": 1}
    return orlib.study("what-if", orlib.CaseList.of(cases), hospital(**tables), **asked)


@pytest.mark.parametrize("scenario", ["nothing", "an empty room", "a price"])
def test_a_change_of_nothing_gives_exactly_zero(scenario):
    rows = on_the_sample().frames["differences"].filter(scenario=scenario)
    assert {*rows["difference"], *rows["low"], *rows["high"]} == {0}
    assert rows["now"].sum() > 0


@pytest.mark.parametrize(
    ("scenario", "figure", "sign"),
    [
        ("faster", "overtime", -1),
        ("on time", "elective_delay", -1),
        ("fewer beds", "held", 1),
        ("fewer beds", "outcome", 1),
        ("closed", "overtime", 1),
        ("more", "emergency_wait", 1),
        ("fewer", "overtime", -1),
        ("longer", "overtime", -1),
        ("longer", "staffed_minutes", 1),
        ("early last start", "cancellations", 1),
        ("early last start", "outcome", 1),
        ("few teams", "emergency_wait", 1),
        ("few teams", "beyond_the_roster", 1),
        ("kept free", "rebooked", 1),
    ],
)
def test_each_lever_clearly_moves_its_figure_the_right_way(scenario, figure, sign):
    assert all(
        sign * figures(on_the_sample(), scenario, end)[figure] > 0 for end in ("low", "high")
    )


def test_every_case_is_accounted_for_in_every_scenario():
    cases, _ = orlib.sample()
    listed = sum(len(cases.on(date)) for date in cases.dates[:12])
    rows = {row["scenario"]: row for row in on_the_sample().frames["cases"].to_dicts()}
    assert rows.pop("fewer")["cases"] < listed < rows.pop("more")["cases"]
    for row in rows.values():
        assert row["done"] + row["cancelled_in_the_list"] + row["no_longer_fit"] == listed
        assert row["cancelled_in_the_list"] == rows["nothing"]["cancelled_in_the_list"]
    for name in ("early last start", "no Mondays"):
        lost = rows[name]["no_longer_fit"] - rows["nothing"]["no_longer_fit"]
        assert lost == round(12 * figures(on_the_sample(), name)["cancellations"]) > 0
        assert re.search(
            f'"{name}".*: In all, {lost} more cases could not be', repr(on_the_sample())
        )


def test_todays_figures_are_those_of_a_replay():
    cases, settings = orlib.sample()
    days = (
        orlib.view(cases, settings.replace(**DELAYS), date=date, at="hindsight")
        for date in cases.dates[:12]
    )
    mean = sum(orlib.replay(day, "habit").outcome for day in days) / 12
    assert figures(on_the_sample(), "faster", "now")["outcome"] == pytest.approx(mean)


def test_a_faster_turnover_on_paper():
    # With 20 minutes between them, B starts at 12:20 and C at 14:40. With 5, at 12:05 and 14:10.
    cases = case("A", length=240), case("B", "12:00", 120), case("C", "14:00", 120)
    found = on_paper(*cases, changes={"turnover_change": -15}, day={"turnover": 20})
    now, then = figures(found, "it", "now"), figures(found, "it", "then")
    assert (now["overtime"], now["elective_delay"], now["late_electives"]) == (40, 20, 1)
    assert (then["overtime"], then["elective_delay"], then["late_electives"]) == (10, 5, 0)


def test_a_closed_rooms_work_goes_to_a_room_that_may_take_it_or_counts_as_cancelled():
    cases = (
        case("A", length=420),
        case("B", length=120, room="2", specialty="Eye"),
        case("C", "10:00", room="2", specialty="Heart"),
        case("E", None, 30, room="2", arrival="15:30", actual_start="15:40", actual_end="16:10"),
    )
    rooms = {"1": {"specialties": ["Eye"]}}
    found = on_paper(*cases, changes={"rooms.2.closed": True}, rooms=rooms)
    # B follows A from 15:00 to 17:00, and then E runs until 17:30.
    then = figures(found, "it", "then")
    assert (then["overtime"], then["cancellations"], then["emergency_wait"]) == (90, 1, 90)


def test_a_closed_rooms_list_is_not_spread_over_rooms_that_one_surgeon_cannot_work_in_at_once():
    others = case("A", length=420), case("B", length=420, room="2")
    moved = case("C", length=120, room="3"), case("D", "10:00", 120, room="3")
    found = on_paper(*others, *moved, changes={"rooms.3.closed": True})
    # One room works from 15:00 to 19:00. Two rooms would each have ended at 17:00.
    then = figures(found, "it", "then")
    assert (then["overtime"], then["rebooked"]) == (180, 2)


def test_work_that_is_left_undone_is_no_gain_and_its_cause_is_named():
    cases = case("A"), case("B", length=600, room="2", specialty="Eye")
    found = on_paper(*cases, changes={"emergency_room": "2"}, rooms={"1": {"specialties": ["Hip"]}})
    assert figures(found, "it")["overtime"] == -120
    assert figures(found, "it")["staffed_minutes"] == 0  # The idle room's team is still paid.
    assert "lowers" not in found.summary[0] and "1 elective, in Eye" in found.summary[0]


def test_a_team_that_finishes_its_case_after_its_shift_is_counted():
    cases = case("A", length=300), case("B", length=360, room="2")
    found = on_paper(*cases, changes={"staffing.teams": {"00:00": 2, "12:00": 1}})
    assert figures(found, "it")["beyond_the_roster"] == 60
    assert "teams: 2 from 00:00, 1 from 12:00" in found._repr_html_()


def test_an_emergency_with_no_arrival_has_a_wait_too():
    cases = case("A", length=120), case("E", "10:00", emergency=True)
    found = on_paper(*cases, changes={"turnover_change": 25})
    assert figures(found, "it")["listed_emergency_wait"] == 25


def test_a_weekday_that_closes_still_does_its_emergencies():
    cases = orlib.CaseList.of([case("A"), case("E", None, arrival="10:00")], dt.date(2026, 3, 2))
    asked = {"it": {"weekdays.monday.closed": True}}
    found = orlib.study("what-if", cases, hospital(), scenarios=asked, jobs=1)
    assert [figures(found, "it")[name] for name in ("cancellations", "out_of_hours")] == [1, 60]


def test_a_failure_is_not_blamed_on_a_scenario_for_its_words(monkeypatch):
    def replay(day, *how, **more):
        if day.date.day == 3:
            raise orlib.InputError.of("it fails today too", source='scenario "it"')
        return orlib.replay(day, *how, **more)

    monkeypatch.setattr("orlib.studies.what_if.replays.replay", replay)
    asked = {"it": {"day.turnover": 20}}
    found = orlib.study("what-if", scenarios=asked, dates="..2026-03-03", jobs=1)
    assert list(found.failures) == ["2026-03-03"]


def test_a_scenario_is_not_judged_only_on_the_days_that_it_can_play():
    asked = {"it": {"staffing.weekdays.tuesday.teams": 0}}
    with pytest.raises(orlib.InputError, match='03-03 cannot be played under scenario "it"'):
        orlib.study("what-if", scenarios=asked, dates="..2026-03-04", jobs=1)


@pytest.mark.parametrize("changes", [{"emergency_room": "2"}, {"rooms.2.only_emergencies": True}])
def test_a_room_for_emergencies_takes_them_at_once(changes):
    cases = (
        case("A", length=300),
        case("B", length=120, room="2"),
        case("E", None, room="1", arrival="09:00", actual_start="13:00", actual_end="14:00"),
    )
    found = on_paper(*cases, changes=changes, policy="habit")
    assert [figures(found, "it", when)["emergency_wait"] for when in ("now", "then")] == [60, 0]


def test_an_earlier_last_start_does_not_turn_overtime_into_night_work():
    evening = case("E", None, arrival="16:45", actual_start="16:45", actual_end="17:45")
    found = on_paper(case("A"), evening, changes={"day.last_start": "16:30"})
    assert [figures(found, "it", when)["overtime"] for when in ("now", "then")] == [105, 105]


def test_a_case_that_the_list_cancels_does_not_slip_in_under_a_scenario():
    off = case("B", "09:00", cancelled=True, cancelled_at="09:15")
    found = on_paper(case("A"), off, changes={"turnover_change": -10}, day={"turnover": 20})
    assert figures(found, "it", "then")["cancellations"] == 1


def test_a_priority_changes_the_day_under_advice_and_is_scored_at_todays_prices():
    # The emergency can go ahead of B and make B late, or wait for B.
    cases = case("A"), case("B", "09:00", 120), case("E", None, 120, arrival="08:30")
    prices = {"outcome": {"emergency_hour": 1}, "emergencies": {"max_extra_wait": 600}}
    found = on_paper(*cases, changes={"priorities.patient": 5}, policy="advice", **prices)
    now, then = figures(found, "it", "now"), figures(found, "it", "then")
    assert (now["elective_delay"], then["elective_delay"]) == (60, 0)
    assert now["outcome"] < then["outcome"] < 4


@pytest.mark.parametrize(
    ("changes", "tables", "note"),
    [
        ({"priorities.ward": 1}, {}, "Use the policy advice"),
        ({"recovery.beds": 11}, {"recovery": {"nurses": 3}}, "can care for 9 patients"),
        ({"recovery.beds": 11}, {}, "put no limit on recovery"),
        ({"day.turnover": 5}, DELAYS, "day.turnover has no effect"),
        ({"first_cases_on_time": True}, {}, "First cases are never late"),
        ({"turnover_change": -5}, {}, "Turnovers take no time"),
        ({"arrivals.per_hour": 3}, {}, "a replay has the list's real cases"),
        ({"pathology.close": "18:00"}, {}, "no effect on any of these days"),
    ],
)
def test_a_setting_that_can_have_no_effect_gets_a_note(changes, tables, note):
    assert note in on_paper(case("A"), changes=changes, **tables).summary[0]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"turnover_chnage": -5}, 'Did you mean "turnover_change"'),
        ({"beds": 3}, "Write holding.beds or recovery.beds"),
        ({"recovery.bedz": 3}, 'Did you mean "beds"'),
        ({"rooms.99.closed": True}, "there is no such room"),
        ({"emergency_room": "99"}, "there is no such room"),
        ({"emergency_room": "1", "rooms.1.closed": True}, "both closed and kept"),
        ({"staffing.sites.West.teams": 2}, "no room is at this site"),
        ({"turnover_change": -30}, "negative"),
        ({"day.turnover": -5}, "not allowed"),
        ({"emergencies_factor": -1}, "from 0 to 5"),
        ({"closing_change": -600}, "before the start"),
        ({f"rooms.R{n}.standby": True for n in range(200)}, "201 rooms, over the limit of 200"),
        ({"rooms": 3}, "not a table"),
        ({"emergency_room": "1", "rooms.1": 3}, "not a table"),
        (5, "outside any scenario"),
    ],
)
def test_bad_input_is_refused_with_the_scenarios_name(changes, complaint):
    with pytest.raises(orlib.InputError, match=f'scenario "it".*{complaint}'):
        on_paper(case("A"), changes=changes, day={"turnover": 20})


def test_a_line_with_no_scenarios_name_above_it_is_called_that():
    with pytest.raises(orlib.InputError, match="outside any scenario"):
        orlib.study("what-if", scenarios={"rooms": {"8": {"close": "16:15"}}})


def test_the_command_reads_a_file_resumes_and_keeps_names_out_of_its_report(run, tmp_path):
    asked = ("study", "what-if", *SAMPLE, "--date", "..2026-03-04", "--jobs", 1)
    (tmp_path / "none.toml").write_text("")
    for flags in ((), ("--scenarios", "none.toml")):
        assert "There is no scenario" in run(*asked, *flags).err
    (tmp_path / "s.toml").write_text('["Dr Okafor <b>"]\nsurgeons.Okafor.start = 10:00\n')
    asked += ("--scenarios", "s.toml", "--folder", "kept", "--json")
    (first,), again = run(*asked).lines, run(*asked, "-o", "r.html")
    assert again.lines == [first] and len(list((tmp_path / "kept").iterdir())) == 3
    assert list(first["frames"]["differences"][0]) == [
        *("scenario", "figure", "now", "then", "difference", "low", "high")
    ]
    assert "Okafor" not in (tmp_path / "r.html").read_text("utf-8")


def test_a_better_policy_is_not_taken_for_a_poor_simulation():
    asked = {"scenarios": {"it": {"turnover_change": 5}}, "dates": "2026-03-02", "jobs": 1}
    habit, advice = (orlib.study("what-if", policy=p, **asked) for p in ("habit", "advice"))
    assert figures(habit, "it", "now") != figures(advice, "it", "now")
    assert habit.frames["replay_against_real_days"].equals(
        advice.frames["replay_against_real_days"]
    )


def test_no_emergencies_have_no_shorter_wait():
    cases = case("A"), case("E", None, arrival="08:10", actual_start="09:00", actual_end="10:00")
    found = on_paper(*cases, changes={"emergencies_factor": 0})
    row = found.to_frame().row(by_predicate=pl.col("figure") == "emergency_wait", named=True)
    assert (row["now"], row["then"], row["difference"]) == (50, None, None)
    assert "emergency's wait" not in found.summary[0] and "no patients to compare" in str(found)


def test_a_site_that_closes_shortens_no_emergencys_wait():
    rooms = {"1": {"site": "East"}, "2": {"site": "West"}}
    west = case("W", None, room="2", arrival="08:10", actual_start="12:00", actual_end="13:00")
    east = case("E", None, arrival="08:10", actual_start="08:10", actual_end="09:00")
    cases = case("B", length=240, room="2"), west, east, case("A", "10:00")
    found = on_paper(*cases, changes={"rooms.2.closed": True}, policy="habit", rooms=rooms)
    assert not (figures(found, "it")["emergency_wait"] or 0) < 0
    assert "2 more cases could not be done" in found.summary[0]


def test_a_surgeon_who_leaves_early_has_an_effect():
    cases = case("A", surgeon="S1"), case("B", "13:00", surgeon="S1")
    found = on_paper(*cases, changes={"surgeons.S1.end": "12:00"})
    assert figures(found, "it")["outside_limits"] == 1
    assert "raises cases past a surgeon's or room's hours by 1.00" in found.summary[0]


@pytest.mark.parametrize("changes", [{"holding.nurses": 6}, {"recovery.beds": 11}])
def test_more_nurses_or_beds_make_nobody_more_crowded(changes):
    found = figures(orlib.study("what-if", scenarios={"it": changes}, jobs=1), "it")
    assert found["outcome"] <= 0.02 and found["holding"] <= 0


def test_the_sample_shows_what_more_beds_and_faster_turnovers_do():
    asked = {"beds": {"recovery.beds": 11}, "faster": {"turnover_change": -5}}
    beds, faster, _ = orlib.study("what-if", scenarios=asked, jobs=1).summary
    assert "It lowers crowding in recovery" in beds and "It lowers overtime" in faster


def test_the_answer_about_a_priority_speaks_of_that_stakeholder():
    found = on_paper(
        case("A"), case("B", "09:00"), changes={"priorities.recovery": 2}, policy="advice"
    )
    assert "crowding in recovery" in found.summary[0]


def evenings():
    """Ten Mondays. On the nth, n rooms at Main work until 17:30, and one at West until 12:00."""

    def day(number):
        times = {"actual_start": "08:00", "specialty": "Eye"}
        late = (
            case(f"M{n}", room=f"M{n}", site="Main", actual_end="17:30", **times)
            for n in range(number)
        )
        west = case("W", room="W", site="West", actual_start="08:00", actual_end="12:00")
        return orlib.CaseList.of([*late, west], dt.date(2026, 3, 2) + dt.timedelta(weeks=number))

    return orlib.CaseList(pl.concat(day(number).in_minutes for number in range(1, 11)))


def test_staffing_on_paper():
    found = orlib.study("staffing", evenings(), hospital(), cover=80, jobs=1)
    rows = with_clock_times(found.to_frame()).filter(weekday="monday", time="17:00")
    assert rows.select("site", "mean", "p50", "p90", "teams").rows() == [
        ("all", 5.5, 5, 9, 8),
        ("Main", 5.5, 5, 9, 8),
        ("West", 0, 0, 0, 0),
    ]
    assert found.frames["by_specialty"].rows() == [("Eye", 440, 0, 82.5), ("not given", 80, 40, 0)]
    assert re.search(r"17:00 +5\.5 +5 ", repr(found))
    teams = found.calibrated.staffing.teams_at("Main", dt.date(2026, 3, 2))
    assert [teams(hour * 60) for hour in (7, 8, 17, 18)] == [1, 8, 8, 1]


def test_staffing_writes_a_table_that_a_replay_can_use(run, tmp_path):
    assert (
        run("study", "staffing", *SAMPLE, "--cover", 100, "-o", "s.toml", "--jobs", 1).status == 0
    )
    assert orlib.read_hospital(tmp_path / "s.toml").staffing.teams(10 * 60) == 10
    assert run("replay", SAMPLE[0], "--hospital", "s.toml", "--date", "2026-03-02").status < 2
    assert "The cover cannot be 0" in run("study", "staffing", "--cover", 0).err


def test_a_years_report_has_every_week_each_site_and_what_it_rests_on(run, tmp_path):
    rows = ["case,date,room,site,specialty,planned_start,expected_duration,actual_start,actual_end"]
    for week in range(53):
        date, end = dt.date(2026, 1, 1) + dt.timedelta(weeks=week), "15:00" if week < 5 else "09:00"
        rows += [f"{r}{week},{date},{r},S{r},Bone,08:00,60,08:00,{end}" for r in "AB"]
    rows += ["X,2026-01-01,Seldom,SA,Eye,08:00,60,15:00,23:00", "Y,2026-01-01,A,SA,Eye,soon,60,,"]
    (tmp_path / "year.csv").write_text("\n".join(rows))
    reading = "year.csv", "--skip-bad-rows"
    run("init", *reading, "-o", "h.toml", "--date", "..2026-01-31")
    asked = "--hospital", "h.toml", "--date", "all", "--study", "durations", "--jobs", 1
    assert run("report", *reading, *asked, "-o", "r.html").status == 0
    page = (tmp_path / "r.html").read_text("utf-8").partition("<script>")[0]
    for said in ("Lost time by site", "Bone took 60 hours longer", "Skipped 1 bad row"):
        assert said in page
    assert "Week by week" in page and "2026-12-28" in (tmp_path / "r.html").read_text("utf-8")
    assert "guessed the opening hours" in page and "The most is in Seldom" not in page
    assert "procedure" not in page.partition("<footer>")[0] and "None beyond" not in page
