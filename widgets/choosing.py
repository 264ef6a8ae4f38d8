"""The panel that chooses the day, the view and the room."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.workspace.scenario import PAPER_SCENARIOS
from orlib.workspace.workshop import DEPARTMENT
from orlib.workspace.workspace import Workspace

from .base import Panel, checkbox, labelled, repeating, row, set_options, set_visible, styled

_SIMULATED, _CERTAIN = "Lengths vary, as they do", "If every length were certain"


class Picker(Panel):
    """The controls for the day, time and room, and for the workshop's switches."""

    def __init__(
        self, workspace: Workspace, *, is_active: bool = True, is_under_the_bar: bool = False
    ) -> None:
        """Make the controls. With `is_under_the_bar`, hide those that the bar already has."""
        super().__init__(workspace, is_active=is_active)
        for part in (self._date, self._time, self._undo, self._redo, self._source):
            set_visible(part, not is_under_the_bar)

    def build(self) -> Sequence[w.Widget]:
        workspace, on_change = self.workspace, self.on_change
        self._date = on_change(
            labelled(w.Dropdown, "Day", 112), lambda date: workspace.pick(date=date)
        )
        self._view = on_change(labelled(w.Dropdown, "View", 206), self._pick_view)
        time = labelled(w.Text, "Time", 62, continuous_update=False, placeholder="HH:MM")
        self._time = on_change(time, lambda at: workspace.pick(at=at))
        self._room = on_change(
            labelled(w.Dropdown, "Room", 118), lambda room: workspace.pick(room=room)
        )
        ends = checkbox("Known ends", "Running cases end when they really did, as in the paper")
        self._known_ends = on_change(ends, lambda known: workspace.pick(known_ends=known))
        self._keep_order = on_change(
            checkbox("Keep order"), lambda keep: workspace.pick(keep_order=keep)
        )
        self._next_hour = repeating(self.button("Next hour", workspace.next_hour))
        self._undo, self._redo = (
            self.button("Undo", self.single_click(workspace.undo)),
            self.button("Redo", self.single_click(workspace.redo)),
        )
        buttons = row(
            repeating(self.button("Next room", workspace.next_room)),
            self._next_hour,
            self._undo,
            self._redo,
        )
        fields = (
            self._date,
            self._view,
            self._time,
            self._known_ends,
            self._room,
            self._keep_order,
        )
        self._source = styled(w.HTML(), "orlib-source")
        return [row(*fields, buttons, self._source)]

    def _pick_view(self, view: str) -> None:
        """Switch to the chosen view. The way back from hindsight leads to 10:00."""
        if view in (_SIMULATED, _CERTAIN):
            at = "10:00" if self.scenario.question.at == "hindsight" else None
            self.workspace.pick(at=at, known_ends=False, certain=view == _CERTAIN)
        else:
            self.workspace.pick(at=view)

    def draw(self) -> None:
        workspace, question = self.workspace, self.scenario.question
        day = question.day
        set_options(
            self._date, [(str(date or "the day"), date) for date in workspace.cases.dates], day.date
        )
        is_papers = question.is_certain and (day.now is None or day.known_ends)
        named = (name for name, at in PAPER_SCENARIOS.items() if at == day.at_text and is_papers)
        view = next(named, _CERTAIN if question.is_certain else _SIMULATED)
        set_options(self._view, [_SIMULATED, _CERTAIN, *PAPER_SCENARIOS], view)
        self._time.value = "" if day.now is None else day.at_text
        set_options(self._room, [("Department", DEPARTMENT), *day.rooms], workspace.room)
        self._known_ends.value, self._keep_order.value = question.known_ends, question.keep_order
        set_visible(self._known_ends, day.now is not None and (question.certain or day.known_ends))
        set_visible(self._keep_order, self.scenario.room is None and question.is_certain)
        self._source.value = as_html([Text(day.source.removeprefix("the "), "quiet")])
        self._next_hour.disabled = day.now is None
        self._undo.disabled = not self.history.before
        self._redo.disabled = not self.history.undone
