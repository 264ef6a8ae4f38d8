"""Undo and redo, and telling the panels of each change."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from orlib.advice.schedules import solve
from orlib.errors import InputError
from orlib.results.advised import Advice
from orlib.results.solution import Solution
from orlib.workspace.scenario import Entry, Question, Scenario

MOST_UNDONE = 200


@dataclass(frozen=True, eq=False)
class Snapshot:
    scenario: Scenario
    log: tuple[Entry, ...] = ()
    kept: Mapping[str, Scenario] = field(default_factory=dict)

    @property
    def chosen(self) -> frozenset[str]:
        """The cases of the day in view whose room or turn the user chose."""
        date = self.scenario.question.day.title.split()[0]
        today = (entry for entry in self.log if entry.when.split()[0] == date)
        return frozenset(case for entry in today for case in entry.chosen)

    @property
    def advice(self) -> Advice:
        return self.scenario.question.advice(self.chosen)


class History:
    def __init__(self, state: Snapshot) -> None:
        self.now = state
        self.before: deque[Snapshot] = deque(maxlen=MOST_UNDONE)
        self.undone: list[Snapshot] = []
        self.watchers: list[Callable[[], None]] = []
        self.lock = threading.RLock()
        """A search in the background answers from its own thread."""

    def look(self, scenario: Scenario) -> None:
        """Looking elsewhere is no step to undo."""
        self._go(replace(self.now, scenario=scenario))

    def change(self, **parts: Any) -> None:
        def remember(old: Snapshot) -> None:
            self.before.append(old)
            self.undone.clear()

        self._go(replace(self.now, **parts), remember)

    def undo(self) -> None:
        if not self.before:
            raise InputError.of("There is nothing to undo")
        self._go(self.before.pop(), self.undone.append)

    def redo(self) -> None:
        if not self.undone:
            raise InputError.of("There is nothing to redo")
        self._go(self.undone.pop(), self.before.append)

    def _go(self, state: Snapshot, put_away: Callable[[Snapshot], None] = lambda old: None) -> None:
        with self.lock:
            _ = state.scenario.shown  # What cannot be shown fails here, before anything changes.
            put_away(self.now)
            self.now = state
            for watcher in self.watchers:
                watcher()

    def solve(self, question: Question, **limits: Any) -> Solution:
        """Seeks the optimum, and shows it if the question still stands by then."""
        solution = solve(question.day, keep_order=question.keep_order, **limits)
        with self.lock:
            if self.now.scenario.question is question and self.now.scenario.room is None:
                self.look(replace(self.now.scenario, solution=solution))
        return solution
