"""The step Many days: a change played on many past days, and the teams that they needed."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import ipywidgets as w

from orlib.errors import InputError, quoted
from orlib.present.blocks import Chart, Folded, Heading, Items, Text
from orlib.present.studies.study import study_blocks
from orlib.present.studies.what_if import basis_of, changes_in_words, in_short
from orlib.scoring.concerns import as_settings
from orlib.studies.what_if.scenarios import read_scenarios
from orlib.workspace import deciding
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import AskedWhatIf, Changes, playing

from .base import Drawings, Panel, explain
from .controls import BlockView, Html, Pages, columns, labelled, row, set_options, set_visible
from .levers import Levers

_THIS, _KEPT, _TEAMS = "This what-if", "Kept what-ifs", "Teams by hour"
_REDRAW_EVERY = 0.7
"""Seconds between two drawings of a result while more days are still being played."""
_HINTS = {
    _THIS: "Change one thing on the left. Your past days are then played again with it.",
    _KEPT: "Nothing is kept yet. Ask a what-if, give it a name, and keep it.",
}
_SLOWLY = "Priorities need orlib's advice, which is slow. A few weeks under Days finish sooner."


class ManyDays(Panel):
    """The panel that plays what-ifs on past days, and counts the teams that those days needed."""

    is_a_step = False
    """Whether it follows the workshop's other steps, and so opens on the agreed priorities."""

    def build(self) -> list[w.Widget]:
        workspace = self.workspace
        self._levers = Levers(self, self._ask_this)
        self._name = labelled(w.Text, "Name", 190, placeholder="for the report")
        self._kept = kept = self.dropdown("Kept", 220)
        cover = labelled(w.BoundedIntText, "Per cent of days to cover", 56, min=50, value=90)
        self._cover = self.on_change(cover)
        how = "With today's days and settings"
        again = self.button("Ask it again", self._ask_again, tooltip=how)
        forget = self.single_click("Forget this what-if", lambda: workspace.forget(kept.value))
        keeping = row(self._name, self.single_click("Keep this what-if", self._keep))
        self._managing = row(kept, again, forget, self.report("Download the report", "workshop"))
        pages = Pages({_THIS: keeping, _KEPT: row(self._managing), _TEAMS: row(self._cover)})
        self._page = self.on_change(pages.chooser)
        self._again: Changes = {}
        """The changes of a kept what-if that is asked again, in place of those in the fields."""
        self._view = BlockView(["orlib-answer"], ["orlib-bars"])
        side = [Html(Heading("What if")), self._levers, self._levers.period]
        return [columns(side, [self._page, pages, self._view])]

    def _ask_this(self) -> None:
        self._again, self._page.value = {}, _THIS
        self.refresh()

    def _ask_again(self) -> None:
        """Play a kept what-if with today's days and settings. It stays as it is until replaced."""
        self._levers.clear()
        name = self._name.value = self._kept.value
        self._again, self._page.value = self.state.what_ifs[name].changes, _THIS

    def _this(self) -> AskedWhatIf | None:
        """Return the what-if that the fields ask, if they ask any."""
        state = self.state
        changes = self._again or self._levers.changes(state)
        return state.past_days.asked(_THIS, changes, state.view.period) if changes else None

    def _keep(self) -> None:
        """Keep the what-if that is shown. Ask first if it is unfinished, or its name is taken."""
        name = self._name.value.strip()
        if (asked := self._this()) is None:
            raise InputError.of("This what-if changes nothing", "Change a setting first.")

        def keep(kept: AskedWhatIf) -> None:
            self.history.change(deciding.after_keeping(self.state, name, kept), "Kept a scenario")
            self._levers.clear()
            self._again, self._name.value = {}, ""
            self._kept.value, self._page.value = name, _KEPT

        deciding.after_keeping(self.state, name, asked)  # This refuses a bad name.
        taken = f"There is a what-if {quoted(name)} already. " * (name in self.state.what_ifs)
        if not self._awaited:
            return self.confirm(taken, "Replace it", partial(keep, asked))
        if (days := len((so_far := asked.so_far()).dates)) < 2:
            raise InputError.of("The first days are still being played", "Wait for their answer.")
        question = f"{taken}Only {days} of {len(asked.dates)} days have been played."
        return self.ask(question, {f"Keep these {days} days": partial(keep, so_far)})

    def activate(self, is_active: bool) -> None:
        """Note whether the panel is in view. A step opens on any priorities that were agreed."""
        state = self.state
        if not is_active:  # Stop the background work. The days that it has played are kept.
            self._awaited = self._drawn_from = None
        elif self.is_a_step and self._levers.is_empty and state.moved_prices:
            kept = [asked.changes for asked in state.what_ifs.values()]
            self._levers.priorities.value = as_settings(state.moved_prices) not in kept
        super().activate(is_active)

    def draw(self) -> None:
        state, page = self.state, self._page.value
        self._levers.draw(state)
        set_options(self._kept, state.what_ifs)
        set_visible(self._managing, state.what_ifs)
        asked: object = state.past_days, state.view.period, self._cover.value
        try:
            if page != _TEAMS:
                asked = self._this() if page == _THIS else state.what_ifs.get(self._kept.value)
        except InputError as error:
            self._awaited = self._drawn_from = None
            self.show_failure(error)
            return
        if self.has_changed(page, asked):
            self._awaited = None
            if isinstance(asked, AskedWhatIf):
                work: Drawings = self._play(asked, lambda: self._awaited is work)
                self.in_background(work, "what-if")
            elif page == _TEAMS:
                self.in_background(self._count_teams(state, self._cover.value), "what-if")
            else:
                self._view.show([Text(_HINTS[page], "quiet")])

    def show_failure(self, error: Exception) -> None:
        self._view.show([Items("That cannot be played", explain(error), "warning")])

    def _count_teams(self, state: Snapshot, cover: float) -> Drawings:
        """Draw the staffing study, after a line to show meanwhile."""
        yield partial(self._view.show, [Text("Counting the rooms at work.", "quiet")])
        study = state.past_days.staffing(state.view.period, cover)
        _, failures, *blocks = study_blocks(study, with_summary=False)
        chart = next(block.make() for block in blocks if isinstance(block, Chart))
        sentences, days = [*map(Text, study.summary)], Text(f"Counted on {study.period}.", "quiet")
        details = Folded("All the figures, and the method", [*sentences[2:], *blocks])
        yield partial(self._view.show, [*sentences[:2], failures], chart, [days, details])

    def _play(self, asked: AskedWhatIf, is_wanted: Callable[[], bool]) -> Drawings:
        """Play a what-if day by day, and draw the answer so far every now and then."""
        (scenario,) = read_scenarios({_THIS: asked.changes}, asked.past.cases, asked.past.hospital)
        title, drawn_at = f"With {changes_in_words(scenario)}", -_REDRAW_EVERY
        meanwhile = "Playing the first days." + f" {_SLOWLY}" * (asked.policy == "advice")
        yield partial(self._view.show, [Heading(title, 3), Text(meanwhile, "quiet")])
        for done, total, study_so_far in playing({_THIS: asked}, is_wanted):
            # One day has no interval, so it would look more certain than it is.
            if done < total and (done < 2 or time.monotonic() - drawn_at < _REDRAW_EVERY):
                yield None
                continue
            sentences, bars = in_short(study := study_so_far(), _THIS)
            _, failures, *blocks = study_blocks(study, with_summary=False)
            heading = Heading(title + f" ({done} of {total} days so far)" * (done < total), 3)
            basis = Text(f"{basis_of(study)} A grey bar could be chance.", "quiet")
            details = Folded("All the figures, and the method", [Text(study.summary[-1]), *blocks])
            lead = [heading, *map(Text, sentences), failures]
            yield partial(self._view.show, lead, rest=[bars, basis, details])
            drawn_at = time.monotonic()
