"""What to do now, and the calls to make once it is done."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import ipywidgets as w

from orlib.present.advice import at_risk, figures, method, waits
from orlib.present.blocks import Folded, Heading, Items, Text
from orlib.present.html import as_html
from orlib.present.situation import cards, latest_calls, recommendation
from orlib.workspace.history import Snapshot

from .base import Panel, reveal, row, styled
from .schedules import Schedules


class AdviceCard(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._drawn: object = None
        self._lead, self._cards, self._calls = w.HTML(), styled(w.HTML(), "orlib-cards"), w.HTML()
        self._apply = self.button(
            "Apply the advice", lambda: self.workspace.accept("advice"), button_style="primary"
        )
        card = styled(w.VBox([self._lead, row(self._apply), self._cards]), "orlib-card")
        return [styled(self._calls, "orlib-card", "orlib-calls"), card]

    def draw(self) -> None:
        now, day = self.history.now, self.workspace.day
        calls = latest_calls(now.log, day)
        self._calls.value = as_html([Heading("Calls to make", 3), calls])
        reveal(self._calls, calls.lines)
        if self._drawn == (now.scenario.question, now.log):
            return
        self._drawn = now.scenario.question, now.log
        reveal(self._apply, False)
        waiting = "Playing the rest of the day. The first time takes a little while."
        text = "Advice is for a day under way. Choose a time." if day.now is None else waiting
        self._lead.value, self._cards.value = (
            as_html([Heading("Advice", 3), Text(text, "quiet")]),
            "",
        )
        self.later(lambda: self._advise(now))

    def _advise(self, now: Snapshot) -> Callable[[], None]:
        if now.scenario.question.day.now is None:
            return lambda: None
        advice = now.advice
        lead = as_html(
            [Heading("Advice", 3), *recommendation(advice), *at_risk(advice), figures(advice)]
        )
        rest = as_html(
            [
                *cards(advice),
                Folded("Each emergency's wait", [waits(advice)]),
                Folded("What this rests on", [method(advice), Items("", advice.day.notes)]),
            ]
        )

        def draw() -> None:
            self._lead.value, self._cards.value = lead, rest
            reveal(self._apply, advice.changes)

        return draw


class Advice(Panel):
    """The advice, and under it the paper's schedules."""

    def build(self) -> Sequence[w.Widget]:
        self._parts = AdviceCard(self.workspace), Schedules(self.workspace)
        return self._parts

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts
