"""orlib reaches past cvxpy's interface in `orlib/search/program/scip.py`. If this fails, mend that
file.
"""

import math
import random
import threading
from unittest import mock

import cvxpy as cp
import pyscipopt
import pytest

import orlib
from orlib.search.program import scip
from orlib.search.program.matrix import ONE, ZERO, Matrix
from orlib.search.program.scip import Found, ScipSearch, Stage, as_cvxpy
from orlib.search.race import Race


def knapsack():
    matrix = Matrix()
    items, spare = matrix.variables(3, binary=True), matrix.variables(1, upper=0.5)
    matrix.add(row := matrix.rows(4), items, [3, 2, 2])
    matrix.add(row, spare, -1)
    matrix.charge([*items, *spare, ONE], [-5, -3, -3, 1, 10])
    return matrix


def solved(matrix, **options):
    messages = []
    matrix.finish()
    ScipSearch(matrix, messages.append, **options).solve()
    assert messages[-1] is Stage.PROVEN, "cvxpy no longer hands its problem to orlib's solver"
    return [([*m.values], m.objective) for m in messages if isinstance(m, Found)][-1:]


def test_orlibs_solver_gets_the_problem_as_cvxpys_own_does():
    matrix = knapsack()
    assert solved(matrix) == [(pytest.approx([0, 1, 1, 0]), pytest.approx(4))], (
        "cvxpy compiles to another form"
    )
    assert as_cvxpy(matrix)[0].solve(cp.SCIP) == pytest.approx(4)


def test_nothing_is_found_below_the_optimum():
    assert solved(knapsack(), limit=3.9) == []


def test_a_row_without_variables_is_still_checked():
    matrix = knapsack()
    matrix.at_most(ONE, ZERO)
    assert solved(matrix) == []


def test_an_error_in_a_callback_comes_out_as_itself():
    matrix = knapsack()
    matrix.finish()
    with pytest.raises(ZeroDivisionError):
        ScipSearch(matrix, lambda message: isinstance(message, Found) and 1 / 0).solve()


def test_a_stop_is_taken_in_every_stage():
    class Stopper(pyscipopt.Eventhdlr):
        def eventinitsol(self):
            stages.append(self.model.getStage())
            search.stop()

    class Watched(pyscipopt.Model):
        def optimizeNogil(self):  # noqa: N802
            self.includeEventhdlr(Stopper(), "stopper", "")
            self.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
            super().optimizeNogil()

    matrix, messages, stages = knapsack(), [], []
    matrix.finish()
    search = ScipSearch(matrix, messages.append)
    with mock.patch("pyscipopt.Model", Watched):
        search.solve()
    assert stages == [pyscipopt.SCIP_STAGE.INITSOLVE] and Stage.PROVEN not in messages


def test_stopping_at_random_moments_always_gives_a_schedule():
    day, pick = orlib.view(*orlib.sample(), date="2026-03-02", at="12:00"), random.Random(0)
    best = orlib.solve(day)
    for _ in range(40):
        stop = threading.Event()
        threading.Timer(pick.uniform(0, best.seconds), stop.set).start()
        found = orlib.solve(day, stop=stop)
        assert found.is_fallback or found.total >= best.total - 1e-3


@pytest.mark.parametrize("tactic", [scip.DIVING, scip.DEDUCING, scip.CUTTING])
def test_every_tactic_proves_the_same_optimum(tactic):
    ((_, total),) = solved(knapsack(), tactic=tactic)
    assert total == pytest.approx(4)


def test_a_schedule_from_the_other_core_is_kept_only_if_it_is_cheaper():
    race, kept = Race(knapsack(), limit=5, deadline=math.inf), []
    offers = [Found([], total) for total in (6, 4, 4, 4.5, 3)]
    for found in offers:
        race.offer(found.objective, found)
        kept.append(race.best is found)
    assert kept == [False, True, False, False, True]
