"""Keeping a workbench up to date and its work saved, and warning the user when either fails."""

from __future__ import annotations

import datetime as dt
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets

from orlib.files.loading import SAMPLE
from orlib.model.clock import duration
from orlib.present.blocks import Items, Text
from orlib.workspace import news, saved
from orlib.workspace.autosave import Autosave, OldWork
from orlib.workspace.served import WHICH_DAY, Served, Watch
from orlib.workspace.workspace import Workspace

from .base import Panel, explain
from .controls import Html, Scripted, row, script, set_visible

LOOK_EVERY = 5
"""Seconds between looks at the clock and at the files."""
_OFTEN = 1
"""Seconds between looks at what other pages do."""
SAME_DAY, ANOTHER_DAY = "It is a newer copy: keep my decisions", "It is another day: start again"
_STALE = 60
"""Minutes without a newer list after which the page says so, while cases are under way."""
_LOOKS_BEFORE_TAKING_OVER = 30
"""How often a watching page must find nobody in charge. A page that reloads is back by then."""


class _Heartbeat(Scripted):
    """A counter that the kernel keeps raising. The browser warns if it stops."""

    _esm = script("heartbeat.js")
    beats = traitlets.Int().tag(sync=True)
    patience = traitlets.Int(4 * LOOK_EVERY).tag(sync=True)
    """Seconds of silence before the page warns."""


class Live(Panel):
    """Follows the clock and the served files, and shows warnings about them."""

    def __init__(self, workspace: Workspace, watch: Watch | None) -> None:
        """Make the panel. `watch` rereads the served files."""
        self._watch = watch
        super().__init__(workspace)

    def build(self) -> list[w.Widget]:
        self._heartbeat, self._warning = _Heartbeat(), Html()
        self._use = self.button(SAME_DAY, self._use_the_list)
        another_day = partial(self._use_the_list, is_another_day=True)
        self._another_day = self.button(ANOTHER_DAY, another_day)
        self._anyway = row(self._use, self._another_day)
        set_visible(self._anyway, False)
        return [self._heartbeat, self._warning, self._anyway]

    def begin(self, *often: Callable[[], None]) -> None:
        """Start the threads that send the heartbeat and that look at the clock and the files.

        The jobs in `often` are repeated too, every second. Each job has a separate thread,
        so that a long one is not mistaken for a dead kernel.
        """
        jobs = dict.fromkeys(often, _OFTEN) | {self._beat: LOOK_EVERY, self.look: LOOK_EVERY}
        for job in jobs.items():
            threading.Thread(target=self._repeat, args=job, name="orlib-live", daemon=True).start()

    def _repeat(self, work: Callable[[], None], seconds: float) -> None:
        """Run `work` every few seconds, until this widget is closed."""
        while self.comm is not None:
            work()
            time.sleep(seconds)

    def _beat(self) -> None:
        """Count a heartbeat, which shows the browser that Python is still running."""
        self._heartbeat.beats += 1

    def _use_the_list(self, *, is_another_day: bool = False) -> None:
        """Use the newer case list although it was doubted, and clear the warning about it."""
        self.history.guard()
        self._warning.value, self.history.out_of_date = "", ()
        if self._watch:
            self._watch.use_the_list(is_another_day=is_another_day)
        set_visible(self._anyway, False)

    def look(self) -> None:
        """Take in the files and the time, and show each warning for as long as its cause lasts."""
        # A page that is watching gets both, and the warnings, from the one in charge.
        is_in_charge = not isinstance(self.history, Autosave) or self.history.charge.is_mine
        if is_in_charge and (out_of_date := self._check()) != list(self.history.out_of_date):
            with self.history.lock:
                self.history.out_of_date = out_of_date
                self.history.save()
        self._warning.show(Items("", self.history.out_of_date, "warning"))
        doubt = self._watch.doubt if self._watch else ""
        self._use.description = SAME_DAY if doubt == WHICH_DAY else "Use that list anyway"
        set_visible(self._another_day, doubt == WHICH_DAY)
        set_visible(self._anyway, is_in_charge and doubt)

    def _check(self) -> list[str]:
        """Take in the files and the time, and return the warnings about them."""
        out_of_date: list[str] = []
        for check in (self._take_in_files, self._keep_time):
            try:
                out_of_date += check()
            except Exception as error:
                out_of_date += explain(error)
        return out_of_date

    def _take_in_files(self) -> Iterator[str]:
        """Read any file that has changed, and yield a warning for each that is out of date."""
        if self._watch is None:
            return
        for error in self._watch.look():
            yield f"Out of date. {' '.join(explain(error))} The last good copy is in use."
        saved_at, state = self._watch.list_saved, self.state
        is_under_way = any(op.state == "running" for op in state.today.day.operations)
        if saved_at and state.view.follows and is_under_way:
            age = (news.real_time() - saved_at) // dt.timedelta(minutes=1)
            if age > _STALE:
                yield f"The list may be out of date: its file was last saved {duration(age)} ago."

    def _keep_time(self) -> Iterator[str]:
        """Move the view to the real time, and yield a warning if the list lacks today."""
        news.keep_time(self.history)
        state = self.state
        date, today = state.view.date, news.hospital_time(state).date()
        is_sample = state.listed.cases.origin.name == SAMPLE
        if state.view.follows and not is_sample and (date or state.view.follows) != today:
            shown = "yesterday's" if date is None else f"those of {date:%A} {date}"
            yield f"The list has no cases for today, {today:%A} {today}. The board shows {shown}."


class _Line(Scripted):
    """The line that says who is in charge. Each page that shows it words it for itself."""

    _esm = script("charge.js")
    charge = traitlets.Dict().tag(sync=True)


class InCharge(Panel):
    """Lets one page decide while the others watch, and asks what to do if saving fails."""

    history: Autosave

    def build(self) -> list[w.Widget]:
        self._charge = self.history.charge
        self._pages: list[str] = []
        """The pages that show this kernel's workbench. In JupyterLab there can be several."""
        self._vacant_looks = 0
        self._line = _Line(lambda message: self.attempt(lambda: self._hear(message)))
        self._trouble = Html()
        self._go_on = self.button("Go on without saving", self._go_on_unsaved)
        rescue = self.download("Download this work", "workspace.json", self._unsaved_work)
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
            self.history.take_over(page)
        self.draw()

    def show_presence(self) -> None:
        """Let other kernels know of this one, unless all of its pages have been closed."""
        if self._pages or not self._charge.page:
            self._charge.show_presence()

    def look(self) -> None:
        """Keep up with the folder, and take over if the page in charge has gone for good."""
        with self.history.lock:
            try:
                self.history.keep_up()
                is_vacant = self._charge.is_vacant and not self._charge.is_mine
                self._vacant_looks = self._vacant_looks + 1 if is_vacant else 0
                # Otherwise nobody would read the list, and the board would stand still.
                if self._pages and self._vacant_looks >= _LOOKS_BEFORE_TAKING_OVER:
                    self.history.take_over(self._pages[-1])
            except Exception as error:
                self.show_error(error)
            self.draw()

    def _go_on_unsaved(self) -> None:
        self.history.may_go_unsaved = True
        self.draw()

    def _unsaved_work(self) -> bytes:
        """Return the work that is not in the folder, as the content of a workspace file."""
        saving = self.history
        return saved.dumps((None if saving.failure else saving.left_behind) or self.state)

    def draw(self) -> None:
        saving, charge = self.history, self._charge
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
        self._trouble.show(Text(trouble, "warning"))
        set_visible(self._unsaved, trouble)
        set_visible(self._go_on, saving.failure and not saving.may_go_unsaved)


class OldWorkQuestion(Panel):
    """Asks about one piece of old work at a time. Work that gets no answer stays."""

    history: Autosave

    def __init__(self, workspace: Workspace, old: list[OldWork], served: Served) -> None:
        """Make the panel. The work that is open may be among `old`."""
        self._old, self._served = old, served
        super().__init__(workspace)

    def build(self) -> list[w.Widget]:
        self._opened_with = self.state.decided
        self._about = Html()
        self._download = self.download("Download it", "old-workspace.json", self._content)
        keep = self.single_click("Keep it", self._keep)
        delete = self.single_click("Delete it", self._delete, button_style="danger")
        self._asking = row(self._about, row(keep, self._download, delete))
        return [self._asking]

    def _content(self) -> bytes:
        return saved.dumps(self._old[0].state or self.state)

    def _keep(self) -> None:
        self._old.pop(0).keep()
        self.draw()

    def _delete(self) -> None:
        """Delete the work that is asked about. If that is the open work, begin again."""
        self.history.guard()
        work = self._old.pop(0)
        if work.folder == self.history.folder:
            self.history.begin_again(self._served.start())
        else:
            work.delete()
        self.draw()

    def draw(self) -> None:
        # Whoever goes on with the open work keeps it.
        if self.state.decided != self._opened_with:
            self._old = [work for work in self._old if work.folder != self.history.folder]
        set_visible(self._asking, self._old)
        self._about.show(Text(self._asked() if self._old else "", "strong"))
        set_visible(self._download, self._old and self._old[0].state)

    def _asked(self) -> str:
        """Return what the user needs to know about the first piece of old work."""
        work, count = self._old[0], len(self._old)
        title = "Old work" if count == 1 else f"Old work, 1 of {count}"
        if work.state is None:
            return f"{title}: the files of {work.changed} in {work.folder} cannot be read."
        name = work.state.listed.cases.origin.name
        where = f"{name}, which is open here" if work.folder == self.history.folder else name
        return f"{title}: {work.state.work_done} on {where}, last changed on {work.changed}."
