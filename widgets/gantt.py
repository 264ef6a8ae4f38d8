"""The workshop's Gantt chart, in which a waiting case can be dragged to a new start."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from typing import Any

import ipywidgets as w

from orlib.advice.pool import Pool
from orlib.model.clock import DAY, clock
from orlib.present.plots import theme
from orlib.present.plots.gantt import BAR, gantt
from orlib.scoring.violations import Violation
from orlib.search.check import ScoredSchedule
from orlib.workspace.scenario import not_waited_out

from .base import Panel
from .controls import ChartView

_Figure = tuple[theme.Spec, dict[str, Any]]
"""A chart, with the cases that can be dragged in it."""


class Gantt(Panel):
    """The chart of the schedule in view. Those of the pool are drawn before a slider asks."""

    most_rooms: int | None = None
    """How many rooms fit, if not all do. Those that the schedule changes then come first."""

    def build(self) -> list[w.Widget]:
        self._chart = ChartView(self._moved)
        self._chart.observe(lambda _: self.refresh(), "width")
        self._ready: tuple[Pool | None, int, dict[int, _Figure]] = None, 0, {}
        """A pool, the chart's width, and a figure for each of the pool's options, by its id."""
        return [self._chart]

    def _moved(self, case: str, start: int) -> None:
        """Move a case to the start that it was dragged to, or show why that is refused."""
        self.attempt(lambda: self.workspace.move(case, clock(start)))

    def draw(self) -> None:
        self.search.keep_up()
        scenario, width = self.scenario, self._chart.width
        shown, question = scenario.as_simulated, scenario.question
        pool = None if question.is_certain else question.pool_so_far(scenario.room)
        options = pool.options if pool else ()
        if self._ready[:2] != (pool, width):
            hours = theme.hours_shown(options)
            figures = {id(one): self._figure(one, not_waited_out(one), hours) for one in options}
            self._ready = pool, width, figures
            self._chart.draw_ahead(spec for spec, _ in figures.values())
        if (figure := self._ready[2].get(id(shown))) is None:
            hours = theme.hours_shown([shown, *(options or scenario.schedules.values())])
            figure = self._figure(shown, scenario.broken_rules, hours)
            del figure[0]["key"]
        self._chart.draw(*figure)

    def _figure(
        self, shown: ScoredSchedule, clashes: Sequence[Violation], hours: tuple[int, int]
    ) -> _Figure:
        day, (first, last) = shown.day, hours
        if self.most_rooms:  # Last night's cases would take half of the width.
            first = max(first, (min(day.first_open, day.now or DAY) // 30 - 1) * 30)
        only = None if self.most_rooms is None else self._by_interest(shown)[: self.most_rooms]
        rooms = [room for room in day.rooms if only is None or room in only]
        cases = [
            {"case": op.id, "row": rooms.index(op.room), "start": start, "length": op.length}
            for op, start in shown.going_ahead()
            if not op.started and op.pin is None and op.room in rooms
        ]
        grid = {"first": first, "last": last, "rows": len(rooms), "step": day.hospital.day.step}
        spec = gantt(shown, (first, last), self.scenario.room, self._chart.width, only, clashes)
        is_late = (day.now or 0) > (first + last) / 2  # Keep the caption away from "now".
        side = {"x": 0, "xanchor": "left"} if is_late else {"x": 1, "xanchor": "right"}
        some = f", {len(rooms)} of {len(day.rooms)} rooms" * (len(rooms) < len(day.rooms))
        caption = theme.caption(f"at expected lengths{some}", 0, 1)
        spec["layout"]["annotations"].append(caption | side)
        return spec | {"key": uuid.uuid4().hex}, grid | {"bar": BAR, "cases": cases}

    def _by_interest(self, shown: ScoredSchedule) -> list[str]:
        """Return the rooms: the chosen one, those that change, and then those with work left."""
        day, chosen, stood = shown.day, self.scenario.room, self.scenario.question.day.by_id
        changed = set[str]()
        for op in day.waiting:
            if (op.room, shown.starts[op.id]) != (stood[op.id].room, op.standing):
                changed |= {op.room, stood[op.id].room}
        return sorted(day.rooms, key=lambda r: (r != chosen, r not in changed, not day.queue(r)))


class SmallGantt(Gantt):
    """The Gantt chart that fits under a day's answer on a projector."""

    most_rooms = 10
