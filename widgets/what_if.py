"""The step Many days: a change played on many past days, and the teams that they needed."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import ipywidgets as w

from orlib.errors import InputError, quoted
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Text
from orlib.present.plots.theme import Spec
from orlib.present.studies.study import study_blocks
from orlib.present.studies.what_if import basis_of, changes_in_words, in_short
from orlib.scoring.concerns import as_settings
from orlib.studies.what_if.scenarios import read_scenarios
from orlib.workspace import deciding
from orlib.workspace.what_ifs import AskedWhatIf, PastDays, playing

from .base import Panel, explain
from .controls import (
    BlockView,
    Html,
    columns,
    entry,
    labelled,
    row,
    set_options,
    set_visible,
    styled,
    toggles,
)
from .levers import Levers
from .transfer import workshop_report

_THIS, _KEPT, _TEAMS = "This what-if", "Kept what-ifs", "Teams by hour"
_REDRAW_EVERY = 0.7
"""Seconds between two drawings of a result while more days are still being played."""
_HINTS = {
    _THIS: "Change one thing on the left. Your past days are then played again with it.",
    _KEPT: "Nothing is kept yet. Ask a what-if, give it a name, and keep it.",
}
_SLOWLY = "Priorities need orlib's advice, which is slow. A few weeks under Days finish sooner."


class _Answer(NamedTuple):
    """What the step shows: a few sentences, one chart, and what is under them."""

    lead: Sequence[Block]
    chart: Spec | None = None
    rest: Sequence[Block] = ()


class ManyDays(Panel):
    """The panel that plays what-ifs on past days, and counts the teams that those days needed."""

    is_a_step = False
    """Whether it follows the workshop's other steps, and so opens on the agreed priorities."""

    def build(self) -> list[w.Widget]:
        workspace = self.workspace
        self._asked: object = None
        """What the background work is for. The work stops once this is replaced."""
        self._is_playing = False
        self._levers = Levers(self, self._ask_this)
        self._page = self.on_change(toggles([_THIS, _KEPT, _TEAMS]))
        period = entry("Days", 190, "first..last")
        self._period = self.on_change(period, lambda typed: workspace.pick(period=typed))
        self._name = labelled(w.Text, "Name", 190, placeholder="for the report")
        self._kept = kept = self.dropdown("Kept", 220)
        cover = labelled(w.BoundedIntText, "Per cent of days to cover", 56, min=50, value=90)
        self._cover = self.on_change(cover)
        how = "With today's days and settings"
        again = self.button("Ask it again", self._ask_again, tooltip=how)
        forget = self.single_click("Forget this what-if", lambda: workspace.forget(kept.value))
        self._controls = {
            _THIS: row(self._name, self.single_click("Keep this what-if", self._keep)),
            _KEPT: row(kept, again, forget, workshop_report(self, "Download the report")),
            _TEAMS: row(self._cover),
        }
        self._again: AskedWhatIf | None = None
        """A kept what-if that is being asked again, which takes the place of the fields."""
        self._view = BlockView()
        styled(self._view.lead, "orlib-answer")
        styled(self._view.rest, "orlib-bars")
        side = [Html(Heading("What if")), self._levers, self._period]
        return [columns(side, [self._page, *self._controls.values(), self._view])]

    def _ask_this(self) -> None:
        self._again, self._page.value = None, _THIS
        self.refresh()

    def _ask_again(self) -> None:
        """Play a kept what-if with today's days and settings. It stays as it is until replaced."""
        self._levers.clear()
        name = self._name.value = self._kept.value
        self._again, self._page.value = self.state.what_ifs[name], _THIS

    def _this(self) -> AskedWhatIf | None:
        """Return the what-if that the fields ask, if they ask any."""
        state = self.state
        changes = self._again.changes if self._again else self._levers.changes(state)
        return state.past_days.asked(_THIS, changes, state.view.period) if changes else None

    def _keep(self) -> None:
        """Keep the what-if that is shown. Ask first if it is unfinished, or its name is taken."""
        name = self._name.value.strip()
        if (asked := self._this()) is None:
            raise InputError.of("This what-if changes nothing", "Change a setting first.")

        def keep(kept: AskedWhatIf) -> None:
            self.history.change(deciding.after_keeping(self.state, name, kept), "Kept a scenario")
            self._levers.clear()
            self._again, self._name.value = None, ""
            self._kept.value, self._page.value = name, _KEPT

        deciding.after_keeping(self.state, name, asked)  # This refuses a bad name.
        taken = f"There is a what-if {quoted(name)} already. " * (name in self.state.what_ifs)
        if not self._is_playing:
            return self.confirm(taken, "Replace it", partial(keep, asked))
        if (days := len((so_far := asked.so_far()).dates)) < 2:
            raise InputError.of("The first days are still being played", "Wait for their answer.")
        question = f"{taken}Only {days} of {len(asked.dates)} days have been played."
        return self.ask(question, {f"Keep these {days} days": partial(keep, so_far)})

    def activate(self, is_active: bool) -> None:
        """Note whether the panel is in view. A step opens on any priorities that were agreed."""
        state = self.state
        if not is_active:  # Stop the background work. The days that it has played are kept.
            self._asked = None
        elif self.is_a_step and self._levers.is_empty and state.moved_prices:
            kept = [asked.changes for asked in state.what_ifs.values()]
            self._levers.priorities.value = as_settings(state.moved_prices) not in kept
        super().activate(is_active)

    def draw(self) -> None:
        state, page = self.state, self._page.value
        self._levers.draw(state)
        self._period.value = state.view.period
        set_options(self._kept, state.what_ifs)
        for name, controls in self._controls.items():
            set_visible(controls, name == page and (name != _KEPT or state.what_ifs))
        asked: object = state.past_days, state.view.period, self._cover.value
        try:
            if page != _TEAMS:
                asked = self._this() if page == _THIS else state.what_ifs.get(self._kept.value)
        except InputError as error:
            self._asked = None
            self._view.show(*_failure(error))
            return
        if self._asked != (page, asked):
            token = self._asked = page, asked
            if isinstance(asked, AskedWhatIf):
                self._begin(partial(_answers_so_far, asked, lambda: self._asked is token))
            elif page == _TEAMS:
                self._begin(partial(_teams, state.past_days, state.view.period, self._cover.value))
            else:
                self._view.show([Text(_HINTS[page], "quiet")])

    def _begin(self, answers: Callable[[], Iterator[_Answer | None]]) -> None:
        """Show each answer that `answers` yields in a thread, until something else is asked."""
        asked, self._is_playing = self._asked, True

        def show(answer: _Answer | None, is_last: bool = False) -> bool:
            with self.history.lock:
                if self._asked is asked:
                    self._is_playing = not is_last
                    if answer:
                        self._view.show(*answer)
                return self._asked is asked

        def work() -> None:
            try:
                if all(map(show, answers())):
                    show(None, is_last=True)
            except Exception as error:
                show(_failure(error))

        threading.Thread(target=work, name="orlib-what-if", daemon=True).start()


def _failure(error: Exception) -> _Answer:
    return _Answer([Items("That cannot be played", explain(error), "warning")])


def _teams(past: PastDays, period: str, cover: float) -> Iterator[_Answer]:
    """Yield the staffing study, after a line to show meanwhile."""
    yield _Answer([Text("Counting the rooms at work.", "quiet")])
    study = past.staffing(period, cover)
    _, failures, *blocks = study_blocks(study, with_summary=False)
    chart = next(block.make() for block in blocks if isinstance(block, Chart))
    details = Folded("All the figures, and the method", [*map(Text, study.summary[2:]), *blocks])
    lead = [*map(Text, study.summary[:2]), failures]
    yield _Answer(lead, chart, [Text(f"Counted on {study.period}.", "quiet"), details])


def _answers_so_far(asked: AskedWhatIf, is_wanted: Callable[[], bool]) -> Iterator[_Answer | None]:
    """Play a what-if, and yield after every day so that the work can be stopped.

    Yield the answer so far when it is time to redraw, and `None` otherwise.
    """
    (scenario,) = read_scenarios({_THIS: asked.changes}, asked.past.cases, asked.past.hospital)
    heading, drawn_at = Heading(f"With {changes_in_words(scenario)}", 3), -_REDRAW_EVERY
    slowly = f" {_SLOWLY}" * (asked.policy == "advice")
    yield _Answer([heading, Text(f"Playing the first days.{slowly}", "quiet")])
    for played in playing({_THIS: asked}, is_wanted):
        is_done = played.done == played.total
        # One day has no interval, so it would look more certain than it is.
        if not is_done and (played.done < 2 or time.monotonic() - drawn_at < _REDRAW_EVERY):
            yield None
            continue
        study = played.study()
        sentences, bars = in_short(study, _THIS)
        _, failures, *blocks = study_blocks(study, with_summary=False)
        so_far = f" ({played.done} of {played.total} days so far)" * (not is_done)
        basis = Text(f"{basis_of(study)} A grey bar could be chance.", "quiet")
        details = Folded("All the figures, and the method", [Text(study.summary[-1]), *blocks])
        title = Heading(heading.text + so_far, 3)
        yield _Answer([title, *map(Text, sentences), failures], None, [bars, basis, details])
        drawn_at = time.monotonic()
