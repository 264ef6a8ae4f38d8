"""The department's optimum: annealing, bounds and the integer program, against the clock.

In a few rounds of fixed length both cores anneal, and the bound strikes out what cannot beat their
best. The program is then asked for anything cheaper.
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
"""The annealing's steps per task, its first heat on each core, and the bound's own rounds.

Heat gets a day out of a bad order. Packing a full plan under a curve's first step needs cold.
"""
WORTH_A_STEP = 25
"""Another round is taken while the square of the starts left is so many times its steps."""
MOST_STARTS = 60_000
"""SCIP takes about 13 kB for each permitted start; with more left, the program is not built."""
_ROUNDS_AT_ONCE = 25
_REPORT_EVERY = 0.1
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
    """The clock starts now, so call `get_ready` first."""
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
    """Loads the compiled searches, or compiles them if this computer has not yet."""
    if not raise_bound.signatures:  # type: ignore[attr-defined]
        problem = Problem(day, (), in_order=(), may_cancel=True)
        LocalSearch(problem, board := lay_out(problem)).settled({})
        Reduction(problem, board, {})


@dataclass
class _Solver:
    problem: Problem
    board: Board
    searches: list[LocalSearch]
    began: float
    deadline: float
    progress: Callable[[Progress], None] | None
    stop: threading.Event
    proven: Picks | None = None
    infeasible: bool = False
    bound: float | None = None
    found: Incumbent | None = None
    """The last schedule that a race has found."""
    notes: list[str] = field(default_factory=list)
    _reported: float = 0.0

    @property
    def search(self) -> LocalSearch:
        return min(self.searches, key=lambda search: search.best_energy)

    @cached_property
    def reduction(self) -> Reduction:
        return Reduction(
            self.problem, self.board, {task: task.clean for task in self.problem.tasks}
        )

    def solve(self) -> None:
        self.infeasible = bool(self.problem.concessions)
        if not self._take_rounds() or self.proven is not None:
            return
        best = self.search.best
        if self._is_too_large():
            self.notes.append("The program would not fit in memory, so only the local search ran.")
            for steps, heats, rounds in cycle(ROUNDS[2:]):
                if not self._cool(steps, heats) or not self._tighten(rounds):
                    return
                if self.proven is not None:
                    return
        if not self.search.best_is_clean and not self.infeasible:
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

    def _take_rounds(self) -> bool:
        """Whether there was time for all that are worth taking."""
        for number, (steps, heats, rounds) in enumerate(ROUNDS):
            if self.proven is not None or (number and not self._is_worth(steps)):
                break
            if not self._cool(steps, heats) or not self._tighten(rounds):
                return False
            self.infeasible |= self.reduction.bound == math.inf and not self.search.best_is_clean
        return True

    def _is_worth(self, steps: int) -> bool:
        """The program is slow with many starts left, and with a bound far from the best."""
        is_large = self.reduction.size**2 > WORTH_A_STEP * steps * len(self.problem.tasks)
        return is_large or self._is_bound_far()

    def _is_bound_far(self) -> bool:
        return self.search.best_is_clean and (self.bound or 0) < self.search.best_energy / 2

    def _is_too_large(self) -> bool:
        every = sum(len(task.starts) for task in self.problem.tasks)
        return (every if self.infeasible else self.reduction.size) > MOST_STARTS

    def _cool(self, steps: int, heats: tuple[float, float]) -> bool:
        """One cooling on each core, which leaves some time for the bound."""
        now, has_ended = time.perf_counter(), threading.Event()
        until = now + 0.85 * (self.deadline - now)
        own, other = (s.cool(steps, h, until) for s, h in zip(self.searches, heats, strict=True))

        def work() -> None:
            for _ in other:
                if has_ended.is_set():
                    return

        with ThreadPoolExecutor(1, "orlib-annealing") as second_core:
            try:
                done = second_core.submit(work)
                in_time = self._take(own) and self._take(while_waiting_for(done))
            finally:
                has_ended.set()
        done.result()
        best = self.search.best
        for search in self.searches:
            search.offer(best)
        return in_time

    def _tighten(self, rounds: int) -> bool:
        if self.infeasible or not self.search.best_is_clean:
            return True
        total = self.search.best_energy
        for _ in range(0, rounds, _ROUNDS_AT_ONCE):
            if self._is_over():
                return False
            self.reduction.tighten(total - GAP, _ROUNDS_AT_ONCE)
            self.bound = min(self.reduction.bound, total - GAP)
            self._report()
        if self.reduction.bound >= total - GAP:
            self.proven = self.search.best
        return True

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
        race = Race(goal, below, self.deadline, self.search)
        try:
            for _ in race.steps(lambda: self._scope(goal, below), self._is_bound_far()):
                self._take_bound(race)
                self._report()
                if self._is_over():
                    break
        finally:
            race.end(patience=min(0.01 * (time.perf_counter() - self.began), 0.1))
            self._take_bound(race)
            self.found = race.best or self.found
        return race.best.picks if race.best else known, race.is_proven

    def _scope(self, goal: Goal, below: float) -> Scope | None:
        tasks = self.problem.tasks
        # Minutes past a deadline that one task cannot avoid are not there for another to use.
        spare = goal.late - sum(task.late[0] for task in tasks if not task.cancellable)
        allowed = {
            task: (task.late <= spare + (0 if task.cancellable else task.late[0]))
            & (task.over <= goal.over)
            for task in tasks
        }
        if goal == Goal():
            return self.reduction.scope(below)
        if goal.over == 0:
            return Reduction(self.problem, self.board, allowed).scope(below)
        return everything(self.problem, allowed)

    def _take_bound(self, race: Race) -> None:
        if not self.infeasible and race.bound > -1e19:
            self.bound = min(max(race.bound, self.bound or 0), race.limit)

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

    def outcome(self) -> Optimum:
        candidates = [self.search.best]
        if self.found is not None:
            last, claimed = self.found
            self._check(self._score(last), claimed, exact=last is self.proven)
            candidates.append(last)
        picks = min(candidates, key=self._rank) if self.proven is None else self.proven
        picks, energy = self.search.settled(picks)
        score = self._score(picks)
        status: Status = "infeasible" if self.infeasible else "unknown"
        bound = None if self.infeasible else self.bound
        if not score.clashes and not self.problem.concessions:
            if self.infeasible or abs(energy - score.total) > _AGREE:
                raise DisagreementError(f"The search misjudged a schedule of total {score.total}.")
            if bound is not None and bound > score.total + _AGREE:
                raise DisagreementError(f"The bound {bound} is above a total of {score.total}.")
            is_proven = self.proven is not None or score.total <= (bound or 0) + 2 * GAP
            status, bound = ("optimal", score.total) if is_proven else ("feasible", bound)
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
