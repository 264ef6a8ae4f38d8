"""The department's search in the background, which all panels of one workspace share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from weakref import WeakKeyDictionary, proxy

from orlib.search.progress import Progress
from orlib.workspace.history import History
from orlib.workspace.scenario import Question

TIME_LIMIT = 30


class Search:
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
        """Also from when it is stopped until its best schedule is on the table."""
        return self._asked is not None and not self._is_answered

    def keep_up(self) -> None:
        """Stops a search that is out of date, and starts one if the workshop needs it."""
        scenario = self._history.now.scenario
        if scenario.room is not None or scenario.question is not self._asked:
            self.stop()
            self._asked, self.failure = None, None
        if scenario.room is None and scenario.solution is None and self._asked is None:
            self.start()

    def stop(self) -> None:
        self._stop.set()

    def start(self) -> None:
        self.stop()
        history, question, stop = (
            self._history,
            self._history.now.scenario.question,
            threading.Event(),
        )
        self._asked, self._stop, self._is_answered, self.failure = question, stop, False, None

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
                    history.note()

        threading.Thread(target=work, name="orlib-search", daemon=True).start()


_SEARCHES: WeakKeyDictionary[History, Search] = WeakKeyDictionary()


def search_of(history: History) -> Search:
    return _SEARCHES.setdefault(history, Search(history))
