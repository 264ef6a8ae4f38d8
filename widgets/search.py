"""The department's search in the background, which all panels of one workspace share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from weakref import WeakKeyDictionary, proxy

from orlib.search.progress import Progress
from orlib.workspace.history import History
from orlib.workspace.scenario import Question

TIME_LIMIT = 30
"""The most seconds that a search takes."""


class Search:
    """Runs the search for the department's optimum in a thread, one question at a time."""

    def __init__(self, history: History) -> None:
        self._history = proxy(history)
        self._asked: Question | None = None
        self._stop = threading.Event()
        self._stop.set()
        self._is_answered = True
        self.failure: Exception | None = None
        self.listeners: list[Callable[[Progress], None]] = []

    @property
    def is_running(self) -> bool:
        """Whether a result is awaited, which after a stop lasts until the schedule is shown."""
        return self._asked is not None and not self._is_answered

    def keep_up(self) -> None:
        """Stop a search that is out of date, and start one if the workshop needs it."""
        scenario = self._history.now.scenario
        if scenario.room is not None or scenario.question is not self._asked:
            self.stop()
            self._asked, self.failure = None, None
        if scenario.room is None and scenario.solution is None and self._asked is None:
            self.start()

    def stop(self) -> None:
        self._stop.set()

    def start(self) -> None:
        """Start a search on the workshop's question, after stopping any earlier one."""
        self.stop()
        history = self._history
        question, stop = history.now.scenario.question, threading.Event()
        self._asked, self._stop = question, stop
        self._is_answered, self.failure = False, None

        def report(progress: Progress) -> None:
            for listener in () if stop.is_set() else self.listeners:
                listener(progress)

        def work() -> None:
            failure = None
            try:
                history.solve(question, time_limit=TIME_LIMIT, progress=report, stop=stop)
            except Exception as error:
                failure = error
            with history.lock:
                if stop is self._stop:
                    self._is_answered, self.failure = True, failure
                    history.note()  # This changes nothing, but redraws the panels.

        threading.Thread(target=work, name="orlib-search", daemon=True).start()


_SEARCHES: WeakKeyDictionary[History, Search] = WeakKeyDictionary()


def search_of(history: History) -> Search:
    """Return the one `Search` that belongs to a workspace's history."""
    return _SEARCHES.setdefault(history, Search(history))
