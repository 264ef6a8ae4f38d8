"""The pieces that a result is told in. All their text is plain, and is escaped when rendered."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from orlib.results.shown import Chart as Chart

Tone = Literal["plain", "quiet", "strong", "better", "worse", "warning"]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Items:
    title: str
    lines: Sequence[str]
    """With none, the block is left out."""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Text]]
    labels: int = 1
    """How many of the first columns hold words. The others hold numbers."""
    groups: Sequence[tuple[Text, int]] = ()
    """Titles above the header, each with the number of columns that it spans."""

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Table:
        numeric = [dtype.is_numeric() for dtype in frame.dtypes]
        header = [name.replace("_", " ") for name in frame.columns]
        decimals = [_decimals(column) for column in frame]
        rows = [list(map(_cell, row, decimals)) for row in frame.iter_rows()]
        return cls(header, rows, labels=[*numeric, True].index(True))


class Tile(NamedTuple):
    label: str
    value: str
    remark: Text


@dataclass(frozen=True)
class Tiles:
    """A few figures to take in at a glance."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Markup:
    """HTML in which all of the users' text is escaped already. A terminal leaves it out."""

    html: str


@dataclass(frozen=True)
class Folded:
    """Shown on request, where that is possible."""

    title: str
    blocks: Sequence[Block]


Block = Heading | Text | Items | Table | Chart | Tiles | Markup | Folded


def _decimals(column: pl.Series) -> int:
    """A column of large numbers needs fewer decimals."""
    largest = column.abs().max() if column.dtype.is_float() else None
    return 2 - (largest >= 30) - (largest >= 300) if isinstance(largest, float) else 2


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        is_tiny = decimals == 2 and 0.001 <= abs(value) < 0.01
        return f"{value:.2g}" if is_tiny else f"{round(value, decimals) + 0.0:,.{decimals}f}"
    if isinstance(value, dt.date):
        return value.isoformat()
    return "" if value is None else str(value)
