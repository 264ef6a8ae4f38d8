"""Blocks as text."""

from __future__ import annotations

import io
from collections.abc import Iterable

import rich.box
import rich.table
import rich.text
from rich.console import Console

from orlib.errors import printable
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text, Tiles

_STYLES = {
    "plain": "",
    "quiet": "dim",
    "strong": "bold",
    "better": "blue",
    "worse": "dark_orange3",
    "warning": "bold red",
}
_UNWRAPPED = 10_000


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which says that a rule is broken.


def as_text(blocks: Iterable[Block]) -> str:
    buffer = io.StringIO()
    show(blocks, Console(file=buffer, force_jupyter=False, color_system=None, width=_UNWRAPPED))
    return "\n".join(line.rstrip() for line in buffer.getvalue().strip().splitlines())


def show(blocks: Iterable[Block], console: Console | None = None) -> None:
    # A table squeezed into a narrow terminal would lose digits, so lines are never cut.
    console = console or _Console(width=_UNWRAPPED)
    for block in blocks:
        match block:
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
                show(
                    [
                        Items(
                            "",
                            [f"{label}: {value} {remark.text}" for label, value, remark in tiles],
                        )
                    ],
                    console,
                )
            case Folded(_, inside):
                show(inside, console)


def _styled(text: str | Text) -> rich.text.Text:
    text = Text(text) if isinstance(text, str) else text
    return rich.text.Text(printable(text.text), style=_STYLES[text.tone])


def _table(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, padding=0)
    above = [title for group, span in table.groups for title in [group] + [Text("")] * (span - 1)]
    for index, name in enumerate(table.header):
        title = _styled(above[index]) + "\n" + _styled(name) if above else _styled(name)
        drawn.add_column(title, justify="left" if index < table.labels else "right")
    for row in table.rows:
        drawn.add_row(*map(_styled, row))
    return drawn
