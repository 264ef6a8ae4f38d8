"""A race between both cores to answer one question of the integer program.

One core stays with one of SCIP's tactics. The other tries the remaining tactics and anneals. On a
small program it joins in only once that has turned out to be hard, so an easy day always gives the
same schedule. The calling thread owns all the state, and the other threads send it messages.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, cycle
from queue import Empty, SimpleQueue
from typing import NamedTuple, TypeVar

import cvxpy as cp

from orlib.search.annealing.local_search import LocalSearch
from orlib.search.bounding.reduction import Scope
from orlib.search.problem import Picks
from orlib.search.program.formulation import Formulation, Goal
from orlib.search.program.scip import (
    CUTTING,
    DEDUCING,
    DIVING,
    GAP,
    Bound,
    Found,
    Message,
    ScipSearch,
    Stage,
    Tactic,
)

SMALL_PROGRAM = 1800
"""A program with more columns is seldom proven, so the highest bound is worth more there."""
_COOLINGS = ((2000, 0.2), (2000, 1.0))
"""For each cooling, the iterations per task and the relative temperature at its start."""
_POLL_SECONDS = 0.002

Result = TypeVar("Result")


class Incumbent(NamedTuple):
    """The best schedule that a race has found."""

    picks: Picks
    claimed_total: float | None
    """The total that the program gave it, if the program found it and was minimising the total."""


class Race:
    """The search for a schedule whose objective under `goal` is lower than `limit`."""

    def __init__(self, goal: Goal, limit: float, deadline: float, annealing: LocalSearch) -> None:
        """Set up the race. Nothing runs until `run` is iterated."""
        self.goal, self.limit, self.deadline, self.annealing = goal, limit, deadline, annealing
        self.best: Incumbent | None = None
        self.bound = -math.inf
        self._stages: set[Stage] = set()
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._searches: dict[ScipSearch, Future[None]] = {}
        self._formulation: Formulation

    @property
    def is_proven(self) -> bool:
        """Whether it is proven that no schedule beats `best`, or the limit if there is none."""
        return Stage.PROVEN in self._stages

    def run(self, scope: Callable[[], Scope | None], is_bound_far: bool) -> Iterator[None]:
        """Search until there is a proof, and yield often so that the caller can watch the clock.

        `scope` returns what is left after pruning, or `None` if nothing can beat the limit.
        `is_bound_far` says that the lower bound is far below the incumbent.
        """
        yield from while_waiting_for(scoping := in_a_thread(scope))
        if (starts_left := scoping.result()) is None:
            self._stages.add(Stage.PROVEN)
            return
        self.bound = starts_left.bound
        yield
        building = in_a_thread(lambda: Formulation(self.annealing.problem, starts_left, self.goal))
        yield from while_waiting_for(building)
        self._formulation = building.result()
        for _ in self._work(is_bound_far):
            self._read_messages()
            for ended in filter(Future.done, self._searches.values()):
                ended.result()  # This raises whatever went wrong in that thread.
            if self.is_proven:
                return
            yield

    def end(self, patience: float) -> None:
        """Stop every SCIP, and wait up to `patience` seconds for their last messages."""
        for search in self._searches:
            search.stop()
        if not self.is_proven:  # SCIP reports what its cuts have gained only as it ends.
            wait(self._searches.values(), patience)
        self._read_messages()

    def offer(self, objective: float, schedule: Callable[[], Incumbent]) -> None:
        """Keep a schedule if it is the best so far, and tell every SCIP to beat it.

        `schedule` is called only then.
        """
        if objective < self.limit:
            self.best, self.limit = schedule(), objective - GAP
            for search in self._searches:
                search.lower_limit(self.limit)

    def _read_messages(self, seconds: float = 0) -> None:
        """Act on all messages that have come, after waiting so many seconds for the first."""
        with suppress(Empty):
            self._receive(self._inbox.get(timeout=seconds))
            while True:
                self._receive(self._inbox.get_nowait())

    def _receive(self, message: Message) -> None:
        """Take in a solution, a lower bound or a stage that a SCIP search has reported."""
        match message:
            case Found(values, objective):
                claimed = objective if self._formulation.minimises_total else None
                self.offer(objective, lambda: Incumbent(self._formulation.read(values), claimed))
            case Bound(value):
                self.bound = max(self.bound, value)
            case Stage():
                self._stages.add(message)

    def _work(self, is_bound_far: bool) -> Iterator[None]:
        """Start the first core's SCIP, and then do the second core's work. It never ends."""
        is_small = len(self._formulation.matrix.cost) <= SMALL_PROGRAM
        self._start(DIVING if is_small else CUTTING)
        # Handing the program over needs the GIL, so other work would only slow it down.
        joins_at = Stage.HARD if is_small else Stage.SEARCHING
        yield from self._listen_until(lambda: joins_at in self._stages)
        if is_small:
            yield from self._listen_until(self._start(DEDUCING).done)
        if is_small and not is_bound_far:
            yield from self._anneal(_COOLINGS)
            yield from self._listen_until(self._start(CUTTING).done)
        yield from self._anneal(cycle(_COOLINGS))

    def _start(self, tactic: Tactic) -> Future[None]:
        """Start a SCIP with this tactic in a new thread, and return its future."""
        program = self._formulation.matrix
        search = ScipSearch(program, self._inbox.put, tactic, self.limit, self.deadline)
        self._searches[search] = in_a_thread(search.solve)
        return self._searches[search]

    def _listen_until(self, has_happened: Callable[[], bool]) -> Iterator[None]:
        """Act on messages until `has_happened` is true, and yield after each short wait."""
        while not has_happened():
            self._read_messages(_POLL_SECONDS)
            yield

    def _anneal(self, coolings: Iterable[tuple[int, float]]) -> Iterator[None]:
        """Run the coolings, and offer each better schedule that they find to the race."""
        annealing = self.annealing
        for iterations, temperature in coolings:
            if self.best is not None:
                annealing.offer(self.best.picks)
            # The extra pass offers the result even of a cooling that ends at once.
            for _ in chain(annealing.cool(iterations, temperature, self.deadline), [None]):
                if self.goal == Goal() and annealing.best_is_feasible:
                    self.offer(annealing.best_energy, lambda: Incumbent(annealing.best, None))
                    if self.limit <= self.bound:
                        self._stages.add(Stage.PROVEN)
                yield


def on_both_cores(
    problem: cp.Problem, known: float, deadline: float
) -> tuple[Callable[[], None] | None, bool, float]:
    """Ask SCIP for a solution below `known`. A second tactic joins in if that turns out hard.

    Return a function that gives the variables the best values found, if any were, whether nothing
    is better, and a lower bound.
    """
    inbox = SimpleQueue[tuple[int, Message]]()
    searches, works = list[ScipSearch](), list[Future[None]]()
    best, is_proven, bound, limit = None, False, 0.0, known - GAP

    def start(tactic: Tactic) -> None:
        copy, number = cp.Problem(problem.objective, problem.constraints), len(searches)
        tactic = replace(tactic, has_heuristics=known == math.inf)
        searches.append(ScipSearch(copy, lambda m: inbox.put((number, m)), tactic, limit, deadline))
        works.append(in_a_thread(searches[-1].solve))

    start(DIVING)
    with suppress(KeyboardInterrupt):
        while not is_proven and not (all(work.done() for work in works) and inbox.empty()):
            with suppress(Empty):
                number, message = inbox.get(timeout=0.01)
                if isinstance(message, Found) and message.objective < limit + GAP:
                    best, limit = partial(searches[number].unpack, message), message.objective - GAP
                    for search in searches:
                        search.lower_limit(limit)
                elif isinstance(message, Bound):
                    bound = max(bound, message.value)
                elif message is Stage.HARD and len(searches) == 1:
                    start(CUTTING)
                is_proven = message is Stage.PROVEN
    for search in searches:
        search.stop()
    for work in works:
        work.result()
    return best, is_proven, min(bound, limit)


def in_a_thread(work: Callable[[], Result]) -> Future[Result]:
    """Start work in a thread that nobody waits for, so that SCIP cannot overrun a time limit."""
    pool = ThreadPoolExecutor(1, "orlib-search")
    try:
        return pool.submit(work)
    finally:
        pool.shutdown(wait=False)


def while_waiting_for(work: Future[Result]) -> Iterator[None]:
    """Yield about a hundred times a second until some work is done."""
    while wait([work], 0.01).not_done:
        yield
