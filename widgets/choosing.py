"""The panels that set the question: the day, the view, the room and the priorities."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as w

from orlib.model.hospital import PRESETS
from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.workspace.scenario import PAPER_SCENARIOS
from orlib.workspace.workspace import DEPARTMENT, Workspace

from .base import Panel, checkbox, labelled, offer, reveal, row, styled

_ANY_TIME, _OWN = "Any clock time", "own"


class Picker(Panel):
    def __init__(
        self, workspace: Workspace, *, is_active: bool = True, is_under_the_bar: bool = False
    ) -> None:
        """Under the workbench's bar, it leaves out what that has."""
        super().__init__(workspace, is_active=is_active)
        for part in (self._date, self._time, self._undo, self._redo, self._source):
            reveal(part, not is_under_the_bar)

    def build(self) -> Sequence[w.Widget]:
        space, on = self.workspace, self.on_change
        self._date = on(labelled(w.Dropdown, "Day", 112), lambda date: space.pick(date=date))
        self._view = on(labelled(w.Dropdown, "View", 172), self._pick_view)
        time = labelled(w.Text, "Time", 62, continuous_update=False, placeholder="HH:MM")
        self._time = on(time, lambda at: space.pick(at=at))
        self._room = on(labelled(w.Dropdown, "Room", 118), lambda room: space.pick(room=room))
        ends = checkbox("Known ends", "Running cases end when they really did, as in the paper")
        self._known_ends = on(ends, lambda known: space.pick(known_ends=known))
        self._keep_order = on(checkbox("Keep order"), lambda keep: space.pick(keep_order=keep))
        self._next_hour = self.button("Next hour", space.next_hour)
        self._undo, self._redo = self.button("Undo", space.undo), self.button("Redo", space.redo)
        steps = row(
            self.button("Next room", space.next_room), self._next_hour, self._undo, self._redo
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
        return [row(*fields, steps, self._source)]

    def _pick_view(self, view: str) -> None:
        if view == _ANY_TIME:
            self.workspace.pick(at=self._time.value or "10:00", known_ends=False)
        else:
            self.workspace.pick(at=view)

    def draw(self) -> None:
        space, day, question = self.workspace, self.scenario.question.day, self.scenario.question
        offer(self._date, [(str(date or "the day"), date) for date in space.cases.dates], day.date)
        is_papers = day.now is None or day.known_ends
        named = (name for name, at in PAPER_SCENARIOS.items() if at == day.at_text and is_papers)
        offer(self._view, [_ANY_TIME, *PAPER_SCENARIOS], next(named, _ANY_TIME))
        self._time.value = "" if day.now is None else day.at_text
        offer(self._room, [("Department", DEPARTMENT), *day.rooms], space.room)
        self._known_ends.value, self._keep_order.value = question.known_ends, question.keep_order
        reveal(self._known_ends, day.now is not None)
        reveal(self._keep_order, self.scenario.room is None)
        self._source.value = as_html([Text(day.source.removeprefix("the "), "quiet")])
        self._next_hour.disabled = day.now is None
        self._undo.disabled, self._redo.disabled = (
            not self.history.before,
            not self.history.undone,
        )


class Priorities(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._preset = self.on_change(labelled(w.Dropdown, "Priorities", 130), self._use)
        self._sliders = {
            who: self.on_change(
                w.FloatSlider(description=who, max=2, step=0.01, continuous_update=False),
                partial(self._set, who),
            )
            for who in STAKEHOLDERS
        }
        return [self._preset, *self._sliders.values()]

    def _use(self, preset: str) -> None:
        if preset != _OWN:
            self.workspace.set_priorities(preset)

    def _set(self, who: str, priority: float) -> None:
        self.workspace.set_priorities(**{who: round(priority, 4)})

    def draw(self) -> None:
        priorities = self.workspace.hospital.priorities.model_dump()
        preset = next((name for name, own in PRESETS.items() if own == priorities), _OWN)
        offer(self._preset, [*PRESETS, _OWN], preset)
        for who, slider in self._sliders.items():
            slider.max = max(slider.max, *priorities.values())
            slider.value = priorities[who]
