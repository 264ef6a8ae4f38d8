"""The panels, composed into the workshop's three steps and the workbench's three screens."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import ipywidgets as w

from orlib.errors import InputError, quoted, suggest
from orlib.files.hospital_file import hospital_text
from orlib.present.blocks import Heading, Text
from orlib.workspace.news import with_other_work
from orlib.workspace.served import Served, Watch
from orlib.workspace.workspace import Workspace

from . import details
from .base import Panel, mount
from .cards import AdviceCards
from .choosing import Bar, Picker
from .controls import Html, Pages, columns, row, styled
from .day import TheDay
from .emergency import Emergency
from .files import Files
from .live import InCharge, Live, OldWorkQuestion
from .priorities import MarkedPriorities, Priorities, Votes
from .schedules import Gantt, Schedules, SmallGantt
from .settings import Settings
from .what_if import ManyDays

_DETAILS: Mapping[str, type[Panel]] = {
    "What to do": details.WhatToDo,
    "Decision": details.Decision,
    "Penalties": details.Penalties,
    "All rooms": Gantt,
    "Loads": details.Loads,
    "Risk": details.Risk,
    "Cases": details.Cases,
    "Log": details.Log,
}


class WhatMatters(Panel):
    """The step in which a room votes on pairs of harms, and sees the sliders move."""

    def build(self) -> list[w.Widget]:
        return [columns(main=[Votes(self.workspace)], side=[Priorities(self.workspace)])]


class OneDay(Panel):
    """The step that shows what the priorities do to one day."""

    def build(self) -> list[w.Widget]:
        # Panels redraw in the order that they are made, so the charts that people watch are first.
        kinds = SmallGantt, Schedules, MarkedPriorities, details.Kept, Picker, details.Keeping
        gantt, answer, sliders, kept, picker, keeping = (kind(self.workspace) for kind in kinds)
        tabs = w.Tab([kind(self.workspace) for kind in _DETAILS.values()], titles=list(_DETAILS))
        behind = w.Accordion([tabs], titles=["Details, and the scores behind them"])
        head = styled(row(picker, keeping), "orlib-head")
        return [head, columns([sliders], [answer, gantt]), kept, behind]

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
        settings = self.download("Download the hospital file", "hospital.toml", self._settings)
        return [row(styled(steps.chooser, "orlib-steps"), settings), steps]

    def _settings(self) -> bytes:
        """Return the settings in use, with the agreed priorities, as a hospital file."""
        return hospital_text(self.state.standing.hospital).encode()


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
PANELS: Mapping[str, Sequence[type[Panel]]] = {
    "day": [TheDay],
    "workshop": [Bar, Workshop],
    "data": [Data],
    "what-matters": [WhatMatters],
    "one-day": [Bar, OneDay],
    "many-days": [ManyDays],
    "picker": [Bar, Picker],
    "priorities": [MarkedPriorities],
    "gantt": [Gantt],
    "advice": [AdviceCards, Schedules],
    "decision": [details.Decision],
    "penalties": [details.Penalties],
    "curves": [details.Curves],
    "loads": [details.Loads],
    "risk": [details.Risk],
    "cases": [details.Cases],
    "emergency": [Emergency],
    "hospital": [Settings],
    "scenarios": [Bar, details.Keeping, details.Kept],
    "what-if": [ManyDays],
    "log": [details.Log],
    "files": [Files],
}
"""For each name that `panel` takes, the panels that it shows, from the top down."""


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
    parts = [kind(workspace) for kind in PANELS[name]]
    return mount(w.VBox(parts) if parts[1:] else parts[0])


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
        self._bar = Bar(workspace, screens)
        above, often = [self._bar, self._live], []
        if served and saving:
            self._in_charge = InCharge(workspace)
            often = [self._in_charge.show_presence, self._in_charge.look]
            above += [self._in_charge, OldWorkQuestion(workspace, old, served)]
            data.offer_a_fresh_start(served, saving.folder)
        super().__init__([*above, screens])
        mount(styled(self, "orlib-workbench"))
        self._live.begin(*often)
