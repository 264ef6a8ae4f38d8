"""Rendering blocks as text for a terminal."""

from __future__ import annotations

import io
from collections.abc import Iterable
from itertools import pairwise

import rich.box
import rich.table
import rich.text
from rich.console import Console

from orlib.errors import printable
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Table, Text, Tiles

_STYLES = {
    "plain": "",
    "quiet": "dim",
    "strong": "bold",
    "better": "blue",
    "worse": "dark_orange3",
    "warning": "bold red",
}
_UNWRAPPED = 10_000
"""A console width, in characters, so large that no line is wrapped."""


class _Console(Console):
    """A console that leaves it to the caller to deal with a closed pipe."""

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which says that a rule is broken.


def as_text(blocks: Iterable[Block]) -> str:
    """Return blocks as plain text, without colours."""
    buffer = io.StringIO()
    show(blocks, Console(file=buffer, force_jupyter=False, color_system=None, width=_UNWRAPPED))
    return "\n".join(line.rstrip() for line in buffer.getvalue().strip().splitlines())


def show(blocks: Iterable[Block], console: Console | None = None) -> None:
    """Print blocks, by default to standard output. Charts and `Markup` are left out."""
    # A table squeezed into a narrow terminal would lose digits, so lines are never cut.
    console = console or _Console(width=_UNWRAPPED)
    printed = [block for block in blocks if not isinstance(block, Chart)]
    for block, following in pairwise([*printed, None]):
        match block:
            case Heading(level=level) if (
                isinstance(following, Heading) and following.level <= level
            ):
                pass  # It had only a chart.
            case Heading(text):
                console.print()
                console.print(_styled(Text(text, "strong")))
            case Text():
                console.print(_styled(block))
            case Items(title, lines, tone) if lines:
                if title:
                    console.print(_styled(Text(f"{title}:", tone)))
                for line in lines:
                    console.print(_styled(f"  - {line}"))
            case Table():
                console.print(_table(block))
            case Tiles(tiles):
                lines = [f"{label}: {value} {remark.text}" for label, value, remark in tiles]
                show([Items("", lines)], console)
            case Folded(_, inside):
                show(inside, console)


def _styled(text: str | Text) -> rich.text.Text:
    """Return text in the style of its tone, with its control characters made harmless."""
    text = Text(text) if isinstance(text, str) else text
    return rich.text.Text(printable(text.text), style=_STYLES[text.tone])


def _table(table: Table) -> rich.table.Table:
    """Return a table for the terminal, with words aligned left and numbers right."""
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, padding=0)
    # rich cannot span columns, so a group's title stands above its first column only.
    groups = [title for group, span in table.groups for title in [group] + [Text("")] * (span - 1)]
    for index, name in enumerate(table.header):
        title = _styled(groups[index]) + "\n" + _styled(name) if groups else _styled(name)
        drawn.add_column(title, justify="left" if index < table.labels else "right")
    for row in table.rows:
        drawn.add_row(*map(_styled, row))
    return drawn
