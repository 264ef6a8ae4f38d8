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


def gains_chart(rows: Sequence[Gain], row_height: int = 23, size: int = 12) -> theme.Spec:
    """Return a bar for each row: to the left for a gain, and to the right for a harm.

    A bar is grey unless its change is clear. `size` is that of the font.
    """
    bars = {number: row for number, row in enumerate(rows) if row.length is not None}

    def colour(row: Gain) -> str:
        return (
            theme.PALE
            if not row.is_clear
            else theme.BLUE
            if (row.length or 0) < 0
            else theme.VERMILION
        )

    def label(row: Gain) -> str:
        text = theme.text(row.label) * (row.length is not None)
        return f"<b>{text}</b>" if row.is_clear and row.length else text

    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [*bars],
        "x": [row.length for row in bars.values()],
        "width": 0.7,
        "marker": {"color": [*map(colour, bars.values())]},
        "hovertext": [theme.hover(row.label, row.words) for row in bars.values()],
        "hoverinfo": "text",
    }
    if any(row.margin for row in rows):
        margins = [row.margin for row in bars.values()]
        trace["error_x"] = {"array": margins, "color": theme.GREY, "thickness": 1.5, "width": 3}
    left, right = (
        16
        + round(letter * size * max((len(getattr(row, part)) for row in bars.values()), default=0))
        for letter, part in ((_BOLD_LETTER, "label"), (_LETTER, "words"))
    )
    font = {"size": size}
    notes = [
        theme.caption(
            word, 0.5, 1, xanchor=side, xshift=shift, font=font | {"weight": 600, "color": ink}
        )
        for word, side, shift, ink in (
            ("← gains", "right", -6, theme.BLUE),
            ("pays →", "left", 6, theme.VERMILION),
        )
    ]
    notes += (
        theme.caption(row.label, 0, number, yref="y", yanchor="middle", xanchor="left")
        | {"xshift": 4 - left, "font": font | {"weight": 600}}
        for number, row in enumerate(rows)
        if row.length is None
    )
    bare = {"showgrid": False, "showticklabels": False, "fixedrange": True, "zeroline": True}
    words = [theme.text(row.words) for row in rows]
    return theme.chart(
        [trace, {"yaxis": "y2", "y": []}],
        28 + max(len(rows), 1) * row_height,
        showlegend=False,
        margin={"l": left, "r": right, "t": 24, "b": 4},
        xaxis=theme.axis(range=[-1.05, 1.05], zerolinecolor=theme.GREY) | bare,
        yaxis=theme.rows_axis([*map(label, rows)], tickfont=font, ticklabelstandoff=4),
        yaxis2=theme.rows_axis(
            words, tickfont=font, overlaying="y", side="right", ticklabelstandoff=4
        ),
        annotations=notes,
    )
