"""The panel in which a room votes on which of two harms is worse."""

from __future__ import annotations

from contextlib import suppress

import ipywidgets as w

from orlib.present.blocks import Heading, Text
from orlib.present.surveys import greatest_shift, progress, rates_chart
from orlib.simulation.sentences import capitalised
from orlib.studies.voting import EVERYBODY

from .base import Panel
from .controls import ChartView, Html, entry, labelled, row, styled


class Votes(Panel):
    """Shows one pair of harms, takes the count of hands, and charts the exchange rates so far."""

    def build(self) -> list[w.Widget]:
        self._title, self._text = Html(), styled(Html(), "orlib-answer")
        self._harms = [styled(Html(), "orlib-harm") for _ in range(2)]
        self._counts = [row(), row()]
        groups = entry("Groups", 170, "nurses, surgeons", ", ".join(self.state.poll.groups))
        self._groups = self.on_change(groups, lambda _: self._make_fields())
        self._make_fields()
        count = self.single_click("Count the hands", self._count, button_style="primary")
        self._back = self.single_click("Take back the last answer", self._take_back)
        cards = map(w.VBox, zip(self._harms, self._counts, strict=True))
        pair = styled(w.HBox([styled(card, "orlib-card") for card in cards]), "orlib-pair")
        self._chart = ChartView()
        return [self._title, pair, row(count, self._back, groups), self._text, self._chart]

    def _make_fields(self) -> None:
        """Give each harm a field for each group's hands."""
        typed = (name.strip() for name in self._groups.value.replace(";", ",").split(","))
        self._names = [*dict.fromkeys(filter(None, typed))] or [EVERYBODY]
        for counts in self._counts:
            labels = ("Hands" if name == EVERYBODY else name for name in self._names)
            counts.children = [labelled(w.Text, label, 52) for label in labels]

    def _count(self) -> None:
        self.workspace.survey.answer(*map(self._hands, self._counts))  # type: ignore[arg-type]

    def _hands(self, counts: w.HBox) -> dict[str, int | str]:
        fields = zip(self._names, counts.children, strict=True)
        return {name: _whole(field.value) for name, field in fields}

    def _take_back(self) -> None:
        self.workspace.survey.undo()

    def draw(self) -> None:
        survey, poll = self.workspace.survey, self.state.poll
        if not self.has_changed(survey, poll):
            return
        # The fields are emptied first, so that nothing typed for the new question is lost.
        for field in (field for counts in self._counts for field in counts.children):
            field.value = ""
        self._title.show(Heading(f"Question {len(poll.votes) + 1}: which is worse?"))
        for text, harm in zip(self._harms, survey.question, strict=True):
            text.show(Text(capitalised(harm.text)))
        self._back.disabled = not poll.votes
        self._chart.draw(rates_chart(survey.to_frame(), 38, 13))
        odd = [Text(text, "warning") for text in survey.contradictions[-1:]]
        found = [greatest_shift(survey), *survey.disagreements[:1]]
        self._text.show(*[*odd, *map(Text, filter(None, found)), progress(survey)][:3])


def _whole(typed: str) -> int | str:
    """Return a field's whole number, or else its text, for the survey to refuse."""
    with suppress(ValueError):
        return int(typed)
    return typed.strip()
