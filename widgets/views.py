"""The panels that only show something."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from orlib.advice.decision import decision_table
from orlib.advice.risk import risk
from orlib.display.blocks import Block, Chart, Text
from orlib.model.clock import clock
from orlib.plots import theme
from orlib.plots.gantt import BAR, gantt
from orlib.plots.loads import loads
from orlib.plots.penalties import curves, gains_and_costs
from orlib.workspace.tables import log_blocks

from .base import Panel, Story
from .chart import ChartView


class Gantt(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._chart = ChartView(self._moved)
        return [self._chart]

    def _moved(self, case: str, start: int) -> None:
        self.attempt(lambda: self.workspace.move(case, clock(start)))

    def draw(self) -> None:
        scenario, day = self.scenario, self.workspace.day
        first, last = theme.hours_shown(scenario.schedules.values())
        rows = {room: row for row, room in enumerate(day.rooms)}
        cases = [
            {"case": op.id, "row": rows[op.room], "start": start, "length": op.length}
            for op, start in scenario.shown.held()
            if not op.started and op.pin is None
        ]
        grid = {"first": first, "last": last, "rows": len(rows), "step": day.hospital.day.step}
        spec = gantt(scenario.shown, (first, last), scenario.room)
        is_late = (day.now or 0) > (first + last) / 2  # The headline keeps clear of "now".
        side = {"x": 0, "xanchor": "left"} if is_late else {"x": 1, "xanchor": "right"}
        spec["layout"]["annotations"].append(theme.caption(scenario.headline, 0, 1) | side)
        self._chart.draw(spec, grid | {"bar": BAR, "cases": cases})


class _Telling(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._story = Story()
        return [self._story]

    def draw(self) -> None:
        self._story.tell(self.blocks())

    def blocks(self) -> Sequence[Block]:
        raise NotImplementedError


class Decision(_Telling):
    def blocks(self) -> Sequence[Block]:
        return [decision_table(self.scenario.schedules)]


class Loads(_Telling):
    def blocks(self) -> Sequence[Block]:
        hours = theme.hours_shown(self.scenario.schedules.values())
        return [Chart(lambda: loads(self.scenario.shown, hours))]


class Penalties(_Telling):
    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: gains_and_costs(self.scenario.shown))]


class Curves(_Telling):
    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: curves(self.scenario.shown))]


class Risk(_Telling):
    def blocks(self) -> Sequence[Block]:
        if self.workspace.day.at == "hindsight":
            return [Text("With hindsight nothing is uncertain.", "quiet")]
        return risk(self.scenario.schedules)._blocks()


class Log(_Telling):
    def blocks(self) -> Sequence[Block]:
        return log_blocks(self.workspace._history.now.log)
