"""The controls that choose what is in view: the bar above every screen, and the picker."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import ipywidgets as w

from orlib.files.loading import SAMPLE
from orlib.model.clock import DAY, clock, to_minutes
from orlib.present.blocks import Text
from orlib.workspace.news import follow_the_clock
from orlib.workspace.scenario import PAPER_SCENARIOS
from orlib.workspace.view import View, has_begun, latest_time
from orlib.workspace.workshop import DEPARTMENT
from orlib.workspace.workspace import Workspace

from .base import Panel
from .controls import Html, Pages, checkbox, entry, repeating, row, set_options, set_visible, styled

_SIMULATED, _CERTAIN = "Lengths vary, as they do", "If every length were certain"
_JUMP = 15
"""Minutes by which the two buttons beside the time move it."""
_DAWN = 6 * 60
"""A typed time before this counts as part of the night."""
_STOPPED = "The board has stopped following the clock. Tick Follow the clock to come back to now."


class Bar(Panel):
    """The controls that all screens share.

    Without `screens` to turn, it stands above a part of the workshop that is shown by itself.
    """

    def __init__(self, workspace: Workspace, screens: Pages | None = None) -> None:
        self._screens = styled(screens.chooser if screens else w.Label("Workshop"), "orlib-screens")
        self._pages: Sequence[w.Widget] = screens.children if screens else ()
        self._left: dict[dt.date | None, View] = {}
        """The last view of each day that had a clock time."""
        self._wants_the_clock = False
        """Whether the clock was followed, and the user has not unticked it since."""
        super().__init__(workspace)

    def build(self) -> list[w.Widget]:
        workspace = self.workspace
        self._date = self.dropdown("Day", 138, self._set_date)
        self._time = self.on_change(entry("Time", 62, "HH:MM"), self._set_time)
        to_the_plan = partial(workspace.pick, at="plan")
        plan = self.button("Plan", to_the_plan, tooltip="The day before it begins")
        jumps = (self.button(f"{n:+d} min", partial(self._move_time, n)) for n in (-_JUMP, _JUMP))
        self._live = self.on_change(checkbox("Follow the clock"), self._follow)
        self._stopped = Html(Text(_STOPPED, "warning"))
        self._undo = self.single_click("Undo", self._take_back)
        self._redo = self.single_click("Redo", workspace.redo)
        self._source = styled(Html(), "orlib-source")
        self._next_day = Html(Text("next day", "strong"))
        report, self._minutes = self.report("Report", "day"), self.report("Report", "workshop")
        emergency = self.button("+ Emergency", self._new_emergency, button_style="primary")
        self._coordinators = self._live, report, emergency
        self.on_change(self._screens)
        when = self._date, self._time, self._next_day, plan, *map(repeating, jumps), self._live
        actions = self._undo, self._redo, report, self._minutes, emergency
        return [row(self._screens, self._source, *when, *actions), self._stopped]

    def _new_emergency(self) -> None:
        """Switch to the screen of the day, which is the first, and open its form."""
        self._screens.index = 0
        self._pages[0].open_emergency()

    def _follow(self, is_on: bool) -> None:
        self._wants_the_clock = is_on
        follow_the_clock(self.history, is_on)

    def _set_date(self, date: dt.date | None) -> None:
        """Pick a date: as it was left, or else with its plan if that day has not begun.

        At today's clock time, every case of a day to come would look hours late.
        """
        cases, left = self.state.standing.listed.cases, self._left.get(date)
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
        view, earlier, doubt = self.state.view, self.history.before, ""
        if earlier and view.follows and (date := earlier[-1].state.view.date) != view.date:
            doubt = f"Your last change was on another day, {date}. {earlier[-1].action}."
        self.confirm(doubt, "Undo it", self.workspace.undo, until_a_change=True)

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
        is_a_meeting = self._screens.value == "Workshop"
        set_visible(self._minutes, is_a_meeting)
        for control in self._coordinators:
            set_visible(control, not is_a_meeting)
        dates = self.workspace.cases.dates
        set_options(self._date, [(f"{d:%a} {d}" if d else "the day", d) for d in dates], day.date)
        self._time.value = day.at_text if day.now is None else clock(day.now % DAY)
        set_visible(self._next_day, (day.now or 0) >= DAY)
        self._live.value = is_live = self.state.view.follows is not None
        self._wants_the_clock |= is_live
        set_visible(self._stopped, self._wants_the_clock and not is_live)
        if day.now is not None:
            self._left[day.date] = self.state.view
        is_named = day.source == SAMPLE or not self._pages
        self._source.show(Text(day.source.removeprefix("the ") * is_named, "quiet"))
        for button, points in ((self._undo, history.before), (self._redo, history.undone)):
            button.disabled = not points
            button.tooltip = points[-1].action if points else ""


class Picker(Panel):
    """The controls for the workshop's view and room, and for its switches."""

    def build(self) -> list[w.Widget]:
        workspace, pick = self.workspace, self.workspace.pick
        self._view = self.dropdown("View", 206, self._pick_view)
        self._room = self.dropdown("Room", 118, lambda room: pick(room=room))
        ends = checkbox("Known ends", "Running cases end when they really did, as in the paper")
        self._known_ends = self.on_change(ends, lambda is_on: pick(known_ends=is_on))
        self._keep_order = self.on_change(checkbox("Keep order"), lambda on: pick(keep_order=on))
        next_room = repeating(self.button("Next room", workspace.next_room))
        self._next_hour = repeating(self.button("Next hour", workspace.next_hour))
        buttons = row(next_room, self._next_hour)
        return [row(self._view, self._known_ends, self._room, self._keep_order, buttons)]

    def _pick_view(self, view: str) -> None:
        """Switch to the chosen view. The way back from hindsight leads to 10:00."""
        if view in (_SIMULATED, _CERTAIN):
            at = "10:00" if self.scenario.question.view.at == "hindsight" else None
            self.workspace.pick(at=at, known_ends=False, certain=view == _CERTAIN)
        else:
            self.workspace.pick(at=view)

    def draw(self) -> None:
        question = self.scenario.question
        day, asked = question.day, question.view
        is_papers = question.is_certain and (day.now is None or day.known_ends)
        named = (name for name, at in PAPER_SCENARIOS.items() if at == day.at_text and is_papers)
        view = next(named, _CERTAIN if question.is_certain else _SIMULATED)
        set_options(self._view, [_SIMULATED, _CERTAIN, *PAPER_SCENARIOS], view)
        set_options(self._room, [("Department", DEPARTMENT), *day.rooms], self.workspace.room)
        self._known_ends.value, self._keep_order.value = asked.known_ends, asked.keep_order
        set_visible(self._known_ends, day.now is not None and (asked.certain or day.known_ends))
        set_visible(self._keep_order, self.scenario.room is None and question.is_certain)
        self._next_hour.disabled = day.now is None
