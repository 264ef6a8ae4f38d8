"""What lies under a day's answer: the kept scenarios, charts and tables, and a form for a case."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w

from orlib.advice.risk import risk
from orlib.errors import InputError, listed, quoted
from orlib.model.clock import clock
from orlib.model.names import the_room
from orlib.present.blocks import Block, Chart, Text
from orlib.present.decision import decision_table
from orlib.present.plots import theme
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.results import blocks_of
from orlib.present.workspace import comparison, log_blocks, scenario_blocks
from orlib.scoring.concerns import CONCERNS, as_settings
from orlib.workspace.settings import differences

from .base import Drawings, Panel
from .controls import BlockView, Html, labelled, row, set_options, set_visible

_PRICES = {
    (table, key) for table, keys in as_settings(dict.fromkeys(CONCERNS, 0)).items() for key in keys
}


class Keeping(Panel):
    """The field and the button that keep what is in view as a scenario."""

    def build(self) -> list[w.Widget]:
        self._name = labelled(w.Text, "Name", 150, placeholder="for the report")
        return [row(self._name, self.single_click("Keep this scenario", self._keep))]

    def _keep(self) -> None:
        """Keep the current scenario under the typed name, asking first if that name is taken."""
        name = self._name.value.strip()
        if self.search.is_awaited:
            raise InputError.of("The search is still running", "Wait for its answer.")
        doubt = f"There is a scenario {quoted(name)} already." if name in self.state.kept else ""
        self.confirm(doubt, "Replace it", partial(self.workspace.keep, name))
        self._name.value = ""


class Kept(Panel):
    """The panel that compares, recalls and forgets the kept scenarios."""

    def build(self) -> list[w.Widget]:
        self._kept, self._view = labelled(w.Dropdown, "Kept", 190), Html()
        forget = self.single_click("Forget it", lambda: self.workspace.forget(self._kept.value))
        self._managing = row(self._kept, self.button("Go back to it", self._recall), forget)
        return [self._managing, self._view]

    def _recall(self) -> None:
        """Go back to the selected scenario. Ask first if that changes more than the priorities."""
        name, state = self._kept.value, self.state
        changed = differences(state.standing.hospital, state.kept[name].question.hospital)
        names = listed(".".join(path) for path in changed if path not in _PRICES)
        doubt = names and f"Going back also changes {names}, for the day's screen too."
        self.confirm(doubt, "Go back anyway", partial(self.workspace.recall, name))

    def draw(self) -> None:
        kept = self.state.kept
        if self.has_changed(*kept.items()):
            set_options(self._kept, kept)
            set_visible(self._managing, kept)
            hint = Text("Keep what is in view, change something, and keep that too.", "quiet")
            self._view.show(*(comparison(kept) if kept else [hint]))


class _BlockPanel(Panel):
    """A panel that shows whatever its method `blocks` returns."""

    def build(self) -> list[w.Widget]:
        self._view = BlockView()
        return [self._view]

    needs_schedules = True

    def draw(self) -> None:
        if self.needs_schedules:
            self.search.keep_up()
        self._show()

    def _show(self) -> None:
        self._view.show(self.blocks())

    def blocks(self) -> Sequence[Block]:
        raise NotImplementedError


class _SlowPanel(_BlockPanel):
    """A panel that is drawn in the background, after the rest, so that a slider stays quick."""

    def _show(self) -> None:
        self.in_background(self._lay_out())

    def _lay_out(self) -> Drawings:
        yield partial(self._view.show, self.blocks())


class WhatToDo(_SlowPanel):
    """The calls that the schedule in view needs, its effects, and the rules that it breaks."""

    def blocks(self) -> Sequence[Block]:
        return scenario_blocks(self.scenario)


class Decision(_BlockPanel):
    """The table that compares the schedules on offer, by stakeholder."""

    def blocks(self) -> Sequence[Block]:
        return [decision_table(self.scenario.schedules)]


class Loads(_BlockPanel):
    """The chart of the loads over the day, for the schedule in view."""

    def blocks(self) -> Sequence[Block]:
        hours = theme.hours_shown(self.scenario.schedules.values())
        return [Chart(lambda: loads(self.scenario.shown, hours))]


class Penalties(_SlowPanel):
    """The chart of who gains and who pays under the schedule in view."""

    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: gains_and_costs(self.scenario.shown))]


class Curves(_BlockPanel):
    """The chart of the stakeholders' penalty curves."""

    needs_schedules = False

    def blocks(self) -> Sequence[Block]:
        return [Chart(lambda: curves(self.scenario.shown))]


class Risk(_SlowPanel):
    """How the schedules on offer hold up when the lengths of cases are uncertain."""

    def blocks(self) -> Sequence[Block]:
        if self.scenario.question.view.at == "hindsight":
            return [Text("With hindsight nothing is uncertain.", "quiet")]
        return blocks_of(risk(self.scenario.schedules))


class Log(_BlockPanel):
    """The table of the decisions so far."""

    needs_schedules = False

    def blocks(self) -> Sequence[Block]:
        return log_blocks(self.state.log)


class Cases(Panel):
    """A form to move, extend, pin, cancel or restore one case in the workshop."""

    def build(self) -> list[w.Widget]:
        workspace = self.workspace
        self._case = self.dropdown("Case", 330)
        self._start = labelled(w.Text, "Start at", 70, placeholder="HH:MM")
        self._minutes = labelled(w.IntText, "More minutes", 70, value=40, step=5)
        actions: dict[str, Callable[[str], None]] = {
            "Move": lambda case: workspace.move(case, self._start.value),
            "Extend": lambda case: workspace.extend(case, self._minutes.value),
            "Pin": workspace.pin,
            "Unpin": workspace.unpin,
            "Cancel": workspace.cancel,
            "Restore": workspace.restore,
        }
        self._buttons = [self._acting(label, action) for label, action in actions.items()]
        move, extend, *others = self._buttons
        rows = row(self._case), row(self._start, move), row(self._minutes, extend), row(*others)
        hint = "You can also drag a case in the chart, or tab to it and use the arrow keys."
        return [*rows, Html(Text(hint, "quiet"))]

    def _acting(self, label: str, action: Callable[[str], None]) -> w.Button:
        """Return a button that applies `action` to the selected case."""
        return self.button(label, lambda: action(self._case.value))

    def draw(self) -> None:
        day, shown = self.scenario.question.day, self.scenario.shown
        ops = [op for in_room in day.by_room.values() for op in in_room if op.state != "done"]
        first_in_room = next((op.id for op in ops if op.room == self.scenario.room), None)
        labels = [(f"{op.id}: {the_room(op.room)}, {shown.state(op)}", op.id) for op in ops]
        set_options(self._case, labels, self._case.value or first_in_room)
        op = day.by_id.get(self._case.value)
        state, start = (shown.state(op), shown.starts[op.id]) if op else ("", None)
        self._start.value = "" if start is None else clock(start)
        allowed = {
            "Extend": state in ("waiting", "running"),
            "Unpin": op is not None and op.case.pinned,
            "Restore": state == "cancelled",
        }
        for button in self._buttons:
            button.disabled = not allowed.get(button.description, state == "waiting")
