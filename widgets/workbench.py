"""The panels, composed into three screens."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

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
from .choosing import Picker, Priorities
from .day import TheDay
from .files import Files
from .live import Live
from .old_work import OldWorkQuestion
from .scenarios import Scenarios
from .schedules import Schedules
from .settings import Settings
from .what_if import WhatIfs

_TERMS_EXPLAINED = (
    "The paper's methods, which take every length as certain. Standing is what happens if nobody "
    "decides, and a fallback breaks a rule where every schedule does."
)


class _Tabs(w.Tab):  # type: ignore[misc]
    """Tabs of panels, of which only the one in front is drawn."""

    def __init__(self, workspace: Workspace, kinds: Mapping[str, type[Panel]]) -> None:
        """Make a tab for each title in `kinds`, with a panel of the class that it maps to."""
        super().__init__(
            [kind(workspace, is_active=False) for kind in kinds.values()], titles=list(kinds)
        )
        self.observe(lambda _: self.activate(True), "selected_index")

    def activate(self, is_active: bool) -> None:
        """Activate only the panel in front, or none if the tabs themselves are hidden."""
        for index, page in enumerate(self.children):
            page.activate(is_active and index == self.selected_index)


class Workshop(Panel):
    """The screen for trying things out, either on one day or as what-ifs on many days."""

    def build(self) -> Sequence[w.Widget]:
        # Panels redraw in the order that they are made, so the chart that people watch is first.
        workspace, kinds = self.workspace, (views.Gantt, Priorities, Schedules)
        gantt, sliders, schedules = (kind(workspace, is_active=False) for kind in kinds)
        picker = Picker(workspace, is_active=False, is_under_the_bar=True)
        names = ("penalties", "scenarios", "advice", "decision", "loads", "risk", "cases", "log")
        tabs = _Tabs(workspace, {name.capitalize(): PANELS[name] for name in names})
        what_ifs = WhatIfs(workspace, is_active=False)
        what_ifs.children = [part for part in what_ifs.children if part is not what_ifs.levers]
        gloss = w.HTML(as_html([Text(_TERMS_EXPLAINED, "quiet")]))
        self._sliders = sliders
        self._modes = {
            "One day": (picker, schedules, gantt, tabs, gloss),
            "What if": (what_ifs, what_ifs.levers),
        }
        self._mode = w.ToggleButtons(options=list(self._modes), style={"button_width": "auto"})
        self._mode.observe(lambda _: self.activate(True), "value")
        side = w.VBox([what_ifs.levers, sliders, schedules, gloss])
        main = styled(w.VBox([gantt, tabs, what_ifs]), "orlib-main")
        return [
            styled(w.HBox([styled(self._mode, "orlib-modes"), picker]), "orlib-head"),
            styled(w.HBox([styled(side, "orlib-side"), main]), "orlib-columns"),
        ]

    def draw(self) -> None:
        for mode, parts in self._modes.items():
            for part in parts:
                set_visible(part, mode == self._mode.value)

    def inner_panels(self) -> Iterable[Panel]:
        shown = self._modes[self._mode.value]
        return (self._sliders, *(part for part in shown if hasattr(part, "activate")))

    def activate(self, is_active: bool) -> None:
        """Show or hide the screen, and keep the panels of the mode that is not chosen inactive."""
        for mode, parts in self._modes.items():
            for part in parts:
                if mode != self._mode.value and hasattr(part, "activate"):
                    part.activate(False)
        super().activate(is_active)


class Data(Panel):
    """The screen for opening files and editing the hospital's settings."""

    def build(self) -> Sequence[w.Widget]:
        kinds = {
            "Your list": Files,
            "Your hospital": Settings,
            "What each stakeholder minds": views.Curves,
        }
        self._parts = [kind(self.workspace, is_active=False) for kind in kinds.values()]
        files, settings, curves = (
            w.VBox([w.HTML(as_html([Heading(title)])), part])
            for title, part in zip(kinds, self._parts, strict=True)
        )
        return [styled(w.HBox([files, settings]), "orlib-halves"), curves]

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts


_SCREENS = {"day": "The day", "workshop": "Workshop", "data": "Data and settings"}
PANELS: dict[str, type[Panel]] = {
    "day": TheDay,
    "workshop": Workshop,
    "data": Data,
    "picker": Picker,
    "priorities": Priorities,
    "gantt": views.Gantt,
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
    "what-if": WhatIfs,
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
            "workshop": Workshop(self.workspace, is_active=False),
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
