"""The panels, composed into three screens."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import ipywidgets as w

from orlib.errors import InputError, quoted, suggest
from orlib.present.blocks import Heading, Text
from orlib.present.html import as_html
from orlib.workspace.autosave import Autosave
from orlib.workspace.news import with_other_work
from orlib.workspace.served import Served
from orlib.workspace.watching import Watch
from orlib.workspace.workspace import Workspace, history_of

from . import views
from .bar import Bar
from .base import ClickFilter, Panel, row, set_visible, styled
from .cards import Advice
from .cases import Cases, Emergency
from .charge import InCharge
from .choosing import Picker
from .day import TheDay
from .files import Files
from .gantt import Gantt
from .live import Live
from .old_work import OldWorkQuestion
from .scenarios import Scenarios
from .settings import Settings
from .sliders import MarkedPriorities
from .what_if import ManyDays
from .workshop import OneDay, WhatMatters, Workshop


class Data(Panel):
    """The screen for opening files and editing the hospital's settings."""

    def build(self) -> Sequence[w.Widget]:
        kinds = {"Your list": Files, "Your hospital": Settings}
        self._parts = [kind(self.workspace, is_active=False) for kind in kinds.values()]
        titles = (w.HTML(as_html([Heading(title)])) for title in kinds)
        return [
            styled(w.HBox([*map(w.VBox, zip(titles, self._parts, strict=True))]), "orlib-halves")
        ]

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts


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
    widget = PANELS[name](workspace)
    widget.children += (ClickFilter(),)
    for part in widget.inner_panels():
        part.activate(True)
    return widget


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
        workspace, saving = served.workspace() if served else (workspace or Workspace(), None)
        self.workspace = workspace
        watch = Watch(served, history_of(workspace)) if served else None
        if served and history_of(workspace).now.view.follows:
            screen = "day"  # After a reload, whoever runs the day is back where they were.
        self._live = Live(workspace, watch, saving)
        self._day = TheDay(self.workspace, is_active=False)
        self._screens = {
            "day": self._day,
            "workshop": Workshop(self.workspace, is_active=False, is_under_the_bar=True),
            "data": Data(self.workspace, is_active=False),
        }
        self._chooser = w.ToggleButtons(
            options=[(title, name) for name, title in _SCREENS.items()],
            value=screen,
            style={"button_width": "auto"},
        )
        self._chooser.observe(lambda _: self._show_chosen_screen(), "value")
        self._bar = Bar(self.workspace, styled(self._chooser, "orlib-screens"), self._new_emergency)
        above = [ClickFilter(), self._bar, self._live]
        if served and saving:
            self._in_charge = InCharge(workspace, saving)
            self._live.often += [self._in_charge.show_presence, self._in_charge.look]
            above += [self._in_charge, OldWorkQuestion(workspace, old, served, saving)]
            self._offer_a_fresh_start(served, saving)
        super().__init__([*above, *self._screens.values()])
        styled(self, "orlib-workbench")
        self._show_chosen_screen()
        self._live.begin()

    def _show_chosen_screen(self) -> None:
        """Show and activate the chosen screen, and hide the others."""
        self._bar.for_a_meeting(self._chooser.value == "workshop")
        for name, screen in self._screens.items():
            set_visible(screen, name == self._chooser.value)
            screen.activate(name == self._chooser.value)

    def _new_emergency(self) -> None:
        """Switch to the screen of the day, and open its form for a new emergency."""
        self._chooser.value = "day"
        self._day.open_emergency()

    def _offer_a_fresh_start(self, served: Served, saving: Autosave) -> None:
        """Add a button to the data screen that drops the work and reads the files again."""
        data, history = self._screens["data"], history_of(self.workspace)

        def start_afresh() -> None:
            history.change(with_other_work(history.now, served.start()), "Started afresh")

        def ask() -> None:
            question = f"Starting afresh drops your {history.now.work_done or 'list and settings'}."
            data.ask(question, {"Drop them": start_afresh})

        about = w.HTML(
            as_html([Text(f"Your work is saved as you go, in {saving.folder}.", "quiet")])
        )
        styles, message, question, *rest = data.children
        data.children = (
            styles,
            row(data.button("Start afresh", ask), about),
            message,
            question,
            *rest,
        )
