"""Finding the header among a file's first rows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from orlib.files.header_words import guesses, is_a_unit, meanings_in, same_header

_A_TIME_OR_DATE = re.compile(r"(\d+[-/.]\d+[-/.]\d+[ T]?)?(\d\d?:\d\d.{0,12})?(?<=.)")
Rows = Sequence[Sequence[str]]


class HeaderRow(NamedTuple):
    """A file's header, and where it stands."""

    first: int
    """The index of its first row."""
    height: int
    """How many rows it takes."""
    cells: Sequence[str]
    likeness: int
    """How many of orlib's columns and of the user's chosen headers it has."""


def find_header(rows: Rows, chosen: Mapping[str, str]) -> HeaderRow:
    """Return the header: the row that names most of orlib's columns.

    A header may take several rows, with titles above their parts or units below their names. If no
    row names two columns, the shape of the rows decides.
    """
    if not rows:
        return HeaderRow(0, 1, [], 0)
    best = max(_tries(rows, chosen), key=lambda header: header.likeness)
    if best.likeness < 2:
        return _by_its_shape(rows)
    below = [cell.strip() for row in rows[best.first + best.height :][:1] for cell in row]
    if any(below) and all(map(is_a_unit, filter(None, below))):
        pairs = zip_longest(best.cells, below[: len(best.cells)], fillvalue="")
        cells = [f"{cell} ({unit.strip('()[]')})" if unit else cell for cell, unit in pairs]
        return best._replace(height=best.height + 1, cells=cells)
    return best


def _by_its_shape(rows: Rows) -> HeaderRow:
    """Return the header of a file in which no words are known.

    It is the row or two rows just above the first case, or else the first of the fullest rows.
    """
    filled = [{index for index, cell in enumerate(row) if cell.strip()} for row in rows]
    fullest = max(range(len(rows)), key=lambda number: len(filled[number]))
    cases = (n for n, row in enumerate(rows) if len(filled[n]) > 2 and _has_a_time_or_date(row))
    last = next(cases, 0) - 1
    if 0 <= last < fullest:
        if last and len(filled[last]) > 1 and len(filled[last - 1] - filled[last]) > 1:
            return HeaderRow(last - 1, 2, list(_joined(rows[last - 1], rows[last])), 0)
        if 2 * len(filled[last]) > len(filled[fullest]):
            fullest = last
    return HeaderRow(fullest, 1, rows[fullest], 0)


def _has_a_time_or_date(cells: Sequence[str]) -> bool:
    return any(_A_TIME_OR_DATE.fullmatch(cell.strip()[:200]) for cell in cells)


def _tries(rows: Rows, chosen: Mapping[str, str]) -> Iterator[HeaderRow]:
    """Yield each row as a candidate, and after those each pair of rows that could be one header."""
    for first, row in enumerate(rows):
        yield HeaderRow(first, 1, row, _likeness(row, chosen))
    for first, (above, below) in enumerate(pairwise(rows)):
        has_digits = any(character.isdigit() for cell in below for character in cell)
        if sum(map(bool, above)) > 1 and not has_digits and _likeness(below, chosen):
            joined = list(_joined(above, below))
            yield HeaderRow(first, 2, joined, _likeness(joined, chosen))


def _joined(above: Sequence[str], below: Sequence[str]) -> Iterator[str]:
    """Yield the headers of two rows as one, such as "Planned start" for "Planned" over "start"."""
    title = ""
    for top, part in zip_longest(map(str.strip, above), map(str.strip, below), fillvalue=""):
        # A title spans the parts to its right. A cell that is merged down is in both rows.
        title = top or (title if part else "")
        both = f"{title} {part}".strip()
        says_more = guesses(both) or meanings_in(title) & {"planned", "actual"}
        yield part if top == part or (guesses(part) and not says_more) else both


def _likeness(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """Count the columns of orlib's and the chosen headers that a row's cells name."""
    filled = [cell.strip()[:200] for cell in cells if cell]
    names = {cell_guesses[0].name for cell in filled if (cell_guesses := guesses(cell))}
    if len(names) < 4 and _has_a_time_or_date(filled):
        return 0  # A case's cells, such as "Emergency" and "Cancelled", can look like headers.
    named = (same_header(header, cell) for header in chosen.values() for cell in filled)
    return len(names) + sum(named)
