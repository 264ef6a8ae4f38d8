"""The choice among the paper's schedules, and the department's search in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import ipywidgets as w

from orlib.present.blocks import Text
from orlib.present.effects import how_they_play
from orlib.present.html import as_html
from orlib.present.workspace import advice_blocks
from orlib.search.progress import Progress
from orlib.workspace.scenario import Question, Scenario

from .base import Panel, offer, reveal, row, styled

TIME_LIMIT = 30


class Schedules(Panel):
    def build(self) -> Sequence[w.Widget]:
        self._asked: Question | None = None
        self._stop = threading.Event()
        self._stop.set()
        choice = w.ToggleButtons(style={"button_width": "auto"})
        self._choice = self.on_change(choice, self.workspace.preview)
        self._accept = self.button("Accept", self.workspace.accept, button_style="primary")
        self._played = styled(w.HTML(), "orlib-played")
        self._bar = w.FloatProgress(max=TIME_LIMIT, layout={"width": "70px"})
        self._status, self._text = w.HTML(), styled(w.HTML(), "orlib-sentences")
        self._searching = row(
            self.button("Stop", lambda: self._stop.set()), self._bar, self._status
        )
        self._again = self.button("Search again", self._search)
        return [
            self._choice,
            row(self._accept, self._again),
            self._searching,
            self._played,
            self._text,
        ]

    def draw(self) -> None:
        scenario = self.scenario
        if scenario.room is not None or scenario.question is not self._asked:
            self._stop.set()
            self._asked = None
        if scenario.result is None and self._asked is None:
            self._search()
        name, solution = scenario.shown_name, scenario.solution
        offer(self._choice, scenario.schedules, name)
        breaks = bool(scenario.shown.own_clashes) or name == "fallback"
        self._accept.description = f"Accept {name}" + (", breaking rules" if breaks else "")
        self._accept.button_style = "danger" if breaks else "primary"
        reveal(self._accept, self.workspace.day.at != "hindsight")
        is_searching = not self._stop.is_set()
        reveal(self._searching, is_searching)
        is_settled = solution is not None and solution.status in ("optimal", "infeasible")
        reveal(self._again, scenario.room is None and not is_searching and not is_settled)
        self._text.value = as_html(advice_blocks(scenario))
        self._played.value = ""
        self.later(lambda: self._play(scenario))

    def _play(self, scenario: Scenario) -> Callable[[], None]:
        shown = {} if scenario.shown_name == "standing" else {"": scenario.shown}
        played = as_html(how_they_play(scenario.question.day, shown).get("", []))
        return lambda: setattr(self._played, "value", played)

    def _search(self) -> None:
        self._stop.set()
        question, stop = self.scenario.question, threading.Event()
        self._asked, self._stop = question, stop
        self._bar.value, self._status.value = 0, as_html([Text("Searching")])

        def report(progress: Progress) -> None:
            if not stop.is_set():
                self._bar.value = progress.elapsed
                self._status.value = as_html([Text(str(progress))])

        def work() -> None:
            failure = None
            try:
                self.history.solve(question, time_limit=TIME_LIMIT, progress=report, stop=stop)
            except Exception as error:
                failure = error
            stop.set()
            self.refresh()
            if failure and stop is self._stop:
                self.complain(failure)

        threading.Thread(target=work, name="orlib-search", daemon=True).start()
        self.refresh()
