"""The workshop's screen: three steps for a projector, each with one question and one chart."""

from __future__ import annotations

from collections.abc import Mapping

import ipywidgets as w

from orlib.files.hospital_file import hospital_text

from . import views
from .base import Panel
from .cases import Cases
from .choosing import Picker
from .controls import Pages, columns, row, styled
from .gantt import Gantt, SmallGantt
from .scenarios import Keeping, Kept
from .schedules import Schedules
from .sliders import MarkedPriorities, Priorities
from .transfer import download, workshop_report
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

    def build(self) -> list[w.Widget]:
        return [columns(main=[Votes(self.workspace)], side=[Priorities(self.workspace)])]


class OneDay(Panel):
    """The step that shows what the priorities do to one day."""

    def build(self) -> list[w.Widget]:
        # Panels redraw in the order that they are made, so the charts that people watch are first.
        kinds = SmallGantt, Schedules, MarkedPriorities, Kept, Picker, Keeping
        gantt, answer, sliders, kept, picker, keeping = (kind(self.workspace) for kind in kinds)
        tabs = w.Tab([kind(self.workspace) for kind in _DETAILS.values()], titles=list(_DETAILS))
        details = w.Accordion([tabs], titles=["Details, and the scores behind them"])
        head = styled(row(picker, keeping), "orlib-head")
        return [head, columns([sliders], [answer, gantt]), kept, details]

    def activate(self, is_active: bool) -> None:
        """Say whether the step is in view. Its pool is only made while it is."""
        if not is_active:
            self.search.rest()
        super().activate(is_active)


class Workshop(Panel):
    """The screen for a meeting, which shows one of its steps at a time."""

    def build(self) -> list[w.Widget]:
        first, second, third = (kind(self.workspace) for kind in (WhatMatters, OneDay, ManyDays))
        third.is_a_step = True
        steps = Pages({"What matters": first, "One day": second, "Many days": third})
        self._step = styled(steps.chooser, "orlib-steps")
        settings = download(self, "Download the hospital file", "hospital.toml", self._settings)
        report = styled(workshop_report(self, "Download the report"), "orlib-alone")
        return [row(self._step, settings, report), steps]

    def _settings(self) -> bytes:
        """Return the settings in use, with the agreed priorities, as a hospital file."""
        return hospital_text(self.state.standing.hospital).encode()
