"""What-ifs in the workshop: a scenario played on many past days, and the teams that they needed."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from orlib.errors import InputError, plural, quoted
from orlib.present.blocks import Block, Chart, Folded, Items, Text
from orlib.present.html import as_html
from orlib.present.studies.study import study_blocks
from orlib.studies.result import Study
from orlib.workspace.what_ifs import PastDays, changed_priorities, needs_advice, past_days

from .base import Panel, explain, labelled, row, set_options, set_visible
from .chart import ChartView
from .levers import Levers
from .transfer import workshop_report

_THIS, _KEPT, _TEAMS = "This scenario", "Kept scenarios", "Teams by hour"
_REDRAW_EVERY = 0.7
"""Seconds between two drawings of a result while more days are still being played."""
_HINTS = {
    _THIS: "Change a setting or move a slider. Your past days are then played again with it.",
    _KEPT: "Keep a scenario, change something, and keep that too.",
}
_COUNTING, _PLAYING = "Counting the rooms at work.", "Playing the first days."
_SLOWLY = (
    f"{_PLAYING} Priorities need orlib's advice, which is slow on a large hospital's days. "
    "A few weeks in the field Days finish sooner."
)
_RUN_BY = {"habit": "a coordinator's habits", "advice": "orlib's advice, which heeds priorities"}
_Stage = tuple[str, Study]
"""How far the work has come, in a sentence, and the result so far."""


class WhatIfs(Panel):
    """The panel that plays what-ifs on past days, and counts the teams that those days needed.

    Its `levers`, the fields that make a scenario, can be placed elsewhere on the page.
    """

    def build(self) -> Sequence[w.Widget]:
        workspace = self.workspace
        self._asked: object = None
        """What the background work is for. The work stops once this is replaced."""
        self.levers = Levers(self, self.refresh)
        pages = w.ToggleButtons(options=[_THIS, _KEPT, _TEAMS], style={"button_width": "auto"})
        self._page = self.on_change(pages, lambda _: self.refresh())
        period = labelled(w.Text, "Days", 180, continuous_update=False, placeholder="first..last")
        self._period = self.on_change(period, lambda typed: workspace.pick(period=typed))
        self._name = labelled(w.Text, "Name", 160, placeholder="Two more beds")
        self._kept = labelled(w.Dropdown, "Kept", 160)
        cover = labelled(
            w.BoundedIntText, "Per cent of days to cover", 56, value=90, min=50, max=100
        )
        self._cover = self.on_change(cover, lambda _: self.refresh())
        forget = self.single_click(lambda: workspace.forget(self._kept.value))
        self._controls = {
            _THIS: row(
                self._name,
                self.button("Keep this what-if", self.single_click(self._keep)),
                self.button("Clear the settings", self.levers.clear),
            ),
            _KEPT: row(
                self._kept,
                self.button("Forget this what-if", forget),
                workshop_report(self, "Download the report"),
            ),
            _TEAMS: row(self._cover),
        }
        self._lead, self._chart, self._rest = w.HTML(), ChartView(), w.HTML()
        head = row(self._page, self._period)
        return [self.levers, head, *self._controls.values(), self._lead, self._chart, self._rest]

    def _changes(self) -> dict[str, Any]:
        """Return the changes that the levers and the priority sliders make."""
        state = self.history.now
        return {**self.levers.changes(past_days(state)), **changed_priorities(state)}

    def _keep(self) -> None:
        """Keep the changed settings as a named what-if, asking first if that name is taken."""
        name, state = self._name.value.strip(), self.history.now
        if not (changes := self._changes()):
            raise InputError.of("This scenario changes nothing", "Change a setting first.")
        keep = partial(self.workspace.keep, name, changes)
        if name in state.what_ifs:
            self.ask(f"There is a what-if {quoted(name)} already.", {"Replace it": keep})
        else:
            keep()

    def activate(self, is_active: bool) -> None:
        """Note whether the panel is in view. Once hidden, it forgets what it last asked for."""
        if not is_active:  # Stop the background work. The days that it has played are kept.
            self._asked = None
        super().activate(is_active)

    def draw(self) -> None:
        state, page = self.history.now, self._page.value
        past, period = past_days(state), state.view.period
        self.levers.draw(past)
        self._period.value = period
        set_options(self._kept, state.what_ifs, self._kept.value)
        for name, controls in self._controls.items():
            set_visible(controls, name == page and (name != _KEPT or state.what_ifs))
        try:
            what_ifs = state.what_ifs if page == _KEPT else self._this_scenario()
        except InputError as error:
            self._asked = None
            return self._show_blocks([Items("That cannot be played", explain(error), "warning")])
        asked = (page, past, period, self._cover.value if page == _TEAMS else what_ifs)
        if asked == self._asked:
            return None
        self._asked = asked
        if page == _TEAMS:
            return self._begin(partial(_staffing, past, period, self._cover.value), _COUNTING)
        if what_ifs:
            stages = partial(_results_so_far, past, period, what_ifs, lambda: self._asked is asked)
            return self._begin(stages, _SLOWLY if needs_advice(what_ifs) else _PLAYING)
        return self._show_blocks([Text(_HINTS[page], "quiet")])

    def _this_scenario(self) -> dict[str, Any]:
        """Return the changed settings as one named scenario, or nothing if none are changed."""
        return {_THIS: changes} if (changes := self._changes()) else {}

    def _begin(self, stages: Callable[[], Iterator[_Stage | None]], meanwhile: str) -> None:
        """Show the text `meanwhile`, and then each result that `stages` yields in a thread."""
        asked = self._asked
        self._show_blocks([Text(meanwhile, "quiet")])

        def show(draw: Callable[[], None]) -> None:
            with self.history.lock:
                if self._asked is asked:
                    draw()

        def work() -> None:
            try:
                for stage in stages():
                    if self._asked is not asked:
                        return
                    if stage:
                        show(partial(self._show, *stage))
            except Exception as error:
                failure = Items("That cannot be played", explain(error), "warning")
                show(partial(self._show_blocks, [failure]))

        threading.Thread(target=work, name="orlib-what-if", daemon=True).start()

    def _show(self, how_far: str, study: Study) -> None:
        """Show a study's answers, chart and tables, with `how_far` as a line on its progress."""
        _, failures, *blocks = study_blocks(study, with_summary=False)
        *answers, last = map(Text, study.summary)
        self._lead.value = as_html([*answers, Text(how_far, "quiet"), failures])
        self._chart.draw(next(block.make() for block in blocks if isinstance(block, Chart)))
        self._rest.value = as_html([last, Folded("All the figures, and the method", blocks)])

    def _show_blocks(self, blocks: Sequence[Block]) -> None:
        """Show these blocks in place of a study's answers, chart and tables."""
        self._lead.value, self._rest.value = as_html(blocks), ""
        self._chart.draw(None)


def _staffing(past: PastDays, period: str, cover: float) -> Iterator[_Stage]:
    """Yield the staffing study as a single stage."""
    study = past.staffing(period, cover)
    yield f"Counted on {study.period}.", study


def _results_so_far(
    past: PastDays, period: str, what_ifs: Mapping[str, Any], is_wanted: Callable[[], bool]
) -> Iterator[_Stage | None]:
    """Play the what-ifs, and yield after every day so that the work can be stopped.

    Yield the result so far when it is time to redraw, and `None` otherwise.
    """
    drawn_at = -_REDRAW_EVERY
    for played in past.playing(what_ifs, period, is_wanted):
        is_done, days = played.done == played.total, plural(played.total, "day")
        # One day has no interval, so it would look more certain than it is.
        if is_done or (played.done > 1 and time.monotonic() - drawn_at > _REDRAW_EVERY):
            count = f"all {days}" if is_done else f"{played.done} of {days} so far"
            yield f"Simulated on {count}, run by {_RUN_BY[played.policy]}.", played.study()
            drawn_at = time.monotonic()
        else:
            yield None
