"""The panel with one day's answer: the schedules on offer, and who gains and who pays."""

from __future__ import annotations

from functools import partial

import ipywidgets as w

from orlib.errors import InputError, quoted
from orlib.present.blocks import Gains, Text
from orlib.present.gains import BY_WEIGHT, gains, without_and_with
from orlib.present.workspace import answer
from orlib.scoring.concerns import CONCERNS, prices_of, unknown_concerns

from .base import Panel, explain
from .controls import Html, row, set_options, set_visible, styled, toggles
from .search import TIME_LIMIT

_MARKS = "To change it, move a slider onto an orange dot."


class Schedules(Panel):
    """Shows the schedules on offer, and what the one in view does, with a button to accept it."""

    def build(self) -> list[w.Widget]:
        self.search.listeners.append(lambda now: self._show_progress(str(now), now.elapsed))
        self._last: tuple[object, dict[str, float], str] = object(), {}, ""
        """The best option and the prices when last drawn, and the remark on the last slider."""
        self._choice = self.on_change(toggles(), self.workspace.preview)
        self._accept = self.single_click("Accept", self._accept_or_ask)
        self._bar = w.FloatProgress(max=TIME_LIMIT, layout={"width": "70px"})
        self._status, self._text = Html(), styled(Html(), "orlib-answer")
        self._searching = row(self.button("Stop", self.search.stop), self._bar, self._status)
        self._again = self.button("Search again", self._search_again)
        self._chart = styled(Html(), "orlib-bars")
        buttons = row(self._choice, self._accept, self._again, self._searching)
        return [buttons, self._text, self._chart]

    def draw(self) -> None:
        self.search.keep_up()
        scenario = self.scenario
        question, name, shown = scenario.question, scenario.shown_name, scenario.as_simulated
        unknown = unknown_concerns(question.cases, question.hospital)
        rows = gains(*without_and_with(shown, scenario.played), question.hospital, unknown)
        self._chart.show(Gains(rows, BY_WEIGHT))
        sentences = [*answer(scenario, rows)]
        if not self.state.scenario.is_answered:
            meanwhile = "This is today's answer, until the others have been simulated."
            waiting = Text(meanwhile if scenario.ranked else "Simulating the day.", "quiet")
            sentences = [*sentences, waiting] if scenario.ranked else [waiting]
        elif len(sentences) < 3 and (remark := self._remark()):
            sentences.append(Text(remark, "quiet"))
        self._text.show(*sentences)
        set_options(self._choice, scenario.schedules, name)
        is_offer = scenario.has_fixed_times
        breaks = is_offer and (bool(shown.own_clashes) or name == "fallback")
        self._accept.description = f"Accept {name}" + (", breaking rules" if breaks else "")
        is_harmful = any(sentence.tone == "warning" for sentence in sentences) and is_offer
        self._accept.button_style = "danger" if breaks or is_harmful else ""
        self._accept.disabled = self._choice.disabled = not self.state.scenario.is_answered
        set_visible(self._accept, question.view.at != "hindsight" and scenario.changes_something)
        set_visible(self._searching, is_searching := self.search.is_running)
        if not is_searching:
            self._show_progress("Searching", 0)
        is_settled = scenario.solution and scenario.solution.status in ("optimal", "infeasible")
        may_go_on = question.is_certain and scenario.room is None and not is_settled
        set_visible(self._again, may_go_on and not is_searching)
        if self.search.failure:
            self.show_error(self.search.failure)

    def _remark(self) -> str:
        """Return a sentence on where the view comes from, or on a slider that changed nothing."""
        scenario = self.scenario
        best, prices = scenario.ranked.get("option 1"), prices_of(scenario.question.hospital)
        last, last_prices, remark = self._last
        if best is not last:
            remark = ""
        elif moved := [CONCERNS[n].title for n in prices if prices[n] != last_prices[n]]:
            slider = f"The slider {quoted(moved[0])}" if len(moved) == 1 else "That"
            remark = f"{slider} did not change the answer. {_MARKS}"
        self._last = best or object(), prices, remark
        if scenario.recalled:
            return f"This is {quoted(scenario.recalled)}, with the cases as they were when kept."
        pool = scenario.question.pool_so_far(scenario.room)
        has_dots = best and pool and pool.others is not None
        return remark or ("A slider changes the answer on its orange dots." if has_dots else "")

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
        self.search.start()
        self.refresh()

    def _show_progress(self, text: str, seconds: float) -> None:
        self._bar.value = seconds
        self._status.show(Text(text))
