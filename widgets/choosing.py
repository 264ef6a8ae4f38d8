"""The panel that chooses the day, the view and the room."""

from __future__ import annotations

import ipywidgets as w

from orlib.present.blocks import Text
from orlib.workspace.scenario import PAPER_SCENARIOS
from orlib.workspace.workshop import DEPARTMENT

from .base import Panel
from .controls import Html, checkbox, entry, repeating, row, set_options, set_visible, styled

_SIMULATED, _CERTAIN = "Lengths vary, as they do", "If every length were certain"


class Picker(Panel):
    """The controls for the day, time and room, and for the workshop's switches."""

    def build(self) -> list[w.Widget]:
        workspace, pick = self.workspace, self.workspace.pick
        self._date = self.dropdown("Day", 112, lambda date: pick(date=date))
        self._view = self.dropdown("View", 206, self._pick_view)
        self._time = self.on_change(entry("Time", 62, "HH:MM"), lambda at: pick(at=at))
        self._room = self.dropdown("Room", 118, lambda room: pick(room=room))
        ends = checkbox("Known ends", "Running cases end when they really did, as in the paper")
        self._known_ends = self.on_change(ends, lambda is_on: pick(known_ends=is_on))
        self._keep_order = self.on_change(checkbox("Keep order"), lambda on: pick(keep_order=on))
        next_room = repeating(self.button("Next room", workspace.next_room))
        self._next_hour = repeating(self.button("Next hour", workspace.next_hour))
        self._undo = self.single_click("Undo", workspace.undo)
        self._redo = self.single_click("Redo", workspace.redo)
        self._source = styled(Html(), "orlib-source")
        for part in (self._date, self._time, self._undo, self._redo, self._source):
            styled(part, "orlib-alone")  # The workbench hides it, since its bar has the same.
        buttons = row(next_room, self._next_hour, self._undo, self._redo)
        when = self._date, self._view, self._time, self._known_ends
        return [row(*when, self._room, self._keep_order, buttons, self._source)]

    def _pick_view(self, view: str) -> None:
        """Switch to the chosen view. The way back from hindsight leads to 10:00."""
        if view in (_SIMULATED, _CERTAIN):
            at = "10:00" if self.scenario.question.view.at == "hindsight" else None
            self.workspace.pick(at=at, known_ends=False, certain=view == _CERTAIN)
        else:
            self.workspace.pick(at=view)

    def draw(self) -> None:
        workspace, question = self.workspace, self.scenario.question
        day, asked, dates = question.day, question.view, workspace.cases.dates
        set_options(self._date, [(str(date or "the day"), date) for date in dates], day.date)
        is_papers = question.is_certain and (day.now is None or day.known_ends)
        named = (name for name, at in PAPER_SCENARIOS.items() if at == day.at_text and is_papers)
        view = next(named, _CERTAIN if question.is_certain else _SIMULATED)
        set_options(self._view, [_SIMULATED, _CERTAIN, *PAPER_SCENARIOS], view)
        self._time.value = "" if day.now is None else day.at_text
        set_options(self._room, [("Department", DEPARTMENT), *day.rooms], workspace.room)
        self._known_ends.value, self._keep_order.value = asked.known_ends, asked.keep_order
        set_visible(self._known_ends, day.now is not None and (asked.certain or day.known_ends))
        set_visible(self._keep_order, self.scenario.room is None and question.is_certain)
        self._source.show(Text(day.source.removeprefix("the "), "quiet"))
        self._next_hour.disabled = day.now is None
        self._undo.disabled = not self.history.before
        self._redo.disabled = not self.history.undone
