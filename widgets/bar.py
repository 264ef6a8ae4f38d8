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
from orlib.workspace.view import View, has_begun, latest_time
from orlib.workspace.workspace import Workspace

from .base import Panel, checkbox, labelled, repeating, row, set_options, set_visible
from .transfer import day_report, workshop_report

_JUMP = 15
"""Minutes by which the two buttons beside the time move it."""
_DAWN = 6 * 60
"""A typed time before this counts as part of the night."""
_STOPPED = "The board has stopped following the clock. Tick Follow the clock to come back to now."


class Bar(Panel):
    """The controls that all screens share. `screens` is the control that switches between them."""

    def __init__(
        self, workspace: Workspace, screens: w.Widget, on_emergency: Callable[[], None]
    ) -> None:
        """Make the bar. `on_emergency` is called when the user asks to add an emergency."""
        self._screens, self._on_emergency = screens, on_emergency
        self._left: dict[dt.date | None, View] = {}
        """The last view of each day that had a clock time."""
        self._wants_the_clock = False
        """Whether the clock was followed, and the user has not unticked it since."""
        super().__init__(workspace)

    def build(self) -> Sequence[w.Widget]:
        workspace = self.workspace
        self._date = self.on_change(labelled(w.Dropdown, "Day", 138), self._set_date)
        time = labelled(w.Text, "Time", 62, continuous_update=False, placeholder="HH:MM")
        self._time = self.on_change(time, self._set_time)
        plan = self.button(
            "Plan", lambda: workspace.pick(at="plan"), tooltip="The day before it begins"
        )
        jumps = [
            repeating(self.button(f"{minutes:+d} min", partial(self._move_time, minutes)))
            for minutes in (-_JUMP, _JUMP)
        ]
        self._live = self.on_change(checkbox("Follow the clock"), self._follow)
        self._stopped = w.HTML(as_html([Text(_STOPPED, "warning")]))
        self._undo = self.button("Undo", self.single_click(self._take_back))
        self._redo = self.button("Redo", self.single_click(workspace.redo))
        self._source, self._next_day = w.HTML(), w.HTML(as_html([Text("next day", "strong")]))
        self._source.add_class("orlib-source")
        report, self._minutes = day_report(self, "Report"), workshop_report(self, "Report")
        emergency = self.button("+ Emergency", self._on_emergency, button_style="primary")
        self._coordinators = self._live, report, emergency
        return [
            row(
                self._screens,
                self._source,
                self._date,
                self._time,
                self._next_day,
                plan,
                *jumps,
                self._live,
                self._undo,
                self._redo,
                report,
                self._minutes,
                emergency,
            ),
            self._stopped,
        ]

    def for_a_meeting(self, is_a_meeting: bool) -> None:
        """Hide the coordinator's controls and offer the workshop's report, or the reverse."""
        set_visible(self._minutes, is_a_meeting)
        for control in self._coordinators:
            set_visible(control, not is_a_meeting)

    def _follow(self, is_on: bool) -> None:
        self._wants_the_clock = is_on
        follow_the_clock(self.history, is_on)

    def _set_date(self, date: dt.date | None) -> None:
        """Pick a date: as it was left, or else with its plan if that day has not begun.

        At today's clock time, every case of a day to come would look hours late.
        """
        cases, left = self.history.now.standing.listed.cases, self._left.get(date)
        day, at = cases.on(date), None
        if not (has_begun(day) or cases.is_only_a_log) and any(c.planned is not None for c in day):
            at = "plan"
        elif self.today.at == "plan":
            at = left.at if left else latest_time(day)
        self.workspace.pick(date=date, at=at)
        if left and left.follows and self._wants_the_clock:
            self._follow(True)

    def _take_back(self) -> None:
        """Undo, but ask first if the clock is followed and the last change was on another day.

        The board then stays on today, so the user would not see what was undone.
        """
        view, earlier = self.history.now.view, self.history.before
        if earlier and view.follows and (date := earlier[-1].state.view.date) != view.date:
            question = f"Your last change was on another day, {date}. {earlier[-1].action}."
            self.ask(question, {"Undo it": self.workspace.undo}, until_a_change=True)
        else:
            self.workspace.undo()

    def _move_time(self, minutes: int) -> None:
        """Move the time in view. In a view with no clock time, count from the first opening."""
        day = self.workspace.day
        now = day.first_open if day.now is None else day.now
        self.workspace.pick(at=clock(max(now + minutes, 0)))

    def _set_time(self, typed: str) -> None:
        """Pick a typed time. Past midnight, an early hour stays in the night that is in view."""
        with suppress(ValueError):
            if (self.today.now or 0) >= DAY and (minutes := to_minutes(typed)) < _DAWN:
                typed = clock(minutes + DAY)
        self.workspace.pick(at=typed)

    def draw(self) -> None:
        day, history = self.today, self.history
        dates = self.workspace.cases.dates
        set_options(self._date, [(f"{d:%a} {d}" if d else "the day", d) for d in dates], day.date)
        self._time.value = day.at_text if day.now is None else clock(day.now % DAY)
        set_visible(self._next_day, (day.now or 0) >= DAY)
        self._live.value = is_live = history.now.view.follows is not None
        self._wants_the_clock |= is_live
        set_visible(self._stopped, self._wants_the_clock and not is_live)
        if day.now is not None:
            self._left[day.date] = history.now.view
        self._source.value = as_html([Text("synthetic sample" * (day.source == SAMPLE), "quiet")])
        for button, points in ((self._undo, history.before), (self._redo, history.undone)):
            button.disabled = not points
            button.tooltip = points[-1].action if points else ""
