"""Keeping scenarios by name, and comparing them."""

from __future__ import annotations

from functools import partial

import ipywidgets as w

from orlib.errors import InputError, listed, quoted
from orlib.present.blocks import Text
from orlib.present.workspace import comparison
from orlib.scoring.concerns import CONCERNS, as_settings
from orlib.workspace.settings import differences

from .base import Panel
from .controls import Html, labelled, row, set_options, set_visible
from .transfer import workshop_report

_PRICES = {
    (table, key) for table, keys in as_settings(dict.fromkeys(CONCERNS, 0)).items() for key in keys
}


class Keeping(Panel):
    """The field and the button that keep what is in view as a scenario."""

    def build(self) -> list[w.Widget]:
        self._name = labelled(w.Text, "Name", 150, placeholder="for the report")
        return [row(self._name, self.single_click("Keep this scenario", self._keep))]

    def _keep(self) -> None:
        """Keep the current scenario under the typed name, asking first if that name is taken."""
        name = self._name.value.strip()
        if self.search.is_awaited:
            raise InputError.of("The search is still running", "Wait for its answer.")
        doubt = f"There is a scenario {quoted(name)} already." if name in self.state.kept else ""
        self.confirm(doubt, "Replace it", partial(self.workspace.keep, name))
        self._name.value = ""


class Kept(Panel):
    """The panel that compares, recalls and forgets the kept scenarios."""

    def build(self) -> list[w.Widget]:
        self._kept, self._view = labelled(w.Dropdown, "Kept", 190), Html()
        forget = self.single_click("Forget it", lambda: self.workspace.forget(self._kept.value))
        self._managing = row(self._kept, self.button("Go back to it", self._recall), forget)
        return [self._managing, self._view]

    def _recall(self) -> None:
        """Go back to the selected scenario. Ask first if that changes more than the priorities."""
        name, state = self._kept.value, self.state
        changed = differences(state.standing.hospital, state.kept[name].question.hospital)
        names = listed(".".join(path) for path, _ in changed if path not in _PRICES)
        doubt = names and f"Going back also changes {names}, for the day's screen too."
        self.confirm(doubt, "Go back anyway", partial(self.workspace.recall, name))

    def draw(self) -> None:
        kept = self.state.kept
        if self.has_changed(*kept.items()):
            set_options(self._kept, kept)
            set_visible(self._managing, kept)
            hint = Text("Keep what is in view, change something, and keep that too.", "quiet")
            self._view.show(*(comparison(kept) if kept else [hint]))


class Scenarios(Panel):
    """The panel that keeps scenarios about one day, compares them, and reports on them."""

    def build(self) -> list[w.Widget]:
        report = workshop_report(self, "Download the report")
        return [row(Keeping(self.workspace), report), Kept(self.workspace)]
