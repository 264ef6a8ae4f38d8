"""The panels, composed into three screens."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Mapping, Sequence

import ipywidgets as w

from orlib.errors import InputError, quoted, suggest
from orlib.present.blocks import Heading, Text
from orlib.present.html import as_html
from orlib.workspace.served import Served
from orlib.workspace.state import Workspace, history_of

from . import views
from .advice import Advice
from .bar import Bar
from .base import Panel, reveal, row, styled
from .cases import Cases, Emergency
from .choosing import Picker, Priorities
from .day import TheDay
from .files import Files
from .scenarios import Scenarios
from .schedules import Schedules
from .settings import Settings

_LOOK_EVERY = 5
"""Seconds between looks at the clock and at the case list's file."""
_GLOSS = (
    "The paper's methods, which take every length as certain. Standing is what happens if nobody "
    "decides, and a fallback breaks a rule where every schedule does."
)


class _Tabs(w.Tab):  # type: ignore[misc]
    """Only the page in front is drawn."""

    def __init__(self, workspace: Workspace, kinds: Mapping[str, type[Panel]]) -> None:
        super().__init__(
            [kind(workspace, is_active=False) for kind in kinds.values()], titles=list(kinds)
        )
        self.observe(lambda _: self.activate(True), "selected_index")

    def activate(self, is_active: bool) -> None:
        for index, page in enumerate(self.children):
            page.activate(is_active and index == self.selected_index)


class Workshop(Panel):
    def build(self) -> Sequence[w.Widget]:
        # Panels redraw in the order that they are made, and the eye is on the chart.
        space, kinds = self.workspace, (views.Gantt, Priorities, Schedules)
        gantt, sliders, schedules = (kind(space, is_active=False) for kind in kinds)
        picker = Picker(space, is_active=False, is_under_the_bar=True)
        names = ("penalties", "scenarios", "decision", "loads", "risk", "cases", "log")
        tabs = _Tabs(space, {name.capitalize(): PANELS[name] for name in names})
        self._parts = picker, sliders, schedules, gantt, tabs
        side = styled(
            w.VBox([sliders, schedules, w.HTML(as_html([Text(_GLOSS, "quiet")]))]), "orlib-side"
        )
        return [
            picker,
            styled(w.HBox([side, styled(w.VBox([gantt, tabs]), "orlib-main")]), "orlib-columns"),
        ]

    def inner_panels(self) -> Iterable[Panel]:
        return self._parts


class Data(Panel):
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
    "log": views.Log,
    "files": Files,
}


def panel(name: str, workspace: Workspace) -> w.Widget:
    """A screen on its own (`"day"`, `"workshop"`, `"data"`), or a part of one such as `"gantt"`.

    Gives a widget that follows the workspace. Raises `InputError` for an unknown name.
    """
    if name not in PANELS:
        raise InputError.of(f"There is no panel {quoted(name)}", suggest(name, PANELS))
    made = PANELS[name](workspace)
    for part in made.inner_panels():
        part.activate(True)
    return made


class Workbench(w.VBox):  # type: ignore[misc]
    """Three screens on one `workspace`: by default what `orlib lab` was given, or else the sample.

    It opens on the `screen` `"day"`, `"workshop"` or `"data"`, and raises `InputError` for another.
    """

    def __init__(self, workspace: Workspace | None = None, *, screen: str = "day") -> None:
        if screen not in _SCREENS:
            raise InputError.of(f"There is no screen {quoted(screen)}", suggest(screen, _SCREENS))
        self._served = Served.handed_over() if workspace is None else None
        self._autosave = None
        if self._served:
            workspace, self._autosave = self._served.workspace()
        self.workspace = workspace or Workspace()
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
        self._chooser.observe(lambda _: self._turn(), "value")
        self._bar = Bar(self.workspace, styled(self._chooser, "orlib-screens"), self._new_emergency)
        super().__init__([self._bar, *self._screens.values()])
        styled(self, "orlib-workbench")
        if self._served:
            self._offer_a_fresh_start(self._served)
        self._turn()
        threading.Thread(target=self._keep_up, name="orlib-live", daemon=True).start()

    def _turn(self) -> None:
        for name, screen in self._screens.items():
            reveal(screen, name == self._chooser.value)
            screen.activate(name == self._chooser.value)

    def _new_emergency(self) -> None:
        self._chooser.value = "day"
        self._day.open_emergency()

    def _offer_a_fresh_start(self, served: Served) -> None:
        def start_afresh() -> None:
            first = history_of(Workspace.open(served.start)).now
            history_of(self.workspace).change(
                scenario=first.scenario, log=first.log, kept=first.kept
            )

        data, about = self._screens["data"], f"Your work is saved as you go, in {served.folder}."
        data.children += (
            row(data.button("Start afresh", start_afresh), w.HTML(as_html([Text(about, "quiet")]))),
        )

    def _check_saving(self) -> None:
        if self._autosave and self._autosave.is_outdated:
            problem = "This work was opened in another page, so changes here are not saved"
            raise InputError.of(problem, "Open this page again to go on here.")
        if self._autosave and self._autosave.failure:
            problem = f"Your work is not being saved: {self._autosave.failure}"
            raise InputError.of(problem, "Save the workspace yourself.")

    def _keep_up(self) -> None:
        while self.comm is not None:
            try:
                with history_of(self.workspace).lock:
                    self._bar.tick()
                    self._check_saving()
                    if self._served:
                        self._served.take_in_news(self.workspace)
                self._bar.warn(None)
            except Exception as error:
                self._bar.warn(error)
            time.sleep(_LOOK_EVERY)
