"""The workshop's work in the background, which all panels of one workspace share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from orlib.search.progress import Progress
from orlib.search.solve import Solution, solve
from orlib.workspace.history import History
from orlib.workspace.scenario import Question

TIME_LIMIT = 30
"""The most seconds that a search for the optimum takes."""


class Search:
    """Makes the sliders' pool, or searches for the department's optimum, one job at a time."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._asked: tuple[Question, str | None] | None = None
        self._stop = threading.Event()
        self._is_answered = True
        self.failure: Exception | None = None
        self.listeners: list[Callable[[Progress], None]] = []

    @property
    def is_running(self) -> bool:
        """Whether the optimum is awaited, which after a stop lasts until the schedule is shown."""
        return self._asked is not None and self._asked[0].is_certain and not self._is_answered

    @property
    def is_awaited(self) -> bool:
        """Whether what the workshop shows is about to be replaced by this work's answer."""
        is_at_work = self._asked is not None and not self._is_answered
        return self.is_running or (is_at_work and not self._history.now.scenario.is_answered)

    def _job(self) -> tuple[Question, str | None]:
        """Return the question and room to work on. A pool serves every setting of the sliders."""
        scenario = self._history.now.scenario
        question = scenario.question
        return question if question.is_certain else question.base, scenario.room

    def keep_up(self) -> None:
        """Stop work that is out of date, and start any that the workshop needs."""
        scenario, (question, room) = self._history.now.scenario, self._job()
        if self._asked != (question, room):
            self.stop()
            self._asked, self.failure = None, None
        if question.is_certain:
            is_needed = room is None and scenario.solution is None
        else:
            is_needed = scenario.whole_pool is None
        if is_needed and self._asked is None:
            self.start()

    def solve(self, question: Question, **limits: Any) -> Solution:
        """Search for the department's optimum, and return the solution.

        If the workshop still shows this question for the department, the better of the new solution
        and any earlier one is shown and returned.
        """
        solution = solve(question.day, keep_order=question.view.keep_order, **limits)
        with self._history.lock:
            scenario = self._history.now.scenario
            if scenario.question is question and scenario.room is None:
                solution = min(solution, scenario.solution or solution, key=_best_first)
                self._history.note(scenario=replace(scenario, solution=solution))
        return solution

    def stop(self) -> None:
        self._stop.set()

    def rest(self) -> None:
        """Stop making a pool that nobody is looking at. `keep_up` begins it again."""
        if self._asked and not self._asked[0].is_certain:
            self.stop()
            self._asked = None

    def start(self) -> None:
        """Start on the workshop's question, after stopping any earlier work."""
        self.stop()
        history, stop = self._history, threading.Event()
        question, room = self._asked = self._job()
        self._stop, self._is_answered, self.failure = stop, False, None

        def report(progress: Progress) -> None:
            for listener in () if stop.is_set() else self.listeners:
                listener(progress)

        def work() -> None:
            failure = None
            try:
                if question.is_certain:
                    self.solve(question, time_limit=TIME_LIMIT, progress=report, stop=stop)
                else:
                    question.pool(room)
                    history.redraw()
                    question.pool(room, lambda: not stop.is_set())
            except Exception as error:
                failure = error
            with history.lock:
                if stop is self._stop:
                    self._is_answered, self.failure = True, failure
                    history.redraw()

        threading.Thread(target=work, name="orlib-search", daemon=True).start()


def _best_first(solution: Solution) -> tuple[object, ...]:
    """Return a key that sorts solutions best first.

    A search that was stopped early may have found a worse schedule than an earlier search.
    """
    is_proven = solution.status in ("optimal", "infeasible")
    minutes_broken = sum(clash.end - clash.start for clash in solution.own_clashes)
    return solution.is_fallback, not is_proven, minutes_broken, round(solution.total, 9)
