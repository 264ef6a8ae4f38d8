"""A race between several of SCIP's tactics on one program, each in a thread of its own.

The calling thread owns all the state, and the other threads send it messages.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import cvxpy as cp

from orlib.search.program.matrix import Matrix
from orlib.search.program.scip import GAP, Found, Message, ScipSearch, Stage, Tactic

_POLL_SECONDS = 0.002

Result = TypeVar("Result")


class Race:
    """The search for a solution whose objective is lower than `limit`."""

    def __init__(self, program: Matrix | cp.Problem, limit: float, deadline: float) -> None:
        self.program, self.limit, self.deadline = program, limit, deadline
        self.best: Found | None = None
        """SCIP's best solution, unless one from elsewhere has beaten it."""
        self.bound = -math.inf
        """No solution below the limit has a lower objective. It is infinite if there is none."""
        self.stages: set[Stage] = set()
        self.searches: dict[ScipSearch, Future[None]] = {}
        self._inbox: SimpleQueue[Message] = SimpleQueue()

    @property
    def is_proven(self) -> bool:
        """Whether it is proven that no solution beats the limit."""
        return self.bound >= self.limit

    def start(self, tactic: Tactic) -> Future[None]:
        """Start a SCIP with this tactic in a new thread, and return its future."""
        search = ScipSearch(self.program, self._inbox.put, tactic, self.limit, self.deadline)
        self.searches[search] = in_a_thread(search.solve)
        return self.searches[search]

    def offer(self, objective: float, found: Found | None = None) -> None:
        """Tell every SCIP to beat a solution, if that is the best so far."""
        if objective < self.limit:
            self.best, self.limit = found, objective - GAP
            for search in self.searches:
                search.limit = self.limit

    def listen(self, seconds: float = 0) -> None:
        """Act on all messages that have come, after waiting so many seconds for the first."""
        with suppress(Empty):
            self._receive(self._inbox.get(timeout=seconds))
            while True:
                self._receive(self._inbox.get_nowait())
        for ended in filter(Future.done, self.searches.values()):
            ended.result()  # This raises whatever went wrong in that thread.

    def listen_until(self, has_happened: Callable[[], bool]) -> Iterator[None]:
        """Act on messages until `has_happened` is true, and yield after each short wait."""
        while not has_happened():
            self.listen(_POLL_SECONDS)
            yield

    def end(self, patience: float | None = None) -> None:
        """Stop every SCIP, and wait for their last messages, for `patience` seconds at most."""
        for search in self.searches:
            search.stop()
        wait(self.searches.values(), patience)
        self.listen()

    def _receive(self, message: Message) -> None:
        """Take in a solution, a lower bound or a stage that a SCIP search has reported."""
        match message:
            case Found():
                self.offer(message.objective, message)
            case float():
                self.bound = max(self.bound, message)
            case Stage.PROVEN:
                self.bound = math.inf
            case Stage():
                self.stages.add(message)


def in_a_thread(work: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Start work in a thread that nobody waits for, so that it cannot overrun a time limit."""
    pool = ThreadPoolExecutor(1, "orlib-search")
    future = pool.submit(work, *arguments)
    pool.shutdown(wait=False)
    return future


def result_of(work: Future[Result]) -> Generator[None, None, Result]:
    """Yield about a hundred times a second until some work is done, and then return its result."""
    while wait([work], 0.01).not_done:
        yield
    return work.result()
