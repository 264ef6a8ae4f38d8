"""Undo and redo, and telling the panels about each change."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from orlib.advice.advise import Advice
from orlib.errors import InputError
from orlib.workspace.record import offers_of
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
        self.undone: deque[UndoPoint] = deque()
        self.restarts = 0
        """How often `restart` has replaced the whole history."""
        self.watchers: list[Callable[[], None]] = []
        """These are called after each change, to redraw."""
        self.out_of_date: Sequence[str] = ()
        """The open page's warnings that its data is out of date, which a day's report repeats."""
        self.lock = threading.RLock()
        """This guards the state, which background threads such as a search also change."""

    def guard(self) -> None:
        """Raise `InputError` if no decision may be made. Here one always may."""

    def save(self) -> None:
        """Store the current state. Here it is only held in memory."""

    def redraw(self) -> None:
        """Tell the watchers that something has changed."""
        with self.lock:
            for watcher in self.watchers:
                watcher()

    def go(self, state: Snapshot) -> None:
        """Make `state` the current one, with nothing to undo."""
        with self.lock:
            self.now = state
            self.save()
            self.redraw()

    def note(self, **parts: Any) -> None:
        """Replace parts of the state, such as the view or the record, with nothing to undo."""
        with self.lock:
            self.go(self.now.updated(**parts))

    def change(self, state: Snapshot, action: str = "") -> None:
        """Make `state` the current one, as the result of an `action` that can be undone.

        By default, the action is named by the last line of the state's log.
        """
        with self.lock:
            self.guard()
            moved = (self.now.view.date, self.now.view.at) != (state.view.date, state.view.at)
            self.before.append(UndoPoint(self.now, action or state.log[-1].summary, moved))
            self.undone.clear()
            self.go(state)

    def restart(self, state: Snapshot, before: Sequence[UndoPoint] = ()) -> None:
        """Make `state` the current one, with only `before` to undo and nothing to redo."""
        with self.lock:
            self.before, self.undone = deque(before, MOST_UNDONE), deque()
            self.restarts += 1
            self.go(state)

    def undo(self) -> None:
        self._retrace("undo", self.before, self.undone)

    def redo(self) -> None:
        self._retrace("redo", self.undone, self.before)

    def _retrace(self, verb: str, source: deque[UndoPoint], target: deque[UndoPoint]) -> None:
        """Go to the last state of `source`, and put the current state on `target`."""
        with self.lock:
            if not source:
                raise InputError.of(f"There is nothing to {verb}")
            self.guard()
            state = _with_current_facts(source[-1], self.now)
            target.append(source.pop()._replace(state=self.now))
            self.go(state)

    def show_advice(self, state: Snapshot) -> Advice:
        """Return the advice for a state, and record that its changes have been seen."""
        advice = state.today.advice
        with self.lock:
            record = self.now.record.with_offers(offers_of(advice).values())
            if record is not self.now.record:
                self.now = self.now.updated(record=record)
                self.save()
        return advice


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
