"""Simple line charts, bar charts and heat maps, for the risk tables and the studies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from orlib.present.plots import theme
from orlib.present.plots.theme import Spec

Series = Mapping[str, tuple[Sequence[Any], Sequence[Any]]]
"""For each series' name, its x values and its y values."""

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")
_PATTERNS = ("", "/", ".", "x", "\\", "-", "|", "+")


def _line_style(index: int) -> Spec:
    """Return a series' dashes and marker, so that it can be told apart without colour."""
    return {
        "line": {"dash": theme.DASHES[index % len(theme.DASHES)]},
        "marker": {"symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": 8},
    }


def lines(title: str, series: Series, x: Spec, y: Spec, mode: str = "lines+markers") -> Spec:
    """Return a chart with a line for each series, on the axes `x` and `y`."""
    traces = [
        {"name": theme.text(name), "mode": mode, "x": list(xs), "y": list(ys), **_line_style(index)}
        for index, (name, (xs, ys)) in enumerate(series.items())
    ]
    axes = {"xaxis": x | {"automargin": True}, "yaxis": y | {"automargin": True}}
    return theme.chart(traces, 320, title, showlegend=len(series) > 1, **axes)


def chances_by_time(title: str, series: Series) -> Spec:
    """Return a line chart of chances from 0 to 1, against times in minutes after midnight."""
    timed = {name: ([theme.when(t) for t in times], ys) for name, (times, ys) in series.items()}
    x = theme.axis(type="date", tickformat="%H:%M", hoverformat="%H:%M")
    return lines(title, timed, x, theme.axis(tickformat=".0%", rangemode="tozero"), "lines")


def bars(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    unit: str,
    ranges: Sequence[tuple[float | None, float | None]] = (),
) -> Spec:
    """Return a chart of horizontal bars: for each label, a group with one bar per series.

    `ranges` has a low and a high end for each bar of the first series. They are drawn as whiskers,
    centred on the bar's end.
    """
    rows = list(range(len(labels)))
    traces: list[Spec] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": theme.text(name),
            "y": rows,
            "x": list(values),
            "marker": {
                "pattern": {
                    "shape": _PATTERNS[index % len(_PATTERNS)],
                    "fillmode": "overlay",
                    "solidity": 0.15,
                }
            },
            "hovertext": [
                theme.hover(label, f"{name}: {value or 0:,.2f}")
                for label, value in zip(labels, values, strict=True)
            ],
            "hoverinfo": "text",
        }
        for index, (name, values) in enumerate(series.items())
    ]
    if ranges:
        half_widths = [
            None if low is None or high is None else (high - low) / 2 for low, high in ranges
        ]
        traces[0] |= {
            "marker": {"color": theme.SKY},
            "error_x": {"array": half_widths, "color": theme.GREY},
        }
    group_height = 12 + 12 * len(series) if len(labels) <= 20 else 19
    ticks: Spec = {"tickvals": rows, "ticktext": [theme.short(label, 30) for label in labels]}
    return theme.chart(
        traces,
        120 + len(labels) * group_height,
        title,
        showlegend=len(series) > 1,
        xaxis=theme.axis(unit, zeroline=True, zerolinecolor=theme.GREY, automargin=True),
        yaxis=theme.axis(
            range=[len(rows) - 0.5, -0.5],
            showgrid=False,
            automargin=True,
            fixedrange=True,
            ticklabelstandoff=4,
            **ticks,
        ),
    )


def matrix(
    title: str,
    rows: Sequence[str],
    columns: Sequence[str],
    values: Sequence[Sequence[float]],
    x: str,
    y: str,
) -> Spec:
    """Return a heat map of changes in per cent, with blue for a fall and orange for a rise.

    `values` has a list for each row. `x` and `y` are the titles of the axes.
    """
    cells = {
        "type": "heatmap",
        "x": list(columns),
        "y": list(rows),
        "z": [list(row) for row in values],
        "zmin": -60,
        "zmax": 60,
        "colorscale": [[0, theme.SKY], [0.5, "#f4f5f7"], [1, theme.ORANGE]],
        "showscale": False,
        "text": [
            [f"{round(value):+d}%" if round(value) else "" for value in row] for row in values
        ],
        "texttemplate": "%{text}",
        "textfont": {"color": theme.INK},
        "hoverinfo": "x+y+text",
        "xgap": 2,
        "ygap": 2,
    }
    plain = {"showgrid": False, "automargin": True, "fixedrange": True}
    axes = {"xaxis": theme.axis(x, **plain), "yaxis": theme.axis(y, autorange="reversed", **plain)}
    return theme.chart([cells], 380, title, **axes)
