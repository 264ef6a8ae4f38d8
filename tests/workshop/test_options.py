"""A room's options, chosen by simulation."""

import itertools

import numpy as np
import pytest

import orlib
from orlib.advice.after_changes import Option
from orlib.advice.options import look_different
from orlib.advice.pool import Pool
from orlib.model.schedule import Schedule
from orlib.present.reports.report import report_html
from orlib.simulation.played import AS_LATE
from tests.builders import SAMPLE, case, day
from tests.random_days import random_day

MORNING = [*SAMPLE, "--date", "2026-03-04", "--at", "10:00"]


def test_a_quiet_room_is_best_left_alone():
    found = orlib.options(day(case("A"), case("B", "10:00"), case("C", "12:00")), 1)
    assert found.best.changes == () and found.best.harm is None and not found.is_certain
    assert "Go on as announced." in str(found)


def test_an_idle_room_calls_its_next_patient_and_does_not_tell_everybody():
    done = case("A", actual_start="08:00", actual_end="08:30")
    cases = done, case("B", "11:00", 120), case("C", "12:00", 120), case("D", "13:00", 180)
    change, *others = orlib.options(day(*cases, at="09:00"), 1).best.changes
    assert len(others) < 2
    assert (change.case, change.position) == ("B", 1) and change.start < 11 * 60


def test_a_deadline_of_the_room_comes_first_whatever_it_costs():
    urgent = case("E", None, 240, arrival="08:30", announced_start="11:00", deadline="10:00")
    running = case("A", actual_start="08:00")
    best = orlib.options(day(running, case("B", "09:00", 120), urgent, at="08:45"), 1).best
    assert best.made.order("1") == ["E", "B"] and best.harm is None


@pytest.mark.parametrize("seed", range(120))
def test_options_keep_the_limits_of_advice_and_differ_visibly(seed):
    seen = random_day(seed, count=7, views=("07:30", "08:20", "09:05", "plan"))
    for room in seen.waiting_rooms:
        options = orlib.options(seen, room).options
        alone = next((n for n, option in enumerate(options) if not option.changes), len(options))
        for rank, option in enumerate(options):
            played = option.played_out
            assert played.after.lateness <= played.before.lateness + AS_LATE
            assert all(seen.by_id[change.case].pin is None for change in option.changes)
            assert all(change.start is not None for change in option.changes)
            if rank < alone:
                assert played.gain > 0 or played.after.lateness < played.before.lateness
                assert option.harm is None
        for pair in itertools.combinations((o for o in options if o.changes), 2):
            assert pair[0].changes != pair[1].changes


def test_what_changes_the_samples_rooms_gains_on_other_draws():
    cases, hospital = orlib.sample()
    days = (orlib.view(cases, hospital, date=date, at="10:00") for date in cases.dates[:6])
    found = [orlib.options(seen, room) for seen in days for room in seen.waiting_rooms]
    for options in found:
        starts = [np.median(option.played_out.after.starts, axis=0) for option in options.options]
        assert options.best.changes or all(look_different(starts[0], one) for one in starts[1:])
    risks = [orlib.risk(one, runs=1500, seed=5) for one in found if one.best.changes]
    gains = [risk.summary["outcome"][0] - risk.summary["outcome"][1] for risk in risks]
    assert len(gains) > 3 and sum(gain < 0 for gain in gains) <= 1 and sum(gains) > 0


def test_the_decision_table_and_the_json_have_the_same_mean_penalties():
    found = orlib.options(orlib.view(*orlib.sample(), date="2026-03-02", at="10:00"), 3)
    frame, (first, *_) = found.to_frame(), found.to_dict()["options"]
    for name, side in (("standing", "standing"), ("option 1", "schedule")):
        table = dict(frame.filter(schedule=name).select("stakeholder", "penalty").rows())
        assert table == pytest.approx(first["played_out"][side]["penalties"], abs=1e-4)
    assert table != pytest.approx(found.best.penalties, abs=0.1)
    assert all(
        {"case", "room", "start", "position"} <= c.keys()
        for c in found.to_dict()["options"][1]["changes"]
    )
    assert "mean penalty" in str(found) and "mean penalty" in str(found.options[1])
    assert "C01-" not in report_html(found, anonymise=True).partition("<script>")[0]


def test_hindsight_has_the_papers_options():
    seen = orlib.view(*orlib.sample(), date="2026-03-02", at="hindsight")
    assert orlib.options(seen, 2).best == orlib.options(seen, 2, certain=True).best


def test_the_command_writes_only_the_changes_of_every_rooms_best(run):
    lines = run("options", *MORNING, "--room", "all", "--json", "-o", "new.csv").lines
    changes = [change for line in lines for change in line["options"][0]["changes"]]
    told = orlib.read_cases("new.csv").in_minutes.drop_nulls("announced_start")["case"]
    assert changes and sorted(told) == sorted(change["case"] for change in changes)


@pytest.mark.parametrize("pinned", [False, True])
def test_no_slider_saves_a_deadline_by_delaying_a_pinned_case(pinned):
    urgent = case("E", None, arrival="08:30", deadline="09:15", announced_start="10:00")
    seen = day(case("P", "09:00", pinned=pinned), urgent, at="08:45", durations={"spread": 0})
    standing = Schedule.of(seen)
    pool = Pool(seen, "1", (Option.after(standing, ["1"]),))
    urgent_first = standing.put(seen.by_id["E"], "1", 1, seen.now)
    assert bool(list(pool._new([urgent_first]))) != pinned
