"""Keeping scenarios by name, and comparing them."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from orlib.present.blocks import Text
from orlib.present.reports.public import report_html
from orlib.present.workspace import comparison

from .base import BlockView, Panel, labelled, offer, reveal, row
from .transfer import download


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
        self._view = BlockView()
        keep = self.button("Keep this scenario", lambda: space.keep(self._name.value))
        report = download(
            self,
            "Download the report",
            "workshop.html",
            lambda: report_html(space, anonymise=False).encode(),
        )
        return [row(self._name, keep, report), self._managing, self._view]

    def draw(self) -> None:
        kept = self.history.now.kept
        offer(self._kept, kept, self._kept.value)
        reveal(self._managing, kept)
        hint = Text("Keep what is in view, change something, and keep that too.", "quiet")
        self._view.show(comparison({n: s.shown for n, s in kept.items()}) if kept else [hint])
