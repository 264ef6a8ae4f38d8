"""The workshop's screen: three steps for a projector, each with one question and one chart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import ipywidgets as w

from orlib.workspace.workspace import Workspace

from . import views
from .base import Panel, columns, row, set_visible, styled
from .cases import Cases
from .choosing import Picker
from .gantt import Gantt, SmallGantt
from .scenarios import Keeping, Kept
from .schedules import Schedules
from .search import search_of
from .sliders import MarkedPriorities, Priorities
from .transfer import hospital_file, workshop_report
from .votes import Votes
from .what_if import ManyDays

_DETAILS: Mapping[str, type[Panel]] = {
    "What to do": views.WhatToDo,
    "Decision": views.Decision,
    "Penalties": views.Penalties,
    "All rooms": Gantt,
    "Loads": views.Loads,
    "Risk": views.Risk,
    "Cases": Cases,
    "Log": views.Log,
}


class WhatMatters(Panel):
    """The step in which a room votes on pairs of harms, and sees the sliders move."""

    def build(self) -> Sequence[w.Widget]:
        self._parts = [kind(self.workspace, is_active=False) for kind in (Votes, Priorities)]
        return [columns(self._parts[1:], self._parts[:1])]

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts


class OneDay(Panel):
    """The step that shows what the priorities do to one day."""

    def __init__(
        self, workspace: Workspace, *, is_active: bool = True, is_under_the_bar: bool = False
    ) -> None:
        """Make the step. With `is_under_the_bar`, hide the controls that the bar already has."""
        self._is_under_the_bar = is_under_the_bar
        super().__init__(workspace, is_active=is_active)

    def build(self) -> Sequence[w.Widget]:
        # Panels redraw in the order that they are made, so the charts that people watch are first.
        workspace, kinds = (
            self.workspace,
            (SmallGantt, Schedules, MarkedPriorities, Kept),
        )
        gantt, answer, sliders, kept = (kind(workspace, is_active=False) for kind in kinds)
        picker = Picker(workspace, is_active=False, is_under_the_bar=self._is_under_the_bar)
        self._parts = answer, gantt, sliders, kept, picker
        pages = [kind(workspace, is_active=False) for kind in _DETAILS.values()]
        self._tabs = w.Tab(pages, titles=list(_DETAILS))
        self._details = w.Accordion([self._tabs], titles=["Details, and the scores behind them"])
        for box in (self._tabs, self._details):
            box.observe(lambda _: self._activate_details(), "selected_index")
        head = styled(row(picker, Keeping(workspace)), "orlib-head")
        return [head, columns([sliders], [answer, gantt]), kept, self._details]

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts

    def activate(self, is_active: bool) -> None:
        """Say whether the step is in view. Its pool is only made while it is."""
        if self._is_active and not is_active:
            search_of(self.history).rest()
        super().activate(is_active)
        self._activate_details()

    def _activate_details(self) -> None:
        """Have only the tab in front drawn, and only while the details are open."""
        is_open = self._is_active and self._details.selected_index is not None
        for index, page in enumerate(self._tabs.children):
            page.activate(is_open and index == self._tabs.selected_index)


class Workshop(Panel):
    """The screen for a meeting, which shows one of its steps at a time."""

    def __init__(
        self, workspace: Workspace, *, is_active: bool = True, is_under_the_bar: bool = False
    ) -> None:
        """Make the screen. With `is_under_the_bar`, hide the controls that the bar already has."""
        self._is_under_the_bar = is_under_the_bar
        super().__init__(workspace, is_active=is_active)

    def build(self) -> Sequence[w.Widget]:
        workspace = self.workspace
        self._steps = {
            "What matters": WhatMatters(workspace, is_active=False),
            "One day": OneDay(workspace, is_active=False, is_under_the_bar=self._is_under_the_bar),
            "Many days": ManyDays(workspace, is_active=False),
        }
        self._step = w.ToggleButtons(options=list(self._steps), style={"button_width": "auto"})
        self._step.observe(lambda _: self.activate(True), "value")
        downloads = [hospital_file(self, "Download the hospital file")]
        downloads += (
            [] if self._is_under_the_bar else [workshop_report(self, "Download the report")]
        )
        return [row(styled(self._step, "orlib-steps"), *downloads), *self._steps.values()]

    def draw(self) -> None:
        for name, step in self._steps.items():
            set_visible(step, name == self._step.value)

    def inner_panels(self) -> Iterable[Panel]:
        return [self._steps[self._step.value]]

    def activate(self, is_active: bool) -> None:
        """Show or hide the screen, and keep the steps that are not chosen inactive."""
        for name, step in self._steps.items():
            if name != self._step.value:
                step.activate(False)
        super().activate(is_active)
