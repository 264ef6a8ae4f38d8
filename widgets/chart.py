"""A plotly chart that redraws in place. A page loads plotly.js once, from the kernel."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import Any

import traitlets

from orlib.present.plots.theme import CONFIG, Spec

from .scripted import Scripted, script

_CONFIG = CONFIG | {"displayModeBar": False}


class ChartView(Scripted):
    """A chart. When a case is dragged, `on_move` gets its name and new start in minutes."""

    _esm = script("chart.js")
    figure = traitlets.Unicode("null").tag(sync=True)
    ahead = traitlets.List(traitlets.Unicode()).tag(sync=True)
    """The figures that the browser draws in advance, so that it can show any of them at once."""
    width = traitlets.Int(900).tag(sync=True)
    """The chart's width in pixels, as the browser reports it."""

    def __init__(self, on_move: Callable[[str, int], None] = lambda case, start: None) -> None:
        super().__init__()
        self._on_move, self._moves = on_move, 0
        self.on_msg(self._on_message)

    def draw(self, spec: Spec | None, handles: dict[str, Any] | None = None) -> None:
        """Draw a figure, or hide the chart for `None`. `handles` describes the draggable cases."""
        # Counting the drags forces a redraw after one that changed nothing, to put its handle back.
        figure = spec and spec | {"config": _CONFIG, "handles": handles, "moves": self._moves}
        self.figure = json.dumps(figure)

    def draw_ahead(self, specs: Iterable[Spec]) -> None:
        """Have some figures drawn in advance. Each needs a `key` that no other figure has."""
        self.ahead = [json.dumps(spec | {"config": _CONFIG}) for spec in specs]

    def _on_message(self, _: object, message: dict[str, Any], buffers: object) -> None:
        """Answer the browser, which either asks for plotly's script or reports a dragged case."""
        if message.get("wants") == "plotly":
            library = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
            self.send({"library": "plotly"}, [library])
        elif "case" in message:
            self._moves += 1
            self._on_move(str(message["case"]), int(message["start"]))
