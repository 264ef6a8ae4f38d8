"""Both searches on days small enough to solve on paper."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import orlib
from orlib.search import optimum
from tests.builders import broken, case, day, times

ROOT = Path(__file__).parents[2]
OVERRUN = case("A", actual_start="08:00", expected_end="09:40")


def sample_day(at, date="2026-03-02"):
    return orlib.view(*orlib.sample(), date=date, at=at, known_ends=True)


def test_a_break_lets_the_anaesthetist_finish_next_door():
    next_door = case("N", room="2", actual_start="08:00", expected_end="10:00")
    rooms = {"1": {"anaesthetist": "B"}, "2": {"anaesthetist": "B"}}
    seen = day(OVERRUN, case("C", "09:40"), next_door, at="09:00", rooms=rooms)
    for best in (orlib.options(seen, 1, certain=True).best, orlib.solve(seen)):
        assert best.advice == [
            "Room 1: start C at 10:00, 20 minutes later; anaesthetist B is busy until then."
        ]


def test_a_pinned_case_keeps_its_start_and_the_other_gives_way():
    cases = case("B", "09:00", pinned=True, surgeon="S"), case("C", "09:00", room="2", surgeon="S")
    assert times(orlib.solve(day(*cases))) == {"B": "09:00", "C": "08:30"}
    assert (
        orlib.options(day(*cases), 1, certain=True)
        .remedies[0]
        .startswith("Moving C to 08:30 in room 2")
    )


def test_a_pin_that_cannot_be_kept_is_never_passed_off_as_an_option():
    seen = day(OVERRUN, case("B", "09:00", pinned=True), at="09:00")
    room, department = orlib.options(seen, 1, certain=True), orlib.solve(seen)
    assert (room.options, department.status) == ((), "infeasible")
    why = "B cannot keep its pinned start of 09:00: room 1 is not free until 09:40."
    assert room.concessions == department.concessions == (why,)
    assert "Unpinning B: B at 09:40." in room.remedies


def test_an_overdue_emergency_goes_next_and_another_room_is_named():
    urgent = case("E", None, arrival="08:50", deadline="09:30")
    seen = day(
        OVERRUN, case("B", "09:00"), urgent, at="09:00", rooms={"1": {}, "2": {"standby": True}}
    )
    room, department = orlib.options(seen, 1, certain=True), orlib.solve(seen)
    for fallback in (room.fallback, department):
        assert times(fallback)["E"] == "09:40"
        assert broken(fallback) == {"deadline": 1}
    for result in (room, department):
        assert "FALLBACK" in repr(result)
        assert "Another room could take E within the rules: room 2 at 09:00." in result.remedies


def test_only_the_department_cancels_and_never_a_case_with_a_deadline():
    cases = case("B", "15:00", deadline="18:00"), case("C", "16:00")
    seen = day(*cases, at="15:00", day={"last_end": "16:30"})
    assert times(orlib.solve(seen)) == {"B": "15:00", "C": None}
    assert "Cancelling C." in orlib.options(seen, 1, certain=True).remedies


def test_a_longer_break_is_named_where_it_would_be_enough():
    long = case("N", room="2", actual_start="08:00", expected_end="10:40", surgeon="S")
    seen = day(long, case("B", "09:00", surgeon="S"), at="09:00")
    assert (
        orlib.options(seen, 1, certain=True).remedies[0]
        == "A longer break, of up to 75 minutes: B at 10:15."
    )


def test_keep_order_repairs_a_plan_without_exchanges():
    seen = day(case("A", ready="15:00"), case("B", "09:00"), at="plan")
    assert times(orlib.solve(seen)) == {"A": "15:00", "B": "09:00"}
    assert times(orlib.solve(seen, keep_order=True)) == {"A": "15:00", "B": "16:00"}


def test_the_order_that_is_kept_is_the_one_that_somebody_set():
    seen = day(case("A", "09:00", place_in_queue=2), case("B", "10:00", place_in_queue=1))
    for best in (orlib.options(seen, 1, certain=True).best, orlib.solve(seen, keep_order=True)):
        assert best.starts["B"] < best.starts["A"]


def test_night_emergencies_go_one_after_the_other_past_midnight():
    cases = [case(name, None, 90, arrival="23:00", deadline="25:00") for name in "EF"]
    found = orlib.solve(day(*cases, at="23:00"))
    assert (found.status, sorted(times(found).values())) == ("optimal", ["23:00", "24:30"])


def test_the_cost_of_waiting_puts_an_emergency_first():
    cases = case("B", "09:00"), case("E", None, arrival="08:00")
    free, priced = ({"emergency_wait": curve} for curve in ({}, {60: 50}))
    assert times(orlib.solve(day(*cases, at="09:00", patient=free)))["E"] == "10:00"
    assert times(orlib.solve(day(*cases, at="09:00", patient=priced)))["E"] == "09:00"


def test_a_day_with_nothing_left_to_decide():
    seen = day(OVERRUN, at="09:00")
    assert (orlib.solve(seen).status, len(orlib.options(seen, 1, certain=True).options)) == (
        "optimal",
        1,
    )


def test_an_optimum_is_the_same_every_time():
    first, second = (orlib.solve(sample_day("12:00"), time_limit=300) for _ in range(2))
    assert (first.status, first.starts) == ("optimal", second.starts)


@pytest.mark.parametrize("how", ["call", "ctrl-c"])
def test_a_stopped_search_returns_its_best_so_far(how):
    stop, seen = threading.Event(), []

    def progress(report):
        if not stop.is_set() and report.best is not None and report.bound is not None:
            seen.append(report)
            stop.set()
            if how == "ctrl-c":
                raise KeyboardInterrupt

    by_call = stop if how == "call" else None
    found = orlib.solve(sample_day("hindsight"), time_limit=300, progress=progress, stop=by_call)
    assert (found.status, found.clashes) == ("feasible", ())
    assert found.bound <= found.total <= seen[0].best + 1e-6


def test_with_no_time_and_no_schedule_the_status_is_unknown():
    stop = threading.Event()
    stop.set()
    found = orlib.solve(day(OVERRUN, case("E", None, deadline="09:30"), at="09:00"), stop=stop)
    assert (found.status, found.is_fallback) == ("unknown", True)


def test_a_program_too_large_for_memory_leaves_the_local_search(monkeypatch):
    monkeypatch.setattr(optimum, "MOST_STARTS", 10)
    monkeypatch.setattr(optimum, "ROUNDS", [(40, (1, 1), 0)] * 3)
    monkeypatch.setattr(optimum, "Race", None)
    seen = day(*(case(name, "09:00", room=name, surgeon="S") for name in "ABCDE"))
    found = orlib.solve(seen, time_limit=2)
    assert found.status == "feasible"
    assert "only the local search ran" in found.notes[0]


def test_a_search_that_disagrees_with_the_scorer_is_an_error(monkeypatch):
    monkeypatch.setattr("orlib.search.tasks._start_penalties", lambda *_: {})
    with pytest.raises(optimum.DisagreementError):
        orlib.solve(day(OVERRUN, case("B", "09:00"), at="09:00"))


@pytest.mark.long
def test_the_search_can_be_debugged_as_plain_python():
    code = """if True:
        import orlib
        from tests.builders import case, day
        assert orlib.solve(day(case("A"), case("B", "08:30"))).status == "optimal"
    """
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", code], env=plain, cwd=ROOT, check=True)
