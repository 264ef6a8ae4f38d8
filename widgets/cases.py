"""The forms that change one case, or that take in an emergency."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import ipywidgets as w

from orlib.advice.place import place
from orlib.errors import InputError
from orlib.model.clock import clock
from orlib.model.names import the_room
from orlib.present.blocks import Text
from orlib.present.results import blocks_of

from .base import BlockView, Panel, checkbox, labelled, row, set_options, set_visible


class Cases(Panel):
    """A form to move, extend, pin, cancel or restore one case in the workshop."""

    def build(self) -> Sequence[w.Widget]:
        workspace = self.workspace
        self._case = self.on_change(labelled(w.Dropdown, "Case", 330), lambda _: self.refresh())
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
        self._buttons = {label: self._acting(label, action) for label, action in actions.items()}
        move, extend, *others = self._buttons.values()
        hint = BlockView()
        hint.show(
            [
                Text(
                    "You can also drag a case in the chart, or tab to it and use the arrow keys.",
                    "quiet",
                )
            ]
        )
        return [
            row(self._case),
            row(self._start, move),
            row(self._minutes, extend),
            row(*others),
            hint,
        ]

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
        for label, button in self._buttons.items():
            button.disabled = not allowed.get(label, state == "waiting")


class Emergency(Panel):
    """A form to rank the places for a new or waiting emergency, and to put it in one."""

    def build(self) -> Sequence[w.Widget]:
        self._which = self.on_change(
            labelled(w.Dropdown, "Emergency", 130), lambda _: self.refresh()
        )
        self._name = labelled(w.Text, "Name", 90)
        self._fields = {
            "expected_duration": labelled(w.Text, "Minutes", 55, value="60"),
            "deadline": labelled(w.Text, "Deadline", 65, placeholder="HH:MM"),
            "specialty": labelled(w.Text, "Specialty", 110),
            "xray": checkbox("X-ray"),
        }
        self._room, self._rank = (
            labelled(w.Dropdown, "Room", 90),
            labelled(w.IntText, "Rank", 55, value=1),
        )
        self._blank = {name: field.value for name, field in self._fields.items()}
        self._form = row(self._name, *self._fields.values())
        self._adding = row(
            self._room, self.button("Add to this room", self.single_click(self._add))
        )
        placing = self.button("Place it", self.single_click(self._place), button_style="primary")
        self._ranking = BlockView()
        buttons = row(self.button("Rank the places", self._show), self._rank, placing, self._adding)
        return [row(self._which, self._form), buttons, self._ranking]

    def _described(self) -> tuple[str, dict[str, Any]]:
        """Return the emergency's name, and its columns if it is a new one."""
        if self.today.now is None:
            raise InputError.of("An emergency arrives at a clock time", "Choose one above.")
        if self._which.value:
            return self._which.value, {}
        return self._name.value, {name: field.value for name, field in self._fields.items()}

    def _show(self) -> None:
        """Show the ranked places for the emergency in the form, without placing it."""
        case, columns = self._described()
        self._ranking.show(blocks_of(place(self.today, case, **columns)))

    def _place(self) -> None:
        """Put the emergency in the place with the chosen rank, and say what was done."""
        case, columns = self._described()
        self.workspace.place(case, self._rank.value, **columns)
        self._clear()
        entry = self.history.now.log[-1]
        self._ranking.show([Text(f"{entry.action}: {entry.about}.", "strong")])

    def _clear(self) -> None:
        """Reset the form, so that the next emergency does not get this one's deadline."""
        for name, value in self._blank.items():
            self._fields[name].value = value

    def _add(self) -> None:
        """Add the emergency to the chosen room without ranking places, and show that room."""
        case, columns = self._described()
        self.workspace.add_emergency(case, room=self._room.value, **columns)
        self._clear()
        self.workspace.pick(room=self.today.by_id[case.strip()].room)

    def draw(self) -> None:
        day = self.today
        waiting = [op.id for op in day.waiting if op.case.emergency]
        set_options(self._which, [("a new one", ""), *waiting], self._which.value)
        set_options(self._room, day.rooms, self._room.value or self.scenario.room)
        for part in (self._form, self._adding):
            set_visible(part, not self._which.value)
        taken = {case.id for case in day.cases}
        if not self._name.value or self._name.value.strip() in taken:
            self._name.value = next(name for n in count(1) if (name := f"E{n}") not in taken)
        self._ranking.show([])
