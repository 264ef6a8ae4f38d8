"""The bar above every screen: the day, the time, undo, and a new emergency."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w

from orlib.files.loading import SAMPLE
from orlib.model.clock import clock
from orlib.present.blocks import Items, Text
from orlib.present.html import as_html
from orlib.present.reports.public import report_html
from orlib.workspace.state import Workspace

from .base import Panel, checkbox, explain, labelled, offer, row
from .transfer import download

_STEP = 15


class Bar(Panel):
    def __init__(
        self, workspace: Workspace, screens: w.Widget, on_emergency: Callable[[], None]
    ) -> None:
        self._screens, self._on_emergency = screens, on_emergency
        super().__init__(workspace)

    def build(self) -> Sequence[w.Widget]:
        space = self.workspace
        self._date = self.on_change(
            labelled(w.Dropdown, "Day", 138), lambda date: space.pick(date=date)
        )
        time = labelled(w.Text, "Time", 74, continuous_update=False, placeholder="HH:MM")
        self._time = self.on_change(time, lambda at: space.pick(at=at))
        steps = [
            self.button(f"{step:+d} min", partial(self._step, step)) for step in (-_STEP, _STEP)
        ]
        self._live = self.on_change(checkbox("Follow the clock"), lambda _: self.tick())
        self._undo, self._redo = self.button("Undo", space.undo), self.button("Redo", space.redo)
        self._source, self._warning = w.HTML(), w.HTML()
        report = download(self, "Report", "day.html", self._report)
        emergency = self.button("+ Emergency", self._on_emergency, button_style="primary")
        return [
            row(
                self._screens,
                self._source,
                self._date,
                self._time,
                *steps,
                self._live,
                self._undo,
                self._redo,
                report,
                emergency,
            ),
            self._warning,
        ]

    def _step(self, minutes: int) -> None:
        day = self.workspace.day
        self.workspace.pick(
            at=clock(max((day.first_open if day.now is None else day.now) + minutes, 0))
        )

    def _report(self) -> bytes:
        subject = self.scenario if self.workspace.day.now is None else self.workspace.advise()
        return report_html(subject, anonymise=False).encode()

    def warn(self, error: Exception | None) -> None:
        """Of what goes wrong in the background, for as long as it does."""
        self._warning.value = as_html([Items("", explain(error) if error else [], "warning")])

    def tick(self) -> None:
        """Brings the view to the real time, if it follows the clock."""
        now, space = dt.datetime.now(), self.workspace
        date = now.date() if now.date() in space.cases.dates else space.day.date
        if self._live.value and (date, f"{now:%H:%M}") != (space.day.date, space.day.at_text):
            space.pick(date=date, at=now.time())

    def draw(self) -> None:
        day = self.workspace.day
        names = [
            (f"{date:%a} {date}" if date else "the day", date)
            for date in self.workspace.cases.dates
        ]
        offer(self._date, names, day.date)
        self._time.value = day.at_text
        is_sample = day.source == SAMPLE
        self._source.value = as_html([Text("synthetic sample" if is_sample else "", "quiet")])
        self._undo.disabled, self._redo.disabled = not self.history.before, not self.history.undone
