"""One question to the integer program, worked on by both cores until either has the answer.

One core stays with one of SCIP's tactics, and the other tries the rest and anneals. It joins in
only once the program has turned out hard, so that any other gives the same schedule every time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import chain, cycle
from typing import Any, TypeVar

from orlib.arrays import Floats
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.bounding.reduction import Scope
from orlib.search.problem import Picks
from orlib.search.program.formulation import Formulation, Goal
from orlib.search.program.matrix import Matrix
from orlib.search.program.scip import Run, solve_program
from orlib.search.program.tactics import CUTTING, DEDUCING, DIVING, Tactic

SMALL_PROGRAM = 1800
"""With more columns a proof is rare, and the highest bound is worth more."""
_COOLINGS = ((2000, 0.2), (2000, 1.0))
"""Steps per task, and the first heat."""

Result = TypeVar("Result")


@dataclass
class Race:
    goal: Goal
    run: Run
    search: LocalSearch
    found: list[tuple[Picks, float | None]] = field(default_factory=list)
    """Ever better schedules, each with the total that the program claimed for it."""
    _searches: list[Future[None]] = field(default_factory=list)

    def steps(self, scope: Callable[[], Scope | None], is_bound_far: bool) -> Iterator[None]:
        """Short ones, without end: the caller watches the clock and `run.finished`."""
        built = in_a_thread(self._build, scope)
        yield from while_waiting_for(built)
        if (program := built.result()) is not None:
            for _ in self._second_core(program, is_bound_far):
                for ended in filter(Future.done, self._searches):
                    ended.result()
                yield

    def end(self, patience: float) -> None:
        self.run.stop()
        if not self.run.finished:  # SCIP tells what its cuts have gained only as it ends.
            wait(self._searches, patience)

    def _build(self, scope: Callable[[], Scope | None]) -> Matrix | None:
        if (left := scope()) is None:
            self.run.finished = True
            return None
        self.run.bound = left.bound
        if self.run.is_over:
            return None
        formulation = Formulation(self.search.problem, left, self.goal)

        def keep(values: Floats, objective: float) -> None:
            self.found.append((formulation.read(values), objective if formulation.costed else None))

        self.run.on_solution = keep
        return formulation.matrix

    def _second_core(self, program: Matrix, is_bound_far: bool) -> Iterator[None]:
        is_small = len(program.cost) <= SMALL_PROGRAM
        first = self._begin(program, DIVING if is_small else CUTTING)
        # Handing the program over needs the GIL, so other work would only slow it.
        while not (self.run.is_hard if is_small else self.run.searching.is_set()):
            wait([first], 0.002)
            yield
        if is_small:
            yield from while_waiting_for(self._begin(program, DEDUCING))
        if is_small and not is_bound_far:
            yield from self._anneal(_COOLINGS)
            yield from while_waiting_for(self._begin(program, CUTTING))
        yield from self._anneal(cycle(_COOLINGS))

    def _begin(self, program: Matrix, tactic: Tactic) -> Future[None]:
        self._searches.append(in_a_thread(solve_program, program, self.run, tactic))
        return self._searches[-1]

    def _anneal(self, coolings: Iterable[tuple[int, float]]) -> Iterator[None]:
        run, search = self.run, self.search
        for steps, heat in coolings:
            for picks, _ in self.found[-1:]:
                search.offer(picks)
            for _ in chain(search.cool(steps, heat, run.deadline), [None]):
                if self.goal == Goal() and search.best_is_clean:
                    run.offer(search.best_energy, lambda: self.found.append((search.best, None)))
                    if run.below <= run.bound:
                        run.finished = True
                yield


def in_a_thread(work: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Nothing waits for its end, so that a time limit is kept while SCIP winds down."""
    pool = ThreadPoolExecutor(1, "orlib-search")
    try:
        return pool.submit(work, *arguments)
    finally:
        pool.shutdown(wait=False)


def while_waiting_for(work: Future[Any]) -> Iterator[None]:
    while wait([work], 0.01).not_done:
        yield
