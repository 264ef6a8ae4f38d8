"""What all charts share. The colours are Okabe and Ito's, which colour-blind people tell apart."""

from __future__ import annotations

import datetime as dt
import html
import textwrap
from collections.abc import Iterable
from typing import Any

from orlib.scoring.score import Score

Spec = dict[str, Any]

BLUE, SKY, ORANGE, VERMILION = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
GREEN, PURPLE, YELLOW, GREY = "#009e73", "#cc79a7", "#f0e442", "#8a9099"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY, YELLOW)
INK, PALE, GRID = "#1d2530", "#d5d9de", "rgba(128,128,128,0.22)"
DASHES = ("solid", "dash", "dot", "dashdot")

CONFIG = {
    "showSendToCloud": False,  # That button uploads the data.
    "typesetMath": False,
    "displaylogo": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}
MINUTE = 60_000
"""On a time axis."""
TIME_MARGIN = {"l": 76, "r": 12, "t": 22, "b": 4}
"""The same for every chart of the day, so that their times line up."""
_MIDNIGHT = dt.datetime(2000, 1, 3)


def text(users: object) -> str:
    """plotly would take some of it for markup."""
    return html.escape(str(users), quote=False)


def short(users: str, most: int = 11) -> str:
    return text(users if len(users) <= most else f"{users[: most - 1]}…")


def hover(title: str, *lines: str) -> str:
    # Wrapping is slow, and most lines are short.
    parts = (textwrap.wrap(line, 60) if len(line) > 60 else [line] for line in lines if line)
    wrapped = (text(part) for own in parts for part in own)
    return "<br>".join([f"<b>{text(title)}</b>", *wrapped])


def when(minutes: int) -> str:
    return (_MIDNIGHT + dt.timedelta(minutes=minutes)).isoformat(" ", "minutes")


def axis(title: str = "", **more: Any) -> Spec:
    return {
        "title": {"text": text(title), "standoff": 6},
        "gridcolor": GRID,
        "zeroline": False,
    } | more


def time_axis(first: int, last: int, **more: Any) -> Spec:
    return axis(
        type="date", range=[when(first), when(last)], tickformat="%H:%M", tickangle=0, **more
    )


def hours_shown(schedules: Iterable[Score]) -> tuple[int, int]:
    times = []
    for score in schedules:
        day = score.day
        times += [time for room in day.rooms.values() for time in (room.open, room.close)]
        times += [] if day.now is None else [day.now]
        for op in day.operations:
            starts = (score.starts[op.id], op.standing, op.case.planned)
            times += [s + end for s in starts if s is not None for end in (0, op.length)]
    return (min(times, default=480) - 15) // 30 * 30, -(-(max(times, default=960) + 30) // 30) * 30


def line_at(minutes: int, colour: str, dash: str = "solid") -> Spec:
    edges = {"x0": when(minutes), "x1": when(minutes), "y0": 0, "y1": 1, "yref": "paper"}
    return {"type": "line", "line": {"color": colour, "width": 1.5, "dash": dash}, **edges}


def caption(words: str, x: Any, y: float, **more: Any) -> Spec:
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "yanchor": "bottom"}
    return {"text": text(words), "showarrow": False, **place, **more}


def chart(data: list[Spec], height: int, title: str = "", **layout: Any) -> Spec:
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
