"""Rearranging a table so that it has a row for each case, and a cell for each date and time."""

from __future__ import annotations

import re
from dataclasses import replace

import polars as pl

from orlib.errors import Fault, InputError, listed, quoted
from orlib.files import limits
from orlib.files.columns import kind_of
from orlib.files.formats.table import LEAD, ROW, TOO_WIDE, RawTable
from orlib.files.header_words import guesses, meanings_in, units_in, words_of
from orlib.files.parsing.dates import readings
from orlib.files.parsing.sample import Sample
from orlib.files.vocabulary import words

_MOST_CELLS = 2
"""A heading may have its label in one cell and its value in the next."""
_OF_A_CASE = {"planned", "actual", "time"}
"""A column of spans is a case's start and end only if its header has no other meanings."""
_TIME = r"(\d\d?[:.h]\d\d(?: ?[APap][Mm])?)"
_FROM_TO = rf"^\s*{_TIME} ?[-\u2013~] ?{_TIME}\s*$"


def in_plain_layout(table: RawTable) -> RawTable:
    """Return a table without headings, split times or a row for each event, and note any change."""
    return _one_row_a_case(_with_one_time_a_cell(_with_headings_as_columns(table)))


def _with_headings_as_columns(table: RawTable) -> RawTable:
    """Move the date and the room that a printed report has above its cases into new columns.

    A table without such headings, or that has those columns already, is returned as it is.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in table.first_rows]
    short = {n: " ".join(cells) for n, cells in enumerate(filled) if len(cells) <= _MOST_CELLS}
    readers = {"date": _date_in, "room": _room_in}
    readers = {name: read for name, read in readers.items() if any(map(read, short.values()))}
    cases = replace(table, first_rows=[r for n, r in enumerate(table.first_rows) if n not in short])
    if "date" in readers and cases.has_dated_cases:
        del readers["date"]
    if "room" in readers and any(s.texts and _names_a_room(s.header) for s in cases.samples):
        del readers["room"]
    if not readers or not cases.first_rows:
        return table

    rows, texts = table.whole(), pl.col(map(str, range(len(table.header))))
    is_short = pl.sum_horizontal(texts.is_not_null()) <= _MOST_CELLS
    line = pl.when(is_short).then(pl.concat_str(texts, separator=" ", ignore_nulls=True))
    lines, are_cases = rows.select(line).to_series(), []
    # The first heading may stand above the header, if that is repeated under every heading.
    titles = [" ".join(filter(None, map(str.strip, row))) for row in reversed(table.titles)]
    for index, read in enumerate(readers.values(), len(table.header)):
        found = {text: read(text) for text in lines.drop_nulls().unique()}
        headings = pl.lit(lines).replace_strict(found, default=None, return_dtype=pl.String)
        first = pl.lit(next(filter(None, map(read, titles)), None), pl.String)
        rows = rows.with_columns(headings.forward_fill().fill_null(first).alias(str(index)))
        are_cases.append(headings.is_null())
    # A column "Date" or "Room" that holds only the headings loses its header to the new column.
    header = ["" if not s.texts and s.says(*readers) else s.header for s in cases.samples]
    notes = (f"Read each case's {name} from the line above it." for name in readers)
    return table.rearranged([*header, *readers], rows.filter(are_cases), *notes)


def _names_a_room(header: str) -> bool:
    """Return whether a column header could mean one of orlib's room columns."""
    return any(guess.name.endswith("room") for guess in guesses(header, True))


def _date_in(line: str) -> str | None:
    """Return the date in a line such as `16/03/2026` or `Date: 16/03/2026`, or else `None`."""
    label = re.match(r"\D+[:,] *|[^\W\d]+ +(?=\d)|\D+(?i:date) +", line)
    texts = line, line[label.end() if label else 0 :]
    return next((text for text in texts if not text.isdigit() and any(readings(text))), None)


def _room_in(line: str) -> str | None:
    """Return the room in a line such as `Theatre 2` or `Room: Cardiac`, or else `None`."""
    label, colon, name = line.partition(":")
    if colon:
        return (name.strip() or None) if meanings_in(label) - {"surgery"} == {"room"} else None
    numbered = re.fullmatch(r"(\D{2,30})\d{1,3}[A-Za-z]?", line)
    return line if numbered and _names_a_room(numbered[1]) else None


def _with_one_time_a_cell(table: RawTable) -> RawTable:
    """Return a table in which each date and each time has one cell.

    Columns for a year, a month and a day are joined, and so are those for an hour and its minute.
    A column of spans such as `08:00-09:30` is split into a start and an end.
    """
    parts = [index for part in ("year", "month", "day") for index in _holding(table, part)[:1]]
    if len({*parts}) == 3 and not table.has_dated_cases:
        year, month, day = (pl.col(str(index)).str.strip_suffix(".0") for index in parts)
        date = [year.str.replace(r"^\d\d$", "20${0}"), month, day]
        table = _joined(table, parts, "date", pl.concat_str(date, separator="-", ignore_nulls=True))
    for index in range(len(table.header) - 1):
        if _are_parts_of_a_time(*table.samples[index : index + 2]):
            hour, minute = (pl.col(str(i)).fill_null("") for i in (index, index + 1))
            time = pl.when(hour + minute != "").then(hour + ":" + minute.str.zfill(2))
            table = _joined(table, [index, index + 1], _without_its_unit(table.header[index]), time)
    for sample in table.examined:
        is_a_span = sample.texts and all(re.match(_FROM_TO, text) for text in sample.texts)
        if is_a_span and sample.meanings <= _OF_A_CASE:
            table = _parted_at(table, sample.index)
    return table


def _holding(table: RawTable, part: str) -> list[int]:
    """Return the indices of the columns that may hold the year, month or day of a case."""
    return [
        sample.index
        for sample in table.examined
        if words(part).intersection(words_of(sample.header))
        and not sample.says("elsewhere", "age", "booking")
        and (part == "month" or sample.are_whole_numbers_below(2200))
    ]


def _without_its_unit(header: str) -> str:
    """Return a header's words without those that name a unit, such as minutes."""
    return " ".join(word for word in words_of(header) if not units_in(word))


def _are_parts_of_a_time(hours: Sample, minutes: Sample) -> bool:
    """Return whether one column has the hours of a time of day, and the other its minutes."""
    return (
        (units_in(hours.header), units_in(minutes.header)) == ({60}, {1})
        and _without_its_unit(hours.header) == _without_its_unit(minutes.header)
        and (hours.says("start", "end", "in", "out") and not hours.says("length"))
        # "Time in room" may be a length. Its hours stay below 7, and those of a time do not.
        and (hours.are_whole_numbers_below(25) and not hours.are_whole_numbers_below(7))
        and minutes.are_whole_numbers_below(60)
    )


def _joined(table: RawTable, parts: list[int], title: str, value: pl.Expr) -> RawTable:
    """Return a table with one value in place of its parts. The other columns keep their indices."""
    header = ["" if index in parts else text for index, text in enumerate(table.header)]
    header[parts[0]] = title
    rows = table.whole().with_columns(value.replace("", None).alias(str(parts[0])))
    names = listed(quoted(table.header[index]) for index in parts)
    return table.rearranged(header, rows, f"Read {names} as one column, {quoted(title)}.")


def _parted_at(table: RawTable, index: int) -> RawTable:
    """Return a table with the start of `08:00-09:30` in its column, and the end in a new one."""
    title, both = table.header[index], pl.col(str(index)).str
    end = both.extract(_FROM_TO, 2).alias(str(len(table.header)))
    header = [*table.header[:index], f"{title} start", *table.header[index + 1 :], f"{title} end"]
    rows = table.whole().with_columns(both.replace(_FROM_TO, "${1}"), end)
    return table.rearranged(header, rows, f"Read {quoted(title)} as a start and an end.")


def _one_row_a_case(table: RawTable) -> RawTable:
    """Return a table of events as one row for each case, with a column for each kind of event.

    A table of events has a column of cases, one that names events such as "In room", and one with
    their times. Any other table is returned as it is.
    """
    names = {sample: _named(sample.header) for sample in table.examined}
    event = next((s for s in names if len([*filter(_is_a_time, s.distinct)]) > 1), None)
    timed = (s for s in names if names[s] in (None, "start", "date") and s.is_plainly_timed)
    if event is None or "case" not in names.values() or (stamp := next(timed, None)) is None:
        return table

    keys = [str(s.index) for s in names if names[s] in ("case", "date") and s is not stamp]
    name, time, rows = str(event.index), str(stamp.index), table.whole()
    events = rows[name].drop_nulls().unique(maintain_order=True).to_list()
    limits.check_columns(len(events))
    distinct = rows.filter(pl.struct(*keys, name, time).is_first_distinct())
    is_a_time = pl.col(name).is_in([*filter(_is_a_time, events)])
    if len(again := distinct.filter(is_a_time, ~pl.struct(*keys, name).is_first_distinct())[ROW]):
        problem = "a case has this event twice, at different times"
        fault = Fault(problem, "Keep the row that is right.", column=event.header, code="bad cell")
        raise InputError(replace(fault, row=row) for row in again.head(1000))

    others = [sample for sample in table.samples if sample not in (event, stamp)]
    columns = [pl.col(str(sample.index)).drop_nulls() for sample in others]
    columns += (pl.col(time).filter(pl.col(name) == each) for each in events)
    by_case = rows.group_by(case=pl.struct(keys), maintain_order=True)
    firsts = (column.first().alias(str(index)) for index, column in enumerate(columns))
    cases = by_case.agg(pl.first(ROW, LEAD), pl.any(TOO_WIDE), *firsts).drop("case")
    note = f"Read one row for each event, with the event under {quoted(event.header)}."
    return table.rearranged([*(sample.header for sample in others), *events], cases, note)


def _named(text: str) -> str | None:
    """Return the column of orlib's that a text most likely names, or `None`."""
    return next((guess.name for guess in guesses(text.strip())), None)


def _is_a_time(text: str) -> bool:
    """Return whether a text names one of a case's times, as "In room" does."""
    return (name := _named(text)) is not None and kind_of(name) == "time"
