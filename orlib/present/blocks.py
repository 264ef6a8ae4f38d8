"""The blocks that every result is laid out in: headings, paragraphs, lists, tables and so on.

`terminal.py` renders blocks as text, and `html.py` as HTML. Except in `Markup`, a block's text is
plain text, which is escaped when it is rendered.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from orlib.model.frames import with_clock_times
from orlib.shown import Chart as Chart

Tone = Literal["plain", "quiet", "strong", "better", "worse", "warning"]


@dataclass(frozen=True)
class Heading:
    """A heading, whose `level` is that of the HTML tag: 2 for `<h2>`."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    """A paragraph or a table's cell. Its `tone` decides its colour and weight."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Items:
    """A bulleted list under a title, which may be empty."""

    title: str
    lines: Sequence[str]
    """If there are no lines, the whole block is left out, with its title."""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    """A table whose cells are already formatted as text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Text]]
    labels: int = 1
    """How many of the first columns hold words. The others hold numbers."""
    groups: Sequence[tuple[Text, int]] = ()
    """Titles above the header, each with the number of columns that it spans."""

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Table:
        """Return a data frame as a table. The columns before the first numeric one are labels."""
        frame = with_clock_times(frame)
        numeric = [dtype.is_numeric() for dtype in frame.dtypes]
        header = [name.replace("_", " ") for name in frame.columns]
        decimals = [_decimals(column) for column in frame]
        rows = [list(map(_cell, row, decimals)) for row in frame.iter_rows()]
        return cls(header, rows, labels=[*numeric, True].index(True))


class Tile(NamedTuple):
    """One figure, with a label above it and a short remark beside it."""

    label: str
    value: str
    remark: Text


@dataclass(frozen=True)
class Tiles:
    """A row of a few figures that can be read at a glance."""

    tiles: Sequence[Tile]


class Gain(NamedTuple):
    """One row of a chart of who gains and who pays. A row with no `length` is a heading."""

    label: str
    length: float | None = None
    """From -1, the greatest gain, to 1, the greatest harm."""
    words: str = ""
    """The change in real units, such as "from 40 to 25 minutes"."""
    is_clear: bool = True
    margin: float = 0
    """Half of the 95% interval, on the scale of `length`."""


@dataclass(frozen=True)
class Gains:
    """Bars to the left for who gains, and to the right for who pays.

    A page draws them without plotly, which is too slow for a slider. A terminal leaves them out.
    """

    rows: Sequence[Gain]
    key: str = ""
    """A few words on what a bar's length means."""


@dataclass(frozen=True)
class Markup:
    """Finished HTML, in which the users' text is already escaped. A terminal leaves it out."""

    html: str


@dataclass(frozen=True)
class Folded:
    """Blocks that a page hides until their title is clicked. A terminal always shows them."""

    title: str
    blocks: Sequence[Block]


Block = Heading | Text | Items | Table | Chart | Tiles | Gains | Markup | Folded


def _decimals(column: pl.Series) -> int:
    """Return the decimals to show in a column: 2, or fewer if it holds large numbers."""
    largest = column.abs().max() if column.dtype.is_float() else None
    return 2 - (largest >= 30) - (largest >= 300) if isinstance(largest, float) else 2


def _cell(value: object, decimals: int) -> str:
    """Format a value for a table. A number just under 0.01 keeps two significant digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        is_tiny = decimals == 2 and 0.001 <= abs(value) < 0.01
        # Adding 0.0 turns -0.0 into 0.0.
        return f"{value:.2g}" if is_tiny else f"{round(value, decimals) + 0.0:,.{decimals}f}"
    if isinstance(value, dt.date):
        return value.isoformat()
    return "" if value is None else str(value)
