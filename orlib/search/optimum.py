"""The search for the department's optimum, within a time limit.

The search begins with a few rounds of growing length. In each, both cores anneal, and then a
Lagrangian bound prunes whatever cannot beat the incumbent, which is the best schedule so far.
Unless the bound proves the incumbent optimal, the integer program is then asked for anything
cheaper.

One core stays with one of SCIP's tactics. The other tries the remaining tactics and anneals. On a
small program it joins in only once that has turned out to be hard, so an easy day always gives the
same schedule.

Every step is a generator that yields often. Only `Optimiser.run` watches the clock, and it closes
the generator when time is up.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import chain, cycle

from orlib.model.day import Day, Starts
from orlib.scoring.score import Score
from orlib.scoring.violations import breach
from orlib.search.annealing.layout import lay_out
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.bounding.reduction import Reduction, Scope, everything
from orlib.search.bounding.relaxation import raise_bound
from orlib.search.problem import Picks, Problem, announced_order
from orlib.search.program.formulation import Formulation, Goal
from orlib.search.program.scip import CUTTING, DEDUCING, DIVING, GAP, Found, Stage
from orlib.search.progress import Progress, Status
from orlib.search.race import Race, in_a_thread, result_of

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
SMALL_PROGRAM = 1800
"""A program with more columns is seldom proven, so the highest bound is worth more there."""
_COOLINGS = ((2000, 0.2), (2000, 1.0))
"""For each cooling beside SCIP, the iterations per task and the first relative temperature."""
_BOUND_ITERATIONS_AT_ONCE = 25
"""The bound's iterations between two looks at the clock."""
_REPORT_EVERY = 0.1
"""The least number of seconds between two reports of progress."""
_TOLERANCE = 1e-3
"""The most by which a search and the scorer may differ about a total."""
_ANNEALING_SHARE = 0.85
"""The most of the remaining time that one cooling may take. The rest is for the bound."""


class DisagreementError(RuntimeError):
    """A search and the scorer disagree about a schedule. That is a fault in orlib."""


def get_ready(day: Day) -> None:
    """Load the compiled searches, or compile them if this computer has not done so yet."""
    if getattr(raise_bound, "signatures", None) == []:  # With NUMBA_DISABLE_JIT it has none.
        problem = Problem(day, (), in_order=(), may_cancel=True)
        board = lay_out(problem)
        LocalSearch(problem, board).settled([])
        Reduction(problem, board, {})


class Optimiser:
    """The state of one search for an optimum. Only the calling thread changes its fields."""

    def __init__(self, day: Day, keep_order: bool, time_limit: float) -> None:
        """Start the clock. Call `get_ready` first, to keep compiling out of the time."""
        self.began = time.perf_counter()
        in_order = announced_order(day.waiting) if keep_order else []
        self.problem = Problem(day, day.waiting, in_order=in_order, may_cancel=True)
        self.board = lay_out(self.problem)
        self.searches = [LocalSearch(self.problem, self.board, seed) for seed in (0, 1)]
        """One annealing for each core."""
        # Settling and scoring the answer take about as long as getting this far did.
        self.deadline = self.began + time_limit - self.seconds
        self.bound = math.inf if self.problem.concessions else -math.inf
        """A total that no schedule within the rules can beat. It is infinite if there is none."""
        self.found: list[Picks] = []
        """The schedules that SCIP has found."""
        self.notes: list[str] = []

    @property
    def seconds(self) -> float:
        """How long the search has taken so far."""
        return time.perf_counter() - self.began

    @property
    def leader(self) -> LocalSearch:
        """The annealing that has the best schedule."""
        return min(self.searches, key=lambda search: search.best_energy)

    @property
    def to_beat(self) -> float:
        """The total below which a schedule within the rules beats the annealing's."""
        return self.leader.best_energy - GAP if self.leader.best_is_feasible else math.inf

    @property
    def is_infeasible(self) -> bool:
        """Whether it is known that no schedule meets every rule."""
        return self.bound == math.inf

    @cached_property
    def reduction(self) -> Reduction:
        """The Lagrangian bound and what it has pruned, for schedules that meet every rule."""
        allowed = {task: task.in_limits for task in self.problem.tasks}
        return Reduction(self.problem, self.board, allowed)

    def run(
        self, progress: Callable[[Progress], None], stop: threading.Event
    ) -> tuple[Starts, Status, float | None]:
        """Return the best schedule, its status and a lower bound, once that schedule is proven.

        The time limit, setting `stop`, or Ctrl-C ends the search with the best schedule so far.
        """
        is_proven, next_report = False, 0.0
        try:
            with closing(self._steps()) as steps:
                for _ in steps:
                    if stop.is_set() or time.perf_counter() >= self.deadline:
                        break
                    if self.seconds >= next_report:
                        next_report, leader = self.seconds + _REPORT_EVERY, self.leader
                        has_one = leader.best_is_feasible and not self.is_infeasible
                        best = leader.best_energy if has_one else None
                        progress(Progress(best, self._finite_bound, self.seconds))
                else:
                    is_proven = True
        except KeyboardInterrupt:
            stop.set()
        score, status = self._outcome(is_proven)
        bound = score.total if status == "optimal" else self._finite_bound
        total = score.total if status in ("optimal", "feasible") else None
        progress(Progress(total, bound, self.seconds))
        return score.starts, status, bound

    @property
    def _finite_bound(self) -> float | None:
        return self.bound if math.isfinite(self.bound) else None

    def _steps(self) -> Generator[None, None, None]:
        """Search until the best schedule, or else the best fallback, is proven."""
        for number, (iterations, temperatures, bound_iterations) in enumerate(ROUNDS):
            if number and not self._is_round_worthwhile(iterations):
                break
            if (yield from self._round(iterations, temperatures, bound_iterations)):
                return
        all_starts = sum(len(task.starts) for task in self.problem.tasks)  # A fallback has them.
        if (all_starts if self.is_infeasible else self.reduction.size) > MOST_STARTS:
            self.notes.append("The program would not fit in memory, so only the local search ran.")
            for long_round in cycle(ROUNDS[2:]):
                if (yield from self._round(*long_round)):
                    return
        if not self.is_infeasible:
            yield from self._ask(Goal(), self.to_beat)
        if self.is_infeasible:
            yield from self._seek_fallback()

    def _is_round_worthwhile(self, iterations: int) -> bool:
        """Return whether another round is likely to save the program more time than it takes.

        The program is slow when many starts are left, and when the bound is far below the
        incumbent.
        """
        all_iterations = iterations * len(self.problem.tasks)
        return self.reduction.size**2 > _SIZE_PER_ITERATION * all_iterations or self._is_bound_far()

    def _is_bound_far(self) -> bool:
        """Return whether the bound is less than half of the incumbent's total."""
        bound = self._finite_bound or 0
        return self.leader.best_is_feasible and bound < self.leader.best_energy / 2

    def _round(
        self, iterations: int, temperatures: tuple[float, float], bound_iterations: int
    ) -> Generator[None, None, bool]:
        """Anneal, raise the bound and prune. Return whether that proves the incumbent optimal."""
        yield
        yield from self._cool(iterations, temperatures)
        if self.is_infeasible:
            return False
        to_beat = self.to_beat
        for _ in range(0, bound_iterations if to_beat < math.inf else 0, _BOUND_ITERATIONS_AT_ONCE):
            self.bound = min(self.reduction.bound, to_beat)
            yield
            self.reduction.tighten(to_beat, _BOUND_ITERATIONS_AT_ONCE)
        self.bound = min(self.reduction.bound, to_beat)
        return self.bound == to_beat < math.inf

    def _cool(self, iterations: int, temperatures: tuple[float, float]) -> Iterator[None]:
        """Run a cooling on each core, and share the better result."""
        now, has_ended = time.perf_counter(), threading.Event()
        until = now + _ANNEALING_SHARE * (self.deadline - now)
        first_cooling, second_cooling = (
            search.cool(iterations, temperature, until)
            for search, temperature in zip(self.searches, temperatures, strict=True)
        )
        # `any` runs the cooling to its end, or until it is told to end.
        second_core = in_a_thread(any, (has_ended.is_set() for _ in second_cooling))
        try:
            yield from first_cooling
            yield from result_of(second_core)
        finally:
            has_ended.set()
            second_core.result()
        best = self.leader.best
        for search in self.searches:
            search.offer(best)

    def _seek_fallback(self) -> Iterator[None]:
        """Search for the best fallback, by asking the program up to three times.

        It minimises the minutes past deadlines, then the minutes over other limits, and then the
        total. Each answer limits the next question. Minutes are whole, so half a minute less rules
        out an equal schedule.
        """
        (late, over), total = self._rank(self._best())
        if late:
            yield from self._ask(Goal("late", late, math.inf), late - 0.5)
            (late, over), total = self._rank(self._best())
        if over:
            yield from self._ask(Goal("over", late, over), over - 0.5)
            (late, over), total = self._rank(self._best())
        yield from self._ask(Goal("total", late, over), total - GAP)

    def _ask(self, goal: Goal, to_beat: float) -> Iterator[None]:
        """Ask the program for the best schedule below `to_beat`, until the answer is proven."""
        scope = yield from result_of(in_a_thread(self._scope, goal, to_beat))
        if scope is None:
            self._adopt_bound(math.inf, to_beat)
            return
        formulation = yield from result_of(in_a_thread(Formulation, self.problem, scope, goal))
        race = Race(formulation.matrix, to_beat, self.deadline)
        race.bound = scope.bound
        try:
            for _ in self._work(race, formulation):
                race.listen()
                if race.is_proven:
                    break
                self._adopt_bound(race.bound, race.limit)
                yield
        finally:
            # SCIP reports what its cuts have gained only as it ends. That is worth a wait of 1% of
            # the time so far, and 0.1 seconds at most.
            race.end(patience=0 if race.is_proven else min(0.01 * self.seconds, 0.1))
            self._adopt_bound(race.bound, race.limit)
            if race.best is not None:
                self._keep(formulation, race.best, race.is_proven)

    def _scope(self, goal: Goal, to_beat: float) -> Scope | None:
        """Return what the program may choose from, or `None` if nothing is below `to_beat`."""
        if goal == Goal():
            return self.reduction.scope(to_beat)
        tasks = self.problem.tasks
        # The goal allows so many minutes past deadlines. Those that a task cannot avoid, even at
        # its first start, are not available to the other tasks.
        spare = goal.late - sum(task.late[0] for task in tasks if not task.cancellable)
        allowed = {
            task: (task.late <= spare + (0 if task.cancellable else task.late[0]))
            & (task.over <= goal.over)
            for task in tasks
        }
        # The bound holds only for schedules that overload no unit.
        if goal.over == 0:
            return Reduction(self.problem, self.board, allowed).scope(to_beat)
        return everything(self.problem, allowed)

    def _work(self, race: Race, formulation: Formulation) -> Iterator[None]:
        """Start the first core's SCIP, and then do the second core's work. It never ends."""
        is_small, is_bound_far = len(formulation.matrix.cost) <= SMALL_PROGRAM, self._is_bound_far()
        race.start(DIVING if is_small else CUTTING)
        # Handing the program over needs the GIL, so other work would only slow it down.
        joins_at = Stage.HARD if is_small else Stage.SEARCHING
        yield from race.listen_until(lambda: joins_at in race.stages)
        if is_small:
            yield from race.listen_until(race.start(DEDUCING).done)
        if is_small and not is_bound_far:
            yield from self._anneal(race, formulation, _COOLINGS)
            yield from race.listen_until(race.start(CUTTING).done)
        yield from self._anneal(race, formulation, cycle(_COOLINGS))

    def _anneal(
        self, race: Race, formulation: Formulation, coolings: Iterable[tuple[int, float]]
    ) -> Iterator[None]:
        """Run the coolings, and offer each better schedule that they find to the race."""
        annealing = self.leader
        for iterations, temperature in coolings:
            if race.best is not None:
                annealing.offer(formulation.read(race.best.values))
            # The extra pass offers the result even of a cooling that ends at once.
            for _ in chain(annealing.cool(iterations, temperature, self.deadline), [None]):
                if formulation.goal == Goal() and annealing.best_is_feasible:
                    race.offer(annealing.best_energy)
                yield

    def _adopt_bound(self, bound: float, limit: float) -> None:
        """Take a lower bound on the totals below `limit`, if it is higher than the one so far."""
        if not self.is_infeasible:
            self.bound = min(max(bound, self.bound), limit)

    def _keep(self, formulation: Formulation, found: Found, is_proven: bool) -> None:
        """Keep SCIP's schedule, or raise an error if the scorer disagrees with SCIP about it."""
        self.found.append(formulation.read(found.values))
        score, claimed = self.problem.score(self.found[-1]), found.objective
        if score.clashes and not self.is_infeasible:
            raise DisagreementError(f"The program's schedule breaks a rule: {score.clashes[0]}")
        # Until it is proven, a solution may pay for thresholds that its schedule does not pass.
        lowest = claimed - _TOLERANCE if is_proven else 0
        if formulation.minimises_total and not lowest <= score.total <= claimed + _TOLERANCE:
            raise DisagreementError(f"The program says {claimed}, the scorer {score.total}.")

    def _rank(self, picks: Picks) -> tuple[tuple[int, int], float]:
        """Return a key that sorts schedules by how far they break rules, and then by total."""
        score = self.problem.score(picks)
        return breach(score.clashes), score.total

    def _best(self) -> Picks:
        """Return the best schedule that the annealing or SCIP has found."""
        annealed = self.leader.best
        return min([*self.found, annealed], key=self._rank) if self.found else annealed

    def _outcome(self, is_proven: bool) -> tuple[Score, Status]:
        """Return the best schedule found, with the least movement, as checked by the scorer."""
        picks, energy = self.leader.settled(self._best())
        score = self.problem.score(picks)
        if score.clashes or self.problem.concessions:
            return score, "infeasible" if self.is_infeasible else "unknown"
        if abs(energy - score.total) > _TOLERANCE:
            raise DisagreementError(f"The search misjudged a schedule of total {score.total}.")
        if self.bound > score.total + _TOLERANCE:
            raise DisagreementError(f"The bound {self.bound} is above a total of {score.total}.")
        is_proven |= score.total <= max(self.bound, 0) + 2 * GAP
        return score, "optimal" if is_proven else "feasible"
