"""Every fast path against the scorer and brute force, on seeded tiny days."""

import random
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import orlib
from orlib.scoring.score import Score
from orlib.scoring.violations import breach
from orlib.search import optimum
from orlib.search.annealing.iterations import anneal
from orlib.search.annealing.layout import LATE_MINUTE, lay_out
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.bounding import reduction
from orlib.search.problem import Problem, announced_order
from orlib.search.program import scip
from tests import builders
from tests.brute_force import (
    best_options,
    every_department_schedule,
    every_room_schedule,
    permitted,
    rank,
)
from tests.random_days import random_day

CLOCK_TIMES = ("07:30", "08:20", "09:05")
LATE_ENOUGH = 14 * 60


def brute_force(day, keep_order=False):
    """The best schedule within the rules, or else the best fallback."""
    for until in (day.hospital.day.last_start, LATE_ENOUGH):
        best = min(every_department_schedule(day, until, keep_order), key=rank, default=None)
        if best and not best.clashes:
            break
    return best


@pytest.mark.parametrize("seed", range(150))
def test_the_program_equals_brute_force(seed, monkeypatch):
    if seed % 2:  # With no good schedule to start from, the program has to find the optimum.
        monkeypatch.setattr(optimum, "ROUNDS", [(0, (0, 0), seed % 4 * 10)])
    if seed % 4 == 3:  # Both cores search at once, as they do on a hard day.
        monkeypatch.setattr(scip, "_MANY_ITERATIONS", -1)
        monkeypatch.setattr(optimum, "SMALL_PROGRAM", 1000 * (seed % 8 == 3))
    day, keep_order = random_day(seed), seed % 3 == 0
    found, best = orlib.solve(day, keep_order=keep_order), brute_force(day, keep_order)
    if found.concessions:
        assert found.status == "infeasible"
        assert best is None or best.clashes
    elif best.clashes:
        assert found.status == "infeasible"
        assert not found.violations["ready"] + found.violations["room"]
        assert rank(found)[:2] <= rank(best)[:2]
    else:
        assert (found.status, found.clashes) == ("optimal", ())
        assert found.total == pytest.approx(best.total, abs=1e-3)


@pytest.mark.parametrize("seed", range(200, 240))
def test_no_case_of_an_optimum_can_move_closer_for_free(seed):
    day = random_day(seed, count=5)
    found = orlib.solve(day)
    assert found.status in ("optimal", "infeasible")
    for op, start in () if found.is_fallback else found.going_ahead():
        for other in permitted(day, op, op.earliest, LATE_ENOUGH) if not op.started else ():
            if abs(other - op.preferred) < abs(start - op.preferred) and op.pin is None:
                moved = Score(day, {**found.starts, op.id: other}, found.rooms)
                assert moved.clashes or moved.total > found.total + 1e-7


@pytest.mark.parametrize("seed", range(300))
def test_the_enumerator_equals_plain_enumeration(seed):
    day, count = random_day(seed, count=6), 1 + seed % 5
    for room in day.waiting_rooms:
        found, every = (
            orlib.options(day, room, count, certain=True),
            list(every_room_schedule(day, room)),
        )
        expected = best_options(every, count)
        assert [o.starts for o in found.options] == [o.starts for o in expected]
        if not expected and not found.concessions:
            assert rank(found.fallback)[:3] == min(map(rank, every))[:3]


@pytest.mark.parametrize("seed", range(60))
def test_the_local_search_counts_as_the_scorer_does(seed):
    day = random_day(seed, count=7)
    problem = Problem(day, day.waiting, in_order=(), may_cancel=True)
    search = LocalSearch(problem)
    tally = search.board.tally[0]
    for _ in range(30 if problem.tasks else 0):
        anneal(search.board, picks := search.board.tasks["pick"].copy(), 1, 1.0, 0.0)
        score = problem.score(picks)
        late, over = breach(score.clashes)
        price = tally["over_price"] * (over + LATE_MINUTE * late)
        assert tally["energy"] == pytest.approx(score.total + price)


@pytest.mark.parametrize("seed", range(150))
def test_no_bound_is_above_the_optimum_and_no_cheaper_schedule_is_struck_out(seed, monkeypatch):
    if seed % 3 == 1:
        monkeypatch.setattr(reduction, "_MOST_IN_A_PART", 1)
    day = random_day(seed)
    problem = Problem(day, day.waiting, in_order=(), may_cancel=True)
    every = every_department_schedule(day, day.hospital.day.last_start)
    clean = sorted((score for score in every if not score.clashes), key=rank)
    if not clean or problem.concessions:
        assert orlib.solve(day).status == "infeasible"
        return
    clean = clean[: 1 + 19 * (seed % 2)]
    below = clean[-1].total + 1e-6
    left = reduction.Reduction(problem, lay_out(problem), {t: t.in_limits for t in problem.tasks})
    for _ in range(20):
        left.tighten(below, 10)
        assert left.bound <= clean[0].total + 1e-7
    scope = left.scope(below)
    for score in clean:
        starts = {task: score.starts[task.op.id] for task in problem.tasks}
        for task, start in starts.items():
            kept = np.isin(start or 0, task.starts[scope.starts[task]])
            assert task in scope.cancellable if start is None else kept


def test_a_bound_that_has_stopped_rising_stays_where_it_is():
    seen = orlib.view(*orlib.sample(), date="2026-03-02", at="12:00", known_ends=True)
    problem = Problem(seen, seen.waiting, in_order=(), may_cancel=True)
    left = reduction.Reduction(problem, lay_out(problem), {t: t.in_limits for t in problem.tasks})
    best = orlib.solve(seen).total
    left.tighten(best + 1, 30_000)
    assert left.bound <= best


def test_prices_on_a_shared_surgeon_raise_the_bound_of_the_rooms_alone():
    seen = builders.day(*(builders.case(n, "09:00", room=n, surgeon="S") for n in "ABCD"))
    problem = Problem(seen, seen.waiting, in_order=(), may_cancel=True)
    left = reduction.Reduction(problem, lay_out(problem), {t: t.in_limits for t in problem.tasks})
    alone, size, best = left.bound, left.size, orlib.solve(seen).total
    left.tighten(best + 1e-6, 500)
    assert alone < 0.1 * best
    assert 0.9 * best < left.bound <= best + 1e-7
    assert left.size < size / 2


@pytest.mark.parametrize("seed", range(45))
def test_a_written_schedule_reads_back_to_the_same_score(seed, tmp_path):
    day = random_day(seed, count=5, views=(*CLOCK_TIMES, "plan"))
    found, path = orlib.solve(day), tmp_path / f"cases.{('csv', 'xlsx', 'parquet')[seed % 3]}"
    orlib.write_cases(orlib.CaseList.of(day.cases).accept(found, anyway=True), path)
    again = orlib.check(orlib.view(path, day.hospital, at=day.at_text, known_ends=day.known_ends))
    assert again.starts == found.starts
    assert (again.total, again.violations) == (pytest.approx(found.total), found.violations)


def another_future(case, now, pick):
    if case.actual_start > now:
        start = now + pick.randint(1, 200)
        case = replace(case, actual_start=start, actual_end=start + 30)
        case = replace(case, cancelled=pick.random() < 0.5, cancelled_at=now + 1)
        if case.arrival is not None and case.arrival > now:
            return replace(case, arrival=now + 1, room="2", expected_duration=200, xray=True)
    elif case.actual_end > now:
        return replace(case, actual_end=now + pick.randint(1, 200))
    return case


@pytest.mark.parametrize("seed", range(40))
def test_nothing_after_now_changes_a_result(seed):
    day, pick = random_day(seed, count=6, views=CLOCK_TIMES), random.Random(seed)

    def results(cases):
        seen = orlib.view(orlib.CaseList.of(cases), day.hospital, at=day.at_text)
        found = [orlib.check(seen), orlib.solve(seen), orlib.options(seen, 1, certain=True).best]
        return [(schedule.starts, schedule.total, schedule.violations) for schedule in found]

    assert results(another_future(case, day.now, pick) for case in day.cases) == results(day.cases)


@pytest.mark.parametrize("seed", range(30))
def test_the_best_of_a_cooling_keeps_the_order_and_counts_as_the_scorer_does(seed):
    day = random_day(seed, count=7)
    problem = Problem(day, day.waiting, in_order=announced_order(day.waiting), may_cancel=True)
    search = LocalSearch(problem)
    first = search.best_energy
    deque(search.cool(100, 1.0), 0)
    score = problem.score(search.best)
    assert search.best_is_feasible == (not score.clashes)
    assert search.best_energy <= first
    assert score.clashes or score.total == pytest.approx(search.best_energy)
    for chain in problem.chains.values():
        starts = [start for task in chain if (start := score.starts[task.op.id]) is not None]
        assert starts == sorted(starts)
