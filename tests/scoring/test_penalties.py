"""Each penalty below a step of its curve, at it, and above it."""

import pytest

import orlib
from tests.builders import case, day


def penalty(who, seen, **starts):
    return pytest.approx(orlib.check(seen, starts).penalties[who])


def table(*rows):
    return pytest.mark.parametrize(("start", "expected"), rows)


@table(("10:14", 0), ("10:15", 0), ("10:16", 0.5), ("09:31", 0), ("09:30", 0), ("09:29", 0.3))
def test_patient(start, expected):
    assert penalty("patient", day(case("A", "10:00")), A=start) == expected


@table(("09:59", 0), ("10:00", 0), ("10:01", 2), ("11:01", 6))
def test_an_emergencys_wait_costs_only_where_a_curve_is_set(start, expected):
    emergency, curve = case("E", None, arrival="09:00"), {"emergency_wait": {60: 2, 120: 6}}
    assert penalty("patient", day(emergency, at="09:00", patient=curve), E=start) == expected
    assert penalty("patient", day(emergency, at="09:00"), E=start) == 0
    assert penalty("patient", day(case("E", None), patient=curve), E=start) == 0


@table(("10:29", 0.5), ("10:30", 0.5), ("10:31", 1), ("09:30", 0.5), ("09:29", 1))
def test_ward(start, expected):
    assert penalty("ward", day(case("A", "10:00")), A=start) == expected


def test_shifts_are_measured_from_the_plan_and_not_from_what_was_announced():
    assert penalty("ward", day(case("A", "10:00", announced_start="11:00"))) == 1


@table(("09:16", 0), ("09:15", 0), ("09:14", 3 / 15), ("09:00", 10 * 3 / 15))
def test_holding_from_the_time_that_it_counts(start, expected):
    holding = {"penalty": {1: 3}, "penalty_from": "08:50"}
    seen = day(case("A", "09:00"), case("B", room="2"), holding=holding)
    assert penalty("holding", seen, B=start) == expected


@table(("14:59", 0), ("15:00", 0), ("15:01", 0.6), ("15:30", 0.6), ("15:31", 1.5), ("17:30", 6))
def test_assistants_until_the_finish(start, expected):
    assert penalty("assistants", day(case("A")), A=start) == expected


@table(("15:00", 0), ("15:01", 0.6), ("15:31", 1.5), ("17:30", 1.5))
def test_assistants_for_the_busy_minutes(start, expected):
    assert (
        penalty("assistants", day(case("A"), assistants={"overtime": "busy"}), A=start) == expected
    )


@table(("08:46", 0), ("08:45", 0), ("08:44", 2 / 15), ("08:00", 6))
def test_recovery(start, expected):
    seen = day(case("A"), case("B", room="2"), recovery={"penalty": {1: 2}})
    assert penalty("recovery", seen, B=start) == expected


@table(("10:14", 0), ("10:15", 0), ("10:16", 1), ("10:46", 2))
def test_radiology(start, expected):
    # 45 minutes of work. From 10:15: (11:00 - 08:00 - 45 - 45) / (45 + 15) is 150%.
    assert penalty("radiology", day(case("A", xray=True)), A=start) == expected


def test_the_second_radiologist_stays_until_two_are_last_needed():
    seen = day(case("A", xray=True), case("B", room="2", xray=True))
    charges = orlib.check(seen, {"A": "10:00", "B": "10:30"}).charges
    (charge,) = (charge for charge in charges if charge.stakeholder == "radiology")
    assert charge.amount == pytest.approx(100 * (195 + 165 - 90) / (90 + 15))


@table(("15:44", 0), ("15:45", 0), ("15:46", 1.5), ("16:15", 1.5), ("16:16", 3))
def test_pathology(start, expected):
    assert penalty("pathology", day(case("A", tissue=True)), A=start) == expected


def test_pathology_examines_late_samples_one_by_one():
    cases = [case(name, "15:46", room=name, tissue=True) for name in "ABC"]
    assert penalty("pathology", day(*cases[:2])) == 1.5
    assert penalty("pathology", day(*cases)) == 3


@table(("09:59", 0), ("10:00", 0), ("10:01", 10))
def test_logistics(start, expected):
    assert penalty("logistics", day(case("A"), case("B", "10:00")), A=start) == expected


def test_a_cancelled_case_costs_its_cancellation_and_nothing_else():
    score = orlib.check(day(case("A"), case("B", "10:00"), case("E", None)), {"B": None})
    assert (score.total, score.cancellations) == (100, 1)


def test_a_plan_promises_nothing_yet():
    seen = day(case("A"), case("B", "10:00"), at="plan")
    assert orlib.check(seen, {"A": "12:00"}).total == 0


def test_the_total_weighs_the_penalties_and_the_charges_name_their_causes():
    score = orlib.check(day(case("A", "14:30")), {"A": "15:15"})
    assert score.total == pytest.approx(0.08 * 1 + 0.11 * 1 + 0.5 * 0.6)
    assert {charge.stakeholder: charge.text for charge in score.charges} == {
        "assistants": "room 1 has 15 minutes of overtime",
        "patient": "A starts 45 minutes later than planned",
        "ward": "A starts 45 minutes later than planned",
    }
