"""Agreeing what matters: a room's votes on pairs of harms, and the sliders that they move."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from html import escape

import ipywidgets as w

from orlib.model.hospital import PRESETS
from orlib.present.blocks import Heading, Text
from orlib.present.surveys import greatest_shift, progress, rates_chart
from orlib.scoring.concerns import CONCERNS, FACTORS, centres, prices_of, unknown_concerns
from orlib.scoring.harms import exchange_rate, harms_of
from orlib.simulation.sentences import capitalised
from orlib.studies.voting import EVERYBODY

from .base import Panel
from .controls import ChartView, Html, entry, labelled, row, set_options, styled

_TODAYS, _OTHER = "as today", "as the sliders"
_FRACTIONS = {"0.12": "⅛", "0.25": "¼", "0.5": "½"}


class Votes(Panel):
    """Shows one pair of harms, takes the count of hands, and charts the exchange rates so far."""

    def build(self) -> list[w.Widget]:
        self._title, self._text = Html(), styled(Html(), "orlib-answer")
        self._harms = [styled(Html(), "orlib-harm") for _ in range(2)]
        self._counts = [row(), row()]
        named = ", ".join(self.state.poll.groups)
        groups = self.on_change(entry("Groups", 170, "nurses, surgeons", named), self._make_fields)
        self._make_fields(named)
        count = self.single_click("Count the hands", self._count, button_style="primary")
        self._back = self.single_click("Take back the last answer", self._take_back)
        cards = map(w.VBox, zip(self._harms, self._counts, strict=True))
        pair = styled(w.HBox([styled(card, "orlib-card") for card in cards]), "orlib-pair")
        self._chart = ChartView()
        return [self._title, pair, row(count, self._back, groups), self._text, self._chart]

    def _make_fields(self, groups: str) -> None:
        """Give each harm a field for each group's hands."""
        typed = (name.strip() for name in groups.replace(";", ",").split(","))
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


class Priorities(Panel):
    """A slider for each concern, with a sentence on what it means, and a list of presets."""

    has_marks = False
    """Whether dots mark the settings at which the day's answer would be another."""

    def build(self) -> list[w.Widget]:
        self._preset = self.dropdown("Priorities", 130, self._use)
        steps = {"base": 2, "min": -3, "max": 3, "step": 0.5, "value": 1, "readout": False}
        self._sliders = {}
        for name in CONCERNS:
            slider = w.FloatLogSlider(description=name, continuous_update=False, **steps)
            self._sliders[name] = self.on_change(slider, partial(self._set, name))
        self._labels = {name: w.HTML() for name in CONCERNS}
        rows = (w.Box([self._labels[name], self._sliders[name]]) for name in CONCERNS)
        key = Html(Text("\N{MULTIPLICATION SIGN}1 is as today", "quiet"))
        return [row(self._preset, key), *(styled(box, "orlib-slider") for box in rows)]

    def _use(self, preset: str) -> None:
        if preset == _TODAYS:
            self.workspace.set_priorities(**self.state.todays_prices)
        elif preset != _OTHER:
            self.workspace.set_priorities(preset)

    def _price(self, name: str, factor: float) -> float:
        """Return the price at a slider's setting. In the middle it is exactly today's."""
        today = self.state.todays_prices[name]
        price = centres({name: today})[name] * factor
        return today if today and round(factor, 3) == 1 else float(f"{price:.4g}")

    def _set(self, name: str, factor: float) -> None:
        self.workspace.set_priorities(**{name: self._price(name, factor)})

    def draw(self) -> None:
        state = self.state
        hospital, middles = state.standing.hospital, centres(state.todays_prices)
        prices, unknown = prices_of(hospital), unknown_concerns(state.listed.cases, hospital)
        if self.has_changed(state.past_days):  # No price has a part in them.
            self._harms = harms_of(hospital)
        harms = {name: sizes for name, sizes in self._harms.items() if name not in unknown}
        matching = (name for name, weights in PRESETS.items() if weights.items() <= prices.items())
        preset = next(matching, _OTHER) if state.moved_prices else _TODAYS
        set_options(self._preset, [_TODAYS, *PRESETS, _OTHER], preset)
        for name, slider in self._sliders.items():
            factor = prices[name] / middles[name]
            slider.value = min(max(factor, FACTORS[0]), FACTORS[-1])
            slider.disabled = name not in harms
            if name in harms:
                meaning = exchange_rate(name, harms, prices)
                times = f"{round(factor, 2):.2g}" if factor < 99 else f"{factor:.0f}"
                reading = f"\N{MULTIPLICATION SIGN}{_FRACTIONS.get(times, times)}"
            else:
                meaning, reading = unknown.get(name, "Its curve costs nothing."), ""
            marks = self._marks(name) if self.has_marks and name in harms else ""
            self._labels[name].value = (
                f'<div class="orlib {"" if name in harms else "quiet"}"><b>{CONCERNS[name].title}'
                f'</b><span class="marks">{marks}</span><span class="reading">{reading}</span>'
                f"<p>{escape(meaning)}</p></div>"
            )

    def _marks(self, name: str) -> str:
        """Return a dot for each of a slider's settings, lit if the answer there is another."""
        if (pool := self.scenario.whole_pool) is None:
            return ""
        tried = (self._price(name, factor) for factor in FACTORS)
        changes = pool.changes_at(prices_of(self.scenario.question.hospital), name, tried)
        return "".join('<i class="lit"></i>' if is_another else "<i></i>" for is_another in changes)


class MarkedPriorities(Priorities):
    """The sliders beside one day's answer."""

    has_marks = True
