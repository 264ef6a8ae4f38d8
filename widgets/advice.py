"""What to do now, and under it the paper's schedules."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import ipywidgets as w

from orlib.present.advice import at_risk, calls, figures, verdict
from orlib.present.blocks import Block, Heading, Text
from orlib.present.effects import how_they_play
from orlib.present.html import as_html
from orlib.workspace.scenario import Scenario

from .base import Panel, reveal, row, styled
from .schedules import Schedules

_SETTLING = 0.15
"""Seconds without a change before the day is played, so that a slider stays quick."""


class Advice(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._asked: Scenario | None = None
        self._verdict, self._calls, self._played = w.HTML(), w.HTML(), w.HTML()
        self._apply = self.button(
            "Apply the advice", lambda: self.workspace.accept("advice"), button_style="success"
        )
        card = [self._verdict, row(self._apply), styled(self._calls, "orlib-calls"), self._played]
        self._card = w.VBox(card)
        return [self._card, Schedules(self.workspace)]

    def draw(self) -> None:
        scenario, before = self.scenario, self._asked
        reveal(self._card, scenario.question.day.now is not None)
        if scenario is before or scenario.question.day.now is None:
            return
        self._asked = scenario
        self._played.value = as_html([Heading("If every length were certain", 3)])
        if before is None or before.question is not scenario.question:
            reveal(self._apply, False)
            waiting = Text(
                "Playing the rest of the day. The first time takes a little while.", "quiet"
            )
            self._verdict.value, self._calls.value = as_html([Heading("Advice", 3), waiting]), ""
        timer = threading.Timer(_SETTLING, self._advise, [scenario])
        timer.name, timer.daemon = "orlib-advice", True
        timer.start()

    def _advise(self, scenario: Scenario) -> None:
        if scenario is not self._asked:
            return
        try:
            advice, day = scenario.question.advice, scenario.question.day
            lead: list[Block] = [Heading("Advice", 3), *verdict(advice)]
            detail = [*calls(advice), figures(advice), *at_risk(advice)]
            shown = {} if scenario.shown_name == "standing" else {"": scenario.shown}
            played = how_they_play(day, shown).get("", [])
        except Exception as error:
            self.complain(error)
            return
        with self.history.lock:
            if scenario is self._asked:
                self._verdict.value, self._calls.value = as_html(lead), as_html(detail)
                self._played.value = as_html([Heading("If every length were certain", 3), *played])
                reveal(self._apply, advice.changes)
