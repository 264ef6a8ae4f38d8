"""Undo and redo, and telling the panels about each change."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from orlib.advice.advise import Advice
from orlib.errors import InputError
from orlib.search.solve import Solution, solve
from orlib.workspace.offers import offers_of
from orlib.workspace.scenario import Question
from orlib.workspace.snapshot import Snapshot

MOST_UNDONE = 200
"""How many actions in a row can be undone."""


class UndoPoint(NamedTuple):
    """A state that undo or redo leads to, with the action that is undone or redone."""

    state: Snapshot
    action: str = ""
    moves_the_clock: bool = False
    """Whether the action itself went to another day or time."""


class History:
    """A workspace's current state, `now`, with the states that undo and redo lead to."""

    def __init__(self, state: Snapshot) -> None:
        self.now = state
        self.before: deque[UndoPoint] = deque(maxlen=MOST_UNDONE)
        self.undone: list[UndoPoint] = []
        self.restarts = 0
        """How often `restart` has replaced the whole history."""
        self.watchers: list[Callable[[], None]] = []
        """These are called after each change, to redraw."""
        self.savers: list[Callable[[], None]] = []
        """These are called after each change too, and also when advice is recorded as seen."""
        self.out_of_date: Sequence[str] = ()
        """The open page's warnings that its data is out of date, which a day's report repeats."""
        self.guard: Callable[[], None] = lambda: None
        """This is called before each decision, and raises `InputError` if none may be made."""
        self.lock = threading.RLock()
        """This guards the state, which background threads such as a search also change."""

    def note(self, **parts: Any) -> None:
        """Replace parts of the state, such as the view or the record, with nothing to undo."""
        with self.lock:
            self.go(self.now.updated(**parts))

    def change(self, state: Snapshot, action: str) -> None:
        """Make `state` the current one, as the result of an `action` that can be undone."""

        def remember(old: Snapshot) -> None:
            moved = (old.view.date, old.view.at) != (state.view.date, state.view.at)
            self.before.append(UndoPoint(old, action, moved))
            self.undone.clear()

        self.guard()
        self.go(state, remember)

    def restart(self, state: Snapshot, before: Sequence[UndoPoint] = ()) -> None:
        """Make `state` the current one, with only `before` to undo and nothing to redo."""

        def forget(_: Snapshot) -> None:
            self.before, self.undone = deque(before, MOST_UNDONE), []
            self.restarts += 1

        self.go(state, forget)

    def undo(self) -> None:
        if not self.before:
            raise InputError.of("There is nothing to undo")
        self._retrace(self.before, self.undone)

    def redo(self) -> None:
        if not self.undone:
            raise InputError.of("There is nothing to redo")
        self._retrace(self.undone, self.before)

    def _retrace(
        self, source: deque[UndoPoint] | list[UndoPoint], target: deque[UndoPoint] | list[UndoPoint]
    ) -> None:
        """Go to the last state of `source`, and put the current state on `target`."""
        with self.lock:
            self.guard()
            self.go(
                _with_current_facts(source[-1], self.now),
                lambda old: target.append(source.pop()._replace(state=old)),
            )

    def go(self, state: Snapshot, put_away: Callable[[Snapshot], None] = lambda old: None) -> None:
        """Make `state` the current one and tell the listeners. `put_away` gets the old state."""
        with self.lock:
            # Build both days now, so that a state that cannot be shown fails before any change.
            _ = state.today.day, state.scenario.question.day
            put_away(self.now)
            self.now = state
            for watcher in (*self.savers, *self.watchers):
                watcher()

    def show_advice(self, state: Snapshot) -> Advice:
        """Return the advice for a state, and record that its changes have been seen."""
        advice = state.today.advice
        with self.lock:
            record = self.now.record.with_offers(offers_of(advice).values())
            if record is not self.now.record:
                self.now = self.now.updated(record=record)
                for saver in self.savers:
                    saver()
        return advice

    def solve(self, question: Question, **limits: Any) -> Solution:
        """Search for the department's optimum, and return the solution.

        If the workshop still shows this question for the department, the better of the new solution
        and any earlier one is shown and returned.
        """
        solution = solve(question.day, keep_order=question.keep_order, **limits)
        with self.lock:
            scenario = self.now.scenario
            if scenario.question is question and scenario.room is None:
                solution = min(solution, scenario.solution or solution, key=_best_first)
                self.note(scenario=replace(scenario, solution=solution))
        return solution


def _best_first(solution: Solution) -> tuple[object, ...]:
    """Return a key that sorts solutions best first.

    A search that was stopped early may have found a worse schedule than an earlier search.
    """
    is_proven = solution.status in ("optimal", "infeasible")
    minutes_broken = sum(clash.end - clash.start for clash in solution.own_clashes)
    return solution.is_fallback, not is_proven, minutes_broken, round(solution.total, 9)


def _with_current_facts(point: UndoPoint, now: Snapshot) -> Snapshot:
    """Return the state that undo or redo leads to: its decisions, with the current facts.

    The record stays as it is now. So do the day and time in view if the clock is followed, or if
    the action was on this day and did not itself move the clock.
    """
    then = point.state
    is_same_list = now.listed.key == then.listed.key
    listed = now.listed if is_same_list else then.listed
    settings = now.settings if now.settings.key == then.settings.key else then.settings
    is_live = now.view.follows is not None and is_same_list
    view = replace(then.view, anonymise=now.view.anonymise)
    if is_live or (then.view.date == now.view.date and not point.moves_the_clock):
        view = replace(view, date=now.view.date, at=now.view.at, follows=now.view.follows)
    elif is_same_list:
        view = replace(view, follows=None)
    return then.updated(listed=listed, settings=settings, view=view, record=now.record)
