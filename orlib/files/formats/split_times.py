"""Rearranging a table that has a date or a time in several cells, or two times in one cell."""

from __future__ import annotations

import re

import polars as pl

from orlib.errors import listed, quoted
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import meanings_in, units_in, words_of
from orlib.files.vocabulary import words

_OF_A_CASE = {"planned", "actual", "time"}
"""A column of spans is a case's start and end only if its header has no other meanings."""
_FROM_TO = (
    r"^\s*(\d\d?[:.h]\d\d(?: ?[APap][Mm])?) ?[-\u2013~] ?(\d\d?[:.h]\d\d(?: ?[APap][Mm])?)\s*$"
)


def with_one_time_a_cell(table: RawTable) -> RawTable:
    """Return a table in which each date and each time has one cell.

    Columns for a year, a month and a day are joined, and so are those for an hour and its minute.
    A column of spans such as `08:00-09:30` is split into a start and an end.
    """
    if parts := _parts_of_a_date(table):
        year, month, day = (pl.col(str(index)).str.strip_suffix(".0") for index in parts)
        date = [year.str.replace(r"^\d\d$", "20${0}"), month, day]
        table = _joined(table, parts, "date", pl.concat_str(date, separator="-", ignore_nulls=True))
    for index in range(len(table.header) - 1):
        if _is_split_at(table, index):
            hour, minute = (pl.col(str(i)).fill_null("") for i in (index, index + 1))
            time = pl.when(hour + minute != "").then(hour + ":" + minute.str.zfill(2))
            table = _joined(table, [index, index + 1], _without_its_unit(table.header[index]), time)
    for index, sample in enumerate(table.samples[:MOST_COLUMNS]):
        is_a_span = sample.texts and all(re.match(_FROM_TO, text) for text in sample.texts)
        if is_a_span and not meanings_in(table.header[index]) - _OF_A_CASE:
            table = _parted_at(table, index)
    return table


def _parts_of_a_date(table: RawTable) -> list[int]:
    """Return the indices of the year, month and day, if they are the only date that a case has."""
    parts = []
    for part in ("year", "month", "day"):
        parts += [
            index
            for index, text in enumerate(table.header[:MOST_COLUMNS])
            if words(part).intersection(words_of(text))
            and not meanings_in(text) & {"elsewhere", "age", "booking"}
            and (part == "month" or table.samples[index].are_whole_numbers_below(2200))
        ][:1]
    is_split = len({*parts}) == 3 and not any(
        sample.has_stamps or sample.is_days_of_a_list for sample in table.samples[:MOST_COLUMNS]
    )
    return parts if is_split else []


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


def _joined(table: RawTable, parts: list[int], title: str, value: pl.Expr) -> RawTable:
    """Return a table with one value in place of its parts. The other columns keep their indices."""
    header = ["" if index in parts else text for index, text in enumerate(table.header)]
    header[parts[0]] = title
    rows = table.whole().with_columns(value.replace("", None).alias(str(parts[0])))
    names = listed(quoted(table.header[index]) for index in parts)
    return table.rearranged(header, rows, f"Read {names} as one column, {quoted(title)}.")


def _parted_at(table: RawTable, index: int) -> RawTable:
    """Return a table with the start of `08:00-09:30` in its column, and the end in a new one."""
    title, both = table.header[index].strip(), pl.col(str(index)).str
    end = both.extract(_FROM_TO, 2).alias(str(len(table.header)))
    header = [*table.header[:index], f"{title} start", *table.header[index + 1 :], f"{title} end"]
    rows = table.whole().with_columns(both.replace(_FROM_TO, "${1}"), end)
    return table.rearranged(header, rows, f"Read {quoted(title)} as a start and an end.")
