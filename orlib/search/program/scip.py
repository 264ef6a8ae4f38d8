"""Solving a program with cvxpy on SCIP. All that reaches past cvxpy's interface is in this file.

The SCIP solver that comes with cvxpy holds the GIL, cannot be stopped, reports nothing while it
runs, and is slow to hand a matrix over. The search here takes the problem as cvxpy compiled it, and
hands it to SCIP without those four faults.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pyscipopt
from cvxpy import settings
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from orlib.arrays import Floats
from orlib.search.program.matrix import Matrix

GAP = 1e-4
"""A schedule is optimal once none can be cheaper by more than this."""

PARAMETERS: dict[str, Any] = {
    "limits/absgap": GAP,
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "misc/usesymmetry": 0,
}
# DUALBOUNDIMPROVED is left out, because it also comes halfway through a change to the tree, with a
# bound that is too high.
_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.FIRSTLPSOLVED | SCIP_EVENTTYPE.LPSOLVED
_MANY_ITERATIONS = 5000
"""The simplex iterations after which a program counts as hard."""


class Tactic(NamedTuple):
    """SCIP's parameters for one way of searching, and whether it adds cutting planes.

    Each of the three tactics below proves some days many times sooner than the others do.
    """

    parameters: dict[str, Any]
    has_cuts: bool = False
    has_heuristics: bool = False
    """Whether SCIP looks for solutions on the side, which the annealing otherwise does."""


_DEPTH_FIRST = {"nodeselection/dfs/stdpriority": 1_000_000}
_QUICK_BRANCHING = {
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/maxlookahead": 4,
    "branching/relpscost/initcand": 20,
    "branching/relpscost/inititer": 10,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 1000,
    "branching/relpscost/conflictweight": 0.5,
    "branching/relpscost/inferenceweight": 0.01,
    "branching/relpscost/cutoffweight": 0.1,
}

DIVING = Tactic(_QUICK_BRANCHING | _DEPTH_FIRST)
"""Search depth first, with cheap nodes.

The total to beat is nearly the optimum, so any order of the nodes visits about as many.
"""
DEDUCING = Tactic(_DEPTH_FIRST | {"lp/solvefreq": -1, "limits/totalnodes": 6000})
"""Solve no linear programs, and only learn from conflicts.

This ends soon or not at all, so it is given few nodes.
"""
CUTTING = Tactic(_QUICK_BRANCHING | {"nodeselection/bfs/stdpriority": 1_000_000}, has_cuts=True)
"""Search best first, with cuts. Nodes are slow, but the bound is highest if time runs out."""


class Found(NamedTuple):
    """A message that SCIP has found a solution."""

    values: Floats
    objective: float


class Stage(Enum):
    """A message that says how far a search has come."""

    SEARCHING = "SCIP has the program, and no longer needs the GIL."
    HARD = "It has taken many simplex iterations. That count is the same on a slow computer."
    PROVEN = "No solution is cheaper than the limit, apart from those that were reported."


Message = Found | Stage | float
"""What a search reports. A number is a lower bound: no solution has a lower objective."""


def as_cvxpy(program: Matrix) -> tuple[cp.Problem, cp.Variable]:
    """Return a finished program as a cvxpy problem, and the vector of its variables."""
    x = cp.Variable(len(program.cost), **attributes_of(program))
    constraints = [program.matrix @ x <= program.limits] if len(program.limits) else []
    return cp.Problem(cp.Minimize(program.cost @ x + program.constant), constraints), x


def attributes_of(program: Matrix) -> dict[str, Any]:
    """Return what cvxpy has to know of a program's variables: their bounds, and which are whole."""
    whole = (np.flatnonzero(program.binary),) if program.binary.any() else False
    return {"integer": whole, "bounds": [0, program.upper]}


def unpack(problem: cp.Problem, found: Found) -> None:
    """Give the variables of a cvxpy problem the values that SCIP found."""
    _, chain, inverse = problem.get_problem_data(cp.SCIP)
    timing = {settings.SOLVE_TIME: 0, settings.NUM_ITERS: 0}
    result = {"status": cp.OPTIMAL, "value": found.objective, "primal": found.values}
    problem.unpack_results(result | timing, chain, inverse)


class ScipSearch(pyscipopt.Eventhdlr):  # type: ignore[misc]
    """One SCIP at work on one program. It reports by messages, and shares no other state.

    `solve` runs in a separate thread. Any other thread may lower `limit`, or call `stop`.
    """

    def __init__(
        self,
        program: Matrix | cp.Problem,
        send: Callable[[Message], None],
        tactic: Tactic = DIVING,
        limit: float = math.inf,
        deadline: float = math.inf,
    ) -> None:
        """Set up a search for solutions that are cheaper than `limit`."""
        self.program, self.send, self.tactic = program, send, tactic
        self.limit, self.deadline = limit, deadline
        self._bound, self._is_hard = -math.inf, False
        self._failure: BaseException | None = None
        self._running: Any = None
        self._lock = threading.Lock()  # It keeps a stop from reaching a model that is being freed.

    def solve(self) -> None:
        """Search for solutions that cost less than `limit`, the cost to beat, and send each one.

        The search ends once it has proved that no cheaper solution is left, and then sends
        `Stage.PROVEN`. It also ends at the deadline, or when it is stopped. A program that is known
        to be impossible, or has no variables, is answered without SCIP.
        """
        program = self.program
        if isinstance(program, Matrix) and (program.impossible or not len(program.cost)):
            if not program.impossible and program.constant < self.limit:
                self.send(Found(np.zeros(0), program.constant))
            self.send(Stage.PROVEN)
            return
        model = self._loaded(as_cvxpy(program)[0] if isinstance(program, Matrix) else program)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        if not self.tactic.has_cuts:
            model.setSeparating(SCIP_PARAMSETTING.OFF)
        if not self.tactic.has_heuristics:
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams(PARAMETERS | self.tactic.parameters)
        if self.limit < math.inf:
            model.setObjlimit(self.limit)
        model.includeEventhdlr(self, "orlib", "solutions and bounds")
        model.setParam("limits/time", min(max(self._seconds_left, 0), 1e9))
        self._running = model
        try:
            if self._seconds_left > 0:
                self.send(Stage.SEARCHING)
                model.optimizeNogil()
        finally:
            with self._lock:
                self._running = None
        if model.getStatus() in ("optimal", "gaplimit", "infeasible") and not self._failure:
            self.send(Stage.PROVEN)
        elif model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            self.send(model.getDualbound())
        model.freeProb()
        if self._failure is not None:
            raise self._failure

    def stop(self) -> None:
        """Make `solve` return soon."""
        self.deadline = -math.inf
        with self._lock:
            if self._running is not None:
                # SCIP refuses `interruptSolve` in some stages, but takes a time limit in all.
                self._running.setParam("limits/time", 0)

    @property
    def _seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def _loaded(self, problem: cp.Problem) -> Any:
        """Return a SCIP model with the problem as cvxpy compiles it, and note its variables."""
        data, _, inverse = problem.get_problem_data(cp.SCIP)
        model = pyscipopt.Model()
        model.hideOutput()
        kinds = dict.fromkeys(data[settings.INT_IDX], "I")
        kinds |= dict.fromkeys(data[settings.BOOL_IDX], "B")
        costs = data[settings.C].tolist()
        lower, upper = (
            np.full(len(costs), none if data[key] is None else data[key]).clip(-1e20, 1e20).tolist()
            for key, none in ((settings.LOWER_BOUNDS, -math.inf), (settings.UPPER_BOUNDS, math.inf))
        )
        self._variables = []
        for index, (cost, least, most) in enumerate(zip(costs, lower, upper, strict=True)):
            kind = kinds.get(index, "C")
            least, most = (max(least, 0), min(most, 1)) if kind == "B" else (least, most)
            self._variables.append(model.addVar(vtype=kind, lb=least, ub=most, obj=cost))
        model.addObjoffset(float(inverse[-1][settings.OFFSET]))

        rows = data[settings.A].tocsr()
        terms = [Term(variable) for variable in self._variables]
        entries = [terms[index] for index in rows.indices.tolist()]
        factors, edges = rows.data.tolist(), rows.indptr.tolist()
        equalities = data[settings.DIMS].zero  # They come first.
        for number, limit in enumerate(data[settings.B].tolist()):
            begins, ends = edges[number : number + 2]
            row = Expr(dict(zip(entries[begins:ends], factors[begins:ends], strict=True)))
            model.addCons(ExprCons(row, limit if number < equalities else None, limit))
            if self._seconds_left <= 0:
                break
        return model

    def eventinit(self) -> None:
        """Subscribe to SCIP's events. SCIP calls this before it starts to solve."""
        self.model.catchEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        """Report one of SCIP's events, and stop SCIP if that fails or the search is over."""
        try:
            self._report(event)
        except BaseException as error:  # SCIP would turn it into an "unspecified error".
            self._failure = self._failure or error
        if self._failure or self._seconds_left <= 0:
            self.stop()

    def _report(self, event: Any) -> None:
        """Send a new solution, a better bound or news that the program is hard.

        This also passes a lowered limit on to SCIP.
        """
        model = self.model
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = model.getBestSol()
            values = np.array([model.getSolVal(best, variable) for variable in self._variables])
            self.send(Found(values, model.getSolObjVal(best)))
            return
        if (bound := model.getDualbound()) > self._bound:
            self._bound = bound
            self.send(bound)
        if not self._is_hard and model.getNLPIterations() > _MANY_ITERATIONS:
            self._is_hard = True
            self.send(Stage.HARD)
        if self.limit < model.getPrimalbound() - 2 * GAP:
            model.setObjlimit(self.limit)
