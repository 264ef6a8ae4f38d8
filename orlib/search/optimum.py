"""The search for the department's optimum, within a time limit.

The search begins with a few rounds of growing length. In each, both cores anneal, and then a
Lagrangian bound prunes whatever cannot beat the incumbent, which is the best schedule so far.
Unless the bound proves the incumbent optimal, the integer program is then asked for anything
cheaper.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle

from orlib.model.day import Day
from orlib.scoring.score import Score
from orlib.scoring.violations import breach
from orlib.search.annealing.layout import lay_out
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.annealing.records import Board
from orlib.search.bounding.reduction import Reduction, Scope, everything
from orlib.search.bounding.shadow_prices import raise_bound
from orlib.search.problem import Picks, Problem, announced_order
from orlib.search.program.formulation import Goal
from orlib.search.program.scip import GAP
from orlib.search.progress import Progress, Status
from orlib.search.race import Incumbent, Race, while_waiting_for

ROUNDS = (
    (40, (0.6, 0.6), 100),
    (150, (0.8, 0.5), 150),
    (600, (1.0, 0.2), 300),
    (2500, (1.0, 0.2), 300),
)
"""The rounds of annealing and bounding.

Each has the annealing's iterations per task, the relative temperature at which each core starts,
and the bound's iterations. A high temperature gets a day out of a bad order. A low one is needed to
pack a full plan under the first threshold of a curve.
"""
_SIZE_PER_ITERATION = 25
"""Another round is run while the starts left, squared, are over this many times its iterations."""
MOST_STARTS = 60_000
"""The most starts left for which the program is built. SCIP takes about 13 kB for each."""
_BOUND_ITERATIONS_AT_ONCE = 25
"""The bound's iterations between two looks at the clock."""
_REPORT_EVERY = 0.1
"""The least number of seconds between two reports of progress."""
_TOLERANCE = 1e-3
"""The most by which a search and the scorer may differ about a total."""
_ANNEALING_SHARE = 0.85
"""The most of the remaining time that one cooling may take. The rest is for the bound."""
_SCIP_NO_BOUND = -1e19
"""SCIP reports a bound below this while it has none."""


class DisagreementError(RuntimeError):
    """A search and the scorer disagree about a schedule. That is a fault in orlib."""


@dataclass(frozen=True)
class Optimum:
    """The best schedule that the search found, and how much is proven about it."""

    score: Score
    status: Status
    bound: float | None
    """A total that no schedule within the rules can beat, if one is known."""
    concessions: list[str]
    """A sentence for each pin or order that could not be kept."""
    notes: list[str]


def find_optimum(
    day: Day,
    *,
    keep_order: bool,
    time_limit: float,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Optimum:
    """Return the department's best schedule that can be found in `time_limit` seconds.

    Setting `stop`, or Ctrl-C, ends the search with the best schedule so far. The time counts from
    this call, so call `get_ready` first to keep compiling out of it.
    """
    began = time.perf_counter()
    in_order = announced_order(day.waiting) if keep_order else []
    problem = Problem(day, day.waiting, in_order=in_order, may_cancel=True)
    board = lay_out(problem)
    searches = [LocalSearch(problem, board, seed) for seed in (0, 1)]
    # Settling and scoring the answer take about as long as getting this far did.
    deadline = began + time_limit - (time.perf_counter() - began)
    solver = _Solver(problem, board, searches, began, deadline, progress, stop or threading.Event())
    try:
        solver.solve()
    except KeyboardInterrupt:
        solver.stop.set()
    return solver.outcome()


def get_ready(day: Day) -> None:
    """Load the compiled searches, or compile them if this computer has not done so yet."""
    if not raise_bound.signatures:  # type: ignore[attr-defined]
        problem = Problem(day, (), in_order=(), may_cancel=True)
        board = lay_out(problem)
        LocalSearch(problem, board).settled({})
        Reduction(problem, board, {})


@dataclass
class _Solver:
    """The state of one search for an optimum. Only the calling thread changes its fields."""

    problem: Problem
    board: Board
    searches: list[LocalSearch]
    """One annealing for each core."""
    began: float
    deadline: float
    progress: Callable[[Progress], None] | None
    stop: threading.Event
    proven: Picks | None = None
    """The schedule that is proven to be the optimum, or the best fallback."""
    infeasible: bool = False
    """Whether it is known that no schedule meets every rule."""
    bound: float | None = None
    race_best: Incumbent | None = None
    """The last schedule that a race has found."""
    notes: list[str] = field(default_factory=list)
    _last_report: float = 0.0

    @property
    def leader(self) -> LocalSearch:
        """The annealing that has the best schedule."""
        return min(self.searches, key=lambda search: search.best_energy)

    @cached_property
    def reduction(self) -> Reduction:
        """The Lagrangian bound and what it has pruned, for schedules that meet every rule."""
        return Reduction(
            self.problem, self.board, {task: task.in_limits for task in self.problem.tasks}
        )

    def solve(self) -> None:
        """Search until the best schedule is proven, time runs out, or the search is stopped."""
        self.infeasible = bool(self.problem.concessions)
        if not self._run_rounds() or self.proven is not None:
            return
        best = self.leader.best
        if self._is_too_large():
            self.notes.append("The program would not fit in memory, so only the local search ran.")
            # The two long rounds take turns.
            for iterations, temperatures, bound_iterations in cycle(ROUNDS[2:]):
                if not self._cool(iterations, temperatures) or not self._tighten(bound_iterations):
                    return
                if self.proven is not None:
                    return
        if not self.leader.best_is_feasible and not self.infeasible:
            # The annealing has found no schedule within the rules, so ask whether there is one.
            picks, is_proven = self._ask(Goal(), None)
            if picks is not None or not is_proven:
                self.proven = picks if is_proven else None
                return
            self.infeasible = True
        if self.infeasible:
            self._seek_fallback(best)
        else:
            picks, is_proven = self._ask(Goal(), best)
            self.proven = picks if is_proven else None

    def _run_rounds(self) -> bool:
        """Run the rounds that are worthwhile, and return whether there was time for them all."""
        for number, (iterations, temperatures, bound_iterations) in enumerate(ROUNDS):
            if self.proven is not None or (number and not self._is_round_worthwhile(iterations)):
                break
            if not self._cool(iterations, temperatures) or not self._tighten(bound_iterations):
                return False
            self.infeasible |= self.reduction.bound == math.inf and not self.leader.best_is_feasible
        return True

    def _is_round_worthwhile(self, iterations: int) -> bool:
        """Return whether another round is likely to save the program more time than it takes.

        The program is slow when many starts are left, and when the bound is far below the
        incumbent.
        """
        all_iterations = iterations * len(self.problem.tasks)
        is_large = self.reduction.size**2 > _SIZE_PER_ITERATION * all_iterations
        return is_large or self._is_bound_far()

    def _is_bound_far(self) -> bool:
        """Return whether the bound is less than half of the incumbent's total."""
        return self.leader.best_is_feasible and (self.bound or 0) < self.leader.best_energy / 2

    def _is_too_large(self) -> bool:
        """Return whether the program would not fit in memory. A fallback's has every start."""
        all_starts = sum(len(task.starts) for task in self.problem.tasks)
        return (all_starts if self.infeasible else self.reduction.size) > MOST_STARTS

    def _cool(self, iterations: int, temperatures: tuple[float, float]) -> bool:
        """Run a cooling on each core, and share the better result. Return false if time ran out."""
        now, has_ended = time.perf_counter(), threading.Event()
        until = now + _ANNEALING_SHARE * (self.deadline - now)
        first_cooling, second_cooling = (
            search.cool(iterations, temperature, until)
            for search, temperature in zip(self.searches, temperatures, strict=True)
        )

        def work() -> None:
            for _ in second_cooling:
                if has_ended.is_set():
                    return

        with ThreadPoolExecutor(1, "orlib-annealing") as second_core:
            try:
                done = second_core.submit(work)
                in_time = self._finish(first_cooling) and self._finish(while_waiting_for(done))
            finally:
                has_ended.set()
        done.result()
        best = self.leader.best
        for search in self.searches:
            search.offer(best)
        return in_time

    def _tighten(self, iterations: int) -> bool:
        """Raise the bound and prune against the incumbent. Return false if time ran out."""
        if self.infeasible or not self.leader.best_is_feasible:
            return True
        total = self.leader.best_energy
        for _ in range(0, iterations, _BOUND_ITERATIONS_AT_ONCE):
            if self._is_over():
                return False
            self.reduction.tighten(total - GAP, _BOUND_ITERATIONS_AT_ONCE)
            self.bound = min(self.reduction.bound, total - GAP)
            self._report()
        if self.reduction.bound >= total - GAP:
            self.proven = self.leader.best
        return True

    def _finish(self, work: Iterator[None]) -> bool:
        """Run work to its end while reporting progress. Return false if time ran out first."""
        while not self._is_over():
            if next(work, True):  # The work yields `None`, so this is true only at its end.
                return True
            self._report()
        return False

    def _seek_fallback(self, best: Picks) -> None:
        """Search for the best fallback, by asking the program up to three times.

        It minimises the minutes past deadlines, then the minutes over other limits, and then the
        total. Each answer limits the next question.
        """
        for minimise in ("late", "over", "total"):
            late, over = self._breach(best)
            minutes = late if minimise == "late" else over
            if minimise == "total" or minutes:
                goal = Goal(minimise, late, over if minimise != "late" else math.inf)
                picks, is_proven = self._ask(goal, best)
                if not is_proven:
                    return
                best = picks or best
        self.proven = best

    def _ask(self, goal: Goal, known: Picks | None) -> tuple[Picks | None, bool]:
        """Ask the program for a schedule that is better than `known` under the goal.

        Return the best schedule, which may be `known`, and whether it is proven to be the best.
        """
        to_beat = math.inf
        if known is not None:
            late, over = self._breach(known)
            # Minutes are whole, so half a minute less rules out an equal schedule.
            limits = {
                "late": late - 0.5,
                "over": over - 0.5,
                "total": self._score(known).total - GAP,
            }
            to_beat = limits[goal.minimise]
        race = Race(goal, to_beat, self.deadline, self.leader)
        try:
            for _ in race.run(lambda: self._scope(goal, to_beat), self._is_bound_far()):
                self._adopt_bound(race)
                self._report()
                if self._is_over():
                    break
        finally:
            # Wait for SCIP's last bound for 1% of the time so far, and 0.1 seconds at most.
            race.end(patience=min(0.01 * (time.perf_counter() - self.began), 0.1))
            self._adopt_bound(race)
            self.race_best = race.best or self.race_best
        return race.best.picks if race.best else known, race.is_proven

    def _scope(self, goal: Goal, to_beat: float) -> Scope | None:
        """Return what the program may choose from, or `None` if nothing is below `to_beat`."""
        tasks = self.problem.tasks
        # The goal allows so many minutes past deadlines. Those that a task cannot avoid, even at
        # its first start, are not available to the other tasks.
        spare = goal.late - sum(task.late[0] for task in tasks if not task.cancellable)
        allowed = {
            task: (task.late <= spare + (0 if task.cancellable else task.late[0]))
            & (task.over <= goal.over)
            for task in tasks
        }
        if goal == Goal():
            return self.reduction.scope(to_beat)
        # The bound holds only for schedules that overload no unit.
        if goal.over == 0:
            return Reduction(self.problem, self.board, allowed).scope(to_beat)
        return everything(self.problem, allowed)

    def _adopt_bound(self, race: Race) -> None:
        """Take a race's lower bound on the total if it is higher than the one so far."""
        if not self.infeasible and race.bound > _SCIP_NO_BOUND:
            self.bound = min(max(race.bound, self.bound or 0), race.limit)

    def _is_over(self) -> bool:
        """Return whether the search has been stopped or has run out of time."""
        return self.stop.is_set() or time.perf_counter() >= self.deadline

    def _report(self) -> None:
        """Report progress, unless the last report was a moment ago."""
        now = time.perf_counter()
        if self.progress and now - self._last_report >= _REPORT_EVERY:
            self._last_report = now
            is_feasible = self.leader.best_is_feasible and not self.infeasible
            best = self.leader.best_energy if is_feasible else None
            self.progress(Progress(best, self.bound, now - self.began))

    def _score(self, picks: Picks) -> Score:
        """Return the scorer's verdict on the whole department with the picked starts."""
        day = self.problem.day
        return Score(day, self.problem.starts(picks), frozenset(day.rooms))

    def _breach(self, picks: Picks) -> tuple[int, int]:
        """Return a schedule's minutes past deadlines, and its minutes over other limits."""
        return breach(self._score(picks).clashes)

    def _rank(self, picks: Picks) -> tuple[tuple[int, int], float]:
        """Return a key that sorts schedules by how far they break rules, and then by total."""
        score = self._score(picks)
        return breach(score.clashes), score.total

    def outcome(self) -> Optimum:
        """Return the best schedule found, with the least movement, as checked by the scorer."""
        candidates = [self.leader.best]
        if self.race_best is not None:
            last, claimed = self.race_best
            self._check(self._score(last), claimed, exact=last is self.proven)
            candidates.append(last)
        picks = min(candidates, key=self._rank) if self.proven is None else self.proven
        picks, energy = self.leader.settled(picks)
        score = self._score(picks)
        status: Status = "infeasible" if self.infeasible else "unknown"
        bound = None if self.infeasible else self.bound
        if not score.clashes and not self.problem.concessions:
            if self.infeasible or abs(energy - score.total) > _TOLERANCE:
                raise DisagreementError(f"The search misjudged a schedule of total {score.total}.")
            if bound is not None and bound > score.total + _TOLERANCE:
                raise DisagreementError(f"The bound {bound} is above a total of {score.total}.")
            is_proven = self.proven is not None or score.total <= (bound or 0) + 2 * GAP
            status, bound = ("optimal", score.total) if is_proven else ("feasible", bound)
        if self.progress:
            best = score.total if status in ("optimal", "feasible") else None
            self.progress(Progress(best, bound, time.perf_counter() - self.began))
        return Optimum(score, status, bound, self.problem.concessions, self.notes)

    def _check(self, score: Score, claimed: float | None, exact: bool) -> None:
        """Raise an error if the scorer disagrees with what a race says about its schedule."""
        if score.clashes and not self.infeasible:
            raise DisagreementError(f"The program's schedule breaks a rule: {score.clashes[0]}")
        if claimed is None:
            return
        # Until it is proven, a solution may pay for thresholds that its schedule does not pass.
        lowest = claimed - _TOLERANCE if exact else 0
        if not lowest <= score.total <= claimed + _TOLERANCE:
            raise DisagreementError(f"The program says {claimed}, the scorer {score.total}.")
