"""The department's optimum: the local search and the program, side by side, against the clock.

The local search first takes a fixed number of steps, and the program is asked for anything
cheaper than what they found. While SCIP works on one core the local search goes on on the other.
What it finds then is used only if time runs out, so a proven optimum is the same every time.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from orlib.arrays import Floats
from orlib.model.day import Day
from orlib.scoring.score import Score
from orlib.scoring.violations import breach
from orlib.search.annealing.least_movement import least_movement
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.improving import keep_improving
from orlib.search.problem import Picks, Problem, announced_order
from orlib.search.program.formulation import Formulation, Goal
from orlib.search.program.reduction import Scope, everything, reduce
from orlib.search.program.scip import GAP, Run, solve_program
from orlib.search.progress import Progress, Status

FIRST_STEPS_PER_TASK = 6
MANY_STARTS, FEW_ROOMS = 3_000, 15
"""With more starts a node is so slow that a better first schedule repays two more coolings."""
MOST_STARTS = 100_000
"""SCIP takes about 13 kB for each permitted start; past this only the local search runs."""
_REPORT_EVERY = 0.1
_LONGEST_SETTLING = 0.5
_AGREE = 1e-3


class DisagreementError(RuntimeError):
    """A search and the scorer differ about a schedule. That is a fault in orlib."""


@dataclass(frozen=True)
class Optimum:
    score: Score
    status: Status
    bound: float | None
    concessions: list[str]
    notes: list[str]


def find_optimum(
    day: Day,
    *,
    keep_order: bool,
    time_limit: float,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Optimum:
    began = time.perf_counter()
    in_order = announced_order(day.waiting) if keep_order else []
    problem = Problem(day, day.waiting, in_order=in_order, may_cancel=True)
    search = LocalSearch(problem)
    # Settling and scoring the answer take about as long as getting this far did.
    reserve = 2 * (time.perf_counter() - began)
    deadline = began + time_limit - reserve
    solver = _Solver(problem, search, began, deadline, progress, stop or threading.Event())
    try:
        solver.solve()
    except KeyboardInterrupt:
        solver.stop.set()
    return solver.outcome(settling=min(0.75 * reserve, _LONGEST_SETTLING))


@dataclass
class _Solver:
    problem: Problem
    search: LocalSearch
    began: float
    deadline: float
    progress: Callable[[Progress], None] | None
    stop: threading.Event
    proven: Picks | None = None
    infeasible: bool = False
    bound: float | None = None
    found: list[tuple[Picks, float | None]] = field(default_factory=list)
    """The program's schedules, each with the total that it claimed."""
    notes: list[str] = field(default_factory=list)
    _reported: float = 0.0

    def solve(self) -> None:
        self.infeasible = bool(self.problem.concessions)
        starts = sum(int(task.clean.sum()) for task in self.problem.tasks)
        if starts > MOST_STARTS:
            self.notes.append("The program would not fit in memory, so only the local search ran.")
            self._take(
                chain(self.search.cool(FIRST_STEPS_PER_TASK, 0.3, self.deadline), self._improving)
            )
            return
        if not self._take(self.search.cool(FIRST_STEPS_PER_TASK, heat=0.3)):
            return
        if starts > MANY_STARTS and len(self.problem.rooms) <= FEW_ROOMS:
            for heat in (0.7, 1.0):
                if not self._take(chain(self.search.cool(20, heat), self.search.merge())):
                    return
        best = self.search.best
        if self._breach(best) != (0, 0) and not self.infeasible:
            picks, finished = self._ask(Goal(), None)
            if picks is not None or not finished:
                self.proven = picks if finished else None
                return
            self.infeasible = True
        if self.infeasible:
            self._seek_fallback(best)
        else:
            picks, finished = self._ask(Goal(), best)
            self.proven = picks if finished else None

    def _take(self, steps: Iterator[None]) -> bool:
        """Whether there was time for all of them."""
        while not self._is_over():
            if next(steps, True):
                return True
            self._report()
        return False

    def _seek_fallback(self, best: Picks) -> None:
        """The fewest minutes past deadlines, then over the other limits, then the lowest total."""
        for minimise in ("late", "over", "total"):
            late, over = self._breach(best)
            if minimise == "total" or (late if minimise == "late" else over):
                goal = Goal(minimise, late, over if minimise != "late" else math.inf)
                picks, finished = self._ask(goal, best)
                if not finished:
                    return
                best = picks or best
        self.proven = best

    def _ask(self, goal: Goal, known: Picks | None) -> tuple[Picks | None, bool]:
        """The best for the goal, which may be `known`, and whether that is proven."""
        below = math.inf
        if known is not None:
            late, over = self._breach(known)
            totals = {
                "late": late - 0.5,
                "over": over - 0.5,
                "total": self._score(known).total - GAP,
            }
            below = totals[goal.minimise]
        run, already = Run(self.deadline, below), len(self.found)
        ended: Future[None] = Future()

        def work() -> None:
            try:
                self._run_program(goal, run)
                ended.set_result(None)
            except BaseException as error:
                ended.set_exception(error)

        worker = threading.Thread(target=work, name="orlib-scip")
        worker.start()
        try:
            self._improve_meanwhile(run, worker)
        finally:
            run.stop()
            self._take_bound(run)
        if ended.done():
            ended.result()
        return self.found[-1][0] if len(self.found) > already else known, run.finished

    def _run_program(self, goal: Goal, run: Run) -> None:
        scope = self._scope(goal, run.below)
        if scope is None:
            run.finished = True
            return
        run.bound = scope.bound
        if run.is_over:
            return
        formulation = Formulation(self.problem, scope, goal)

        def keep(values: Floats, objective: float) -> None:
            self.found.append((formulation.read(values), objective if formulation.costed else None))

        run.on_solution = keep
        if not run.is_over:
            solve_program(formulation.matrix, run)

    def _scope(self, goal: Goal, below: float) -> Scope | None:
        tasks = self.problem.tasks
        # Minutes past a deadline that one task cannot avoid are not there for another to use.
        spare = goal.late - sum(task.late[0] for task in tasks if not task.cancellable)
        allowed = {
            task: (task.late <= spare + (0 if task.cancellable else task.late[0]))
            & (task.over <= goal.over)
            for task in tasks
        }
        if goal.over == 0:
            return reduce(self.problem, allowed, below)
        return everything(self.problem, allowed)

    def _improve_meanwhile(self, run: Run, worker: threading.Thread) -> None:
        seen = len(self.found)
        while not self._is_over() and not run.finished:
            self._take_bound(run)
            self._report()
            if worker.is_alive() and not run.searching.is_set():
                # Building the program needs the GIL, so searching now would only slow it.
                worker.join(0.01)
                continue
            if not worker.is_alive():
                return
            if len(self.found) > seen:
                seen = len(self.found)
                self.search.offer(self.found[-1][0])
            next(self._improving)

    @cached_property
    def _improving(self) -> Iterator[None]:
        return keep_improving(self.search, self.deadline)

    def _take_bound(self, run: Run) -> None:
        if not self.infeasible and run.bound > -1e19:
            self.bound = min(run.bound, run.below)

    def _is_over(self) -> bool:
        return self.stop.is_set() or time.perf_counter() >= self.deadline

    def _report(self) -> None:
        now = time.perf_counter()
        if self.progress and now - self._reported >= _REPORT_EVERY:
            self._reported = now
            clean = self.search.best_is_clean and not self.infeasible
            best = self.search.best_energy if clean else None
            self.progress(Progress(best, self.bound, now - self.began))

    def _score(self, picks: Picks) -> Score:
        day = self.problem.day
        return Score(day, self.problem.starts(picks), frozenset(day.rooms))

    def _breach(self, picks: Picks) -> tuple[int, int]:
        return breach(self._score(picks).clashes)

    def _rank(self, picks: Picks) -> tuple[tuple[int, int], float]:
        score = self._score(picks)
        return breach(score.clashes), score.total

    def outcome(self, settling: float) -> Optimum:
        """A schedule that is not proven gets only `settling` seconds to settle its ties."""
        for last, claimed in self.found[-1:]:
            self._check(self._score(last), claimed, exact=last is self.proven)
        picks = self.proven
        if picks is None:
            picks = min(
                [self.search.best, *(picks for picks, _ in self.found[-1:])], key=self._rank
            )
        # A new board, since Ctrl-C may have caught the search's own in the middle of a move.
        board = self.search.board if not self.stop.is_set() else LocalSearch(self.problem).board
        until = time.perf_counter() + max(settling, 0.04) if self.proven is None else math.inf
        score = self._score(least_movement(board, picks, until))
        status: Status = "infeasible" if self.infeasible else "unknown"
        bound = None if self.infeasible else self.bound
        if not score.clashes and not self.problem.concessions:
            if self.infeasible or abs(board.energy() - score.total) > _AGREE:
                raise DisagreementError(f"The search misjudged a schedule of total {score.total}.")
            if bound is not None and bound > score.total + _AGREE:
                raise DisagreementError(f"The bound {bound} is above a total of {score.total}.")
            status = "feasible" if self.proven is None else "optimal"
            bound = score.total if self.proven is not None else bound
        if self.progress:
            best = score.total if status in ("optimal", "feasible") else None
            self.progress(Progress(best, bound, time.perf_counter() - self.began))
        return Optimum(score, status, bound, self.problem.concessions, self.notes)

    def _check(self, score: Score, claimed: float | None, exact: bool) -> None:
        if score.clashes and not self.infeasible:
            raise DisagreementError(f"The program's schedule breaks a rule: {score.clashes[0]}")
        # Before the end, the program may still be paying for steps that it does not use.
        if (
            claimed is not None
            and not (claimed - _AGREE if exact else 0) <= score.total <= claimed + _AGREE
        ):
            raise DisagreementError(f"The program says {claimed}, the scorer {score.total}.")
