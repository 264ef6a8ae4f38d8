"""Times that are not one to a cell: an hour beside its minute, or a start with its end."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Note, quoted
from orlib.files.formats.table import RawTable
from orlib.files.header_words import meanings_in, units_in, words_of
from orlib.files.parsing.sample import Sample

_MOST_COLUMNS = 100
_OF_A_CASE = {"planned", "actual", "time"}
_FROM_TO = (
    r"^\s*(\d\d?[:.h]\d\d(?: ?[APap][Mm])?) ?[-\u2013~] ?(\d\d?[:.h]\d\d(?: ?[APap][Mm])?)\s*$"
)


def with_one_time_a_cell(table: RawTable) -> RawTable:
    """Gives any other table as it is."""
    for index in range(len(table.header) - 1):
        if _is_split_at(table, index):
            table = _joined_at(table, index)
    for index, sample in enumerate(Sample.of_each(table)[:_MOST_COLUMNS]):
        is_a_span = sample.texts and all(re.match(_FROM_TO, text) for text in sample.texts)
        if is_a_span and not meanings_in(table.header[index]) - _OF_A_CASE:
            table = _parted_at(table, index)
    return table


def _without_its_unit(header: str) -> str:
    return " ".join(word for word in words_of(header) if not units_in(word))


def _is_split_at(table: RawTable, index: int) -> bool:
    hours, minutes = table.header[index : index + 2]
    if units_in(hours) != {60} or units_in(minutes) != {1}:
        return False
    said = meanings_in(hours)
    is_a_time = bool(said & {"start", "end", "in", "out"}) and "length" not in said
    if not is_a_time or _without_its_unit(hours) != _without_its_unit(minutes):
        return False
    first, second = Sample.of_each(table)[index : index + 2]
    # "Time in room" may be a length, whose hours are fewer than those of a working day's clock.
    is_by_day = first.are_whole_numbers_below(25) and not first.are_whole_numbers_below(7)
    return is_by_day and second.are_whole_numbers_below(60)


def _joined_at(table: RawTable, index: int) -> RawTable:
    hours, minutes = (
        pl.col(str(i)).str.strip_chars().replace("", None) for i in (index, index + 1)
    )
    time = pl.when(hours.is_not_null() | minutes.is_not_null()).then(
        hours.fill_null("") + ":" + minutes.fill_null("").str.zfill(2)
    )

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        wanted = {*indices, index, index + 1}
        every = table.cells(sorted(wanted)).with_columns(time.alias(str(index)))
        return every.drop(map(str, wanted - {*indices}))

    def joined(row: Sequence[str]) -> list[str]:
        hour, minute = (cell.strip() for cell in [*row[index : index + 2], "", ""][:2])
        return [*row[:index], hour and f"{hour}:{minute.zfill(2)}", "", *row[index + 2 :]]

    header, both = list(table.header), table.header[index : index + 2]
    header[index : index + 2] = _without_its_unit(both[0]), ""
    note = f"Read {quoted(both[0])} and {quoted(both[1])} as one time, {quoted(header[index])}."
    return _changed(table, header, cells, list(map(joined, table.first_rows)), note)


def _parted_at(table: RawTable, index: int) -> RawTable:
    """Leaves the start of `08:00-09:30` in its column, and adds a column for the end."""
    width, both, title = len(table.header), pl.col(str(index)), table.header[index].strip()

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        every = table.cells(sorted({*indices, index} - {width})).with_columns(
            both.str.replace(_FROM_TO, "${1}"), both.str.extract(_FROM_TO, 2).alias(str(width))
        )
        return every.drop(map(str, {index, width} - {*indices}))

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
    return replace(
        table,
        header=header,
        cells=cells,
        first_rows=first_rows,
        notes=[*table.notes, Note("layout", note)],
        loses=[*table.loses, "its way of writing times"],
    )
