"""Solving a program with cvxpy on SCIP. All that reaches past cvxpy's interface is in this file.

cvxpy's own SCIP solver holds the GIL, cannot be stopped, tells nothing on the way, and is slow to
hand a matrix over. This one takes the problem as cvxpy compiled it, and does those four itself.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import pyscipopt
from cvxpy import settings
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from orlib.arrays import Floats
from orlib.search.program.matrix import Matrix
from orlib.search.program.tactics import DIVING, Tactic

GAP = 1e-4
"""A schedule is optimal once none can be cheaper by more than this."""

PARAMETERS: dict[str, Any] = {
    "limits/absgap": GAP,
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "misc/usesymmetry": 0,
}


_MANY_ITERATIONS = 5000


@dataclass
class Run:
    """The search of one program, by one SCIP or several. Any thread may read it and stop it."""

    deadline: float
    below: float = math.inf
    """Only solutions cheaper than this are wanted. It falls with each that is found."""
    on_solution: Callable[[Floats, float], None] = lambda values, objective: None
    bound: float = -math.inf
    finished: bool = False
    """Whether it is proven that there is no solution below `below`."""
    is_hard: bool = False
    """Set by a count of simplex steps, which is the same on a slow computer."""
    searching: threading.Event = field(default_factory=threading.Event)
    _stopped: bool = False
    _models: list[Any] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)
    """Keeps a stop from reaching a model that is being freed, and solutions in order of cost."""

    def stop(self) -> None:
        self._stopped = True
        with self._lock:
            for model in self._models:
                _interrupt(model)

    def offer(self, objective: float, keep: Callable[[], None]) -> None:
        """Calls `keep` if a solution with this objective is the best so far."""
        with self._lock:
            if objective < self.below:
                keep()
                self.below = objective - GAP

    @property
    def is_over(self) -> bool:
        return self._stopped or self.finished or time.perf_counter() >= self.deadline


def _interrupt(model: Any) -> None:
    """SCIP refuses `interruptSolve` in some stages, and takes a time limit in all."""
    model.setParam("limits/time", 0)


def as_cvxpy(program: Matrix) -> tuple[cp.Problem, cp.Variable]:
    whole = (np.flatnonzero(program.binary),) if program.binary.any() else False
    x = cp.Variable(len(program.cost), integer=whole, bounds=[0, program.upper])
    constraints = [program.matrix @ x <= program.limits] if len(program.limits) else []
    return cp.Problem(cp.Minimize(program.cost @ x + program.constant), constraints), x


def solve_program(program: Matrix, run: Run, tactic: Tactic = DIVING) -> None:
    if program.impossible or not len(program.cost):
        if not program.impossible and program.constant < run.below:
            run.on_solution(np.zeros(0), program.constant)
        run.finished = True
        return
    problem, _ = as_cvxpy(program)
    data, chain, _ = problem.get_problem_data(_Steered(program, run, tactic))
    chain.solve_via_data(problem, data)


class _Steered(SCIP):  # type: ignore[misc]
    def __init__(self, program: Matrix, run: Run, tactic: Tactic) -> None:
        super().__init__()
        self.program, self.run, self.tactic = program, run, tactic

    def name(self) -> str:
        return "ORLIB_SCIP"

    def solve_via_data(self, data: dict[str, Any], *_: Any, **__: Any) -> None:
        run, model = self.run, pyscipopt.Model()
        model.hideOutput()
        variables = self._load(model, data)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        if not self.tactic.has_cuts:
            model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)  # The annealing is the heuristic.
        model.setParams(PARAMETERS | self.tactic.parameters)
        if run.below < math.inf:
            model.setObjlimit(run.below)
        reporter = _Reporter(run, variables)
        model.includeEventhdlr(reporter, "orlib", "solutions and bounds")
        model.setParam("limits/time", min(max(run.deadline - time.perf_counter(), 0), 1e9))
        run._models.append(model)
        if not run.is_over:
            run.searching.set()
            model.optimizeNogil()
        with run._lock:
            run._models.remove(model)
        if model.getStatus() in ("optimal", "gaplimit", "infeasible") and not reporter.failure:
            run.finished = True
        elif model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            run.bound = max(run.bound, model.getDualbound())
        model.freeProb()
        if reporter.failure is not None:
            raise reporter.failure

    def _load(self, model: Any, data: dict[str, Any]) -> list[Any]:
        whole, program = data[settings.INT_IDX], self.program
        columns = zip(data[settings.C].tolist(), data[settings.UPPER_BOUNDS].tolist(), strict=True)
        variables = [
            model.addVar(vtype="B" if index in whole else "C", ub=upper, obj=cost)
            for index, (cost, upper) in enumerate(columns)
        ]
        model.addObjoffset(program.constant)

        rows = data[settings.A].tocsr()
        terms = [Term(variable) for variable in variables]
        entries = [terms[index] for index in rows.indices.tolist()]
        factors, edges = rows.data.tolist(), rows.indptr.tolist()
        for begins, ends, limit in zip(edges, edges[1:], data[settings.B].tolist(), strict=False):
            row = Expr(dict(zip(entries[begins:ends], factors[begins:ends], strict=True)))
            model.addCons(ExprCons(row, rhs=limit))
            if self.run.is_over:
                break
        return variables


class _Reporter(pyscipopt.Eventhdlr):  # type: ignore[misc]
    # Not DUALBOUNDIMPROVED: that also comes halfway through a change to the tree, with a bound
    # that is too high.
    EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.FIRSTLPSOLVED | SCIP_EVENTTYPE.LPSOLVED

    def __init__(self, run: Run, variables: list[Any]) -> None:
        self.run, self.variables = run, variables
        self.failure: BaseException | None = None

    def eventinit(self) -> None:
        self.model.catchEvent(self.EVENTS, self)

    def eventexec(self, event: Any) -> None:
        try:
            self._report(event)
        except BaseException as error:  # SCIP would turn it into an "unspecified error".
            self.failure = self.failure or error
        if self.failure or self.run.is_over:
            _interrupt(self.model)

    def _report(self, event: Any) -> None:
        model, run = self.model, self.run
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = model.getBestSol()
            values = np.array([model.getSolVal(best, variable) for variable in self.variables])
            objective = model.getSolObjVal(best)
            run.offer(objective, lambda: run.on_solution(values, objective))
        else:
            run.bound = max(run.bound, model.getDualbound())
            run.is_hard |= model.getNLPIterations() > _MANY_ITERATIONS
            if run.below < model.getPrimalbound() - 2 * GAP:
                model.setObjlimit(run.below)
