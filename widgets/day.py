"""The coordinator's screen: four figures, the board, and the cards that change the day."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets

from orlib.advice.advise import Advice
from orlib.model.clock import clock, time_of_day
from orlib.model.names import room_name
from orlib.model.order import ahead_of
from orlib.present.blocks import Heading, Text
from orlib.present.board import board, case_name
from orlib.present.html import as_html
from orlib.present.situation import situation
from orlib.simulation.outlook import Outlook
from orlib.workspace.calls import places_of
from orlib.workspace.deciding import DoubtfulMoveError, Draft
from orlib.workspace.scenario import Question

from .base import Drawings, Panel
from .cards import AdviceCards, Calls, Tomorrow
from .controls import Html, Scripted, labelled, row, script, set_options, set_visible, styled
from .emergency import EmergencyCard

_MORE_MINUTES = 40
_LONG_IDLE = 45
"""Minutes for which a move may leave a room idle without a warning."""
_LOST = 15
"""A gap is due to a move if the room would have been at work for this many of its minutes."""


class _BoardView(Scripted):
    _esm = script("board.js")
    html = traitlets.Unicode().tag(sync=True)
    chosen = traitlets.Unicode().tag(sync=True)


class TheDay(Panel):
    """The screen for running a day: the board of rooms, with the cards beside it."""

    def build(self) -> list[w.Widget]:
        self._outlook: Outlook | None = None
        self._is_compiled = False
        self._figures, self._board = styled(Html(), "orlib-figures"), _BoardView(self._hear)
        self.mover, self._case = MoveCard(self.workspace), CaseCard(self)
        self._emergency = EmergencyCard(self.workspace)
        self._emergency.shut()
        self._calls = calls = Calls(self)
        opened = [self.mover, self._emergency, self._case]
        to_do = styled(w.VBox([calls.questions, calls.notices, calls.decided]), "orlib-to-do")
        standing = [to_do, Tomorrow(self.workspace), AdviceCards(self.workspace), calls.delayed]
        side = styled(w.VBox([*opened, *standing, RoomsCard(self.workspace)]), "orlib-aside")
        return [self._figures, styled(w.HBox([self._board, side]), "orlib-floor")]

    def open_emergency(self, case: str | None = None) -> None:
        """Open the form for a new emergency, or the places for the waiting emergency `case`."""
        self.choose(None)
        self._emergency.begin(case)

    def choose(self, case: str | None) -> None:
        """Highlight a case on the board and open its card, or close the card for `None`."""
        self._board.chosen = case or ""
        self._case.show(case)
        self._board.send({"show": "cards"})

    def _hear(self, message: dict[str, Any]) -> None:
        """Handle a click on a case, or a drag of one, that the browser reports."""
        if "choose" in message:
            self.choose(str(message["choose"]))
        else:
            case, room, position = message["case"], message["room"], int(message["position"])
            self.attempt(lambda: self.mover.move(case, room, position))
            self._board.send({"show": "cards"})

    def draw(self) -> None:
        now = self.state
        if self.has_changed(now.today) or self._outlook is None:
            # Until the simulation is compiled, show the standing times instead of the likely ones.
            self._show(now.today.outlook if self._is_compiled else Outlook(now.today.day), None)
            self.in_background(self._play(now.today))
        else:
            self._calls.show(now, self._outlook)

    def _play(self, today: Question) -> Drawings:
        """Simulate the day and work out its advice, and draw both."""
        outlook = today.outlook
        self._is_compiled |= outlook.played is not None
        advice = None if today.view.at == "hindsight" else today.advice
        yield partial(self._show, outlook, advice)

    def _show(self, outlook: Outlook, advice: Advice | None) -> None:
        """Redraw the board, and also the figures and calls if the outlook is new."""
        self._board.html = as_html([board(outlook, advice, is_live=True)])
        if outlook is not self._outlook:
            self._outlook = outlook
            self._figures.show(situation(outlook))
            self._calls.show(self.state, outlook)


class CaseCard(Panel):
    """The card of the case that was clicked on the board, with a button for each action."""

    def __init__(self, screen: TheDay) -> None:
        self._screen, self._case = screen, ""
        super().__init__(screen.workspace)
        styled(self, "orlib-card")

    def build(self) -> list[w.Widget]:
        workspace, screen, self._about = self.workspace, self._screen, Html()
        self._minutes = labelled(w.IntText, "More minutes", 62, value=_MORE_MINUTES, step=5)
        self._deadline = labelled(w.Text, "Must start by", 62, placeholder="HH:MM")
        self._room = labelled(w.Dropdown, "Room", 84)
        self._position = labelled(w.BoundedIntText, "as number", 46, min=1, max=99)
        actions: dict[str, Callable[[str], None]] = {
            "It has started": workspace.start,
            "It has finished": workspace.finish,
            "Pin": self._pin,
            "Unpin": workspace.unpin,
            "Cancel the case": workspace.cancel,
            "Restore it": workspace.restore,
            "Other places": screen.open_emergency,
            "Give more time": lambda case: workspace.extend(case, self._minutes.value),
            "Set it": lambda case: workspace.correct(case, deadline=self._deadline.value),
            "Move": lambda case: screen.mover.move(case, self._room.value, self._position.value),
        }
        buttons = [self.button(label, partial(self._act, act)) for label, act in actions.items()]
        *self._states, more, set_deadline, move = buttons
        self._due = row(self._deadline, set_deadline)
        self._longer, self._moving = row(self._minutes, more), row(self._room, self._position, move)
        close = self.button("Close", lambda: screen.choose(None))
        return [self._about, self._longer, self._due, self._moving, row(*self._states, close)]

    def _act(self, action: Callable[[str], None]) -> None:
        """Apply an action to the selected case, if there is one, and then deselect it."""
        if self._case:  # The second click of a double one finds the card closed.
            action(self._case)
            self._screen.choose(None)

    def _pin(self, case: str) -> None:
        """Pin a case at its announced start. Pinning it at any later time would hold it back."""
        self.workspace.pin(case, clock(self.today.waiting_named(case).preferred))

    def show(self, case: str | None) -> None:
        """Show the card for this case, or for no case if it is `None`."""
        self._case, self._drawn_from = case or "", None
        self._minutes.value, self._deadline.value = _MORE_MINUTES, ""
        self.refresh()

    def draw(self) -> None:
        day = self.today
        op = day.by_id.get(self._case)
        set_visible(self, op)
        if op is None:
            return
        times = {
            "planned": op.case.planned,
            "pinned at": None if op.started else op.pin,
            "due": op.case.deadline,
            "in since": op.standing if op.started else None,
        }
        facts = [places_of(day, "Room")[op.room] if op.is_placed or op.started else "No room yet"]
        facts += (f"{what} {time_of_day(time)}" for what, time in times.items() if time is not None)
        title = ": ".join(dict.fromkeys((op.id, case_name(op))))
        self._about.show(Heading(title, 3), Text(", ".join([*facts, f"{op.length} minutes"])))
        is_waiting = op.state == "waiting" and day.now is not None
        can_move = op.state == "waiting" and day.at != "hindsight"
        allowed = {
            "It has finished": op.state == "running",
            "Pin": op.state == "waiting" and op.pin is None,
            "Unpin": op.pin is not None and not op.started,
            "Restore it": op.state == "cancelled" and day.now is not None,
            "Other places": is_waiting and op.case.emergency,
        }
        for button in self._states:
            set_visible(button, allowed.get(button.description, is_waiting))
        set_visible(self._longer, op.state in ("waiting", "running"))
        set_visible(self._due, is_waiting and (op.case.emergency or op.case.deadline is not None))
        set_visible(self._moving, can_move)
        set_visible(self._room, is_waiting)
        # Fill these in only once, so that the redraw each minute keeps what the user has chosen.
        if can_move and self.has_changed(op.id, op.room, *day.rooms):
            set_options(self._room, day.rooms, op.room)
            self._position.value = len(ahead_of(day, op)) + 1


class MoveCard(Panel):
    """Makes a move by hand. It is visible only when it has to warn about the move first."""

    def build(self) -> list[w.Widget]:
        return []

    def move(self, case: str, room: str, position: int) -> None:
        """Give a case a position, from 1, in a room. If the move is doubtful, ask first."""
        anyway = partial(self.workspace.put, case, room, position, anyway=True)
        try:
            doubts = [*self._idle_rooms(case, self._after(case, room, position, anyway=False))]
        except DoubtfulMoveError as warning:
            doubts = ["This move breaks a rule.", *(f"{f.problem}." for f in warning.faults)]
            doubts += self._idle_rooms(case, self._after(case, room, position, anyway=True))
        self.confirm(" ".join(doubts), "Move it anyway", anyway, until_a_change=True)

    def _after(self, case: str, room: str, position: int, *, anyway: bool) -> Question:
        """Return the day as it would stand after a move."""
        draft = Draft(self.state)
        draft.put(draft.day.waiting_named(case), draft.day.room_named(room), position, anyway)
        return draft.decided("").today

    def _idle_rooms(self, case: str, after: Question) -> Iterator[str]:
        """Yield a warning for each long gap that a move opens in the case's old or new room.

        The gaps are those that the board would show, so it does not matter what causes them.
        """
        before, day = self.state.today, after.day
        if day.now is None:
            return
        for room in dict.fromkeys(view.by_id[case].room for view in (day, before.day)):
            was_busy = [timing for timing in before.outlook.timings if timing.op.room == room]
            free = day.now
            for op, start, end, _ in (t for t in after.outlook.timings if t.op.room == room):
                lost = sum(max(min(start, t.end) - max(free, t.start), 0) for t in was_busy)
                if start - free >= _LONG_IDLE and lost >= _LOST:
                    yield (
                        f"{room_name(room)} would stand idle from {time_of_day(free)}, until "
                        f"{op.id} can start at about {time_of_day(start)}."
                    )
                free = max(free, end + op.turnover)


class RoomsCard(Panel):
    """The controls that open a room for today, or close it."""

    def build(self) -> list[w.Widget]:
        workspace, room = self.workspace, self.dropdown("Room", 96)
        self._room = room
        self._open = self.button("Open it for today", lambda: workspace.open_room(room.value))
        self._close = self.button("Close it for today", lambda: workspace.close_room(room.value))
        return [row(self._room, self._open, self._close)]

    def draw(self) -> None:
        rooms = self.today.rooms
        set_options(self._room, rooms)
        room = rooms.get(self._room.value)
        set_visible(self._open, room and not room.is_staffed)
        set_visible(self._close, room and room.is_staffed)
