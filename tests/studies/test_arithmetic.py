"""Each study on days small enough to count on paper."""

import datetime as dt

import polars as pl
import pytest

import orlib
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies.policies import against_none
from tests.builders import case, hospital


def study(name, *days, settings=None, **options):
    frames = [
        orlib.CaseList.of(cases, dt.date(2026, 3, 2 + n)).in_minutes for n, cases in enumerate(days)
    ]
    found = orlib.study(
        name, orlib.CaseList(pl.concat(frames)), hospital(**settings or {}), jobs=1, **options
    )
    assert all(plot.data for plot in found.plots.values())
    return found


def overrun(until, **more):
    """A runs until then, and B was to follow it at 10:00."""
    return [
        case("A", length=120, actual_start="08:00", actual_end=until),
        case("B", "10:00", **more),
    ]


HOPELESS = [*overrun("15:00"), case("E", None, deadline="11:00")]


def test_steps():
    # Next door the anaesthetist is busy until 10:10. B then loses nothing at step 5, 10 and 15.
    next_door = case("N", room="2", actual_start="08:00", actual_end="10:10", anaesthetist="X")
    found = study(
        "steps", [*overrun("10:00", anaesthetist="X", ready="10:01"), next_door], HOPELESS
    )
    assert found.to_frame().select("step", "proven", "infeasible").rows() == [
        (s, 1, 1) for s in (5, 10, 15, 20)
    ]
    assert found.to_frame()["mean_total"].to_list() == pytest.approx(
        [0, 0, 0, 0.5 * 0.08 + 0.5 * 0.11]
    )


def test_priorities_leave_out_an_infeasible_day_and_say_so():
    # B is 40 and then 130 minutes late: patient (1 + 4) / 2, ward (1 + 3) / 2.
    found = study("priorities", overrun("10:40"), overrun("12:10"), HOPELESS)
    assert found.to_frame()["mean_penalty"].to_list()[:3] == [2.5, 2, 0]
    assert [found.calibrated.weight(who) for who in STAKEHOLDERS[:3]] == [0.8, 1, 1]
    assert "2 days: 2 proven; 1 with no schedule within the rules left out" in found.summary[1]
    assert found.searches == {"optimal": 2, "feasible": 0, "infeasible": 1, "unknown": 0}


def test_adjustments():
    found = study("adjustments", [*overrun("10:40"), case("C", "12:00"), case("D", "21:30")])
    counts = {name: n for name, n in found.to_frame().select("adjustment", "10:00").rows() if n}
    # B follows A at once, C keeps its start after 20 minutes, and D comes at 15:00, before closing.
    assert found.frames["by_time"]["mean_break"][0] == pytest.approx((20 + 120) / 3, abs=0.01)
    assert counts == {
        "rescheduled": 3,
        "shifted": 2,
        "no break": 1,
        "break up to 30 min": 1,
        "longer break": 1,
    }


def test_improvement():
    late = case("A", "15:30", actual_start="16:10", actual_end="16:40")
    found = study("improvement", [late, case("B", "09:00", cancelled=True)])
    rows = {name: figures for name, *figures in found.to_frame().rows()}
    assert rows["cancellation cost"] == [0, 0, 100, 0]
    assert rows["total"] == pytest.approx([0.3, 0, 100 + 0.08 + 0.11 + 0.75, 0])
    assert "ceiling" in found.summary[1]


def test_tradeoffs():
    # A can keep its start for 0.6 of overtime, or come 30 minutes early for 0.5 to the ward.
    found = study("tradeoffs", [case("A", "15:30")], between=["ward", "assistants"])
    matrix = {row.pop("raised"): row for row in found.to_frame().to_dicts()}
    assert (matrix["assistants"]["assistants"], matrix["assistants"]["ward"]) == (0, 0)
    found = study(
        "tradeoffs",
        [case("A", "15:30")],
        between=["ward", "assistants"],
        settings={"priorities": {"ward": 0.5}},
    )
    matrix = {row.pop("raised"): row for row in found.to_frame().to_dicts()}
    assert (matrix["assistants"]["assistants"], matrix["assistants"]["ward"]) == (-100, 100)
    assert (
        found.frames["frontier"].select("ward", "assistants").rows()
        == [(0.5, 0)] * 3 + [(0, 0.6)] * 2
    )
    assert "0 fit the paper's two camps" in found.summary[1]


def test_rules():
    # Kept in order, B makes C 3 hours late. Exchanged, only B is late and the swap costs 0.1.
    cases = [case("B", "12:00", ready="15:00"), case("C", "13:00")]
    table = study(
        "rules", cases, settings={"logistics": {"swap_cost": 0}, "day": {"close": "18:00"}}
    ).to_frame()
    late = 4 * 0.08 + 3 * 0.11
    assert table["mean_total"].to_list()[:4] == pytest.approx([2 * late] * 3 + [late])
    assert table["per_cent_more"].to_list()[:4] == pytest.approx([100, 100, 100, 0])


def test_kpis():
    def went(name, planned, start, end, **more):
        return case(name, planned, actual_start=start, actual_end=end, **more)

    found = study(
        "kpis",
        [
            went("A", "08:00", "08:05", "09:05", specialty="Eyes"),
            went("B", "09:00", "09:25", "10:25", specialty="Eyes"),
            went("break", "11:00", "15:00", "17:00", announced_start="15:00", specialty="Hips"),
            went("C", "08:00", "08:06", "09:06", room="2", specialty="Hips"),
            went("E", None, "09:36", "10:36", room="2", arrival="09:00", specialty="Hips"),
            case("D", "12:00", cancelled=True, specialty="Hips"),
        ],
    )
    assert found.to_frame().row(0, named=True) == pytest.approx(
        {
            "cases": 5,
            "first_on_time": 50,
            "turnover": (20 + 30) / 2,
            "utilisation": 100 * 300 / 960,
            "overtime": 30,
            "tardiness": (5 + 25 + 240 + 6) / 4,
            "cancelled": 20,
            "emergency_wait": 36,
            "recovery_peak": None,
            "out_of_hours": 0,
            "median_tardiness": (6 + 25) / 2,
            "median_emergency_wait": 36,
        }
    )
    by_specialty = [100 * 120 / 145, 100 * 180 / 815]  # A wait counts for the case after it.
    assert found.frames["by_specialty"]["utilisation"].to_list() == pytest.approx(by_specialty)
    assert found.frames["by_week"]["week"].to_list() == ["2026-W10"]


def test_durations():
    half_again = [
        case(str(n), room=str(n), actual_start="08:00", actual_end="09:30", procedure="Hip")
        for n in range(20)
    ]
    found = study("durations", half_again, half_again)
    # Asked after 0, 15, ..., 75 minutes, the booking is off by 30 four times, then 29 and 14.
    assert found.to_frame()["minutes_off"].to_list()[::2] == pytest.approx([163 / 6, 0])
    assert found.frames["bookings"].rows() == [("Hip", 40, 60, 90, 50, 20, 50)]


def test_policies():
    def exchange(seen):
        return {"A": "09:00", "B": "08:00"} if seen.at_text == "07:30" else None

    cases = [
        case("A", actual_start="08:00", actual_end="12:00"),
        case("B", "09:00", actual_start="12:30", actual_end="13:30"),
    ]
    found = study("policies", cases, settings={"logistics": {"swap_cost": 0}}, policies=[exchange])
    rows = found.to_frame().select("policy", "total", "new_times", "per_cent_of_gap").rows()
    best = 0.08 * 1.3 + 0.11 * 2
    assert rows[:2] == [
        ("none", pytest.approx(0.65), 0, 0),
        ("exchange", pytest.approx(best), 2, pytest.approx(100)),
    ]
    assert [row[1] for row in rows[2:]] == pytest.approx([0.81, best])


def test_a_confidence_interval_is_of_the_daily_differences():
    totals = pl.DataFrame(
        {
            "date": [1, 1, 2, 2, 3, 3],
            "policy": ["none", "own"] * 3,
            "total": [10, 9, 20, 18, 30, 27],
        }
    )
    others = (
        "outcome",
        "overtime",
        "broken_rules",
        "missed_deadlines",
        "emergency_wait",
        "emergencies",
        "changes",
        "new_times",
        "cancellations",
        *STAKEHOLDERS,
    )
    found = against_none(totals.with_columns(**dict.fromkeys(others, 0))).filter(
        policy="own", measure="total"
    )
    half = 4.3027 / 3**0.5
    assert found.select("mean", "difference", "low", "high").row(0) == pytest.approx(
        (18, -2, -2 - half, -2 + half), abs=1e-3
    )


@pytest.mark.parametrize("keep_cancellations", [True, False])
def test_a_comparison_says_where_the_lists_cancellations_decide_it(keep_cancellations):
    def holding_back(day):
        return {"B": "11:00"} if day.at_text == "09:00" else None

    cases = overrun("10:00", cancelled=True, cancelled_at="10:30")
    found = study("policies", cases, policies=holding_back, keep_cancellations=keep_cancellations)
    is_told = "On 1 day the policies differ in cancellations" in found.summary[-1]
    assert is_told == keep_cancellations


def test_the_policies_study_charts_each_measure_that_is_not_always_zero():
    found = orlib.study("policies", policies="habit", dates="..2026-03-03", jobs=1)
    assert {"outcome", "overtime", "total", "emergency_wait"} <= found.plots.keys()
