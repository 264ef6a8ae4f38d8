"""The colours, axes and layout that all charts share.

The colours are those of Okabe and Ito, which colour-blind people can tell apart.
"""

from __future__ import annotations

import datetime as dt
import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from orlib.scoring.score import Score

Spec = dict[str, Any]
"""A plotly chart, or a part of one such as a trace or an axis, as a plain dictionary."""

BLUE, SKY, ORANGE, VERMILION = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
GREEN, PURPLE, YELLOW, GREY = "#009e73", "#cc79a7", "#f0e442", "#8a9099"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY, YELLOW)
INK, PALE, GRID = "#1d2530", "#d5d9de", "rgba(128,128,128,0.22)"
BROKEN_RULE = {"symbol": "triangle-up", "color": ORANGE}
"""The style of the marker on a broken rule."""
NO_TOOLTIP = {"hoverinfo": "skip"}

CONFIG = {
    "showSendToCloud": False,  # That button uploads the data.
    "typesetMath": False,
    "displaylogo": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}
MINUTE = 60_000
"""The length of a minute on a time axis, which counts in milliseconds."""
_MIDNIGHT = dt.datetime(2000, 1, 3)
"""A time axis needs a date, so every day is drawn on this arbitrary one."""


def text(value: object) -> str:
    """Return a value as escaped text, so that plotly does not take any of it for markup."""
    return html.escape(str(value), quote=False)


def short(label: str, most: int = 11) -> str:
    """Return a label cut to at most `most` characters, and escaped for plotly."""
    return text(label if len(label) <= most else f"{label[: most - 1]}…")


def hover(title: str, *lines: str) -> str:
    """Return an escaped tooltip: a bold title, and then the lines that are not empty, wrapped."""
    # Wrapping is slow, and most lines are short.
    paragraphs = (textwrap.wrap(line, 60) if len(line) > 60 else [line] for line in lines if line)
    wrapped = (text(part) for paragraph in paragraphs for part in paragraph)
    return "<br>".join([f"<b>{text(title)}</b>", *wrapped])


def when(minutes: int) -> str:
    """Return minutes after midnight as a value on a time axis."""
    return (_MIDNIGHT + dt.timedelta(minutes=minutes)).isoformat(" ", "minutes")


def axis(title: str = "", **more: Any) -> Spec:
    """Return an axis with a title and the usual grid. `more` adds or overrides plotly settings."""
    named = {"text": text(title), "standoff": 6}
    return {"title": named, "gridcolor": GRID, "zeroline": False} | more


def time_axis(*span: int, **more: Any) -> Spec:
    """Return an axis of clock times. `span` is its first and last minute, if those are fixed."""
    clock = {"tickformat": "%H:%M", "hoverformat": "%H:%M", "tickangle": 0}
    fixed = {"range": [*map(when, span)]} if span else {}
    return axis(type="date", automargin=True) | clock | fixed | more


def amount_axis(title: str = "", **more: Any) -> Spec:
    """Return the axis along which bars grow, with a line at 0."""
    return axis(title, zeroline=True, zerolinecolor=GREY, automargin=True) | more


def rows_axis(labels: Sequence[str], **more: Any) -> Spec:
    """Return an axis with a row for each label, numbered from 0 at the top. Labels are markup."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels)}
    return axis(range=[len(labels) - 0.5, -0.5], fixedrange=True, showgrid=False) | ticks | more


def bars(places: Sequence[tuple[int, float | None, str]], **more: Any) -> Spec:
    """Return a trace of horizontal bars. Each has a row, a length and a tooltip."""
    y, x, about = ([place[part] for place in places] for part in range(3))
    return {"type": "bar", "orientation": "h", "y": y, "x": x, **tooltips(about), **more}


def time_bars(places: Sequence[tuple[int, int, int, str]], **more: Any) -> Spec:
    """Return a trace of bars on a time axis. Each has a row, a start, an end and a tooltip."""
    lengths = [(row, (ends - begins) * MINUTE, about) for row, begins, ends, about in places]
    return bars(lengths, base=[when(begins) for _, begins, _, _ in places], **more)


def line(name: str, x: Iterable[Any], y: Iterable[Any], **style: Any) -> Spec:
    """Return a trace of a line through some points."""
    return {"name": name, "mode": "lines", "x": list(x), "y": list(y), "line": style}


def tooltips(texts: Sequence[Any]) -> Spec:
    """Return the settings that give each point of a trace a tooltip, and nothing else on hover."""
    return {"hovertext": texts, "hoverinfo": "text"}


def markers(name: str, places: Sequence[tuple[Any, float, str]], **style: Any) -> Spec:
    """Return a trace with a marker at each place, which is an x, a y and a tooltip."""
    x, y, about = ([place[part] for place in places] for part in range(3))
    marker = {"size": 10, "line": {"color": INK, "width": 1}} | style
    trace = {"name": name, "mode": "markers", "x": x, "y": y, "marker": marker, "cliponaxis": False}
    return trace | tooltips(about)


def hours_shown(schedules: Iterable[Score]) -> tuple[int, int]:
    """Return the first and last minute of a time axis that fits all of the schedules.

    It covers the opening hours, the present time, and each case at its scheduled, standing and
    planned times. Both ends have a margin, and are on a half hour.
    """
    times = []
    for score in schedules:
        day = score.day
        times += [time for room in day.rooms.values() for time in (room.open, room.close)]
        times += [] if day.now is None else [day.now]
        for op in day.operations:
            for start in (score.starts[op.id], op.standing, op.case.planned):
                times += [] if start is None else [start, start + op.length]
    first = min(times, default=8 * 60) - 15
    last = max(times, default=16 * 60) + 30
    return first // 30 * 30, math.ceil(last / 30) * 30


def over_the_day(now: int | None, first: int, last: int, **along: Any) -> Spec:
    """Return the layout that the charts of a day share, so that their times line up.

    It shows the minutes from `first` to `last`, with a line at `now`. `along` sets the time axis.
    """
    shapes = []
    if now is not None:
        edges = {"x0": when(now), "x1": when(now), "y0": 0, "y1": 1, "yref": "paper"}
        shapes = [
            {"type": "line", "line": {"color": PURPLE, "width": 1.5, "dash": "solid"}} | edges
        ]
    margin, x = {"l": 76, "r": 12, "t": 22, "b": 4}, time_axis(first, last, **along)
    return {"margin": margin, "barmode": "overlay", "xaxis": x, "shapes": shapes}


def caption(words: str, x: Any, y: float, **more: Any) -> Spec:
    """Return a label to place on a chart. By default, `x` and `y` run from 0 to 1 across it."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "yanchor": "bottom"}
    return {"text": text(words), "showarrow": False, **place, **more}


def chart(data: list[Spec], height: int, title: str = "", **layout: Any) -> Spec:
    """Return a whole chart of the traces in `data`, `height` pixels high, in the usual style.

    `layout` adds or overrides plotly's layout settings.
    """
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    base = {
        "height": height,
        "title": {"text": text(title), "x": 0.01, "font": {"size": 14, "weight": 600}},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 56, "r": 16, "t": 40 if title else 12, "b": 40},
        "legend": legend | {"font": {"size": 11}, "itemwidth": 30, "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "hovermode": "closest",
        "colorway": list(SERIES),
    }
    return {"data": data, "layout": base | layout}


class Panel(NamedTuple):
    """One of several small plots in a chart."""

    title: str
    height: int
    """Its height in pixels."""
    yaxis: Spec
    traces: Iterable[Spec]


def panels(plots: Sequence[Panel], gap: int, around: int, columns: int = 1, **layout: Any) -> Spec:
    """Return a chart of small plots, with `gap` pixels between two rows and `around` besides.

    In one column they share the chart's `xaxis`. In several, each has its own.
    """
    height = max(sum(plot.height + gap for plot in plots[::columns]) - gap, 1)
    data, titles, top = [], [], 1.0
    for index, plot in enumerate(plots):
        number = str(index + 1) if index else ""  # plotly's axes are x, x2, x3 and so on.
        left, on = index % columns * 1.05 / columns, {"yaxis": f"y{number}"}
        domain = [max(top - plot.height / height, 0), top]
        layout[f"yaxis{number}"] = plot.yaxis | {"domain": domain}
        if columns > 1:
            on["xaxis"] = layout[f"yaxis{number}"]["anchor"] = f"x{number}"
            across = [left, left + 0.87 / columns]
            layout[f"xaxis{number}"] = axis(domain=across, anchor=f"y{number}")
        data += [trace | on for trace in plot.traces if trace["x"]]
        titles.append(caption(plot.title, left, top, xanchor="left"))
        if index % columns == columns - 1:
            top -= (plot.height + gap) / height
    return chart(data, height + around, annotations=titles, **layout)
