"""Each rule inside its limit, at it, and one minute past it."""

import pytest

import orlib
from tests.builders import broken, case, day


def around(inside, at, past):
    return pytest.mark.parametrize(("start", "count"), [(inside, 0), (at, 0), (past, 1)])


def assert_breaks(rule, count, seen, **starts):
    assert broken(orlib.check(seen, starts)) == ({rule: count} if count else {})


@around("08:01", "08:00", "07:59")
def test_opening(start, count):
    assert_breaks("hours", count, day(case("A")), A=start)


@around("20:59", "21:00", "21:01")
def test_last_start(start, count):
    assert_breaks("hours", count, day(case("A")), A=start)


@around("17:59", "18:00", "18:01")
@pytest.mark.parametrize(
    "settings",
    [
        {"day": {"last_end": "19:00"}},
        {"day": {"last_end": "17:00"}, "rooms": {"1": {"last_end": "19:00"}}},
    ],
)
def test_last_end(start, count, settings):
    assert_breaks("hours", count, day(case("A"), **settings), A=start)


def test_missing_both_last_start_and_last_end_counts_once():
    assert_breaks("hours", 1, day(case("A"), day={"last_end": "19:00"}), A="22:00")


@pytest.mark.parametrize(("deadline", "count"), [("07:59", 0), ("08:00", 1), ("08:01", 1)])
def test_hours_are_waived_for_an_emergency_due_before_opening(deadline, count):
    assert_breaks("hours", count, day(case("E", None, deadline=deadline)), E="07:30")


@pytest.mark.parametrize(("arrival", "count"), [("21:01", 0), ("21:00", 1), ("20:59", 1)])
def test_hours_are_waived_for_an_emergency_that_arrives_after_the_last_start(arrival, count):
    seen = day(case("E", None, arrival=arrival), at="21:30", day={"last_end": "22:00"})
    assert_breaks("hours", count, seen, E="21:30")


@around("09:01", "09:00", "08:59")
def test_ready(start, count):
    assert_breaks("ready", count, day(case("A", ready="09:00")), A=start)


@around("10:16", "10:15", "10:14")
def test_notice(start, count):
    assert_breaks("ready", count, day(case("A", "12:00"), at="10:00"), A=start)


@around("10:06", "10:05", "10:04")
def test_an_announced_start_needs_no_notice(start, count):
    assert_breaks("ready", count, day(case("A", "10:05"), at="10:00"), A=start)


@around("10:01", "10:00", "09:59")
def test_an_emergency_needs_no_notice_but_cannot_start_before_now(start, count):
    assert_breaks("ready", count, day(case("E", None), at="10:00"), E=start)


@around("10:59", "11:00", "11:01")
def test_deadline(start, count):
    assert_breaks("deadline", count, day(case("E", None, deadline="11:00")), E=start)


@around("09:11", "09:10", "09:09")
def test_room(start, count):
    assert_breaks("room", count, day(case("A"), case("B", "10:00"), day={"turnover": 10}), B=start)


def shared(**staff):
    return case("A", length=120, **staff), case("B", "12:00", 45, "2", **staff)


@around("08:16", "08:15", "08:14")
def test_anaesthetist_at_induction(start, count):
    assert_breaks("anaesthetist", count, day(*shared(anaesthetist="X")), B=start)


@around("08:59", "09:00", "09:01")
def test_anaesthetist_at_reversal(start, count):
    assert_breaks("anaesthetist", count, day(*shared(anaesthetist="X")), B=start)


@around("10:01", "10:00", "09:59")
def test_anaesthetist_stays_with_a_complex_case(start, count):
    rooms = {"1": {"anaesthetist": "X"}, "2": {"anaesthetist": "X"}}
    seen = day(*shared(complex=True, induction=0, reversal=0), rooms=rooms)
    assert_breaks("anaesthetist", count, seen, B=start)


def test_a_short_case_does_not_clash_with_itself():
    assert broken(orlib.check(day(case("A", length=20, anaesthetist="X")))) == {}


@around("09:31", "09:30", "09:29")
def test_surgeon_between_induction_and_reversal(start, count):
    assert_breaks("surgeon", count, day(*shared(surgeon="S")), B=start)


@around("09:01", "09:00", "08:59")
def test_surgeon_start(start, count):
    seen = day(case("A", surgeon="S"), surgeons={"S": {"start": "09:00"}})
    assert_breaks("surgeon", count, seen, A=start)


@around("11:14", "11:15", "11:16")
def test_surgeon_may_leave_at_the_reversal(start, count):
    seen = day(case("A", surgeon="s"), surgeons={"S": {"end": "12:00"}})
    assert_breaks("surgeon", count, seen, A=start)


@around("08:16", "08:15", "08:14")
@pytest.mark.parametrize("holding", [{"beds": 1}, {"nurses": 1}, {"nurses": 3, "preparation": 30}])
def test_holding(start, count, holding):
    assert_breaks("holding", count, day(*shared(), holding=holding), B=start)


@around("08:41", "08:40", "08:39")
def test_a_cases_own_holding_stay(start, count):
    seen = day(case("A"), case("B", room="2", holding_stay=40), holding={"beds": 1})
    assert_breaks("holding", count, seen, B=start)


@pytest.mark.parametrize(
    ("unit", "stay"), [("holding", "holding_stay"), ("recovery", "recovery_stay")]
)
def test_a_stay_of_nothing_bypasses_the_unit(unit, stay):
    assert_breaks(unit, 1, day(case("A"), **{unit: {"beds": 0}}))
    assert_breaks(unit, 0, day(case("A", **{stay: 0}), **{unit: {"beds": 0}}))


@around("08:59", "09:00", "09:01")
def test_holding_follows_the_roster(start, count):
    seen = day(*shared(), holding={"nurses": {"08:50": 2, "09:00": 1}})
    assert_breaks("holding", count, seen, A=start, B=start)


def test_a_waiting_cases_holding_stay_counts_before_now():
    started = case("A", "09:55", actual_start="09:55")
    assert_breaks(
        "holding", 1, day(started, case("B", "10:00", room="2"), at="10:00", holding={"beds": 1})
    )


@around("10:16", "10:15", "10:14")
@pytest.mark.parametrize("recovery", [{"beds": 1}, {"nurses": 1, "patients_per_nurse": 1}])
def test_recovery_lasts_half_the_case(start, count, recovery):
    assert_breaks("recovery", count, day(*shared(), recovery=recovery), B=start)


@around("08:29", "08:30", "08:31")
def test_recovery_lasts_at_least_the_least_stay(start, count):
    assert_breaks("recovery", count, day(*shared(), recovery={"beds": 1}), B=start)


@around("09:46", "09:45", "09:44")
def test_radiology(start, count):
    seen = day(*shared(xray=True), radiology={"radiologists": 1})
    assert_breaks("radiology", count, seen, B=start)


def test_a_capacity_counts_once_for_each_unbroken_stretch():
    cases = case("A", length=240), case("B"), case("C")
    assert_breaks("room", 1, day(*cases), B="09:00", C="10:00")
    assert_breaks("room", 2, day(*cases), B="09:00", C="10:01")


def test_a_violation_names_its_rule_resource_cases_and_time():
    (clash,) = orlib.check(day(*shared(anaesthetist="X")), {"B": "08:10"}).clashes
    assert (clash.rule, clash.resource, clash.cases) == ("anaesthetist", "X", ("A", "B"))
    assert clash.text == "Anaesthetist X is needed by A and B at once from 08:10 to 08:15."


def test_the_past_is_shown_but_not_counted():
    past = {"actual_start": "07:00", "actual_end": "09:00", "deadline": "06:00"}
    cases = case("A", **past), case("B", room="2", **past), case("C", "12:00", 15, "3")
    seen = day(*cases, at="09:00", recovery={"beds": 1})
    assert_breaks("recovery", 0, seen)
    assert [violation.rule for violation in orlib.check(seen).history] == ["recovery"]
    assert_breaks("recovery", 1, seen, C="09:15")


@pytest.mark.parametrize(("length", "clashes"), [(29, 1), (30, 1), (31, 0)])
def test_a_very_short_case_needs_its_surgeon_throughout(length, clashes):
    cases = case("A", "08:00", length, surgeon="S"), case("B", "08:10", 60, "2", surgeon="S")
    assert orlib.check(day(*cases, at="plan")).violations["surgeon"] == clashes


@pytest.mark.parametrize(("start", "clashes"), [("22:59", 0), ("23:00", 1)])
def test_a_start_inside_its_own_session_is_never_too_late(start, clashes):
    seen = day(case("A", start, session_start="20:00", session_end="23:00"), at="plan")
    assert orlib.check(seen).violations["hours"] == clashes
    assert orlib.solve(seen).status == "optimal"
