"""Solving a program with cvxpy on SCIP. All that reaches past cvxpy's interface is in this file.

The SCIP solver that comes with cvxpy holds the GIL, cannot be stopped, reports nothing while it
runs, and is slow to hand a matrix over. The solver here takes the problem as cvxpy compiled it, and
hands it to SCIP without those four faults.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pyscipopt
from cvxpy import settings
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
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
_MANY_ITERATIONS = 5000
"""The simplex iterations after which a program counts as hard."""


@dataclass(frozen=True)
class Tactic:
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


class Bound(NamedTuple):
    """A message that no solution has a lower objective than `value`."""

    value: float


class Stage(Enum):
    """A message that says how far a search has come."""

    SEARCHING = "SCIP has the program, and no longer needs the GIL."
    HARD = "It has taken many simplex iterations. That count is the same on a slow computer."
    PROVEN = "No solution is cheaper than the limit, apart from those that were reported."


Message = Found | Bound | Stage


class ScipSearch:
    """One SCIP at work on one program. It reports by messages, and shares no other state.

    `solve` runs in a separate thread. Any other thread may call `lower_limit` and `stop`.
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
        self._is_stopped = False
        self._model: Any = None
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
        problem = as_cvxpy(program)[0] if isinstance(program, Matrix) else program
        data, chain, inverse = problem.get_problem_data(_ReportingScip(self))
        self._compiled = problem, chain, inverse
        chain.solve_via_data(problem, data | {settings.OFFSET: inverse[-1][settings.OFFSET]})

    def unpack(self, found: Found) -> None:
        """Give the variables of the cvxpy problem the values that SCIP found."""
        problem, chain, inverse = self._compiled
        timing = {settings.SOLVE_TIME: 0, settings.NUM_ITERS: 0}
        result = {"status": cp.OPTIMAL, "value": found.objective, "primal": found.values}
        problem.unpack_results(result | timing, chain, inverse)

    def lower_limit(self, limit: float) -> None:
        """Ask only for solutions below `limit` from now on."""
        self.limit = limit

    def stop(self) -> None:
        """Make `solve` return soon."""
        self._is_stopped = True
        with self._lock:
            if self._model is not None:
                _interrupt(self._model)

    @property
    def is_over(self) -> bool:
        """Whether the search has been stopped or has run out of time."""
        return self._is_stopped or time.perf_counter() >= self.deadline

    def optimise(self, model: Any) -> None:
        """Run SCIP on a loaded model, in such a way that `stop` can reach it."""
        self._model = model
        try:
            if not self.is_over:
                self.send(Stage.SEARCHING)
                model.optimizeNogil()
        finally:
            with self._lock:
                self._model = None


def _interrupt(model: Any) -> None:
    """Make a running SCIP stop soon."""
    # SCIP refuses `interruptSolve` in some stages, but it takes a time limit in all of them.
    model.setParam("limits/time", 0)


def as_cvxpy(program: Matrix) -> tuple[cp.Problem, cp.Variable]:
    """Return a finished program as a cvxpy problem, and the vector of its variables."""
    integer_columns = (np.flatnonzero(program.binary),) if program.binary.any() else False
    x = cp.Variable(len(program.cost), integer=integer_columns, bounds=[0, program.upper])
    constraints = [program.matrix @ x <= program.limits] if len(program.limits) else []
    return cp.Problem(cp.Minimize(program.cost @ x + program.constant), constraints), x


class _ReportingScip(SCIP):  # type: ignore[misc]
    """A cvxpy solver that hands the compiled problem to a `ScipSearch`."""

    def __init__(self, search: ScipSearch) -> None:
        super().__init__()
        self.search = search

    def name(self) -> str:
        return "ORLIB_SCIP"

    def solve_via_data(self, data: dict[str, Any], *_: Any, **__: Any) -> None:
        """Run SCIP on the compiled problem. The results go out as messages, so none is returned."""
        search, model = self.search, pyscipopt.Model()
        model.hideOutput()
        variables = self._load(model, data)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        if not search.tactic.has_cuts:
            model.setSeparating(SCIP_PARAMSETTING.OFF)
        if not search.tactic.has_heuristics:
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams(PARAMETERS | search.tactic.parameters)
        if search.limit < math.inf:
            model.setObjlimit(search.limit)
        reporter = _Reporter(search, variables)
        model.includeEventhdlr(reporter, "orlib", "solutions and bounds")
        model.setParam("limits/time", min(max(search.deadline - time.perf_counter(), 0), 1e9))
        search.optimise(model)
        if model.getStatus() in ("optimal", "gaplimit", "infeasible") and not reporter.failure:
            search.send(Stage.PROVEN)
        elif model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            search.send(Bound(model.getDualbound()))
        model.freeProb()
        if reporter.failure is not None:
            raise reporter.failure

    def _load(self, model: Any, data: dict[str, Any]) -> list[Any]:
        """Copy the compiled problem into a SCIP model, and return the model's variables."""
        kinds = dict.fromkeys(data[settings.INT_IDX], "I")
        kinds |= dict.fromkeys(data[settings.BOOL_IDX], "B")
        costs = data[settings.C].tolist()
        lower, upper = (
            np.full(len(costs), none if data[key] is None else data[key]).clip(-1e20, 1e20).tolist()
            for key, none in ((settings.LOWER_BOUNDS, -math.inf), (settings.UPPER_BOUNDS, math.inf))
        )
        variables = []
        for index, (cost, least, most) in enumerate(zip(costs, lower, upper, strict=True)):
            kind = kinds.get(index, "C")
            least, most = (max(least, 0), min(most, 1)) if kind == "B" else (least, most)
            variables.append(model.addVar(vtype=kind, lb=least, ub=most, obj=cost))
        model.addObjoffset(float(data[settings.OFFSET]))

        rows = data[settings.A].tocsr()
        terms = [Term(variable) for variable in variables]
        entries = [terms[index] for index in rows.indices.tolist()]
        factors, edges = rows.data.tolist(), rows.indptr.tolist()
        equalities = data[settings.DIMS].zero  # They come first.
        for number, limit in enumerate(data[settings.B].tolist()):
            begins, ends = edges[number : number + 2]
            row = Expr(dict(zip(entries[begins:ends], factors[begins:ends], strict=True)))
            model.addCons(ExprCons(row, limit if number < equalities else None, limit))
            if self.search.is_over:
                break
        return variables


class _Reporter(pyscipopt.Eventhdlr):  # type: ignore[misc]
    """SCIP's callback, which sends solutions and bounds, and takes in a lower limit or a stop."""

    # DUALBOUNDIMPROVED is left out, because it also comes halfway through a change to the tree,
    # with a bound that is too high.
    EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.FIRSTLPSOLVED | SCIP_EVENTTYPE.LPSOLVED

    def __init__(self, search: ScipSearch, variables: list[Any]) -> None:
        self.search, self.variables = search, variables
        self.bound, self.is_hard = -math.inf, False
        self.failure: BaseException | None = None

    def eventinit(self) -> None:
        """Subscribe to `EVENTS`. SCIP calls this before it starts to solve."""
        self.model.catchEvent(self.EVENTS, self)

    def eventexec(self, event: Any) -> None:
        """Report one of SCIP's events, and stop SCIP if that fails or the search is over."""
        try:
            self._report(event)
        except BaseException as error:  # SCIP would turn it into an "unspecified error".
            self.failure = self.failure or error
        if self.failure or self.search.is_over:
            _interrupt(self.model)

    def _report(self, event: Any) -> None:
        """Send a new solution, a better bound or news that the program is hard.

        This also passes a lowered limit on to SCIP.
        """
        model, search = self.model, self.search
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = model.getBestSol()
            values = np.array([model.getSolVal(best, variable) for variable in self.variables])
            search.send(Found(values, model.getSolObjVal(best)))
            return
        if (bound := model.getDualbound()) > self.bound:
            self.bound = bound
            search.send(Bound(bound))
        if not self.is_hard and model.getNLPIterations() > _MANY_ITERATIONS:
            self.is_hard = True
            search.send(Stage.HARD)
        if search.limit < model.getPrimalbound() - 2 * GAP:
            model.setObjlimit(search.limit)
