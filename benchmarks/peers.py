"""orlib at 10:00 against the paper's formulation, and against other solvers on its own program."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
from loky import ProcessPoolExecutor

import orlib
from benchmarks.measuring import days, large_day, seconds, warm_up
from benchmarks.paper_formulation import PaperFormulation
from orlib.search.problem import Problem
from orlib.search.program.matrix import Matrix

Result = tuple[float, float | None]
"""Seconds, and the proven least total: infinite where there is none, `None` where time ran out."""


def _rows(program: Matrix) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    rows = program.matrix.tocsr()
    for begins, ends, limit in zip(rows.indptr, rows.indptr[1:], program.limits, strict=False):
        yield rows.indices[begins:ends], rows.data[begins:ends], limit


def paper_on_scip(day: orlib.Day, cap: float) -> Result:
    from pyscipopt import Model, quicksum

    began, model = time.perf_counter(), Model()
    program = PaperFormulation(Problem(day, day.waiting, in_order=(), may_cancel=True)).matrix
    columns = zip(program.binary, program.upper, program.cost, strict=True)
    x = [
        model.addVar(vtype="B" if whole else "C", ub=upper, obj=cost)
        for whole, upper, cost in columns
    ]
    for indices, factors, limit in _rows(program):
        model.addCons(
            quicksum(f * x[i] for i, f in zip(indices, factors.tolist(), strict=True)) <= limit
        )
    model.hideOutput()
    model.setParam("limits/time", cap)
    model.optimize()
    totals = {"optimal": model.getPrimalbound() + program.constant, "infeasible": np.inf}
    return min(time.perf_counter() - began, cap), totals.get(model.getStatus())


def highs(program: Matrix, below: float, cap: float) -> Result:
    from scipy.optimize import Bounds, LinearConstraint, milp

    began = time.perf_counter()
    rows = [
        LinearConstraint(program.matrix, ub=program.limits),
        LinearConstraint(program.cost, ub=below - program.constant),
    ]
    options = {"time_limit": cap, "mip_rel_gap": 1e-6}
    found = milp(
        program.cost,
        constraints=rows,
        integrality=program.binary,
        bounds=Bounds(0, program.upper),
        options=options,
    )
    totals = {0: (found.fun or 0) + program.constant, 2: np.inf}
    return time.perf_counter() - began, totals.get(found.status)


def cp_sat(program: Matrix, below: float, cap: float) -> Result:
    from ortools.sat.python import cp_model

    began, model, solver = time.perf_counter(), cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_int_var(0, int(upper), "") for upper in program.upper]
    weighted = cp_model.LinearExpr.weighted_sum
    for indices, factors, limit in _rows(program):
        model.add(weighted([x[i] for i in indices], factors.astype(int).tolist()) <= int(limit))
    scale = 300_000  # The sample's costs are whole multiples of this part.
    total = weighted(x, np.round(program.cost * scale).astype(int).tolist())
    model.minimize(total)
    model.add(total <= int((below - program.constant) * scale))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = cap, 2
    status = solver.solve(model)
    totals = {
        cp_model.OPTIMAL: solver.objective_value / scale + program.constant,
        cp_model.INFEASIBLE: np.inf,
    }
    return time.perf_counter() - began, totals.get(status)


def _ours(day: orlib.Day) -> tuple[orlib.Solution, float, tuple[Matrix, float] | None]:
    """Also the seconds until the program was ready, and that program with the total to beat."""
    from orlib.search import race

    handed, search, began = [], race.ScipSearch, time.perf_counter()

    def noting(program, send, tactic, limit, deadline):
        if not handed or handed[-1][1][0] is not program:
            handed.append((time.perf_counter() - began, (program, limit)))
        return search(program, send, tactic, limit, deadline)

    with patch.object(race, "ScipSearch", noting):
        found = orlib.solve(day)
    return found, *(handed[-1] if handed else (found.seconds, None))


def model(quick: bool) -> Iterator[str]:
    """`orlib.Model` with nothing added, against the paper's formulation and against `solve`."""
    warm_up()
    cap, faster, building, proven = 10 if quick else 60, [], [], 0
    for day in days("10:00", True, fresh=True) if quick else days("10:00", False, fresh=True)[::3]:
        began = time.perf_counter()
        built = orlib.Model(day)
        building.append((time.perf_counter() - began) / seconds(partial(orlib.solve, day)))
        ours = seconds(lambda day=day: orlib.Model(day).solve(cap))
        theirs, total = paper_on_scip(day, cap)
        faster.append(theirs / ours)
        proven += total is not None
        assert total in (None, np.inf) or abs(total - built.solve(cap).total) < 1e-3
    yield (
        f"{geometric_mean(faster):.1f} times as fast as the paper's formulation, which proved "
        f"{proven} of {len(faster)} in {cap} s"
    )
    yield f"building takes {geometric_mean(building):.2f} times a call of solve"
    ten, forty = (seconds(partial(orlib.Model, large_day(rooms)), 3) for rooms in (10, 40))
    yield f"building for 40 rooms takes {forty / ten:.1f} times as long as for 10"


def peers(quick: bool) -> Iterator[str]:
    warm_up()
    cap = 5 if quick else 30
    ratios: dict[str, list[float]] = {"the paper's formulation": [], "HiGHS": [], "CP-SAT": []}
    proven = dict.fromkeys(ratios, 0)
    # OR-Tools cannot share a process with the HiGHS that cvxpy loads.
    with ProcessPoolExecutor(1) as other_process:
        for day in days("10:00", quick, fresh=True):
            ours, ready, asked = _ours(day)
            results = [paper_on_scip(day, cap)]
            for taken, total in (
                (highs(*asked, cap), other_process.submit(cp_sat, *asked, cap).result())
                if asked
                else [(0, np.inf)] * 2
            ):
                results.append((ready + taken, total))
            for name, (taken, total) in zip(ratios, results, strict=True):
                if total not in (None, np.inf) and ours.status == "optimal":
                    assert abs(total - ours.total) < 1e-3, (name, day, total, ours.total)
                ratios[name].append(taken / ours.seconds)
                proven[name] += total is not None
    for name, by_day in ratios.items():
        yield (
            f"{geometric_mean(by_day):.1f} times as fast as {name}, which proved {proven[name]} of "
            f"{len(by_day)} in {cap} s"
        )
    each_day = geometric_mean(map(min, ratios["HiGHS"], ratios["CP-SAT"]))
    yield f"{each_day:.1f} times as fast as whichever of HiGHS and CP-SAT is faster on each day"
