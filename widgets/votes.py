"""The panel in which a room votes on which of two harms is worse."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import ipywidgets as w

from orlib.present.blocks import Heading, Text
from orlib.present.html import as_html
from orlib.present.surveys import greatest_shift, progress, rates_chart
from orlib.simulation.sentences import capitalised
from orlib.studies.voting import EVERYBODY

from .base import Panel, labelled, row, styled
from .chart import ChartView


class Votes(Panel):
    """Shows one pair of harms, takes the count of hands, and charts the exchange rates so far."""

    def build(self) -> Sequence[w.Widget]:
        self._title, self._text = w.HTML(), styled(w.HTML(), "orlib-answer")
        self._harms = [styled(w.HTML(), "orlib-harm") for _ in range(2)]
        self._counts = [row(), row()]
        groups = labelled(
            w.Text, "Groups", 170, placeholder="nurses, surgeons", continuous_update=False
        )
        groups.value = ", ".join(self.history.now.poll.groups)
        self._groups = self.on_change(groups, lambda _: self._make_fields())
        self._make_fields()
        count = self.button(
            "Count the hands", self.single_click(self._count), button_style="primary"
        )
        self._back = self.button("Take back the last answer", self.single_click(self._take_back))
        cards = (
            styled(w.VBox(card), "orlib-card")
            for card in zip(self._harms, self._counts, strict=True)
        )
        self._chart, self._drawn = ChartView(), object()
        pair = styled(w.HBox([*cards]), "orlib-pair")
        return [self._title, pair, row(count, self._back, groups), self._text, self._chart]

    def _make_fields(self) -> None:
        """Give each harm a field for each group's hands."""
        typed = (name.strip() for name in self._groups.value.replace(";", ",").split(","))
        self._names = [*dict.fromkeys(filter(None, typed))] or [EVERYBODY]
        for counts in self._counts:
            labels = ("Hands" if name == EVERYBODY else name for name in self._names)
            counts.children = [labelled(w.Text, label, 52) for label in labels]

    def _count(self) -> None:
        first, second = (
            {
                name: _whole(field.value)
                for name, field in zip(self._names, counts.children, strict=True)
            }
            for counts in self._counts
        )
        self.workspace.survey.answer(first, second)  # type: ignore[arg-type]

    def _take_back(self) -> None:
        self.workspace.survey.undo()

    def draw(self) -> None:
        survey, poll = self.workspace.survey, self.history.now.poll
        if self._drawn == (survey, poll):
            return
        self._drawn = survey, poll
        # The fields are emptied first, so that nothing typed for the new question is lost.
        for field in (field for counts in self._counts for field in counts.children):
            field.value = ""
        self._title.value = as_html([Heading(f"Question {len(poll.votes) + 1}: which is worse?")])
        for text, harm in zip(self._harms, survey.question, strict=True):
            text.value = as_html([Text(capitalised(harm.text))])
        self._back.disabled = not poll.votes
        self._chart.draw(rates_chart(survey.to_frame(), 38, 13))
        odd = [Text(text, "warning") for text in survey.contradictions[-1:]]
        found = [greatest_shift(survey), *survey.disagreements[:1]]
        self._text.value = as_html([*odd, *map(Text, filter(None, found)), progress(survey)][:3])


def _whole(typed: str) -> int | str:
    """Return a field's whole number, or else its text, for the survey to refuse."""
    with suppress(ValueError):
        return int(typed)
    return typed.strip()
