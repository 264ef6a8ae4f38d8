"""The workshop's charts and tables."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as w

from orlib.advice.risk import risk
from orlib.model.clock import clock
from orlib.present.blocks import Block, Chart, Text
from orlib.present.decision import decision_table
from orlib.present.plots import theme
from orlib.present.plots.gantt import BAR, gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.results import blocks_of
from orlib.present.workspace import log_blocks

from .base import BlockView, Panel
from .chart import ChartView
from .search import search_of


class Gantt(Panel):
    """The chart of the schedule in view, in which a waiting case can be dragged to a new start."""

    def build(self) -> Sequence[w.Widget]:
        self._chart = ChartView(self._moved)
        self._chart.observe(lambda _: self.refresh(), "width")
        return [self._chart]

    def _moved(self, case: str, start: int) -> None:
        """Move a case to the start that it was dragged to, or show why that is refused."""
        self.attempt(lambda: self.workspace.move(case, clock(start)))

    def draw(self) -> None:
        search_of(self.history).keep_up()
        scenario, day = self.scenario, self.scenario.question.day
        first, last = theme.hours_shown(scenario.schedules.values())
        rows = {room: row for row, room in enumerate(day.rooms)}
        cases = [
            {"case": op.id, "row": rows[op.room], "start": start, "length": op.length}
            for op, start in scenario.shown.going_ahead()
            if not op.started and op.pin is None
        ]
        grid = {"first": first, "last": last, "rows": len(rows), "step": day.hospital.day.step}
        spec = gantt(scenario.shown, (first, last), scenario.room, self._chart.width)
        is_late = (day.now or 0) > (first + last) / 2  # Keep the headline away from "now".
        side = {"x": 0, "xanchor": "left"} if is_late else {"x": 1, "xanchor": "right"}
        spec["layout"]["annotations"].append(theme.caption(scenario.headline, 0, 1) | side)
        self._chart.draw(spec, grid | {"bar": BAR, "cases": cases})


class _BlockPanel(Panel):
    """A panel that shows whatever its method `blocks` returns."""

    def build(self) -> Sequence[w.Widget]:
        self._view = BlockView()
        return [self._view]

    def draw(self) -> None:
        self._view.show(self.blocks())

    def blocks(self) -> Sequence[Block]:
        raise NotImplementedError


class _SlowPanel(_BlockPanel):
    """A panel that is drawn in the background, after the rest, so that a slider stays quick."""

    def draw(self) -> None:
        self.in_background(lambda: partial(self._view.show, self.blocks()))


class Decision(_BlockPanel):
    """The table that compares the schedules on offer, by stakeholder."""

    def blocks(self) -> Sequence[Block]:
        search_of(self.history).keep_up()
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

    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: curves(self.scenario.shown))]


class Risk(_SlowPanel):
    """How the schedules on offer hold up when the lengths of cases are uncertain."""

    def blocks(self) -> Sequence[Block]:
        if self.scenario.question.at == "hindsight":
            return [Text("With hindsight nothing is uncertain.", "quiet")]
        return blocks_of(risk(self.scenario.schedules))


class Log(_BlockPanel):
    """The table of the decisions so far."""

    def blocks(self) -> Sequence[Block]:
        return log_blocks(self.history.now.log)
