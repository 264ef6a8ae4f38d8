"""The small widgets that panels are built from."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any
from uuid import uuid4

import anywidget
import ipywidgets as w
import traitlets

from orlib.present.blocks import Block, Chart
from orlib.present.html import as_html, style
from orlib.present.plots.theme import CONFIG, Spec

_CONFIG = CONFIG | {"displayModeBar": False}


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def script(name: str) -> str:
    """Return the module for a widget, from the file that has its function `render`."""
    return "\n".join(_beside(file) for file in (name, "scripted.js"))


class Scripted(anywidget.AnyWidget):  # type: ignore[misc]
    """A widget that goes on hearing the kernel however slowly its page loads."""

    address = traitlets.Unicode().tag(sync=True)
    """The widget's identifier, by which its script finds its connection to the kernel."""

    def __init__(self, hear: Callable[[Any], object] | None = None, **traits: Any) -> None:
        """Make the widget. `hear` is given each message that its script sends."""
        address = uuid4().hex
        super().__init__(model_id=address, address=address, **traits)
        if hear:
            self.on_msg(lambda _, message, buffers: hear(message))


class _ClickFilter(Scripted):
    """An unseen widget that has the browser drop the clicks that no panel should act on."""

    _esm = script("clicks.js")


def page_setup() -> list[w.Widget]:
    """Return the unseen widgets that a page needs once: its styles, and its filter of clicks."""
    styles = w.HTML(f"<style>{style()}{_beside('panels.css')}</style>", layout={"display": "none"})
    return [styles, _ClickFilter()]


class ChartView(Scripted):
    """A plotly chart that redraws in place. A page loads plotly.js once, from the kernel.

    When a case is dragged, `on_move` gets its name and new start in minutes.
    """

    _esm = script("chart.js")
    figure = traitlets.Unicode("null").tag(sync=True)
    ahead = traitlets.List(traitlets.Unicode()).tag(sync=True)
    """The figures that the browser draws in advance, so that it can show any of them at once."""
    width = traitlets.Int(900).tag(sync=True)
    """The chart's width in pixels, as the browser reports it."""

    def __init__(self, on_move: Callable[[str, int], None] = lambda case, start: None) -> None:
        super().__init__(self._hear)
        self._on_move, self._moves = on_move, 0

    def draw(self, spec: Spec | None, handles: dict[str, Any] | None = None) -> None:
        """Draw a figure, or hide the chart for `None`. `handles` describes the draggable cases."""
        # Counting the drags forces a redraw after one that changed nothing, to put its handle back.
        figure = spec and spec | {"config": _CONFIG, "handles": handles, "moves": self._moves}
        self.figure = json.dumps(figure)

    def draw_ahead(self, specs: Iterable[Spec]) -> None:
        """Have some figures drawn in advance. Each needs a `key` that no other figure has."""
        self.ahead = [json.dumps(spec | {"config": _CONFIG}) for spec in specs]

    def _hear(self, message: dict[str, Any]) -> None:
        """Answer the browser, which either asks for plotly's script or reports a dragged case."""
        if message.get("wants") == "plotly":
            library = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
            self.send({"library": "plotly"}, [library])
        elif "case" in message:
            self._moves += 1
            self._on_move(str(message["case"]), int(message["start"]))


class FileButton(Scripted):
    """A button that passes a file between the browser and the kernel, without touching a disk."""

    _esm = script("transfer.js")
    label = traitlets.Unicode().tag(sync=True)
    limit = traitlets.Int(0).tag(sync=True)
    """The bytes that an upload may have; 0 for a download."""


class Html(w.HTML):  # type: ignore[misc]
    """Shows blocks of text and tables."""

    def __init__(self, *blocks: Block) -> None:
        super().__init__()
        self.show(*blocks)

    def show(self, *blocks: Block) -> None:
        self.value = as_html(blocks) if blocks else ""


class BlockView(w.VBox):  # type: ignore[misc]
    """Shows a result: its text and tables, one chart under them, and any more under that."""

    def __init__(self, lead: Sequence[str] = (), rest: Sequence[str] = ()) -> None:
        """Make the view, with any CSS classes for what is above the chart and what is under it."""
        self._lead, self._rest = styled(Html(), *lead), styled(Html(), *rest)
        self._chart = ChartView()
        super().__init__([self._lead, self._chart, self._rest])

    def show(
        self, lead: Sequence[Block], chart: Spec | None = None, rest: Sequence[Block] = ()
    ) -> None:
        """Show a result. By default, the chart is the first among the blocks of `lead`."""
        self._lead.show(*lead)
        self._chart.draw(chart or next((b.make() for b in lead if isinstance(b, Chart)), None))
        self._rest.show(*rest)


class Pages(w.VBox):  # type: ignore[misc]
    """Shows one page at a time. Its `chooser` turns them, and can be put anywhere."""

    selected_index = traitlets.Int()

    def __init__(self, pages: Mapping[str, w.Widget], first: int = 0) -> None:
        super().__init__([*pages.values()])
        self.chooser = toggles(pages, index=first)
        self.chooser.observe(self._turn, "index")
        self._turn()

    def _turn(self, _: object = None) -> None:
        for index, page in enumerate(self.children):
            set_visible(page, index == self.chooser.index)
        self.selected_index = self.chooser.index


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


def entry(label: str, width: int, hint: str = "", value: str = "") -> Any:
    """Return a text field whose value changes only once the user has finished typing."""
    return labelled(w.Text, label, width, placeholder=hint, value=value, continuous_update=False)


def toggles(options: Iterable[str] = (), **traits: Any) -> Any:
    """Return buttons of which one is pressed at a time, each as wide as its label."""
    return w.ToggleButtons(options=[*options], style={"button_width": "auto"}, **traits)


def checkbox(label: str, tooltip: str = "") -> w.Checkbox:
    """Return a checkbox that is only as wide as its label."""
    return w.Checkbox(description=label, indent=False, tooltip=tooltip, layout={"width": "auto"})


def set_options(control: Any, options: Iterable[Any], value: Any = ...) -> None:
    """Set a selector's options, and select `value` if it is among them, or else the first.

    By default, `value` is the one that is selected.
    An option is a value, or a pair of a label and a value.
    """
    value = control.value if value is ... else value
    options = tuple(option if isinstance(option, tuple) else (option, option) for option in options)
    values = [option_value for _, option_value in options]
    if control.options != options:
        control.options = options
    first = 0 if values else None
    control.index = values.index(value) if value in values else first


def set_visible(widget: w.Widget, is_shown: object) -> None:
    """Show a widget if `is_shown` is true, and hide it otherwise."""
    widget.layout.display = None if is_shown else "none"
