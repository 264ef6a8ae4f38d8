"""Saying whether a page is in charge or watching, and whether its work is saved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as w
import traitlets

from orlib.present.blocks import Text
from orlib.present.html import as_html
from orlib.workspace import saved
from orlib.workspace.autosave import Autosave
from orlib.workspace.workspace import Workspace

from .base import Panel, row, set_visible
from .scripted import Scripted, script
from .transfer import download

_LOOKS_BEFORE_TAKING_OVER = 30
"""How often a watching page must find nobody in charge. A page that reloads is back by then."""


class _Line(Scripted):
    """The line that says who is in charge. Each page that shows it words it for itself."""

    _esm = script("charge.js")
    charge = traitlets.Dict().tag(sync=True)


class InCharge(Panel):
    """Lets one page decide while the others watch, and asks what to do if saving fails."""

    def __init__(self, workspace: Workspace, saving: Autosave) -> None:
        self._saving, self._charge = saving, saving.charge
        self._pages: list[str] = []
        """The pages that show this kernel's workbench. In JupyterLab there can be several."""
        self._vacant_looks = 0
        super().__init__(workspace)

    def build(self) -> Sequence[w.Widget]:
        self._line, self._trouble = _Line(), w.HTML()
        self._line.on_msg(lambda _, message, __: self.attempt(lambda: self._hear(message)))
        self._go_on = self.button("Go on without saving", self._go_on_unsaved)
        rescue = download(self, "Download this work", "workspace.json", self._unsaved_work)
        self._unsaved = w.VBox([self._trouble, row(rescue, self._go_on)])
        return [self._line, self._unsaved]

    def _hear(self, message: dict[str, Any]) -> None:
        """Handle a page that arrives, leaves or takes over."""
        page, does, charge = str(message["page"]), message["does"], self._charge
        others = [other for other in self._pages if other != page]
        self._pages = others if does == "leave" else [*others, page]
        is_free = charge.is_mine and charge.page not in others
        # The page in charge stays so after a reload, although it may then have another kernel.
        if does == "take over" or (does == "arrive" and (is_free or charge.page == page)):
            self._saving.take_over(page)
        self.draw()

    def show_presence(self) -> None:
        """Let other kernels know of this one, unless all of its pages have been closed."""
        if self._pages or not self._charge.page:
            self._charge.show_presence()

    def look(self) -> None:
        """Keep up with the folder, and take over if the page in charge has gone for good."""
        with self.history.lock:
            try:
                self._saving.keep_up()
                is_vacant = self._charge.is_vacant and not self._charge.is_mine
                self._vacant_looks = self._vacant_looks + 1 if is_vacant else 0
                # Otherwise nobody would read the list, and the board would stand still.
                if self._pages and self._vacant_looks >= _LOOKS_BEFORE_TAKING_OVER:
                    self._saving.take_over(self._pages[-1])
            except Exception as error:
                self.show_error(error)
            self.draw()

    def _go_on_unsaved(self) -> None:
        self._saving.may_go_unsaved = True
        self.draw()

    def _unsaved_work(self) -> bytes:
        """Return the work that is not in the folder, as the content of a workspace file."""
        saving = self._saving
        return saved.dumps((None if saving.failure else saving.left_behind) or self.history.now)

    def draw(self) -> None:
        saving, charge = self._saving, self._charge
        self._line.charge = {
            "here": charge.is_mine,
            "page": charge.page,
            "pages": self._pages,
            "is_watched": charge.is_watched or len(self._pages) > 1,
        }
        trouble = ""
        if saving.failure:
            meanwhile = "" if saving.may_go_unsaved else ", and takes no more decisions meanwhile"
            trouble = f"Your work is not saved. orlib keeps trying{meanwhile}. {saving.failure}"
        elif saving.left_behind:
            trouble = (
                "This page's last decisions were not saved when another page took over, so the "
                "board may not show them."
            )
        self._trouble.value = as_html([Text(trouble, "warning")]) if trouble else ""
        set_visible(self._unsaved, trouble)
        set_visible(self._go_on, saving.failure and not saving.may_go_unsaved)
