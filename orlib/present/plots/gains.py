"""The chart of who gains and who pays, as a plotly figure."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.present.blocks import Gain
from orlib.present.plots import theme

_LETTER, _BOLD_LETTER = 0.53, 0.6
"""A letter's mean width, as a share of the size of the font."""


def from_to(before: str, after: str, unit: str = "") -> str:
    """Return a change in words that cannot be misread, whichever way it goes."""
    return f"{'stays at' if before == after else f'from {before} to'} {after} {unit}".strip()


def _colour(row: Gain) -> str:
    if not row.is_clear:
        return theme.PALE
    return theme.BLUE if (row.length or 0) < 0 else theme.VERMILION


def _label(row: Gain) -> str:
    text = theme.text(row.label) * (row.length is not None)
    return f"<b>{text}</b>" if row.is_clear and row.length else text


def gains_chart(rows: Sequence[Gain], row_height: int = 23, size: int = 12) -> theme.Spec:
    """Return a bar for each row: to the left for a gain, and to the right for a harm.

    A bar is grey unless its change is clear. `size` is that of the font.
    """
    bars = {number: row for number, row in enumerate(rows) if row.length is not None}
    places = [(n, row.length, theme.hover(row.label, row.words)) for n, row in bars.items()]
    trace = theme.bars(places, width=0.7, marker={"color": [*map(_colour, bars.values())]})
    if any(row.margin for row in rows):
        margins = [row.margin for row in bars.values()]
        trace["error_x"] = {"array": margins, "color": theme.GREY, "thickness": 1.5, "width": 3}
    left = 16 + round(_BOLD_LETTER * size * max((len(r.label) for r in bars.values()), default=0))
    right = 16 + round(_LETTER * size * max((len(r.words) for r in bars.values()), default=0))

    bold = {"size": size, "weight": 600}
    blue, red = bold | {"color": theme.BLUE}, bold | {"color": theme.VERMILION}
    beside = {"yref": "y", "yanchor": "middle", "xanchor": "left", "xshift": 4 - left, "font": bold}
    notes = [
        theme.caption("← gains", 0.5, 1, xanchor="right", xshift=-6, font=blue),
        theme.caption("pays →", 0.5, 1, xanchor="left", xshift=6, font=red),
        *(theme.caption(row.label, 0, n, **beside) for n, row in enumerate(rows) if n not in bars),
    ]
    bare = {"showgrid": False, "showticklabels": False, "fixedrange": True, "zeroline": True}
    ticks = {"tickfont": {"size": size}, "ticklabelstandoff": 4}
    words = [theme.text(row.words) for row in rows]
    return theme.chart(
        [trace, {"yaxis": "y2", "y": []}],
        28 + max(len(rows), 1) * row_height,
        showlegend=False,
        margin={"l": left, "r": right, "t": 24, "b": 4},
        xaxis=theme.axis(range=[-1.05, 1.05], zerolinecolor=theme.GREY) | bare,
        yaxis=theme.rows_axis([*map(_label, rows)], **ticks),
        yaxis2=theme.rows_axis(words, overlaying="y", side="right", **ticks),
        annotations=notes,
    )
