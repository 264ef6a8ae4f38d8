"""Turning a table with a row for each event of a case into one with a row for each case."""

from __future__ import annotations

import polars as pl

from orlib.errors import Fault, InputError, quoted
from orlib.files import limits
from orlib.files.columns import kind_of
from orlib.files.formats.table import FLAW, LEAD, MOST_COLUMNS, ROW, RawTable
from orlib.files.header_words import guesses
from orlib.files.parsing.sample import Sample


def one_row_a_case(table: RawTable) -> RawTable:
    """Return a table of events as one row for each case, with a column for each kind of event.

    A table of events has a column of cases, one that names events such as "In room", and one with
    their times. Any other table is returned as it is.
    """
    samples = table.samples[:MOST_COLUMNS]
    names = [_named(text) for text in table.header[:MOST_COLUMNS]]
    # `event` and `stamp` are the indices of the columns with each event's name and its time.
    event = next((index for index, sample in enumerate(samples) if _names_events(sample)), None)
    if event is None or "case" not in names:
        return table
    timed = [
        index
        for index, sample in enumerate(samples)
        if sample.has_times and (sample.has_dates or ":" in sample.texts[0])
    ]
    stamp = next((index for index in timed if names[index] in (None, "start", "date")), None)
    if stamp is None:
        return table

    others = [index for index in range(len(table.header)) if index not in (event, stamp)]
    keys = [
        str(index)
        for index, name in enumerate(names)
        if name in ("case", "date") and index != stamp
    ]
    event_name, event_time, rows = pl.col(str(event)), pl.col(str(stamp)), table.whole()
    events = rows[str(event)].drop_nulls().unique(maintain_order=True).to_list()
    limits.check_columns(len(events))
    _refuse_doubles(
        rows.filter(event_name.is_in([*filter(_is_a_time, events)])),
        [*keys, str(event)],
        str(stamp),
        table.header[event],
    )
    cases = (
        rows.group_by(keys, maintain_order=True)
        .agg(
            pl.col(ROW, LEAD).first(),
            pl.col(FLAW).drop_nulls().first(),
            *(
                pl.col(str(index)).drop_nulls().first().alias(f"new {position}")
                for position, index in enumerate(others)
            ),
            *(
                event_time.filter(event_name == name).first().alias(f"new {position}")
                for position, name in enumerate(events, len(others))
            ),
        )
        .drop(keys)
        .rename(lambda name: name.removeprefix("new "))
    )
    note = f"Read one row for each event, with the event under {quoted(table.header[event])}."
    return table.rearranged([*(table.header[index] for index in others), *events], cases, note)


def _names_events(sample: Sample) -> bool:
    """Return whether a column's cells name at least two different times of a case."""
    return len({*filter(_is_a_time, sample.texts)}) > 1


def _named(text: str) -> str | None:
    """Return the column of orlib's that a text most likely names, or `None`."""
    return next((guess.name for guess in guesses(text.strip())), None)


def _is_a_time(text: str) -> bool:
    """Return whether a text names one of a case's times, as "In room" does."""
    return (name := _named(text)) is not None and name != "actual_room" and kind_of(name) == "time"


def _refuse_doubles(rows: pl.DataFrame, keys: list[str], stamp: str, header: str) -> None:
    """Raise `InputError` if a case has the same event twice, at different times."""
    again = rows.unique([*keys, stamp], keep="first", maintain_order=True).filter(
        ~pl.struct(keys).is_first_distinct()
    )
    remedy = "Keep the row that is right."
    if faults := [
        Fault(
            "a case has this event twice, at different times", remedy, row, header, code="bad cell"
        )
        for row in again[ROW].head(1000)
    ]:
        raise InputError(faults)
