"""The engine against the plain reading of the rules, and against the scorer."""

import os
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import orlib
from orlib.model.change import Change, ChangeCount
from orlib.model.day import Phase
from orlib.model.view import operation_in, view_with, with_operations
from orlib.scoring.outcome import Outcome
from orlib.simulation.day_simulator import _true_draws, schedule_of
from orlib.simulation.engine.records import NEVER
from orlib.simulation.past import without_the_past
from orlib.simulation.rollouts import Rollouts
from orlib.simulation.whole_days import PlannedDays, WholeDays
from tests import builders
from tests.builders import SAMPLE, case
from tests.plain_player import PlainPlayer
from tests.random_days import random_day

DELAYS = {"first_case": {0: 0, 100: 30}, "turnover": {0: 0, 100: 20}}


def crowded_day(seed, every_table=True):
    """Four rooms, with delays, cancellations, and cases' own anaesthetists and phases."""
    pick, day = (
        random.Random(seed),
        random_day(seed, count=10, views=["hindsight"], every_table=every_table),
    )

    def varied(case):
        case = replace(
            case,
            room=pick.choice("1234"),
            anaesthetist=pick.choice([None, None, "A"]),
            induction=pick.choice([None, None, None, 0, 40]),
            reversal=pick.choice([None, None, None, 0, 40]),
        )
        if not case.emergency and pick.random() < 0.1:
            off = {"cancelled": True, "cancelled_at": pick.choice([None, 500, 560])}
            return replace(case, actual_start=None, actual_end=None, **off)
        return case

    hospital = day.hospital.replace(
        rooms={"3": {"anaesthetist": "A"}, "4": {"site": pick.choice([None, "East"])}},
        staffing={"teams": pick.choice([None, {"00:00": 3, "09:00": 1, "10:30": 2}])},
        emergencies={"preparation": pick.choice([0, 40])},
        outcome={"room_change": 0.3},
        delays=pick.choice([{}, DELAYS, DELAYS | {"moved_turnover": {0: 5, 100: 60}}]),
        recovery={"nurses": pick.choice([None, {"00:00": 1, "09:30": 0, "10:10": 1}])},
    )
    return view_with(day, map(varied, day.cases), hospital)


def some_changes(pick, seen):
    for op in seen.waiting:
        if pick.random() < 0.08:
            start = seen.now + pick.choice([-30, 0, 7, 40])
            is_off = op.cancellable and pick.random() < 0.15
            rooms = [room for room in seen.rooms if room == op.room or seen.may_take(room, op.case)]
            yield Change(op.id, pick.choice(rooms), None if is_off else start)


@pytest.mark.parametrize("seed", range(300))
def test_a_replay_is_what_the_rules_say_minute_by_minute(seed):
    day, pick, script = crowded_day(seed, every_table=False), random.Random(seed), {}
    day = with_named_surgeons(day)

    def whims(seen):
        changes = list(some_changes(pick, seen)) if seed % 2 else []
        script[seen.now] = [(change.case, change.room, change.start) for change in changes]
        return changes

    played = orlib.replay(day, whims, times=[])
    draws = _true_draws(day, list(day.cases), seed=0)
    plain = PlainPlayer(
        day,
        script,
        first_delays=dict(zip(day.rooms, draws.first_delays[0], strict=True)),
        turnovers=turnovers_of(day.cases, draws.cases[0]),
    )
    went = {p.case.id: (p.room, p.start, p.left) for p in plain.started()}
    assert {op.id: (op.room, s, s + op.minutes_in_room) for op, s in played.going_ahead()} == went
    assert list(script) == plain.asked
    assert (played.changes, played.new_times) == (plain.changes, plain.new_times)


def with_named_surgeons(day):
    """The plain player knows only the surgeons whom the list names."""
    unnamed = (one for one in day.cases if one.specialty and not one.surgeon)
    named = {one.id: replace(one, surgeon=f"own {one.id}") for one in unnamed}
    return view_with(day, (named.get(one.id, one) for one in day.cases))


def turnovers_of(cases, draws):
    return {
        case.id: (drawn["turnover"], drawn["turnover"] + drawn["before_moved"])
        for case, drawn in zip(cases, draws, strict=True)
    }


def busy_day(seed):
    """With more emergencies than idle rooms, of which some have no room and no surgeon."""
    pick, day = random.Random(seed), crowded_day(seed, every_table=False)
    more = [
        case(
            f"U{number}",
            None,
            pick.choice([20, 45]),
            room=pick.choice([None, "1", "2"]),
            arrival=pick.randint(420, 640),
            surgeon=pick.choice([None, None, day.cases[0].surgeon]),
        )
        for number in range(3)
    ]
    standby = {
        name: {**room, "standby": True} for name, room in day.hospital.to_dict()["rooms"].items()
    }
    return view_with(day, [*day.cases, *more], day.hospital.replace(rooms=standby))


@pytest.mark.parametrize("seed", range(200))
def test_the_engines_habit_is_what_the_rules_say_minute_by_minute(seed):
    day = with_named_surgeons(busy_day(seed))
    played, draws = orlib.replay(day, "habit"), _true_draws(day, list(day.cases), seed=0)
    first_delays = dict(zip(day.rooms, draws.first_delays[0], strict=True))
    plain = PlainPlayer(day, {}, first_delays, turnovers_of(day.cases, draws.cases[0]), True)
    went = {p.case.id: (p.room, p.start, p.left) for p in plain.started()}
    assert {op.id: (op.room, s, s + op.minutes_in_room) for op, s in played.going_ahead()} == went
    assert (played.changes, played.moves, played.new_times) == (
        plain.changes,
        plain.moves,
        plain.new_times,
    )


@pytest.mark.parametrize("seed", range(100))
def test_drawn_arrivals_play_as_listed_ones_do_and_cost_what_the_scorer_says(seed):
    day = busy_day(seed)
    table = {"per_hour": {"00:00": 0, "07:00": 0.8, "12:00": 0}, "deadlines": {90: 0.4}}
    electives = [
        replace(c, cancelled=False, announced_start=None) for c in day.cases if not c.emergency
    ]
    plan = view_with(day, electives, day.hospital.replace(arrivals=table), "plan")
    runs = PlannedDays(plan, 2, seed)
    played, names = runs.played(), list(plan.rooms)
    for run, draws in enumerate(runs.draws.cases):
        arrived = [
            case(
                f"N{n}", None, int(a["booked"]), room=None, arrival=int(a["at"]), deadline=deadline
            )
            for n, a in enumerate(runs.draws.arrivals[run])
            for deadline in [int(a["deadline"]) if a["deadline"] < NEVER else None]
            if a["at"] < NEVER
        ]
        cases = [
            replace(c, actual_start=600, actual_end=600 + int(drawn["length"]))
            for c, drawn in zip([*electives, *arrived], draws, strict=False)
        ]
        plain = PlainPlayer(
            replace(plan, cases=tuple(cases)),
            {},
            dict(zip(names, runs.draws.first_delays[run], strict=True)),
            turnovers_of(cases, draws[: len(cases)]),
            has_habits=run == 1,
            to_come=[c.id for c in arrived],
        )
        times, rooms = played.times_of_all[run].tolist(), played.rooms_of_all[run]
        assert {p.case.id: (p.room, p.start, p.left) for p in plain.started()} == {
            c.id: (names[room], t[Phase.START], t[Phase.LEFT])
            for c, room, t in zip(cases, rooms, times, strict=False)
            if t[Phase.START] < NEVER
        }
        ops = [
            operation_in(plan, replace(p.case, room=p.room), "hindsight") for p in plain.patients
        ]
        at_night = {p.case.id for p in plain.started() if p.start > plan.hospital.day.last_start}
        ops = [replace(op, closes=None) if op.id in at_night else op for op in ops]
        score = schedule_of(with_operations(plan, ops), ops, played.times_of_all[run, : len(ops)])
        count = ChangeCount(plain.changes, plain.moves, plain.new_times)
        if not any(c.xray for c in cases):  # A cancelled X-ray counts by its drawn length here.
            assert played.outcomes[run] == pytest.approx(Outcome(score, count).value)


def test_a_case_still_to_come_holds_a_team_at_the_site_where_it_is_done():
    sites = {"1": "Main", "2": "Children"}
    plan = builders.day(
        *(case(f"C{room}", room=room) for room in sites),
        at="plan",
        rooms={room: {"site": site} for room, site in sites.items()},
        staffing={"teams": 1},
        arrivals={"per_hour": {"00:00": 0, "09:00": 2, "12:00": 0}},
    )
    played, minutes = WholeDays(plan, 16, 0).played(), np.arange(480, 960, 15)
    for room, site in sites.items():
        at_work = played.rooms_at_work(minutes, [room])
        assert at_work[:, minutes > 720].any()
        assert (played.load("teams", site).at(minutes) == at_work).all()


@pytest.mark.parametrize("cores", [2, 3, 7])
def test_the_number_of_cores_changes_no_answer(cores, monkeypatch):
    day = orlib.view(*orlib.sample(), date="2026-03-03", at="plan")
    answers = []
    for count in (1, cores):
        monkeypatch.setattr("orlib.simulation.rollouts.cores", lambda count=count: count)
        answers.append(WholeDays(day, 600, 0).played().times_of_all)
    assert (answers[0] == answers[1]).all()


@pytest.mark.parametrize("seed", range(150))
def test_every_run_costs_what_the_scorer_says(seed):
    pick = random.Random(seed)
    seen = view_with(crowded_day(seed), at=pick.choice([450, 520, 580]))
    seen = view_with(seen, hospital=seen.hospital.replace(durations={"spread": 0.8}))
    changes = [change for _ in range(3) for change in some_changes(pick, seen)]
    changes = list({change.case: change for change in changes}.values())
    rollouts = Rollouts(seen, 4, seed, ((change.case, change.room) for change in changes))
    schedule = rollouts.standing.after(changes)
    played, (_, (price,)) = rollouts.played(schedule), rollouts.plans([schedule])

    for run, times in enumerate(played.times):
        surgery = times[:, Phase.SURGERY_END] - times[:, Phase.START]
        induction = times[:, Phase.INDUCED] - times[:, Phase.START]
        drawn = zip(
            played.operations,
            played.draws.cases["length"][run].tolist(),
            induction.tolist(),
            surgery.tolist(),
            strict=True,
        )
        ops = [
            replace(
                op,
                length=n,
                induction=i,
                reversal=n - s,
                state=op.state.replace("done", "waiting").replace("running", "waiting"),
            )
            for op, n, i, s in drawn
        ]
        score = schedule_of(seen, ops, times)
        assert played.figures["penalties"][run].tolist() == pytest.approx(
            list(score.penalties.values())
        )
        one_run = replace(played, figures=played.figures[[run]])
        assert one_run.total == pytest.approx(score.total)
        assert played.outcomes[run] - price == pytest.approx(Outcome(score).value)
        felt = one_run.amounts
        for who in set(score.penalties) - {"assistants"}:  # Their overtime is checked below.
            assert felt[who] == pytest.approx(Outcome(score).amounts[who])
        assert (played.overtime[run].sum(), played.held[run]) == (
            Outcome(score).overtime,
            Outcome(score).held,
        )


@pytest.mark.parametrize("seed", range(100))
def test_a_played_day_waits_for_every_resource_that_any_rule_declares(seed):
    day = crowded_day(seed)
    steady = day.hospital.replace(
        holding={"nurses": None}, recovery={"nurses": None}, staffing={"teams": 2}
    )
    played = orlib.replay(view_with(day, hospital=steady))
    # The rules of play keep no surgeon for a case that turns out too short to have a surgery.
    short = {op.id for op in played.day.operations if op.length <= op.induction + op.reversal}
    clashes = (c for c in played.clashes if c.rule != "surgeon" or short.isdisjoint(c.cases))
    assert [clash.text for clash in clashes if clash.is_overload] == []


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other cache folders")
@pytest.mark.long
def test_it_compiles_once_and_says_so_where_the_install_cannot_be_written_to(tmp_path):
    source = tmp_path / "install" / "orlib"
    shutil.copytree(
        Path(orlib.__file__).parent, source, ignore=shutil.ignore_patterns("__pycache__")
    )
    (source / "simulation" / "engine" / "__pycache__").touch()  # Root would ignore a mode.
    code = f"""
import sys
sys.path.insert(0, {str(source.parent)!r})
import orlib
orlib.replay(orlib.view({SAMPLE[0]!r}, date="2026-03-02", at="hindsight"))
"""
    said = [python(code, XDG_CACHE_HOME=str(tmp_path / "cache")).stderr for _ in range(2)]
    assert said == ["Compiling the simulation for this computer. This happens once.\n", ""]
    assert list((tmp_path / "cache").rglob("*.nbc"))


@pytest.mark.parametrize("seed", range(150))
def test_leaving_out_the_past_changes_no_start_and_no_gain(seed):
    pick, day = random.Random(seed), crowded_day(seed)
    afternoon = (
        replace(
            one, id=f"{one.id}b", planned_start=780 + 20 * n, actual_start=None, actual_end=None
        )
        for n, one in enumerate(day.cases)
        if not one.emergency
    )
    hours = {"close": "15:00", "last_start": "20:00", "last_end": None}
    seen = view_with(day, [*day.cases, *afternoon], day.hospital.replace(day=hours), at=770)
    changes = {change.case: change for _ in range(4) for change in some_changes(pick, seen)}
    whole, rest = (
        Rollouts(view, 8, seed, ((change.case, change.room) for change in changes.values()))
        for view in (seen, without_the_past(seen))
    )
    gains, starts = [], []
    for runs in (whole, rest):
        before, after = runs.played(), runs.played(whole.standing.after(changes.values()))
        gains.append((before.outcomes - after.outcomes).tolist())
        starts.append([after.starts[:, runs.standing.rows[op.id]].tolist() for op in seen.waiting])
    assert starts[1] == starts[0] and gains[1] == pytest.approx(gains[0])


def test_most_of_a_late_afternoons_cases_are_past():
    seen = orlib.view(*orlib.sample("large"), date="2026-09-07", at="17:00")
    assert len(without_the_past(seen).operations) < 0.8 * len(seen.operations)
