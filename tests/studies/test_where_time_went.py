"""The split of the staffed time, the control charts, the largest losses, and money."""

import datetime as dt
import random
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import orlib
from benchmarks.committee import HOURS, MONDAY, steady_weeks
from orlib.model.case import Case
from orlib.model.sources import with_origins
from orlib.scoring.figures import RunTable
from orlib.studies.control_charts import limits
from orlib.studies.staffed_time import CAUSES, PARTS
from tests.builders import case

COSTS = {"currency": "EUR", "staffed_hour": 600, "overtime_hour": 900}


def kpis(cases, hospital=HOURS, **options):
    listed = cases if isinstance(cases, orlib.CaseList) else orlib.CaseList.of(cases, MONDAY)
    return orlib.study("kpis", listed, hospital, jobs=1, **options)


def went(name, planned, start, end, length=60, **more):
    return case(name, planned, length, actual_start=start, actual_end=end, **more)


def random_day(pick):
    """With overlaps, sessions that overlap too, cancellations, add-ons and night work."""
    cases = []
    for room in "123":
        sessions = pick.choice([[], [(480, 720), (780, 990)], [(480, 800), (750, 900), (500, 600)]])
        for _ in range(pick.randint(1, 6)):
            start, length = pick.randint(300, 1200), pick.randint(5, 240)
            fields = {"actual_start": start, "actual_end": start + length}
            if pick.random() < 0.25:
                fields |= {"emergency": True, "arrival": start - 30}
            else:
                begins, ends = pick.choice(sessions or [(None, None)])
                fields = pick.choice([fields, fields, fields, {"cancelled": True}])
                fields |= {"session_start": begins, "session_end": ends}
                fields |= {"planned_start": pick.randint(begins or 480, (ends or 960) - 5)}
            labels = {"specialty": pick.choice("AB"), "expected_duration": pick.randint(20, 200)}
            cases.append(Case(id=f"C{len(cases)}", room=room, **fields, **labels))
    return cases


@pytest.mark.parametrize("seed", range(150))
def test_the_minutes_add_up(seed):
    cases = random_day(random.Random(seed))
    frames = kpis(cases).frames
    time = frames["time"]
    for row in time.to_dicts():
        opens, closes = (row[key] // dt.timedelta(minutes=1) for key in ("opens", "closes"))
        done = [c for c in cases if c.room == row["room"] and c.actual_start is not None]
        busy = {minute for c in done for minute in range(c.actual_start, c.actual_end)}
        assert row["staffed"] == closes - opens == sum(row[part] for part in PARTS)
        assert row["in_use"] == len(busy & {*range(opens, closes)})
        assert row["unused"] == (0 if row["in_use"] else row["staffed"])
        assert min(row[part] for part in PARTS) >= 0
        if row["never_booked"] is not None:
            assert all(row[part] == sum(row[c] for c in CAUSES[part]) for part in CAUSES)
    assert time.filter(pl.col("opens") < pl.col("closes").shift().over("room")).is_empty()
    day = orlib.view(orlib.CaseList.of(cases, MONDAY), HOURS, at="hindsight")
    assert time["overtime"].sum() == RunTable.as_it_went(day).overtime.sum()
    assert frames["time_by_specialty"]["staffed"].sum() == time["staffed"].sum()


def test_an_early_finish_and_overtime_are_split_by_their_causes():
    early = [
        went("A", "08:30", "08:40", "10:00", 120),
        case("off", "10:30", 90, cancelled=True),
    ]
    late = [
        went("B", "08:00", "08:00", "17:00", 510, room="2"),
        went("E", None, "17:00", "17:45", room="2", arrival="12:00"),
    ]
    first, second = kpis([*early, *late]).frames["time"].to_dicts()
    assert [first[cause] for cause in CAUSES["late_start"]] == [10, 30]
    assert [first[cause] for cause in CAUSES["early_finish"]] == [240, 90, 30]
    assert [second[cause] for cause in CAUSES["overtime"]] == [30, 45, 30]


def test_a_case_that_begins_after_closing_leaves_an_early_finish_and_no_gap():
    cases = [
        went("A", "08:00", "08:00", "13:00", 300),
        went("E", None, "16:20", "17:00", arrival="15:30"),
    ]
    time = kpis(cases).frames["time"]
    assert time["turnovers", "long_gaps", "early_finish", "overtime"].rows() == [(0, 0, 180, 60)]


def test_the_counts_add_up_and_a_queue_is_no_room(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        "date,case,planned_room,room,planned_start,expected_duration,actual_start,actual_end,"
        "cancelled\n2026-05-04,A,1,1,08:00,60,08:10,09:20,no\n"
        "2026-05-04,B,Standby,,09:30,60,,,yes\n2026-05-04,C,1,1,soon,60,,,no\n"
    )
    found = kpis(
        orlib.read_cases(path, skip_bad_rows=True), HOURS.replace(day={"queues": ["Standby"]})
    )
    assert found.frames["counts"].row(0) == (2, 1, 1, 1, 0)
    assert found.frames["by_room"]["room", "cases"].rows() == [("1", 1)]
    assert "on the day" not in repr(found) and found.to_frame()["recovery_peak"].item() is None


def test_surgeons_are_numbered_unless_names_are_asked_for():
    cases = [went("A", "08:00", "08:00", "09:00", surgeon="Okafor; Lindqvist")]
    assert "Okafor" not in str(kpis(cases, by="surgeon").to_dict())
    assert kpis(cases, names=True).to_dict()["frames"]["time_by_surgeon"][0]["surgeon"] == "Okafor"


def test_a_steady_figure_seldom_changes_and_a_shift_is_found():
    draws = np.random.default_rng(0).standard_normal((400, 24))
    shifted = draws + 3 * (np.arange(24) >= 20)
    assert np.mean([limits(weeks, 20).changed_from is not None for weeks in draws]) < 0.03
    assert np.mean([limits(weeks, 20).changed_from == 20 for weeks in shifted]) > 0.9


def test_one_freak_week_is_a_signal_and_no_change():
    chart = limits(np.array([1.0, 2] * 6 + [1, 9, 1, 2]), 12)
    assert np.flatnonzero(chart.signals).tolist() == [13] and chart.changed_from is None


def test_the_weeks_before_are_the_baseline_and_a_part_week_is_left_out():
    cases, last = steady_weeks(14, 0, rooms=4, slower=15), MONDAY + dt.timedelta(weeks=13)
    found = kpis(cases, dates=f"{last - dt.timedelta(weeks=3)}..{last}")
    weeks = found.frames["control"].filter(figure="turnover")
    assert weeks["baseline"].to_list() == [True] * 10 + [False] * 3
    assert re.search(r"mean turnover from 2\d min to 4\d min, since 2027-03-15", found.summary[1])
    assert len(found.frames["days"]) == 16


def test_a_few_days_give_no_claim():
    found = kpis(steady_weeks(1, 0, rooms=2))
    assert "whole weeks" in found.summary[1] and "too few" in found.summary[2]


def with_a_slow_room():
    """Each day, room 4 loses 30 minutes more in its turnover, and ends two hours sooner."""
    days = (
        orlib.CaseList.of(
            [
                one
                for room, second, end in (
                    *((r, "12:20", "16:00") for r in "123"),
                    ("4", "12:50", "14:00"),
                )
                for one in (
                    went(f"A{room}", "08:00", "08:00", "12:00", room=room),
                    went(f"B{room}", "12:00", second, end, room=room),
                )
            ],
            MONDAY + dt.timedelta(number),
        ).in_minutes
        for number in range(4)
    )
    return orlib.CaseList(pl.concat(days))


def test_a_loss_is_recoverable_beyond_the_better_lists_and_its_what_if_can_be_run(tmp_path):
    cases, hospital = with_a_slow_room(), HOURS.replace(costs=COSTS)
    found = kpis(cases, hospital)
    losses = found.frames["losses"].filter(pl.col("recoverable_hours") > 0)
    assert losses["loss", "room", "recoverable_hours", "money"].rows() == [
        ("early_finish", "4", 8, 4800),
        ("turnovers", "4", 2, 1200),
    ]
    lines = re.findall(r"what-if \((.*?)\)\.$", "\n".join(found.summary), re.MULTILINE)
    assert lines == ['rooms.4.close = "14:00"', "turnover_change = -8"]
    (path := tmp_path / "try.toml").write_text(f"[shorter]\n{lines[0]}\n")
    tried = orlib.study("what-if", cases, hospital, scenarios=path, jobs=1).to_frame()
    assert tried.filter(figure="staffed_minutes")["difference"].item() == -120


def test_losses_rank_by_money_where_there_are_rates():
    def ranked(**costs):
        # Room 4 loses an hour in its turnover, and then runs 45 minutes late.
        ends = {**dict.fromkeys("123", ("12:00", "16:00")), "4": ("13:00", "16:45")}
        cases = [went(f"A{room}", "08:00", "08:00", "11:59", room=room) for room in ends]
        cases += [went(f"B{room}", "12:00", *ends[room], room=room) for room in ends]
        days = (orlib.CaseList.of(cases, MONDAY + dt.timedelta(n)).in_minutes for n in range(4))
        found = kpis(orlib.CaseList(pl.concat(days)), HOURS.replace(costs=costs))
        return found.frames["losses"]["loss"].unique(maintain_order=True).to_list()

    assert ranked() == ranked(staffed_hour=600) == ["turnovers", "overtime"]
    assert ranked(**COSTS) == ["overtime", "turnovers"]


def test_a_groups_overtime_is_that_of_the_lists_that_it_ended():
    cases = [
        went("A", "08:00", "08:00", "12:00", specialty="Eye"),
        went("B", "12:00", "12:00", "17:00", specialty="Hip"),
        went("C", "08:00", "08:00", "12:00", room="2", specialty="Hip"),
        went("D", "12:00", "12:00", "16:20", room="2", specialty="Eye"),
    ]
    found = kpis(cases, by="specialty")
    assert found.to_frame()["overtime"].item() == 40
    assert found.frames["by_specialty"]["overtime"].to_list() == [20, 60]
    assert "Key figures by specialty" in repr(found)


def test_the_key_figures_of_rooms_and_specialties_are_shown_folded():
    page = kpis(with_a_slow_room())._repr_html_()
    _, _, folded = page.partition("The key figures of each group</summary>")
    assert all(f"Key figures by {group}" in folded for group in ("room", "specialty"))


@pytest.mark.parametrize("how", ["guessed", "assumed"])
def test_a_closing_time_that_nobody_gave_is_not_ranked_or_priced(how):
    guessed = with_origins(HOURS, {("day", "close"): "guessed"})
    hospital = (guessed if how == "guessed" else orlib.Hospital()).replace(costs=COSTS)
    found = kpis(with_a_slow_room(), hospital)
    assert {*found.frames["losses"]["loss"]} == {"turnovers"}
    assert "confirm the hours" in " ".join(found.summary)
    assert "money" not in later(hospital).to_frame()["figure"]


def later(hospital):
    overrun = Case(id="A", room="1", planned_start=480, expected_duration=510)
    days = (
        orlib.CaseList.of([replace(overrun, id=str(n))], MONDAY + dt.timedelta(n)).in_minutes
        for n in range(5)
    )
    scenarios = {"later": {"closing_change": 60}}
    cases = orlib.CaseList(pl.concat(days))
    return orlib.study("what-if", cases, hospital, scenarios=scenarios, jobs=1)


def test_a_what_if_gives_the_yearly_cost_only_with_rates():
    money = later(HOURS.replace(costs=COSTS))
    row = money.to_frame().filter(figure="money").row(0, named=True)
    assert row["difference"] == row["low"] == pytest.approx((600 - 450) * 5 * 365.25 / 7)
    assert "+39,134 EUR a year" in money.summary[0]
    without = later(HOURS)
    assert "money" not in without.to_frame()["figure"]
    assert "does not show that it is better" in without.summary[0]


def test_a_negative_rate_is_refused():
    with pytest.raises(orlib.InputError, match="staffed_hour"):
        HOURS.replace(costs={"staffed_hour": -1})
