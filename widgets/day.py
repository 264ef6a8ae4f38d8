"""The coordinator's screen: four figures, the board, and a few cards."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import ipywidgets as w
import traitlets

from orlib.advice.advise import Advice
from orlib.present.board import board
from orlib.present.html import as_html
from orlib.present.situation import situation
from orlib.simulation.outlook import Outlook
from orlib.workspace.scenario import Question

from .base import Panel, styled
from .cards import AdviceCards, Calls, Tomorrow
from .day_cards import CaseCard, EmergencyCard, MoveCard, RoomsCard
from .scripted import Scripted, script


class _BoardView(Scripted):
    _esm = script("board.js")
    html = traitlets.Unicode().tag(sync=True)
    chosen = traitlets.Unicode().tag(sync=True)


class TheDay(Panel):
    """The screen for running a day: the board of rooms, with the cards beside it."""

    def build(self) -> Sequence[w.Widget]:
        self._drawn: Question | None = None
        self._outlook: Outlook | None = None
        self._is_compiled = False
        self._figures, self._board = styled(w.HTML(), "orlib-figures"), _BoardView()
        self._board.on_msg(self._on_message)
        self._mover = MoveCard(self.workspace)
        self._case = CaseCard(self.workspace, self._choose, self.open_emergency, self._mover.move)
        self._emergency = EmergencyCard(self.workspace)
        self._advice = AdviceCards(self.workspace, is_active=self._is_active)
        self._tomorrow = Tomorrow(self.workspace, is_active=self._is_active)
        self._calls = calls = Calls(self)
        opened = [self._mover, self._emergency, self._case]
        to_do = styled(w.VBox([calls.questions, calls.notices, calls.decided]), "orlib-to-do")
        standing = [to_do, self._tomorrow, self._advice, calls.delayed]
        side = styled(w.VBox([*opened, *standing, RoomsCard(self.workspace)]), "orlib-aside")
        return [self._figures, styled(w.HBox([self._board, side]), "orlib-floor")]

    def inner_panels(self) -> Iterable[Panel]:
        return [self._tomorrow, self._advice]

    def open_emergency(self, case: str | None = None) -> None:
        """Open the form for a new emergency, or the places for the waiting emergency `case`."""
        self._choose(None)
        self._emergency.begin(case)

    def _choose(self, case: str | None) -> None:
        """Highlight a case on the board and open its card, or close the card for `None`."""
        self._board.chosen = case or ""
        self._case.show(case)
        self._board.send({"show": "cards"})

    def _on_message(self, _: object, message: dict[str, Any], buffers: object) -> None:
        """Handle a click on a case, or a drag of one, that the browser reports."""
        if "choose" in message:
            self._choose(str(message["choose"]))
        else:
            case, room, position = message["case"], message["room"], int(message["position"])
            self.attempt(lambda: self._mover.move(case, room, position))
            self._board.send({"show": "cards"})

    def draw(self) -> None:
        now = self.history.now
        if self._outlook is None or self._drawn is not now.today:
            self._drawn = now.today
            # Until the simulation is compiled, show the standing times instead of the likely ones.
            self._show(now.today.outlook if self._is_compiled else Outlook(now.today.day), None)
            self.in_background(lambda: self._play(now.today))
        else:
            self._calls.show(now, self._outlook)

    def _play(self, today: Question) -> Callable[[], None]:
        """Simulate the day and work out its advice, and return a function that draws both."""
        outlook = today.outlook
        self._is_compiled |= outlook.played is not None
        advice = None if today.at == "hindsight" else today.advice
        return lambda: self._show(outlook, advice)

    def _show(self, outlook: Outlook, advice: Advice | None) -> None:
        """Redraw the board, and also the figures and calls if the outlook is new."""
        self._board.html = as_html([board(outlook, advice, is_live=True)])
        if outlook is not self._outlook:
            self._outlook = outlook
            self._figures.value = as_html([situation(outlook)])
            self._calls.show(self.history.now, outlook)
