from dataclasses import replace

import pytest
from scipy import stats

import orlib
from orlib.model.clock import clock
from orlib.model.frames import with_clock_times
from orlib.model.view import view_with
from tests.builders import case, day
from tests.random_days import random_day


def all_known(past):
    """Without cases still to come, which risk does not simulate."""
    cases = (
        replace(c, arrival=c.arrival and 400, booked_at=None, room=c.room or "1")
        for c in past.cases
    )
    return view_with(past, cases, at="hindsight")


@pytest.mark.parametrize("seed", range(60))
def test_risk_with_no_spread_equals_a_replay_of_the_same_schedule(seed):
    past = all_known(random_day(seed, count=7, views=["hindsight"]))
    as_booked = (
        replace(op.case, actual_end=op.case.actual_start + op.case.expected_duration)
        for op in past.operations
    )
    announced = []

    def policy(seen):
        # Later, a view could not tell a patient who is held in the room from a longer case.
        if seen.at_text == "07:45":
            announced.append(orlib.options(seen, "1", certain=True).best)
            return announced[0]
        return None

    played = orlib.replay(
        view_with(past, as_booked, past.hospital.replace(durations={"spread": 0})), policy
    )
    risk = orlib.risk({"best": announced[0]}, runs=3)
    assert with_clock_times(risk.starts)["likely"].to_list() == [
        (start := played.starts[case]) and clock(start) for case in risk.starts["case"]
    ]
    assert risk.summary["total"].item() == pytest.approx(played.total)


def test_left_alone_a_room_goes_on_as_soon_as_it_is_free():
    running = case("A", length=200, actual_start="08:00")
    seen = day(running, case("B", "08:30"), at="08:00")
    assert with_clock_times(orlib.risk(seen).starts).select("early", "likely").row(0) == (
        "10:08",
        "11:19",
    )
    announced = orlib.risk(orlib.check(seen, {"B": "11:21"}))
    assert with_clock_times(announced.starts)["early"].item() == "11:21"


def test_a_delay_that_has_lasted_is_drawn_from_those_that_last_longer():
    delays = {"first_case": {0: 0, 100: 100}, "turnover": {0: 0, 100: 100}}
    done = case("A", "07:00", room="2", actual_start="07:00", actual_end="08:00")
    seen = day(
        done, case("B", room="2"), case("C"), at="08:50", delays=delays, durations={"spread": 0}
    )
    risk = orlib.risk(seen)
    assert (
        with_clock_times(risk.starts).select("early", "likely", "late").rows()
        == [("08:55", "09:15", "09:35")] * 2
    )
    assert (
        with_clock_times(risk.ends).select("early", "likely", "late").rows()
        == [("09:55", "10:15", "10:35")] * 2
    )


def test_chances_that_can_be_worked_out():
    running = case("A", "14:00", 100, actual_start="14:00")
    seen = day(
        running,
        case("E", None, 1, deadline="16:30", recovery_stay=0),
        at="15:00",
        day={"close": "16:01"},
        recovery={"beds": 1},
    )
    risk = orlib.risk(orlib.check(seen, {"E": "15:00"}), runs=20_000)
    lengths = stats.lognorm(0.35, scale=100)
    assert risk.overtime["chance"][0] == pytest.approx(lengths.sf(120.5) / lengths.sf(60), abs=0.01)
    assert risk.deadlines["chance"][0] == pytest.approx(
        lengths.sf(150.5) / lengths.sf(60), abs=0.01
    )
    assert with_clock_times(risk.recovery).filter(time="15:30")["chance"][0] == pytest.approx(
        1 - lengths.sf(90.5) / lengths.sf(60), abs=0.01
    )
    assert with_clock_times(risk.starts)["likely"][0] == clock(14 * 60 + seen.by_id["A"].length)


def test_it_is_seeded_and_says_what_cannot_be_told_apart():
    seen = day(case("A"), case("B", "11:00"))
    schedules = {start: orlib.check(seen, {"B": start}) for start in ("11:00", "11:05", "15:30")}
    assert orlib.risk(schedules).alike == [("11:00", "11:05")]
    assert orlib.risk(schedules).to_dict() == orlib.risk(schedules).to_dict()
    assert (
        orlib.risk(schedules, seed=1).to_dict()["summary"]
        != orlib.risk(schedules).to_dict()["summary"]
    )
