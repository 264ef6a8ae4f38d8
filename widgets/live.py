"""Keeping an open workbench up to date, and warning the user when it is not."""

from __future__ import annotations

import datetime as dt
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

import ipywidgets as w
import traitlets

from orlib.files.loading import SAMPLE
from orlib.model.clock import duration
from orlib.present.blocks import Items
from orlib.workspace import news
from orlib.workspace.autosave import Autosave
from orlib.workspace.watching import WHICH_DAY, Watch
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
        saved, state = self._watch.list_saved, self.state
        is_under_way = any(op.state == "running" for op in state.today.day.operations)
        if saved and state.view.follows and is_under_way:
            age = (news.real_time() - saved) // dt.timedelta(minutes=1)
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
