"""Keeping scenarios by name, and comparing them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as w

from orlib.errors import InputError, listed, quoted
from orlib.present.blocks import Text
from orlib.present.workspace import comparison
from orlib.workspace.settings import differences

from .base import BlockView, Panel, labelled, row, set_options, set_visible
from .search import search_of
from .transfer import workshop_report


class Scenarios(Panel):
    """The panel that keeps, compares, recalls and forgets scenarios about one day."""

    def build(self) -> Sequence[w.Widget]:
        workspace = self.workspace
        self._name = labelled(w.Text, "Name", 190, placeholder="Recovery counts more")
        self._kept = labelled(w.Dropdown, "Kept", 190)
        self._managing = row(
            self._kept,
            self.button("Go back to it", self._recall),
            self.button("Forget it", self.single_click(lambda: workspace.forget(self._kept.value))),
        )
        self._view = BlockView()
        keep = self.button("Keep this scenario", self.single_click(self._keep))
        report = workshop_report(self, "Download the report")
        return [row(self._name, keep, report), self._managing, self._view]

    def _keep(self) -> None:
        """Keep the current scenario under the typed name, asking first if that name is taken."""
        name = self._name.value.strip()
        if search_of(self.history).is_running:
            raise InputError.of("The search is still running", "Wait for it, or press Stop.")
        if name in self.history.now.kept:
            replace = partial(self.workspace.keep, name)
            self.ask(f"There is a scenario {quoted(name)} already.", {"Replace it": replace})
        else:
            self.workspace.keep(name)

    def _recall(self) -> None:
        """Go back to the selected scenario. Ask first if that changes more than the priorities."""
        name, state = self._kept.value, self.history.now
        changed = differences(state.standing.hospital, state.kept[name].question.hospital)
        recall = partial(self.workspace.recall, name)
        if names := [".".join(path) for path, _ in changed if path[0] != "priorities"]:
            question = f"Going back also changes {listed(names)}, for the day's screen too."
            self.ask(question, {"Go back anyway": recall})
        else:
            recall()

    def draw(self) -> None:
        kept = self.history.now.kept
        set_options(self._kept, kept, self._kept.value)
        set_visible(self._managing, kept)
        hint = Text("Keep what is in view, change something, and keep that too.", "quiet")
        self._view.show(comparison({n: s.shown for n, s in kept.items()}) if kept else [hint])
