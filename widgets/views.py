"""The charts and tables behind the workshop's answer."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as w

from orlib.advice.risk import risk
from orlib.present.blocks import Block, Chart, Text
from orlib.present.decision import decision_table
from orlib.present.plots import theme
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.results import blocks_of
from orlib.present.workspace import log_blocks, scenario_blocks

from .base import Panel
from .controls import BlockView


class _BlockPanel(Panel):
    """A panel that shows whatever its method `blocks` returns."""

    def build(self) -> list[w.Widget]:
        self._view = BlockView()
        return [self._view]

    needs_schedules = True

    def draw(self) -> None:
        if self.needs_schedules:
            self.search.keep_up()
        self._show()

    def _show(self) -> None:
        self._view.show(self.blocks())

    def blocks(self) -> Sequence[Block]:
        raise NotImplementedError


class _SlowPanel(_BlockPanel):
    """A panel that is drawn in the background, after the rest, so that a slider stays quick."""

    def _show(self) -> None:
        self.in_background(lambda: partial(self._view.show, self.blocks()))


class WhatToDo(_SlowPanel):
    """The calls that the schedule in view needs, its effects, and the rules that it breaks."""

    def blocks(self) -> Sequence[Block]:
        return scenario_blocks(self.scenario)


class Decision(_BlockPanel):
    """The table that compares the schedules on offer, by stakeholder."""

    def blocks(self) -> Sequence[Block]:
        return [decision_table(self.scenario.schedules)]


class Loads(_BlockPanel):
    """The chart of the loads over the day, for the schedule in view."""

    def blocks(self) -> Sequence[Block]:
        hours = theme.hours_shown(self.scenario.schedules.values())
        return [Chart(lambda: loads(self.scenario.shown, hours))]


class Penalties(_SlowPanel):
    """The chart of who gains and who pays under the schedule in view."""

    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: gains_and_costs(self.scenario.shown))]


class Curves(_BlockPanel):
    """The chart of the stakeholders' penalty curves."""

    needs_schedules = False

    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: curves(self.scenario.shown))]


class Risk(_SlowPanel):
    """How the schedules on offer hold up when the lengths of cases are uncertain."""

    def blocks(self) -> Sequence[Block]:
        if self.scenario.question.view.at == "hindsight":
            return [Text("With hindsight nothing is uncertain.", "quiet")]
        return blocks_of(risk(self.scenario.schedules))


class Log(_BlockPanel):
    """The table of the decisions so far."""

    needs_schedules = False

    def blocks(self) -> Sequence[Block]:
        return log_blocks(self.state.log)
