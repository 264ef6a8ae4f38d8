"""Rendering blocks as HTML."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from html import escape
from importlib.resources import files

from orlib.present.blocks import (
    Block,
    Chart,
    Folded,
    Gain,
    Gains,
    Heading,
    Items,
    Markup,
    Table,
    Text,
    Tiles,
)

# Jupyter would take the text between two dollar signs for mathematics.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


@cache
def style() -> str:
    """Return the CSS for the blocks and the board."""
    folder = files(__package__)
    return "".join((folder / name).read_text("utf-8") for name in ("blocks.css", "board.css"))


def as_html(blocks: Iterable[Block], draw: Callable[[Chart], str] = lambda chart: "") -> str:
    """Return blocks as one HTML element.

    `draw` returns the HTML for a chart. By default, charts are left out.
    """
    inside = "".join(_render(block, draw) for block in blocks)
    return f'<div class="orlib {_NO_MATHS}">{inside}</div>'


def _render(block: Block, draw: Callable[[Chart], str]) -> str:
    """Return one block as HTML. An empty list or folded section gives an empty string."""
    match block:
        case Chart():
            return draw(block)
        case Markup(html):
            return html
        case Folded(title, blocks):
            inside = "".join(_render(inner, draw) for inner in blocks)
            return inside and f"<details><summary>{escape(title)}</summary>{inside}</details>"
        case Tiles(tiles):
            tile_tags = (
                f'<div class="tile"><small>{escape(label)}</small><b>{escape(value)}</b> '
                f'<span class="is-{remark.tone}">{escape(remark.text)}</span></div>'
                for label, value, remark in tiles
            )
            return f'<div class="tiles">{"".join(tile_tags)}</div>'
        case Gains(rows, key):
            sides = '<i></i><span class="sides"><b>← gains</b><b>pays →</b></span>'
            sides += f'<small class="quiet">{escape(key)}</small>'
            return f'<div class="gains" role="figure">{sides}{"".join(map(_gain, rows))}</div>'
        case Heading(text, level):
            return f"<h{level}>{escape(text)}</h{level}>"
        case Text(text, tone):
            return f'<p class="{tone}">{escape(text)}</p>'
        case Items(title, lines, tone):
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            html = f'<div class="items {tone}"><b>{escape(title)}</b><ul>{items}</ul></div>'
            return html if lines else ""
        case Table():
            return _table(block)


def _gain(row: Gain) -> str:
    """Return one row of bars: its label, its bar with any interval, and its words."""
    length = row.length or 0
    tone = "unclear" if not (row.is_clear and length) else "gain" if length < 0 else "pay"
    spans = {"bar": (min(length, 0), abs(length)), "margin": (length - row.margin, 2 * row.margin)}
    marks = "".join(
        f'<i class="{kind}" style="left: {50 + 50 * begins:.1f}%; width: {50 * width:.1f}%"></i>'
        for kind, (begins, width) in spans.items()
        if width
    )
    return (
        f'<span class="who {tone}">{escape(row.label)}</span>'
        f'<span class="bars {tone}">{marks}</span><span>{escape(row.words)}</span>'
    )


def _table(table: Table) -> str:
    """Return a table as HTML, with all its text escaped."""

    def row(cells: Sequence[str | Text], tag: str) -> str:
        texts = (Text(cell) if isinstance(cell, str) else cell for cell in cells)
        return "".join(
            f'<{tag} class="{text.tone} {"label" if index < table.labels else "number"}">'
            f"{escape(text.text)}</{tag}>"
            for index, text in enumerate(texts)
        )

    groups = "".join(
        f'<th colspan="{span}" class="group {title.tone}">{escape(title.text)}</th>'
        for title, span in table.groups
    )
    head = "".join(f"<tr>{cells}</tr>" for cells in (groups, row(table.header, "th")) if cells)
    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
