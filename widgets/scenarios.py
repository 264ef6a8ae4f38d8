"""Keeping scenarios by name, and comparing them."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from orlib.display.blocks import Text
from orlib.workspace.tables import comparison

from .base import Panel, Story, labelled, offer, reveal, row


class Scenarios(Panel):
    def build(self) -> Sequence[w.Widget]:
        space = self.workspace
        self._name = labelled(w.Text, "Name", 190, placeholder="Recovery counts more")
        self._kept = labelled(w.Dropdown, "Kept", 190)
        self._managing = row(
            self._kept,
            self.button("Go back to it", lambda: space.recall(self._kept.value)),
            self.button("Forget it", lambda: space.forget(self._kept.value)),
        )
        self._story = Story()
        keep = self.button("Keep this scenario", lambda: space.keep(self._name.value))
        return [row(self._name, keep, self._managing), self._story]

    def draw(self) -> None:
        kept = self.workspace._history.now.kept
        offer(self._kept, kept, self._kept.value)
        reveal(self._managing, kept)
        hint = Text("Keep what is in view, change something, and keep that too.", "quiet")
        self._story.tell(comparison({n: s.shown for n, s in kept.items()}) if kept else [hint])
