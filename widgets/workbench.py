"""The panels, composed."""

from __future__ import annotations

import os

import ipywidgets as w

from orlib.errors import InputError, quoted, suggest
from orlib.workspace.opening import START_VARIABLE
from orlib.workspace.state import Workspace

from . import views
from .advice import Advice
from .base import Panel, styled
from .cases import Cases, Emergency
from .choosing import Picker, Priorities
from .files import Files
from .scenarios import Scenarios
from .settings import Settings

_TABS: dict[str, type[Panel]] = {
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
PANELS: dict[str, type[Panel]] = {
    "picker": Picker,
    "priorities": Priorities,
    "gantt": views.Gantt,
    "advice": Advice,
    **_TABS,
}


def panel(name: str, workspace: Workspace) -> w.Widget:
    """One part on its own: `"picker"`, `"priorities"`, `"gantt"`, `"advice"`, or a tab's name.

    Gives a widget that follows the workspace. Raises `InputError` for an unknown name.
    """
    if name not in PANELS:
        raise InputError.of(f"There is no panel {quoted(name)}", suggest(name, PANELS))
    return PANELS[name](workspace)


class Workbench(w.VBox):  # type: ignore[misc]
    """All panels on one `workspace`: by default what `orlib lab` was given, or else the sample."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        if workspace is None:
            start = os.environ.get(START_VARIABLE)
            workspace = Workspace.open(start) if start else Workspace()
        self.workspace = workspace
        chart = views.Gantt(workspace)
        pages = [kind(workspace, is_active=name == "decision") for name, kind in _TABS.items()]
        tabs = w.Tab(pages, titles=[name.capitalize() for name in _TABS])

        def turn(change: dict[str, int]) -> None:
            for index, page in enumerate(pages):
                page.activate(index == change["new"])

        tabs.observe(turn, "selected_index")
        side = styled(w.VBox([Advice(workspace), Priorities(workspace)]), "orlib-side")
        main = styled(w.VBox([chart, tabs]), "orlib-main")
        super().__init__([Picker(workspace), styled(w.HBox([side, main]), "orlib-columns")])
        styled(self, "orlib-workbench")
