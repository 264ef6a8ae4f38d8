"""Plain charts of a few series, for risk and the studies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from orlib.present.plots import theme
from orlib.present.plots.theme import Spec

Series = Mapping[str, tuple[Sequence[Any], Sequence[Any]]]
"""By name: the values along x, and along y."""

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "triangle-down")
_PATTERNS = ("", "/", ".", "x", "\\", "-", "|", "+")


def _look(index: int) -> Spec:
    return {
        "line": {"dash": theme.DASHES[index % len(theme.DASHES)]},
        "marker": {"symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": 8},
    }


def lines(title: str, series: Series, x: Spec, y: Spec, mode: str = "lines+markers") -> Spec:
    traces = [
        {"name": theme.text(name), "mode": mode, "x": list(xs), "y": list(ys), **_look(index)}
        for index, (name, (xs, ys)) in enumerate(series.items())
    ]
    axes = {"xaxis": x | {"automargin": True}, "yaxis": y | {"automargin": True}}
    return theme.chart(traces, 320, title, showlegend=len(series) > 1, **axes)


def chances_by_time(title: str, series: Series) -> Spec:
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
    """Lying bars, a group per label. `ranges` are whiskers for a single series."""
    rows = list(range(len(labels)))
    traces: list[Spec] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": theme.text(name),
            "y": rows,
            "x": list(values),
            "marker": {
                "pattern": {"shape": _PATTERNS[index % 8], "fillmode": "overlay", "solidity": 0.15}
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
        widths = [None if a is None or b is None else (b - a) / 2 for a, b in ranges]
        traces[0] |= {
            "marker": {"color": theme.SKY},
            "error_x": {"array": widths, "color": theme.GREY},
        }
    ticks: Spec = {"tickvals": rows, "ticktext": [theme.short(label, 30) for label in labels]}
    return theme.chart(
        traces,
        120 + len(labels) * (12 + 12 * len(series) if len(labels) <= 20 else 19),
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
    """Changes in per cent: blue for less, orange for more."""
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
