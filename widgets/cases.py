"""The workshop's form that changes one case."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from orlib.model.clock import clock
from orlib.model.names import the_room
from orlib.present.blocks import Text

from .base import Panel
from .controls import Html, labelled, row, set_options


class Cases(Panel):
    """A form to move, extend, pin, cancel or restore one case in the workshop."""

    def build(self) -> list[w.Widget]:
        workspace = self.workspace
        self._case = self.dropdown("Case", 330)
        self._start = labelled(w.Text, "Start at", 70, placeholder="HH:MM")
        self._minutes = labelled(w.IntText, "More minutes", 70, value=40, step=5)
        actions: dict[str, Callable[[str], None]] = {
            "Move": lambda case: workspace.move(case, self._start.value),
            "Extend": lambda case: workspace.extend(case, self._minutes.value),
            "Pin": workspace.pin,
            "Unpin": workspace.unpin,
            "Cancel": workspace.cancel,
            "Restore": workspace.restore,
        }
        self._buttons = [self._acting(label, action) for label, action in actions.items()]
        move, extend, *others = self._buttons
        rows = row(self._case), row(self._start, move), row(self._minutes, extend), row(*others)
        hint = "You can also drag a case in the chart, or tab to it and use the arrow keys."
        return [*rows, Html(Text(hint, "quiet"))]

    def _acting(self, label: str, action: Callable[[str], None]) -> w.Button:
        """Return a button that applies `action` to the selected case."""
        return self.button(label, lambda: action(self._case.value))

    def draw(self) -> None:
        day, shown = self.scenario.question.day, self.scenario.shown
        ops = [op for in_room in day.by_room.values() for op in in_room if op.state != "done"]
        first_in_room = next((op.id for op in ops if op.room == self.scenario.room), None)
        labels = [(f"{op.id}: {the_room(op.room)}, {shown.state(op)}", op.id) for op in ops]
        set_options(self._case, labels, self._case.value or first_in_room)
        op = day.by_id.get(self._case.value)
        state, start = (shown.state(op), shown.starts[op.id]) if op else ("", None)
        self._start.value = "" if start is None else clock(start)
        allowed = {
            "Extend": state in ("waiting", "running"),
            "Unpin": op is not None and op.case.pinned,
            "Restore": state == "cancelled",
        }
        for button in self._buttons:
            button.disabled = not allowed.get(button.description, state == "waiting")
