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
from orlib.present.workspace import log_blocks, scenario_blocks
from orlib.workspace.scenario import Scenario

from .base import BlockView, Panel
from .chart import ChartView
from .search import search_of


class Gantt(Panel):
    """The chart of the schedule in view, in which a waiting case can be dragged to a new start."""

    most_rooms: int | None = None
    """How many rooms fit, if not all do. Those that the schedule changes then come first."""

    def build(self) -> Sequence[w.Widget]:
        self._drawn: tuple[object, ...] = ()
        self._chart = ChartView(self._moved)
        self._chart.observe(lambda _: self.refresh(), "width")
        return [self._chart]

    def _moved(self, case: str, start: int) -> None:
        """Move a case to the start that it was dragged to, or show why that is refused."""
        self._drawn = ()
        self.attempt(lambda: self.workspace.move(case, clock(start)))

    def draw(self) -> None:
        search_of(self.history).keep_up()
        scenario = self.scenario
        shown, day = scenario.as_simulated, scenario.as_simulated.day
        if (
            self._drawn[:1]
            and self._drawn[0] is shown
            and self._drawn[1:] == (scenario.room, self._chart.width)
        ):
            return  # A slider that leaves the answer as it is has nothing to draw here.
        self._drawn = shown, scenario.room, self._chart.width
        first, last = theme.hours_shown([shown, *scenario.schedules.values()])
        only = None if self.most_rooms is None else _rooms_to_see(scenario)[: self.most_rooms]
        rooms = [room for room in day.rooms if only is None or room in only]
        cases = [
            {"case": op.id, "row": rooms.index(op.room), "start": start, "length": op.length}
            for op, start in shown.going_ahead()
            if not op.started and op.pin is None and op.room in rooms
        ]
        grid = {"first": first, "last": last, "rows": len(rooms), "step": day.hospital.day.step}
        spec = gantt(
            shown, (first, last), scenario.room, self._chart.width, only, scenario.broken_rules
        )
        is_late = (day.now or 0) > (first + last) / 2  # Keep the caption away from "now".
        side = {"x": 0, "xanchor": "left"} if is_late else {"x": 1, "xanchor": "right"}
        some = f", {len(rooms)} of {len(day.rooms)} rooms" * (len(rooms) < len(day.rooms))
        caption = theme.caption(f"at expected lengths{some}", 0, 1)
        spec["layout"]["annotations"].append(caption | side)
        self._chart.draw(spec, grid | {"bar": BAR, "cases": cases})


class SmallGantt(Gantt):
    """The Gantt chart that fits under a day's answer on a projector."""

    most_rooms = 10


def _rooms_to_see(scenario: Scenario) -> list[str]:
    """Return the rooms by interest: the chosen one, those that change, and those with work left."""
    shown, stood = scenario.as_simulated, scenario.question.day.by_id
    changed = {
        room
        for op in shown.day.waiting
        if (op.room, shown.starts[op.id]) != (stood[op.id].room, op.standing)
        for room in (op.room, stood[op.id].room)
    }
    day = shown.day
    return sorted(day.rooms, key=lambda r: (r != scenario.room, r not in changed, not day.queue(r)))


class _BlockPanel(Panel):
    """A panel that shows whatever its method `blocks` returns."""

    def build(self) -> Sequence[w.Widget]:
        self._view = BlockView()
        return [self._view]

    needs_schedules = True

    def draw(self) -> None:
        if self.needs_schedules:
            search_of(self.history).keep_up()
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
        if self.scenario.question.at == "hindsight":
            return [Text("With hindsight nothing is uncertain.", "quiet")]
        return blocks_of(risk(self.scenario.schedules))


class Log(_BlockPanel):
    """The table of the decisions so far."""

    needs_schedules = False

    def blocks(self) -> Sequence[Block]:
        return log_blocks(self.history.now.log)
