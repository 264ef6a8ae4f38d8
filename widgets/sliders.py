"""The sliders that make each concern count more or less than it does today."""

from __future__ import annotations

from functools import partial
from html import escape

import ipywidgets as w

from orlib.model.hospital import PRESETS
from orlib.present.blocks import Text
from orlib.scoring.concerns import CONCERNS, FACTORS, centres, prices_of, unknown_concerns
from orlib.scoring.harms import exchange_rate, harms_of

from .base import Panel
from .controls import Html, row, set_options, styled

_TODAYS, _OTHER = "as today", "as the sliders"
_FRACTIONS = {"0.12": "⅛", "0.25": "¼", "0.5": "½"}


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
        question, room = self.scenario.question, self.scenario.room
        pool = question.pool_so_far(room)
        if pool is None or pool.others is None or question.is_certain:
            return ""
        tried = (self._price(name, factor) for factor in FACTORS)
        changes = pool.changes_at(prices_of(question.hospital), name, tried)
        return "".join('<i class="lit"></i>' if is_another else "<i></i>" for is_another in changes)


class MarkedPriorities(Priorities):
    """The sliders beside one day's answer."""

    has_marks = True
