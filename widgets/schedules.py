"""The panel for choosing among the paper's schedules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w

from orlib.errors import InputError
from orlib.present.advice import headline
from orlib.present.blocks import Text
from orlib.present.effects import how_it_plays
from orlib.present.html import as_html
from orlib.present.workspace import scenario_blocks
from orlib.search.progress import Progress
from orlib.workspace.scenario import Scenario

from .base import Panel, explain, row, set_options, set_visible, styled
from .search import TIME_LIMIT, search_of


class Schedules(Panel):
    """Shows the schedules on offer and the search's progress, with a button to accept one."""

    def build(self) -> Sequence[w.Widget]:
        self._search = search_of(self.history)
        self._search.listeners.append(self._show_progress)
        choice = w.ToggleButtons(style={"button_width": "auto"})
        self._choice = self.on_change(choice, self.workspace.preview)
        self._accept = self.button("Accept", self.single_click(self._accept_or_ask))
        self._played = styled(w.HTML(), "orlib-played")
        self._bar = w.FloatProgress(max=TIME_LIMIT, layout={"width": "70px"})
        self._status, self._text = w.HTML(), styled(w.HTML(), "orlib-sentences")
        self._searching = row(self.button("Stop", self._search.stop), self._bar, self._status)
        self._again = self.button("Search again", self._search_again)
        return [
            self._choice,
            row(self._accept, self._again),
            self._searching,
            self._played,
            self._text,
        ]

    def draw(self) -> None:
        scenario = self.scenario
        self._search.keep_up()
        name, solution = scenario.shown_name, scenario.solution
        set_options(self._choice, scenario.schedules, name)
        breaks = bool(scenario.shown.own_clashes) or name == "fallback"
        self._accept.description = f"Accept {name}" + (", breaking rules" if breaks else "")
        self._accept.button_style = "danger" if breaks else "primary"
        set_visible(self._accept, scenario.question.at != "hindsight")
        is_searching = self._search.is_running
        set_visible(self._searching, is_searching)
        if not is_searching:
            self._bar.value, self._status.value = 0, as_html([Text("Searching")])
        is_settled = solution is not None and solution.status in ("optimal", "infeasible")
        set_visible(self._again, scenario.room is None and not is_searching and not is_settled)
        self._text.value = as_html(scenario_blocks(scenario))
        self._played.value = ""
        self.in_background(lambda: self._play(scenario))
        if self._search.failure:
            self.show_error(self._search.failure)

    def _play(self, scenario: Scenario) -> Callable[[], None]:
        """Simulate the schedule in view, and return a function that shows how it plays out."""
        blocks = [] if scenario.shown_name == "standing" else how_it_plays(scenario.shown)
        if (today := self.history.now.today).day.now is not None:
            advised = (
                f"The tab Advice has what orlib advises instead. {headline(today.advice).text}"
            )
            blocks = [*blocks, Text(advised)]
        played = as_html(blocks)
        return lambda: setattr(self._played, "value", played)

    def _accept_or_ask(self) -> None:
        """Announce the schedule in view, but ask first if it would do harm."""
        try:
            self.workspace.accept()
        except InputError as error:
            if error.faults[0].code != "harmful":
                raise
            anyway = partial(self.workspace.accept, self.scenario.shown_name, anyway=True)
            self.ask(" ".join(explain(error)), {"Accept it anyway": anyway}, until_a_change=True)

    def _search_again(self) -> None:
        self._search.start()
        self.refresh()

    def _show_progress(self, progress: Progress) -> None:
        self._bar.value, self._status.value = progress.elapsed, as_html([Text(str(progress))])
