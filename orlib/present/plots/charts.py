"""Simple line charts, bar charts and heat maps, for the risk tables and the studies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, wraps
from itertools import cycle
from typing import Any, ParamSpec

import polars as pl

from orlib.model.clock import ClockTime, to_minutes
from orlib.present.blocks import Chart
from orlib.present.plots import theme
from orlib.present.plots.theme import Spec

Series = Mapping[str, Iterable[Any]]
"""The values of each series, by its name."""
Arguments = ParamSpec("Arguments")

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")
_PATTERNS = ("", "/", ".", "x", "\\", "-", "|", "+")


def when_seen(draw: Callable[Arguments, Spec]) -> Callable[Arguments, Chart]:
    """Make a function return a `Chart`, which is only drawn where it can be seen."""
    return wraps(draw)(lambda *args, **named: Chart(partial(draw, *args, **named)))


@when_seen
def lines(
    title: str, xs: Iterable[Any], series: Series, x: Spec, y: Spec, mode: str = "lines+markers"
) -> Spec:
    """Return a chart with a line for each series over the values `xs`, on the axes `x` and `y`."""
    # Dashes and markers tell the series apart without colour.
    traces = [
        theme.line(theme.text(name), xs, ys, dash=dash)
        | {"mode": mode, "marker": {"symbol": symbol, "size": 8}}
        for (name, ys), dash, symbol in zip(series.items(), cycle(_DASHES), cycle(_SYMBOLS))
    ]
    axes = {"xaxis": x | {"automargin": True}, "yaxis": y | {"automargin": True}}
    return theme.chart(traces, 320, title, showlegend=len(series) > 1, **axes)


def by_time(
    title: str, times: Iterable[ClockTime], series: Series, y: Spec, mode: str = "lines"
) -> Chart:
    """Return a line chart over some clock times, whose vertical axis `y` begins at 0."""
    xs = [theme.when(to_minutes(time)) for time in times]
    return lines(title, xs, series, theme.time_axis(), y | {"rangemode": "tozero"}, mode)


@when_seen
def bars(
    title: str,
    labels: Sequence[str] | pl.Series,
    series: Series,
    unit: str,
    ranges: Sequence[tuple[float | None, float | None]] = (),
) -> Spec:
    """Return a chart of horizontal bars: for each label, a group with one bar per series.

    `ranges` has a low and a high end for each bar of the first series. They are drawn as whiskers,
    centred on the bar's end.
    """
    traces = []
    for (name, values), shape in zip(series.items(), cycle(_PATTERNS)):
        places = [
            (row, value, theme.hover(label, f"{name}: {value or 0:,.2f}"))
            for row, (label, value) in enumerate(zip(labels, values, strict=True))
        ]
        pattern = {"shape": shape, "fillmode": "overlay", "solidity": 0.15}
        traces.append(theme.bars(places, name=theme.text(name), marker={"pattern": pattern}))
    if ranges:
        halves = [None if low is None or high is None else (high - low) / 2 for low, high in ranges]
        whiskers = {"array": halves, "color": theme.GREY}
        traces[0] |= {"marker": {"color": theme.SKY}, "error_x": whiskers}
    height = 120 + len(labels) * (12 + 12 * len(series) if len(labels) <= 20 else 19)
    names = [theme.short(label, 30) for label in labels]
    x, y = theme.amount_axis(unit), theme.rows_axis(names, automargin=True, ticklabelstandoff=4)
    return theme.chart(traces, height, title, showlegend=len(series) > 1, xaxis=x, yaxis=y)


@when_seen
def control(figures: Mapping[str, pl.DataFrame]) -> Spec:
    """Return control charts, one above the other, from each figure's rows in `control`."""
    y = theme.axis(nticks=4, showgrid=False)
    plots = [theme.Panel(title, 90, y, _control_traces(weeks)) for title, weeks in figures.items()]
    key = "Grey is the baseline, and a diamond is a signal."
    x = theme.axis(key, type="date", anchor="free", position=0, showgrid=False, automargin=True)
    margin = {"l": 36, "r": 12, "t": 24, "b": 24}
    return theme.panels(plots, 35, 85, xaxis=x, showlegend=False, margin=margin)


def _control_traces(weeks: pl.DataFrame) -> Iterator[Spec]:
    """Yield a control chart's mean, its limits and its weeks."""
    x = weeks["week"].cast(pl.String)
    for name, dash in (("mean", "solid"), ("low", "dot"), ("high", "dot")):
        yield theme.line(name, x, weeks[name], color=theme.GREY, dash=dash, width=1)
    marks = [(theme.GREY if early else theme.BLUE, "circle", 7) for early in weeks["baseline"]]
    for week in weeks["signal"].arg_true():
        marks[week] = theme.VERMILION, "diamond", 11
    marker = {key: [mark[n] for mark in marks] for n, key in enumerate(("color", "symbol", "size"))}
    points = {"mode": "lines+markers", "marker": marker}
    yield theme.line("week", x, weeks["value"], color=theme.PALE) | points


@when_seen
def matrix(title: str, values: Mapping[str, Sequence[float]], x: str, y: str) -> Spec:
    """Return a square heat map of changes in per cent, with blue for a fall and orange for a rise.

    `values` has each row by its name, which is also a column's. `x` and `y` are the axes' titles.
    """
    cells = {
        "type": "heatmap",
        "x": list(values),
        "y": list(values),
        "z": list(values.values()),
        "zmin": -60,
        "zmax": 60,
        "colorscale": [[0, theme.SKY], [0.5, "#f4f5f7"], [1, theme.ORANGE]],
        "showscale": False,
        "text": [[f"{z:+.0f}%" if round(z) else "" for z in row] for row in values.values()],
        "texttemplate": "%{text}",
        "textfont": {"color": theme.INK},
        "hoverinfo": "x+y+text",
        "xgap": 2,
        "ygap": 2,
    }
    plain = {"showgrid": False, "automargin": True, "fixedrange": True}
    axes = {"xaxis": theme.axis(x, **plain), "yaxis": theme.axis(y, autorange="reversed", **plain)}
    return theme.chart([cells], 380, title, **axes)
