"""Undo and redo, and telling the panels of each change."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from orlib.errors import InputError
from orlib.results.advice import Advice
from orlib.results.solution import Solution
from orlib.schedules.solve import solve
from orlib.workspace.offers import offers_of
from orlib.workspace.scenario import Question
from orlib.workspace.snapshot import Snapshot

MOST_UNDONE = 200


class Step(NamedTuple):
    """Where undo or redo leads."""

    state: Snapshot
    action: str = ""
    moves_the_clock: bool = False
    """Whether the action itself went to another day or time."""


class History:
    def __init__(self, state: Snapshot) -> None:
        self.now = state
        self.before: deque[Step] = deque(maxlen=MOST_UNDONE)
        self.undone: list[Step] = []
        self.watchers: list[Callable[[], None]] = []
        self.keepers: list[Callable[[], None]] = []
        """These also hear of what changes nothing that is shown."""
        self.lock = threading.RLock()
        """A search in the background answers from its own thread."""

    def note(self, **parts: Any) -> None:
        """Takes in another view, the hospital's news or a call. None of them is a step to undo."""
        with self.lock:
            self.go(self.now.but(**parts))

    def change(self, state: Snapshot, action: str) -> None:
        """Goes on to what the user's action made of the work."""

        def remember(old: Snapshot) -> None:
            moved = (old.view.date, old.view.at) != (state.view.date, state.view.at)
            self.before.append(Step(old, action, moved))
            self.undone.clear()

        self.go(state, remember)

    def undo(self) -> None:
        if not self.before:
            raise InputError.of("There is nothing to undo")
        self._retrace(self.before, self.undone)

    def redo(self) -> None:
        if not self.undone:
            raise InputError.of("There is nothing to redo")
        self._retrace(self.undone, self.before)

    def _retrace(self, source: deque[Step] | list[Step], target: deque[Step] | list[Step]) -> None:
        with self.lock:
            self.go(
                _with_the_news(source[-1], self.now),
                lambda old: target.append(source.pop()._replace(state=old)),
            )

    def go(self, state: Snapshot, put_away: Callable[[Snapshot], None] = lambda old: None) -> None:
        with self.lock:
            # What cannot be shown fails here, before anything changes.
            _ = state.today.day, state.scenario.question.day
            put_away(self.now)
            self.now = state
            for watcher in (*self.keepers, *self.watchers):
                watcher()

    def shown(self, state: Snapshot) -> Advice:
        """The advice on a state, which goes on record as having been seen."""
        advice = state.today.advice
        with self.lock:
            record = self.now.record.with_offers(offers_of(advice).values())
            if record is not self.now.record:
                self.now = self.now.but(record=record)
                for keeper in self.keepers:
                    keeper()
        return advice

    def solve(self, question: Question, **limits: Any) -> Solution:
        """Seeks the optimum, and shows it if the question still stands and it is the best yet."""
        solution = solve(question.day, keep_order=question.keep_order, **limits)
        with self.lock:
            scenario = self.now.scenario
            if scenario.question is question and scenario.room is None:
                solution = min(solution, scenario.solution or solution, key=_worth)
                self.note(scenario=replace(scenario, solution=solution))
        return solution


def _worth(solution: Solution) -> tuple[object, ...]:
    """The least is best. A search that was stopped early may have found less than one before."""
    is_proven = solution.status in ("optimal", "infeasible")
    breach = sum(clash.end - clash.start for clash in solution.own_clashes)
    return solution.is_fallback, not is_proven, breach, round(solution.total, 9)


def _with_the_news(step: Step, now: Snapshot) -> Snapshot:
    """An earlier state's decisions, with today's facts and with the clock where it is."""
    then = step.state
    is_same_list = now.listed.key == then.listed.key
    listed = now.listed if is_same_list else then.listed
    if listed.has_decisions_in_it and listed.cases is not then.listed.cases:
        listed = replace(listed, cases=then.listed.cases)
    has_news = now.settings.key == then.settings.key and not now.settings.has_decisions_in_it
    settings = now.settings if has_news else then.settings
    is_live = now.view.follows is not None and is_same_list
    view = replace(then.view, anonymise=now.view.anonymise)
    if is_live or (then.view.date == now.view.date and not step.moves_the_clock):
        view = replace(view, date=now.view.date, at=now.view.at, follows=now.view.follows)
    elif is_same_list:
        view = replace(view, follows=None)
    return then.but(listed=listed, settings=settings, view=view, record=now.record)
