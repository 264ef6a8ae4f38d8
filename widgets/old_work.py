"""Asking whether to keep, download or delete autosaved work that is over a week old."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.workspace import saved
from orlib.workspace.autosave import Autosave
from orlib.workspace.old_work import OldWork
from orlib.workspace.served import Served
from orlib.workspace.workspace import Workspace

from .base import Panel, row, set_visible
from .transfer import download


class OldWorkQuestion(Panel):
    """Asks about one piece of old work at a time. Work that gets no answer stays."""

    def __init__(
        self, workspace: Workspace, old: list[OldWork], served: Served, saving: Autosave
    ) -> None:
        """Make the panel. The work that is open, in the folder of `saving`, may be among `old`."""
        self._old, self._served, self._saving = old, served, saving
        super().__init__(workspace)

    def build(self) -> Sequence[w.Widget]:
        self._opened_with = self.history.now.decided
        self._about = w.HTML()
        self._download = download(self, "Download it", "old-workspace.json", self._content)
        keep = self.button("Keep it", self.single_click(self._keep))
        delete = self.button("Delete it", self.single_click(self._delete), button_style="danger")
        self._asking = row(self._about, row(keep, self._download, delete))
        return [self._asking]

    def _content(self) -> bytes:
        return saved.dumps(self._old[0].state or self.history.now)

    def _keep(self) -> None:
        self._old.pop(0).keep()
        self.draw()

    def _delete(self) -> None:
        """Delete the work that is asked about. If that is the open work, begin again."""
        self.history.guard()
        work = self._old.pop(0)
        if work.folder == self._saving.folder:
            self._saving.begin_again(self._served.start())
        else:
            work.delete()
        self.draw()

    def draw(self) -> None:
        # Whoever goes on with the open work keeps it.
        if self.history.now.decided != self._opened_with:
            self._old = [work for work in self._old if work.folder != self._saving.folder]
        set_visible(self._asking, self._old)
        self._about.value = as_html([Text(self._asked(), "strong")]) if self._old else ""
        set_visible(self._download, self._old and self._old[0].state)

    def _asked(self) -> str:
        """Return what the user needs to know about the first piece of old work."""
        work, count = self._old[0], len(self._old)
        title = "Old work" if count == 1 else f"Old work, 1 of {count}"
        if work.state is None:
            return f"{title}: the files of {work.changed} in {work.folder} cannot be read."
        name = work.state.listed.cases.origin.name
        where = f"{name}, which is open here" if work.folder == self._saving.folder else name
        return f"{title}: {work.state.work_done} on {where}, last changed on {work.changed}."
