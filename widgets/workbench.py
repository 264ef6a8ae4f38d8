"""The panels, composed into three screens."""

from __future__ import annotations

from pathlib import Path

import ipywidgets as w

from orlib.errors import InputError, quoted, suggest
from orlib.present.blocks import Heading, Text
from orlib.workspace.news import with_other_work
from orlib.workspace.served import Served
from orlib.workspace.watching import Watch
from orlib.workspace.workspace import Workspace

from . import views
from .base import Panel, mount
from .cards import Advice
from .cases import Cases
from .choosing import Bar, Picker
from .controls import Html, Pages, row, styled
from .day import TheDay
from .emergency import Emergency
from .files import Files
from .gantt import Gantt
from .live import Live
from .saving import InCharge, OldWorkQuestion
from .scenarios import Scenarios
from .settings import Settings
from .sliders import MarkedPriorities
from .what_if import ManyDays
from .workshop import OneDay, WhatMatters, Workshop


class Data(Panel):
    """The screen for opening files and editing the hospital's settings."""

    children: tuple[w.Widget, ...]

    def build(self) -> list[w.Widget]:
        kinds = {"Your list": Files, "Your hospital": Settings}
        halves = (w.VBox([Html(Heading(title)), kinds[title](self.workspace)]) for title in kinds)
        return [styled(w.HBox([*halves]), "orlib-halves")]

    def offer_a_fresh_start(self, served: Served, folder: Path) -> None:
        """Add a button that drops the work in `folder`, and reads the files again."""

        def start_afresh() -> None:
            self.history.change(with_other_work(self.state, served.start()), "Started afresh")

        def ask() -> None:
            question = f"Starting afresh drops your {self.state.work_done or 'list and settings'}."
            self.ask(question, {"Drop them": start_afresh})

        about = Html(Text(f"Your work is saved as you go, in {folder}.", "quiet"))
        self.children = (row(self.button("Start afresh", ask), about), *self.children)


_SCREENS = {"day": "The day", "workshop": "Workshop", "data": "Data and settings"}
PANELS: dict[str, type[Panel]] = {
    "day": TheDay,
    "workshop": Workshop,
    "data": Data,
    "what-matters": WhatMatters,
    "one-day": OneDay,
    "many-days": ManyDays,
    "picker": Picker,
    "priorities": MarkedPriorities,
    "gantt": Gantt,
    "advice": Advice,
    "decision": views.Decision,
    "penalties": views.Penalties,
    "curves": views.Curves,
    "loads": views.Loads,
    "risk": views.Risk,
    "cases": Cases,
    "emergency": Emergency,
    "hospital": Settings,
    "scenarios": Scenarios,
    "what-if": ManyDays,
    "log": views.Log,
    "files": Files,
}


def panel(name: str, workspace: Workspace) -> w.Widget:
    """Return one screen of the workbench, or one part of a screen, as a separate widget.

    Parameters
    ----------
    name
        A screen (`"day"`, `"workshop"` or `"data"`), or a part of one such as `"gantt"`.
    workspace
        The workspace to show and to change.

    Returns
    -------
    ipywidgets.Widget
        A widget that is redrawn whenever the workspace changes.

    Raises
    ------
    InputError
        If there is no panel of that name.
    """
    if name not in PANELS:
        raise InputError.of(f"There is no panel {quoted(name)}", suggest(name, PANELS))
    return mount(PANELS[name](workspace))


class Workbench(w.VBox):  # type: ignore[misc]
    """The whole workbench as one widget: three screens that share a workspace.

    Parameters
    ----------
    workspace
        The workspace to show, which stays available as the attribute `workspace`. By default it is
        what `orlib lab` was given, or else the synthetic sample.
    screen
        The screen to open on: `"day"`, `"workshop"` or `"data"`.

    Raises
    ------
    InputError
        If there is no screen of that name.
    """

    def __init__(self, workspace: Workspace | None = None, *, screen: str = "day") -> None:
        if screen not in _SCREENS:
            raise InputError.of(f"There is no screen {quoted(screen)}", suggest(screen, _SCREENS))
        served = Served.handed_over() if workspace is None else None
        old = served.old_work() if served else []
        saving = served.autosaved() if served else None
        self.workspace = workspace = Workspace._of(saving) if saving else workspace or Workspace()
        if saving and saving.now.view.follows:
            screen = "day"  # After a reload, whoever runs the day is back where they were.
        self._live = Live(workspace, Watch(served, saving) if served and saving else None)
        self._day, meeting, data = TheDay(workspace), Workshop(workspace), Data(workspace)
        pages = dict(zip(_SCREENS.values(), (self._day, meeting, data), strict=True))
        screens = Pages(pages, [*_SCREENS].index(screen))
        self._bar = Bar(workspace, styled(screens.chooser, "orlib-screens"), self._day)
        above, often = [self._bar, self._live], []
        if served and saving:
            self._in_charge = InCharge(workspace)
            often = [self._in_charge.show_presence, self._in_charge.look]
            above += [self._in_charge, OldWorkQuestion(workspace, old, served)]
            data.offer_a_fresh_start(served, saving.folder)
        super().__init__([*above, screens])
        mount(styled(self, "orlib-workbench"))
        self._live.begin(*often)
