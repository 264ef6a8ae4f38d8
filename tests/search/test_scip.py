"""orlib reaches past cvxpy's interface in `orlib/search/scip.py`. If this fails, mend that file."""

import math

import cvxpy as cp
import pytest

from orlib.search.program.matrix import ONE, ZERO, Matrix
from orlib.search.program.scip import Run, as_cvxpy, solve_program


def knapsack():
    matrix = Matrix()
    items, spare = matrix.variables(3, binary=True), matrix.variables(1, upper=0.5)
    matrix.add(row := matrix.rows(4), items, [3, 2, 2])
    matrix.add(row, spare, -1)
    matrix.charge([*items, *spare, ONE], [-5, -3, -3, 1, 10])
    return matrix


def solved(matrix, **limits):
    found = []
    matrix.finish()
    run = Run(
        math.inf, on_solution=lambda values, total: found.append(([*values], total)), **limits
    )
    solve_program(matrix, run)
    assert run.finished, "cvxpy no longer hands its compiled problem to orlib's solver"
    return found[-1:]


def test_orlibs_solver_gets_the_problem_as_cvxpys_own_does():
    matrix = knapsack()
    assert solved(matrix) == [(pytest.approx([0, 1, 1, 0]), pytest.approx(4))], (
        "cvxpy compiles to another form"
    )
    assert as_cvxpy(matrix)[0].solve(cp.SCIP) == pytest.approx(4)


def test_nothing_is_found_below_the_optimum():
    assert solved(knapsack(), below=3.9) == []


def test_a_row_without_variables_is_still_checked():
    matrix = knapsack()
    matrix.at_most(ONE, ZERO)
    assert solved(matrix) == []
