"""One day's answer: the schedules on offer, who gains and who pays, and the Gantt chart."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from orlib.advice.pool import Pool
from orlib.errors import InputError, quoted
from orlib.model.clock import DAY, clock
from orlib.present.blocks import Gains, Text
from orlib.present.gains import BY_WEIGHT, gains, without_and_with
from orlib.present.plots import theme
from orlib.present.plots.gantt import BAR, gantt
from orlib.present.workspace import answer
from orlib.scoring.concerns import CONCERNS, prices_of, unknown_concerns
from orlib.scoring.violations import Violation
from orlib.search.check import ScoredSchedule
from orlib.workspace.scenario import not_waited_out
from orlib.workspace.search import TIME_LIMIT

from .base import Panel, explain
from .controls import ChartView, Html, row, set_options, set_visible, styled, toggles

_MARKS = "To change it, move a slider onto an orange dot."
_Figure = tuple[theme.Spec, dict[str, Any]]
"""A chart, with the cases that can be dragged in it."""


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
        has_dots = best and scenario.whole_pool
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


class Gantt(Panel):
    """The chart of the schedule in view. Those of the pool are drawn before a slider asks."""

    most_rooms: int | None = None
    """How many rooms fit, if not all do. Those that the schedule changes then come first."""

    def build(self) -> list[w.Widget]:
        self._chart = ChartView(self._moved)
        self._chart.observe(lambda _: self.refresh(), "width")
        self._ready: tuple[Pool | None, int, dict[int, _Figure]] = None, 0, {}
        """A pool, the chart's width, and a figure for each of the pool's options, by its id."""
        return [self._chart]

    def _moved(self, case: str, start: int) -> None:
        """Move a case to the start that it was dragged to, or show why that is refused."""
        self.attempt(lambda: self.workspace.move(case, clock(start)))

    def draw(self) -> None:
        self.search.keep_up()
        scenario, width = self.scenario, self._chart.width
        shown, question = scenario.as_simulated, scenario.question
        pool = None if question.is_certain else question.pool_so_far(scenario.room)
        options = pool.options if pool else ()
        if self._ready[:2] != (pool, width):
            hours = theme.hours_shown(options)
            figures = {id(one): self._figure(one, not_waited_out(one), hours) for one in options}
            self._ready = pool, width, figures
            self._chart.draw_ahead(spec for spec, _ in figures.values())
        if (figure := self._ready[2].get(id(shown))) is None:
            hours = theme.hours_shown([shown, *(options or scenario.schedules.values())])
            figure = self._figure(shown, scenario.broken_rules, hours)
            del figure[0]["key"]
        self._chart.draw(*figure)

    def _figure(
        self, shown: ScoredSchedule, clashes: Sequence[Violation], hours: tuple[int, int]
    ) -> _Figure:
        day, (first, last) = shown.day, hours
        if self.most_rooms:  # Last night's cases would take half of the width.
            first = max(first, (min(day.first_open, day.now or DAY) // 30 - 1) * 30)
        only = None if self.most_rooms is None else self._by_interest(shown)[: self.most_rooms]
        rooms = [room for room in day.rooms if only is None or room in only]
        cases = [
            {"case": op.id, "row": rooms.index(op.room), "start": start, "length": op.length}
            for op, start in shown.going_ahead()
            if not op.started and op.pin is None and op.room in rooms
        ]
        grid = {"first": first, "last": last, "rows": len(rooms), "step": day.hospital.day.step}
        spec = gantt(shown, (first, last), self.scenario.room, self._chart.width, only, clashes)
        is_late = (day.now or 0) > (first + last) / 2  # Keep the caption away from "now".
        side = {"x": 0, "xanchor": "left"} if is_late else {"x": 1, "xanchor": "right"}
        some = f", {len(rooms)} of {len(day.rooms)} rooms" * (len(rooms) < len(day.rooms))
        caption = theme.caption(f"at expected lengths{some}", 0, 1)
        spec["layout"]["annotations"].append(caption | side)
        return spec | {"key": uuid.uuid4().hex}, grid | {"bar": BAR, "cases": cases}

    def _by_interest(self, shown: ScoredSchedule) -> list[str]:
        """Return the rooms: the chosen one, those that change, and then those with work left."""
        day, chosen, stood = shown.day, self.scenario.room, self.scenario.question.day.by_id
        changed = set[str]()
        for op in day.waiting:
            if (op.room, shown.starts[op.id]) != (stood[op.id].room, op.standing):
                changed |= {op.room, stood[op.id].room}
        return sorted(day.rooms, key=lambda r: (r != chosen, r not in changed, not day.queue(r)))


class SmallGantt(Gantt):
    """The Gantt chart that fits under a day's answer on a projector."""

    most_rooms = 10
