"""A table with a row for each event of a case, turned into one with a row for each case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Fault, InputError, Note, quoted
from orlib.files import limits
from orlib.files.columns import kind_of
from orlib.files.formats.table import FLAW, LEAD, ROW, SAMPLED, RawTable
from orlib.files.header_words import guesses
from orlib.files.parsing.sample import Sample


def one_row_a_case(table: RawTable) -> RawTable:
    """Any other table comes back as it is."""
    samples, names = Sample.of_each(table)[:100], [_named(text) for text in table.header[:100]]
    event = next(
        (i for i, own in enumerate(samples) if len({*filter(_is_a_time, own.texts)}) > 1), None
    )
    if event is None or "case" not in names:
        return table
    timed = [
        i
        for i, own in enumerate(samples)
        if own.has_times and (own.has_dates or ":" in own.texts[0])
    ]
    stamp = next((i for i in timed if names[i] in (None, "start", "date")), None)
    if stamp is None:
        return table

    others = [i for i in range(len(table.header)) if i not in (event, stamp)]
    keys = [str(i) for i, name in enumerate(names) if name in ("case", "date") and i != stamp]
    what, when = pl.col(str(event)).str.strip_chars(), pl.col(str(stamp))
    rows = table.cells(range(len(table.header))).with_columns(what)
    events = rows[str(event)].drop_nulls().unique(maintain_order=True).to_list()
    limits.check_columns(len(events))
    _refuse_doubles(
        rows.filter(what.is_in([*filter(_is_a_time, events)])),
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
                pl.col(str(i)).filter(pl.col(str(i)) != "").first().alias(f"new {n}")
                for n, i in enumerate(others)
            ),
            *(
                when.filter(what == name).first().alias(f"new {n}")
                for n, name in enumerate(events, len(others))
            ),
        )
        .drop(keys)
        .rename(lambda name: name.removeprefix("new "))
    )

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        return cases.select(ROW, LEAD, FLAW, *map(str, indices))

    note = Note(
        "events",
        f"Read one row for each event, with the event under {quoted(table.header[event])}.",
    )
    return replace(
        table,
        header=[*(table.header[i] for i in others), *events],
        cells=cells,
        first_rows=cases.drop(ROW, LEAD, FLAW).head(SAMPLED).fill_null("").rows(),
        notes=[*table.notes, note],
        loses=[*table.loses, "its row for each event"],
    )


def _named(text: str) -> str | None:
    return next((guess.name for guess in guesses(text.strip())), None)


def _is_a_time(text: str) -> bool:
    return (name := _named(text)) is not None and name != "actual_room" and kind_of(name) == "time"


def _refuse_doubles(rows: pl.DataFrame, keys: list[str], stamp: str, header: str) -> None:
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
