"""The base class of all panels."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

import ipywidgets as w

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.present.blocks import Items, Text
from orlib.present.faults import on_a_page
from orlib.present.reports.report import report_html
from orlib.workspace.scenario import Scenario
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.workspace import Workspace, history_of

from .controls import FileButton, Html, labelled, page_setup, row, styled

OnChange = Callable[[Any], object]
Drawings = Iterator[Callable[[], object] | None]
"""Slow work, which yields functions that draw its results. It yields `None` where it may stop."""
_SETTLING = 0.35
"""Seconds without a change before slow work begins, so that a slider stays quick."""
_DOUBLE_CLICK = 0.6
"""Two clicks within this many seconds count as one."""


class Panel(w.VBox):  # type: ignore[misc]
    """A widget that is redrawn whenever its workspace changes, and that shows any error.

    A subclass makes its controls in `build` and updates them in `draw`. Only a panel that is in
    view is drawn, once `mount` has been called on it or on a widget around it.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.history = workspace, history_of(workspace)
        self.search = workspace._search
        self.is_active = self._is_quiet = False
        self._awaited: Drawings | None = None
        """The background work that is under way. Any other is out of date, and stops."""
        self._asked_of: object = None
        """The log and day that an open question is about, if a change to them withdraws it."""
        self._drawn_from: object = None
        self._message = styled(Html(), "orlib-message")
        self._question = styled(w.VBox(), "orlib-question")
        super().__init__([self._message, self._question, *self.build()])
        styled(self, "orlib-panel", f"orlib-{type(self).__name__.lower()}")
        self.history.watchers.append(self.refresh)

    def build(self) -> list[w.Widget]:
        """Make the panel's controls, and return them in order. This is called once."""
        raise NotImplementedError

    def draw(self) -> None:
        """Update the controls to match the workspace. No `on_change` action runs meanwhile."""

    @property
    def state(self) -> Snapshot:
        return self.history.now

    @property
    def scenario(self) -> Scenario:
        """What the workshop shows, as far as it has been worked out."""
        return self.state.scenario.so_far

    @property
    def today(self) -> Day:
        """The day that stands, without what is tried or switched on in the workshop."""
        return self.state.today.day

    def activate(self, is_active: bool) -> None:
        """Note that the panel has come into view or gone out of it, and draw it if it is there."""
        self.is_active = is_active
        self.refresh()

    def has_changed(self, *sources: object) -> bool:
        """Return whether what the panel is drawn from is not what it was at the last call."""
        before, self._drawn_from = self._drawn_from, sources
        return sources != before

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Let controls be set without running their `on_change` actions."""
        with self.history.lock:
            was_quiet, self._is_quiet = self._is_quiet, True
            try:
                yield
            finally:
                self._is_quiet = was_quiet

    def in_background(self, work: Drawings, name: str = "") -> None:
        """Do `work` in a thread, and draw what it yields, until other work is asked for.

        Work without a `name` begins only once the user has paused, so that a slider stays quick.
        """
        self._awaited = work

        def is_drawn(draw: Callable[[], object] | None) -> bool:
            with self.history.lock:
                if draw and self._awaited is work:
                    draw()
                return self._awaited is work

        def run() -> None:
            try:
                if self._awaited is work and all(map(is_drawn, work)):
                    is_drawn(partial(setattr, self, "_awaited", None))
            except Exception as error:
                is_drawn(partial(self.show_failure, error))

        timer = threading.Timer(0 if name else _SETTLING, run)
        timer.name, timer.daemon = f"orlib-{name or 'later'}", True
        timer.start()

    def show_failure(self, error: Exception) -> None:
        """Show why the background work failed."""
        self.show_error(error)

    def refresh(self) -> None:
        """Withdraw a question that is out of date, and redraw the panel if it is active."""
        if self._asked_of and self._asked_of != self._work_in_view():
            self.withdraw()
        if self.is_active and not self._is_quiet:
            with self.quietly():
                self.attempt(self.draw)

    def attempt(self, action: Callable[[], object]) -> None:
        """Run an action, and show any error in the panel.

        Otherwise nobody would see an exception in a widget's callback.
        """
        self._message.show()
        try:
            with self.history.lock:
                action()
        except Exception as error:
            self.refresh()
            self.show_error(error)

    def show_error(self, error: Exception) -> None:
        """Show an error at the top of the panel."""
        self._message.show(Items("That did not work", explain(error), "warning"))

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
        self._question.children = [Html(Text(question, "warning")), row(*buttons)]

    def confirm(self, doubt: str, answer: str, action: Callable[[], object], **how: Any) -> None:
        """Run an action at once, or, if there is a `doubt`, once the user has given the answer."""
        if doubt:
            self.ask(doubt, {answer: action}, **how)
        else:
            action()

    def withdraw(self) -> None:
        """Take away any question that is open."""
        self._asked_of, self._question.children = None, []

    def _work_in_view(self) -> object:
        """Return the log and the date, which show whether an open question is out of date."""
        return self.state.log, self.state.view.date

    def on_change(self, control: w.Widget, action: OnChange | None = None) -> Any:
        """Call `action` with each new value of a control, or else redraw. Return the control.

        A value that is set `quietly`, as it is while the panel is being drawn, calls nothing.
        """

        def changed(change: Any) -> None:
            with self.history.lock:
                if not self._is_quiet:
                    self.attempt(partial(action, change["new"]) if action else self.refresh)

        control.observe(changed, "value")
        return control

    def dropdown(self, label: str, width: int, action: OnChange | None = None) -> Any:
        """Return an empty dropdown that calls `action`, as `on_change` does."""
        return self.on_change(labelled(w.Dropdown, label, width), action)

    def button(self, label: str, action: Callable[[], object], **options: Any) -> w.Button:
        """Return a button that runs `action`, and shows any error in the panel."""
        button = w.Button(description=label, layout={"width": "auto"}, **options)
        button.on_click(lambda _: self.attempt(action))
        return button

    def single_click(self, label: str, action: Callable[[], object], **options: Any) -> w.Button:
        """Return a button that runs `action` only once for a double click.

        This is for a button whose meaning changes once it is pressed. The browser drops the second
        click of a double one, but not that of a user who clicks again because the action is slow.
        """
        done_at = -math.inf

        def act() -> None:
            nonlocal done_at
            if time.monotonic() - done_at > _DOUBLE_CLICK:
                action()
                done_at = time.monotonic()

        return self.button(label, act, **options)

    def download(self, label: str, name: str, make: Callable[[], bytes]) -> FileButton:
        """Return a button that downloads the bytes from `make` as a file called `name`.

        The day and time in view take the place of "{when}" in the name.
        """

        def send() -> None:
            when = f"{self.state.view.date or 'undated'}-{self.state.view.at.replace(':', '')}"
            button.send({"name": name.format(when=when)}, [make()])

        button = FileButton(lambda _: self.attempt(send), label=label)
        return button

    def report(self, label: str, kind: Literal["day", "workshop"]) -> FileButton:
        """Return a button that downloads the report on the day that stands, or on the workshop."""

        def make() -> bytes:
            html = partial(report_html, anonymise=self.state.view.anonymise)
            if kind == "workshop":
                return html(self.workspace).encode()
            return html(self.state, out_of_date=self.history.out_of_date).encode()

        return self.download(label, kind + "-{when}.html", make)


def mount(root: w.Box) -> Any:
    """Make a box ready to be shown, and return it.

    The panels that are in view within it are drawn from then on, as its pages and tabs are turned.
    """

    def parts(widget: w.Widget, is_in_view: bool = True) -> Iterator[tuple[w.Widget, bool]]:
        yield widget, is_in_view
        for index, child in enumerate(getattr(widget, "children", ())):
            is_in_front = getattr(widget, "selected_index", index) == index
            yield from parts(child, is_in_view and is_in_front)

    def look(_: object = None) -> None:
        for part, is_in_view in parts(root):
            if isinstance(part, Panel) and part.is_active != is_in_view:
                part.activate(is_in_view)

    for part, _ in parts(root):
        part.observe(look, "selected_index")
    root.children = (*page_setup(), *root.children)
    look()
    return root


def explain(error: Exception) -> list[str]:
    """Return an error as lines for the user. One that is not an `InputError` is also logged."""
    if isinstance(error, InputError):
        return on_a_page(error)
    logging.getLogger("orlib").error("A panel failed", exc_info=error)
    return [f"A fault in orlib: {error!r}. Your work so far is unchanged."]
