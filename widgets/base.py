"""The base class of all panels, and helpers for building their controls."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.present.blocks import Block, Chart, Items, Text
from orlib.present.faults import on_a_page
from orlib.present.html import as_html, style
from orlib.workspace.scenario import Scenario
from orlib.workspace.workspace import Workspace, history_of

from .chart import ChartView
from .scripted import Scripted, script

_STYLE = f"<style>{style()}{Path(__file__).with_name('panels.css').read_text('utf-8')}</style>"
_SETTLING = 0.35
"""Seconds without a change before slow work begins, so that a slider stays quick."""
_DOUBLE_CLICK = 0.6
"""Two clicks within this many seconds count as one."""


class Panel(w.VBox):  # type: ignore[misc]
    """A widget that is redrawn whenever its workspace changes, and that shows any error.

    A subclass makes its controls in `build` and updates them in `draw`. A panel that is not active,
    such as one behind a tab, is not drawn.
    """

    def __init__(self, workspace: Workspace, *, is_active: bool = True) -> None:
        """Build the panel's controls, and have it redrawn whenever the workspace changes."""
        self.workspace, self._is_active = workspace, is_active
        self._awaited: object = None
        """The token of the latest background work. Work with another token is out of date."""
        self._asked_of: object = None
        """The log and day that an open question is about, if a change to them withdraws it."""
        self.history, self._drawing = history_of(workspace), False
        self._message = styled(w.HTML(), "orlib-message")
        styles = w.HTML(_STYLE, layout={"display": "none"})
        self._question = styled(w.VBox(), "orlib-question")
        super().__init__([styles, self._message, self._question, *self.build()])
        styled(self, "orlib-panel", f"orlib-{type(self).__name__.lower()}")
        self.history.watchers.append(self.refresh)
        self.refresh()

    def build(self) -> Sequence[w.Widget]:
        """Make the panel's controls, and return them in order. This is called once."""
        raise NotImplementedError

    def draw(self) -> None:
        """Update the controls to match the workspace. No `on_change` action runs meanwhile."""

    @property
    def scenario(self) -> Scenario:
        """What the workshop shows, as far as it has been worked out."""
        return self.history.now.scenario.so_far

    @property
    def today(self) -> Day:
        """The day that stands, without what is tried or switched on in the workshop."""
        return self.history.now.today.day

    def activate(self, is_active: bool) -> None:
        """Say whether this panel and its inner panels are in view, and draw them if they are."""
        self._is_active = is_active
        self.refresh()
        for child in self.inner_panels():
            child.activate(is_active)

    def inner_panels(self) -> Iterable[Panel]:
        """Return the panels inside this one that are activated with it."""
        return ()

    def in_background(self, work: Callable[[], Callable[[], object]]) -> None:
        """Run slow `work` in the background, and then the drawing function that it returns.

        Neither is run if newer work has been asked for by then.
        """
        token = self._awaited = object()

        def run() -> None:
            try:
                draw = work() if self._awaited is token else None
                with self.history.lock:
                    if draw and self._awaited is token:
                        draw()
            except Exception as error:
                if self._awaited is token:
                    self.show_error(error)

        timer = threading.Timer(_SETTLING, run)
        timer.name, timer.daemon = "orlib-later", True
        timer.start()

    def refresh(self) -> None:
        """Withdraw a question that is out of date, and redraw the panel if it is active."""
        if self._asked_of and self._asked_of != self._work_in_view():
            self.withdraw()
        if self._is_active and not self._drawing:
            with self.history.lock:
                self._drawing = True
                try:
                    self.attempt(self.draw)
                finally:
                    self._drawing = False

    def attempt(self, action: Callable[[], object]) -> None:
        """Run an action, and show any error in the panel.

        Otherwise nobody would see an exception in a widget's callback.
        """
        self._message.value = ""
        try:
            with self.history.lock:
                action()
        except Exception as error:
            self.refresh()
            self.show_error(error)

    def show_error(self, error: Exception) -> None:
        """Show an error at the top of the panel."""
        self._message.value = as_html([Items("That did not work", explain(error), "warning")])

    def ask(
        self,
        question: str,
        answers: Mapping[str, Callable[[], object]],
        *,
        until_a_change: bool = False,
        otherwise: Callable[[], object] = lambda: None,
    ) -> None:
        """Show a question, with a button for each answer and one that leaves things as they are.

        Use it before an action that would lose work. With `until_a_change`, the next decision or
        another day withdraws the question. `otherwise` is called if the user leaves things.
        """
        self._asked_of = self._work_in_view() if until_a_change else None

        def answer(action: Callable[[], object]) -> None:
            if self._question.children:
                self._question.children = []
                action()

        choices = {**answers, "Leave it": otherwise}.items()
        buttons = (self.button(label, partial(answer, action)) for label, action in choices)
        self._question.children = [w.HTML(as_html([Text(question, "warning")])), row(*buttons)]

    def withdraw(self) -> None:
        """Take away any question that is open."""
        self._asked_of, self._question.children = None, []

    def _work_in_view(self) -> object:
        """Return the log and the date, which show whether an open question is out of date."""
        return self.history.now.log, self.history.now.view.date

    def on_change(self, control: w.Widget, action: Callable[[Any], object]) -> Any:
        """Call `action` with each new value of a control, and return the control.

        A value that is set while the panel is being drawn calls nothing.
        """

        def changed(change: Any) -> None:
            with self.history.lock:
                if not self._drawing:
                    self.attempt(lambda: action(change["new"]))

        control.observe(changed, "value")
        return control

    def button(self, label: str, action: Callable[[], object], **options: Any) -> w.Button:
        """Return a button that runs `action`, and shows any error in the panel."""
        button = w.Button(description=label, layout={"width": "auto"}, **options)
        button.on_click(lambda _: self.attempt(action))
        return button

    def single_click(self, action: Callable[[], object]) -> Callable[[], None]:
        """Return `action` wrapped so that a double click runs it only once.

        This is for a button whose meaning changes once it is pressed. The browser drops the second
        click of a double one, but not that of a user who clicks again because the action is slow.
        """
        done_at = -math.inf

        def act() -> None:
            nonlocal done_at
            if time.monotonic() - done_at > _DOUBLE_CLICK:
                action()
                done_at = time.monotonic()

        return act


class ClickFilter(Scripted):
    """An unseen widget that has the browser drop the clicks that no panel should act on."""

    _esm = script("clicks.js")


class BlockView(w.VBox):  # type: ignore[misc]
    """Shows the blocks of a result: its text and tables, and under them its first chart."""

    def __init__(self) -> None:
        self._text, self._chart = w.HTML(), ChartView()
        super().__init__([self._text, self._chart])

    def show(self, blocks: Sequence[Block]) -> None:
        self._text.value = as_html(blocks)
        self._chart.draw(next((b.make() for b in blocks if isinstance(b, Chart)), None))


def explain(error: Exception) -> list[str]:
    """Return an error as lines for the user. One that is not an `InputError` is also logged."""
    if isinstance(error, InputError):
        return on_a_page(error)
    logging.getLogger("orlib").error("A panel failed", exc_info=error)
    return [f"A fault in orlib: {error!r}. Your work so far is unchanged."]


def styled(widget: Any, *classes: str) -> Any:
    """Add CSS classes to a widget, and return it."""
    for name in classes:
        widget.add_class(name)
    return widget


def repeating(button: w.Button) -> Any:
    """Let a button that only steps through the view take both clicks of a double one."""
    return styled(button, "orlib-repeats")


def row(*children: w.Widget) -> w.HBox:
    """Return a box that lays widgets side by side."""
    return styled(w.HBox(children), "orlib-row")


def columns(side: Sequence[w.Widget], main: Sequence[w.Widget]) -> w.HBox:
    """Return a narrow column of controls beside a wide one."""
    parts = styled(w.VBox(side), "orlib-side"), styled(w.VBox(main), "orlib-main")
    return styled(w.HBox(parts), "orlib-columns")


def labelled(kind: type[w.Widget], label: str, width: int, **options: Any) -> Any:
    """Return a control whose field is `width` pixels wide, with a label that is not cut off."""
    # A letter of the label is on average 0.92 times as wide as the CSS unit `ch`.
    layout = {"width": f"calc({width}px + {len(label) * 0.92 + 1:.1f}ch)"}
    return kind(description=label, style={"description_width": "initial"}, layout=layout, **options)


def checkbox(label: str, tooltip: str = "") -> w.Checkbox:
    """Return a checkbox that is only as wide as its label."""
    return w.Checkbox(description=label, indent=False, tooltip=tooltip, layout={"width": "auto"})


def set_options(control: Any, options: Iterable[Any], value: Any = None) -> None:
    """Set a selector's options, and select `value` if it is among them, or else the first.

    An option is a value, or a pair of a label and a value.
    """
    options = tuple(option if isinstance(option, tuple) else (option, option) for option in options)
    values = [option_value for _, option_value in options]
    if control.options != options:
        control.options = options
    first = 0 if values else None
    control.index = values.index(value) if value in values else first


def set_visible(widget: w.Widget, is_shown: object) -> None:
    """Show a widget if `is_shown` is true, and hide it otherwise."""
    widget.layout.display = None if is_shown else "none"
