from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orlib
from orlib.model.clock import clock
from orlib.model.view import seen_again
from orlib.scoring.score import Score
from orlib.simulation.afternoons import Afternoons, as_row, draw_lengths
from orlib.simulation.outcomes import Outcomes
from tests.builders import case, day
from tests.random_days import random_day


def all_known(past):
    """Without emergencies still to come, which risk does not simulate."""
    cases = (replace(c, arrival=c.arrival and 400, room=c.room or "1") for c in past.cases)
    return seen_again(past, cases, at="hindsight")


def replayed_from(past, now):
    """A replay in which the department's best schedule is announced at `now`, and that schedule."""
    announced = []

    def policy(seen):
        if seen.now == now:
            announced.append(orlib.solve(seen, time_limit=0.3))
            return announced[0]
        return None

    return orlib.replay(past, policy), announced[0]


def assert_same_afternoon(past, now):
    played, schedule = replayed_from(past, now)
    seen, afternoons = schedule.day, Afternoons(schedule.day)
    lengths = np.array([[past.by_id[op.id].length for op in seen.operations]] * 2)
    starts = afternoons.play(lengths, as_row(seen, schedule.starts))
    assert starts.tolist() == [as_row(seen, played.starts).tolist()] * 2
    outcomes = Outcomes(afternoons, starts, lengths)
    assert outcomes.totals[0] == pytest.approx(played.total)
    assert outcomes.overloads[0] == sum(clash.is_overload for clash in played.clashes)


@pytest.mark.parametrize("seed", range(60))
def test_an_afternoon_with_the_true_lengths_is_the_replay(seed):
    past = all_known(random_day(seed, count=8, views=["hindsight"]))
    in_view = seen_again(past, (op.case for op in past.operations))
    assert_same_afternoon(in_view, (450, 510)[seed % 2])


@pytest.mark.parametrize("date", ["2026-03-03", "2026-03-10"])
def test_so_it_is_on_a_sample_day(date):
    past = all_known(orlib.view(*orlib.sample(), date=date, at="hindsight"))
    assert_same_afternoon(seen_again(past, (op.case for op in past.operations if op.standing)), 600)


@pytest.mark.parametrize("seed", range(10))
def test_risk_with_no_spread_equals_a_replay_of_the_same_schedule(seed):
    past = all_known(random_day(seed, count=7, views=["hindsight"]))
    as_booked = (
        replace(op.case, actual_end=op.case.actual_start + op.case.expected_duration)
        for op in past.operations
    )
    played, schedule = replayed_from(
        seen_again(past, as_booked, past.hospital.replace(durations={"spread": 0})), 495
    )
    risk = orlib.risk(schedule, runs=3)
    own = risk.starts.filter(schedule=next(iter(schedule.offers)))
    assert own["likely"].to_list() == [
        (start := played.starts[c]) and clock(start) for c in own["case"]
    ]
    assert risk.summary["total"][-1] == pytest.approx(played.total)


@pytest.mark.parametrize("seed", range(30))
def test_the_sums_are_the_scorers_for_any_lengths(seed):
    seen = random_day(seed, count=7, views=["07:30", "plan"])
    seen = seen_again(
        seen,
        (replace(op.case, room=op.room) for op in seen.operations),
        seen.hospital.replace(durations={"spread": 0.9}),
    )
    afternoons, lengths = Afternoons(seen), draw_lengths(seen, 5, seed)
    outcomes = Outcomes(afternoons, afternoons.play(lengths, as_row(seen, seen.standing)), lengths)
    for run, total in enumerate(outcomes.totals):
        drawn = zip(
            seen.operations,
            lengths[run].tolist(),
            outcomes.starts[run].tolist(),
            outcomes.held[run],
            strict=True,
        )
        cases = {
            replace(op.case, expected_duration=n): start if held else None
            for op, n, start, held in drawn
        }
        starts = {case.id: start for case, start in cases.items()}
        assert total == pytest.approx(Score(seen_again(seen, cases), starts, frozenset()).total)


def test_chances_that_can_be_worked_out():
    running = case("A", "14:00", 100, actual_start="14:00")
    seen = day(
        running,
        case("E", None, 1, deadline="16:30"),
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
    assert risk.recovery.filter(time="15:30")["chance"][0] == pytest.approx(
        1 - lengths.sf(90.5) / lengths.sf(60), abs=0.01
    )
    assert risk.starts["likely"][0] == clock(14 * 60 + seen.by_id["A"].length)


def test_it_is_seeded_and_says_what_cannot_be_told_apart():
    seen = day(case("A"), case("B", "11:00"))
    schedules = {start: orlib.check(seen, {"B": start}) for start in ("11:00", "11:05", "15:30")}
    assert orlib.risk(schedules).alike == [("11:00", "11:05")]
    assert orlib.risk(schedules).to_dict() == orlib.risk(schedules).to_dict()
    assert (
        orlib.risk(schedules, seed=1).to_dict()["summary"]
        != orlib.risk(schedules).to_dict()["summary"]
    )
