"""Joining several files into one list, such as a file for each month or one of cancellations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, page_text, plural, quoted
from orlib.files.assembly.names import with_rooms_spelt_alike
from orlib.files.formats.table import RawTable
from orlib.files.limits import check_day_sizes
from orlib.model.caselist import CaseList, Origin

_FILE = " file"
"""The column that says which file a row came from, by its number from 0."""
_KEY = ("date", "case")


def as_one_list(lists: Sequence[CaseList], empty: Sequence[RawTable]) -> CaseList:
    """Join case lists into one. Raise `InputError` if two of them disagree on a case.

    `empty` has the files that had no cases, each of which gets a note.
    """
    names = [cases.origin.name for cases in lists]
    lists = [_with_dates_from(lists, cases) for cases in lists]
    notes: list[str] = []
    for name, cases in zip(names, lists, strict=True):
        if None in cases.dates:
            remedy = "Add a column with the date, so that its cases can be told from the others."
            raise InputError.of("it gives no dates", remedy, name)
        notes.append(cases.notes[0])  # It has the file's name already.
        for note in cases.notes[1:]:
            wordings = (f"{name}: {text}" for text in (note, page_text(note)))
            notes.append(Note(getattr(note, "code", ""), *wordings))
    notes += (Note("files", f"{table.name} has no cases under its header.") for table in empty)
    rows = pl.concat(starmap(_marked, enumerate(lists)), how="diagonal_relaxed")
    rows = _without_repeats(with_rooms_spelt_alike(rows, notes), notes)
    rows = _with_cancellations_joined(rows, notes)
    _refuse_conflicts(rows, names)
    notes += _notes_on_idle_files(rows, names)
    check_day_sizes(rows)
    origins = [cases.origin for cases in lists]
    exports = [path for origin in origins for path in origin.exports]
    exports += (table.path for table in empty if table.path)
    # Each column has its header from the first file that has that column.
    headers = {name: text for origin in origins[::-1] for name, text in origin.headers.items()}
    skipped = sum(origin.skipped or 0 for origin in origins)
    origin = Origin(listed(names, 3), tuple(exports), headers, origins[0].export, skipped=skipped)
    return CaseList(rows.drop(_FILE), tuple(notes), origin)


def _with_dates_from(lists: Sequence[CaseList], cases: CaseList) -> CaseList:
    """Return `cases` with dates from the other lists, if it holds only undated cancellations.

    A cancellation gets a date only if its identifier is found on exactly one day.
    """
    frame = cases.in_minutes
    is_bare = None in cases.dates and frame["cancelled"].all() and not frame["cancelled_at"].count()
    named = [c.in_minutes.select("case", "date") for c in lists if "case" in c.origin.headers]
    if not is_bare or "case" not in cases.origin.headers:
        return cases
    known, days = pl.concat(named).drop_nulls().unique().unique("case", keep="none")
    dates = pl.col("case").replace_strict(known, days, default=None, return_dtype=pl.Date)
    return replace(cases, in_minutes=frame.with_columns(pl.col("date").fill_null(dates)))


def _marked(number: int, cases: CaseList) -> pl.DataFrame:
    """Return a list's rows with their file's number, which also goes into made-up identifiers."""
    frame = cases.in_minutes.with_columns(pl.lit(number).alias(_FILE))
    # Each file numbers its rows from 1.
    prefix = "" if "case" in cases.origin.headers else f"{number + 1}-"
    return frame.with_columns(case=prefix + pl.col("case"))


def _without_repeats(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Drop the rows that an earlier file also has, and add a note that counts them.

    Exports of neighbouring periods often share a day.
    """
    # An identifier made up from the file's and the row's number differs between the files.
    unnamed = pl.col("case").str.replace(r"^\d+-(\d+)$", "")
    alike = pl.struct(unnamed, pl.exclude("case", _FILE))
    kept = rows.filter(pl.col(_FILE) == pl.col(_FILE).min().over(alike))
    if repeats := len(rows) - len(kept):
        text = f"Read only once, being in two files: {plural(repeats, 'case')}."
        notes.append(Note("files", text))
    return kept


def _with_cancellations_joined(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Reconcile the cases that one file lists and another file gives as cancelled.

    If the case was not done, its two rows become one cancelled case. If it was done, both rows
    stay, and the cancelled one gets " cancelled" after its identifier.
    """
    is_off = pl.col("cancelled") & pl.col("actual_start").is_null()
    is_twice = (pl.len().over(_KEY) == 2) & (is_off.sum().over(_KEY) == 1)
    was_done = pl.col("actual_start").is_not_null().any().over(_KEY)
    rebooked = rows.select(is_twice & was_done).to_series()
    called_off = rows.select(is_twice & ~was_done).to_series()
    if count := int(rebooked.sum()) // 2:
        text = f"{plural(count, 'case was', 'cases were')} cancelled and then done on the same day."
        notes.append(Note("files", f'{text} The cancelled booking has "cancelled" after its name.'))
    since = pl.col("cancelled_at").max().over(_KEY)
    return rows.with_columns(
        case=pl.when(rebooked & is_off).then(pl.col("case") + " cancelled").otherwise("case"),
        cancelled=pl.col("cancelled") | called_off,
        cancelled_at=pl.when(called_off).then(since).otherwise("cancelled_at"),
    ).filter(~(called_off & rows.select(is_off).to_series()))


def _refuse_conflicts(rows: pl.DataFrame, names: Sequence[str]) -> None:
    """Raise `InputError` if a case still has several rows, which means that its files differ."""
    twice = rows.filter(pl.len().over(_KEY) > 1).group_by(_KEY, maintain_order=True).agg(_FILE)
    faults, remedy = [], "Keep the newer row, or give periods that do not overlap."
    for date, case, files in twice.head(1000).rows():
        problem = f"{listed(quoted(names[number]) for number in files)} differ on a case"
        faults.append(Fault(problem, remedy, value=f"{case} on {date}"))
    if faults:
        raise InputError(faults)


def _notes_on_idle_files(rows: pl.DataFrame, names: Sequence[str]) -> list[Note]:
    """Return a note for each file that has past cases, but none that is begun or cancelled.

    It may be a file of cancellations with no column that says so.
    """
    has_news = pl.col("actual_start").is_not_null() | pl.col("cancelled")
    is_past = pl.col("date") < pl.col("date").filter(pl.col("actual_start").is_not_null()).max()
    files = rows.with_columns(is_past=is_past).group_by(_FILE, maintain_order=True)
    idle = files.agg(is_idle=~has_news.any() & pl.col("is_past").any()).filter("is_idle")[_FILE]
    remedy = "If they were cancelled, add a column named cancelled, with yes in each row."
    text = "has cases on past days that are neither begun nor cancelled"
    return [Note("files", f"{names[number]} {text}. {remedy}") for number in idle]
