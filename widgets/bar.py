"""The bar above every screen: the day, the time, undo, and a new emergency."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import ipywidgets as w

from orlib.files.loading import SAMPLE
from orlib.model.clock import DAY, clock, to_minutes
from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.workspace.news import follow_the_clock
from orlib.workspace.view import has_begun
from orlib.workspace.workspace import Workspace

from .base import Panel, checkbox, labelled, offer, reveal, row
from .transfer import day_report

_STEP, _DAWN = 15, 6 * 60


class Bar(Panel):
    def __init__(
        self, workspace: Workspace, screens: w.Widget, on_emergency: Callable[[], None]
    ) -> None:
        self._screens, self._on_emergency = screens, on_emergency
        super().__init__(workspace)

    def build(self) -> Sequence[w.Widget]:
        space = self.workspace
        self._date = self.on_change(labelled(w.Dropdown, "Day", 138), self._set_date)
        time = labelled(w.Text, "Time", 62, continuous_update=False, placeholder="HH:MM")
        self._time = self.on_change(time, self._set_time)
        plan = self.button(
            "Plan", lambda: space.pick(at="plan"), tooltip="The day before it begins"
        )
        steps = [
            self.button(f"{step:+d} min", partial(self._step, step)) for step in (-_STEP, _STEP)
        ]
        self._live = self.on_change(
            checkbox("Follow the clock"), partial(follow_the_clock, self.history)
        )
        self._undo = self.button("Undo", self._take_back)
        self._redo = self.button("Redo", space.redo)
        self._source, self._next_day = w.HTML(), w.HTML(as_html([Text("next day", "strong")]))
        self._source.add_class("orlib-source")
        report = day_report(self, "Report")
        emergency = self.button("+ Emergency", self._on_emergency, button_style="primary")
        return [
            row(
                self._screens,
                self._source,
                self._date,
                self._time,
                self._next_day,
                plan,
                *steps,
                self._live,
                self._undo,
                self._redo,
                report,
                emergency,
            ),
        ]

    def _set_date(self, date: dt.date | None) -> None:
        """At today's clock time, every case of a day to come would look hours late."""
        cases = self.history.now.standing.listed.cases
        is_to_come = not has_begun(cases.on(date)) and not cases.is_only_a_log
        has_a_plan = any(case.planned is not None for case in cases.on(date))
        self.workspace.pick(date=date, at="plan" if is_to_come and has_a_plan else None)

    def _take_back(self) -> None:
        """While the clock is followed the board stays on today, and would not show what went."""
        view, steps = self.history.now.view, self.history.before
        if steps and view.follows and (date := steps[-1].state.view.date) != view.date:
            question = f"Your last change was on another day, {date}. {steps[-1].action}."
            self.ask(question, {"Undo it": self.workspace.undo}, until_a_change=True)
        else:
            self.workspace.undo()

    def _step(self, minutes: int) -> None:
        day = self.workspace.day
        self.workspace.pick(
            at=clock(max((day.first_open if day.now is None else day.now) + minutes, 0))
        )

    def _set_time(self, typed: str) -> None:
        """After midnight, a time in the small hours stays on the night that is in view."""
        with suppress(ValueError):
            if (self.today.now or 0) >= DAY and (minutes := to_minutes(typed)) < _DAWN:
                typed = clock(minutes + DAY)
        self.workspace.pick(at=typed)

    def draw(self) -> None:
        day, history = self.today, self.history
        dates = self.workspace.cases.dates
        offer(self._date, [(f"{d:%a} {d}" if d else "the day", d) for d in dates], day.date)
        self._time.value = day.at_text if day.now is None else clock(day.now % DAY)
        reveal(self._next_day, (day.now or 0) >= DAY)
        self._live.value = history.now.view.follows is not None
        self._source.value = as_html([Text("synthetic sample" * (day.source == SAMPLE), "quiet")])
        for button, steps in ((self._undo, history.before), (self._redo, history.undone)):
            button.disabled, button.tooltip = not steps, steps[-1].action if steps else ""
