"""Rearranging a table that has a time in two cells, or two times in one cell."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Note, quoted
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import meanings_in, units_in, words_of

_OF_A_CASE = {"planned", "actual", "time"}
"""A column of spans is a case's start and end only if its header has no other meanings."""
_FROM_TO = (
    r"^\s*(\d\d?[:.h]\d\d(?: ?[APap][Mm])?) ?[-\u2013~] ?(\d\d?[:.h]\d\d(?: ?[APap][Mm])?)\s*$"
)


def with_one_time_a_cell(table: RawTable) -> RawTable:
    """Return a table in which each time has one cell.

    Neighbouring columns for an hour and its minute are joined. A column of spans such as
    `08:00-09:30` is split into a start and an end.
    """
    for index in range(len(table.header) - 1):
        if _is_split_at(table, index):
            table = _joined_at(table, index)
    for index, sample in enumerate(table.samples[:MOST_COLUMNS]):
        is_a_span = sample.texts and all(re.match(_FROM_TO, text) for text in sample.texts)
        if is_a_span and not meanings_in(table.header[index]) - _OF_A_CASE:
            table = _parted_at(table, index)
    return table


def _without_its_unit(header: str) -> str:
    """Return a header's words without those that name a unit, such as minutes."""
    return " ".join(word for word in words_of(header) if not units_in(word))


def _is_split_at(table: RawTable, index: int) -> bool:
    """Return whether the column at `index` has the hours of a time, and the next its minutes."""
    hours, minutes = table.header[index : index + 2]
    if units_in(hours) != {60} or units_in(minutes) != {1}:
        return False
    meanings = meanings_in(hours)
    is_a_time = bool(meanings & {"start", "end", "in", "out"}) and "length" not in meanings
    if not is_a_time or _without_its_unit(hours) != _without_its_unit(minutes):
        return False
    first, second = table.samples[index : index + 2]
    # "Time in room" may be a length. Its hours stay below 7, and those of a time of day do not.
    is_by_day = first.are_whole_numbers_below(25) and not first.are_whole_numbers_below(7)
    return is_by_day and second.are_whole_numbers_below(60)


def _joined_at(table: RawTable, index: int) -> RawTable:
    """Return a table with the hours at `index` and the minutes after it joined as `H:MM`.

    The column of minutes stays, without a header, so that the other columns keep their indices.
    """
    hours, minutes = (
        pl.col(str(i)).str.strip_chars().replace("", None) for i in (index, index + 1)
    )
    time = pl.when(hours.is_not_null() | minutes.is_not_null()).then(
        hours.fill_null("") + ":" + minutes.fill_null("").str.zfill(2)
    )

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        wanted = {*indices, index, index + 1}
        rows = table.cells(sorted(wanted)).with_columns(time.alias(str(index)))
        return rows.drop(map(str, wanted - {*indices}))

    def joined(row: Sequence[str]) -> list[str]:
        hour, minute = (cell.strip() for cell in [*row[index : index + 2], "", ""][:2])
        return [*row[:index], hour and f"{hour}:{minute.zfill(2)}", "", *row[index + 2 :]]

    header, both = list(table.header), table.header[index : index + 2]
    header[index : index + 2] = _without_its_unit(both[0]), ""
    note = f"Read {quoted(both[0])} and {quoted(both[1])} as one time, {quoted(header[index])}."
    return _changed(table, header, cells, list(map(joined, table.first_rows)), note)


def _parted_at(table: RawTable, index: int) -> RawTable:
    """Return a table with the start of `08:00-09:30` in its column, and the end in a new one."""
    width, title = len(table.header), table.header[index].strip()
    both = pl.col(str(index))

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        rows = table.cells(sorted({*indices, index} - {width})).with_columns(
            both.str.replace(_FROM_TO, "${1}"), both.str.extract(_FROM_TO, 2).alias(str(width))
        )
        return rows.drop(map(str, {index, width} - {*indices}))

    def parted(row: Sequence[str]) -> list[str]:
        full = [*row, *[""] * width][:width]
        start, end = match.groups() if (match := re.match(_FROM_TO, full[index])) else ("", "")
        return [*full[:index], start, *full[index + 1 :], end]

    header = [*table.header[:index], f"{title} start", *table.header[index + 1 :], f"{title} end"]
    note = f"Read {quoted(title)} as a start and an end."
    return _changed(table, header, cells, list(map(parted, table.first_rows)), note)


def _changed(
    table: RawTable,
    header: list[str],
    cells: Callable[[Sequence[int]], pl.DataFrame],
    first_rows: list[list[str]],
    note: str,
) -> RawTable:
    """Return a table with new contents, and with a note on how its times were rearranged."""
    return replace(
        table,
        header=header,
        cells=cells,
        first_rows=first_rows,
        notes=[*table.notes, Note("layout", note)],
        has_a_layout=True,
    )
