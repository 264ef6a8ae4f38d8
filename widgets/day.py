"""The coordinator's screen: four figures, the board, and a few cards."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as w
import traitlets

from orlib.advice.advise import Advice
from orlib.present.board import board
from orlib.present.html import as_html
from orlib.present.situation import situation
from orlib.simulation.outlook import Outlook
from orlib.workspace.scenario import Question

from .base import Panel
from .cards import AdviceCards, Calls, Tomorrow
from .controls import Html, Scripted, script, styled
from .day_cards import CaseCard, MoveCard, RoomsCard
from .emergency import EmergencyCard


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
        self._mover = MoveCard(self.workspace)
        self._case = CaseCard(self.workspace, self._choose, self.open_emergency, self._mover.move)
        self._emergency = EmergencyCard(self.workspace)
        self._calls = calls = Calls(self)
        opened = [self._mover, self._emergency, self._case]
        to_do = styled(w.VBox([calls.questions, calls.notices, calls.decided]), "orlib-to-do")
        standing = [to_do, Tomorrow(self.workspace), AdviceCards(self.workspace), calls.delayed]
        side = styled(w.VBox([*opened, *standing, RoomsCard(self.workspace)]), "orlib-aside")
        return [self._figures, styled(w.HBox([self._board, side]), "orlib-floor")]

    def open_emergency(self, case: str | None = None) -> None:
        """Open the form for a new emergency, or the places for the waiting emergency `case`."""
        self._choose(None)
        self._emergency.begin(case)

    def _choose(self, case: str | None) -> None:
        """Highlight a case on the board and open its card, or close the card for `None`."""
        self._board.chosen = case or ""
        self._case.show(case)
        self._board.send({"show": "cards"})

    def _hear(self, message: dict[str, Any]) -> None:
        """Handle a click on a case, or a drag of one, that the browser reports."""
        if "choose" in message:
            self._choose(str(message["choose"]))
        else:
            case, room, position = message["case"], message["room"], int(message["position"])
            self.attempt(lambda: self._mover.move(case, room, position))
            self._board.send({"show": "cards"})

    def draw(self) -> None:
        now = self.state
        if self.has_changed(now.today) or self._outlook is None:
            # Until the simulation is compiled, show the standing times instead of the likely ones.
            self._show(now.today.outlook if self._is_compiled else Outlook(now.today.day), None)
            self.in_background(lambda: self._play(now.today))
        else:
            self._calls.show(now, self._outlook)

    def _play(self, today: Question) -> Callable[[], None]:
        """Simulate the day and work out its advice, and return a function that draws both."""
        outlook = today.outlook
        self._is_compiled |= outlook.played is not None
        advice = None if today.view.at == "hindsight" else today.advice
        return lambda: self._show(outlook, advice)

    def _show(self, outlook: Outlook, advice: Advice | None) -> None:
        """Redraw the board, and also the figures and calls if the outlook is new."""
        self._board.html = as_html([board(outlook, advice, is_live=True)])
        if outlook is not self._outlook:
            self._outlook = outlook
            self._figures.show(situation(outlook))
            self._calls.show(self.state, outlook)
