"""Joining several files into one list, such as a file for each month or one of cancellations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, page_text, plural, quoted
from orlib.files.assembly.names import with_rooms_spelt_alike
from orlib.files.limits import check_day_sizes
from orlib.model.caselist import SCHEMA, CaseList, Origin

_FILE = " file"
"""The column that says which file a row came from, by its number from 0."""
_KEY = ("date", "case")


def as_one_list(lists: Sequence[CaseList], empty: Sequence[str]) -> CaseList:
    """Join case lists into one. Raise `InputError` if two of them disagree on a case.

    `empty` has the names of the files that had no cases, each of which gets a note.
    """
    names = [cases.origin.name for cases in lists]
    lists = [_with_dates_from(lists, cases) for cases in lists]
    for cases in lists:
        if None in cases.dates:
            remedy = "Add a column with the date, so that its cases can be told from the others."
            raise InputError.of("it gives no dates", remedy, cases.origin.name)
    notes: list[str] = [
        note if index == 0 else _with_file_name(cases.origin.name, note)
        for cases in lists
        for index, note in enumerate(cases.notes)
    ]
    notes += (Note("files", f"{name} has no cases under its header.") for name in empty)
    frames = (_marked(cases, number) for number, cases in enumerate(lists))
    rows = _without_repeats(
        with_rooms_spelt_alike(pl.concat(frames, how="diagonal_relaxed"), notes), notes
    )
    rows = _with_cancellations_joined(rows, notes)
    _refuse_conflicts(rows, names)
    notes += _notes_on_idle_files(rows, names)
    check_day_sizes(rows)
    exports = tuple(path for cases in lists for path in cases.origin.exports)
    origin = Origin(listed(names, 3), exports, _shared_headers(lists), lists[0].origin.export)
    skipped = sum(cases.origin.skipped or 0 for cases in lists)
    return CaseList(rows.drop(_FILE), tuple(notes), replace(origin, skipped=skipped))


def _with_file_name(name: str, note: str) -> Note:
    """Return a note with its file's name in front. A file's first note has the name already."""
    return Note(getattr(note, "code", ""), f"{name}: {note}", f"{name}: {page_text(note)}")


def _with_dates_from(lists: Sequence[CaseList], cases: CaseList) -> CaseList:
    """Return `cases` with dates from the other lists, if it holds only undated cancellations.

    A cancellation gets a date only if its identifier is found on exactly one day.
    """
    frame = cases.in_minutes
    is_bare = None in cases.dates and frame["cancelled"].all() and not frame["cancelled_at"].count()
    named = [c.in_minutes.select("case", "date") for c in lists if "case" in c.origin.headers]
    if not is_bare or "case" not in cases.origin.headers:
        return cases
    known = pl.concat(named).drop_nulls().unique().unique("case", keep="none")
    dates = pl.col("case").replace_strict(
        known["case"], known["date"], default=None, return_dtype=pl.Date
    )
    return replace(cases, in_minutes=frame.with_columns(pl.col("date").fill_null(dates)))


def _marked(cases: CaseList, number: int) -> pl.DataFrame:
    """Return a list's rows with their file's number, which also goes into made-up identifiers."""
    frame = cases.in_minutes.select(*SCHEMA.names(), *cases.kept).with_columns(
        pl.lit(number).alias(_FILE)
    )
    if "case" in cases.origin.headers:
        return frame
    # Each file numbers its rows from 1.
    return frame.with_columns(case=pl.format("{}-{}", pl.lit(number + 1), "case"))


def _shared_headers(lists: Sequence[CaseList]) -> dict[str, str]:
    """Return each column's header in the first file that has that column."""
    return {name: text for cases in reversed(lists) for name, text in cases.origin.headers.items()}


def _without_repeats(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Drop the rows that an earlier file also has, and add a note that counts them.

    Exports of neighbouring periods often share a day.
    """
    # An identifier made up from the file's and the row's number differs between the files.
    unnamed = pl.col("case").str.replace(r"^\d+-(\d+)$", "")
    alike = pl.struct(unnamed, pl.exclude("case", _FILE))
    kept = rows.filter(pl.col(_FILE) == pl.col(_FILE).min().over(alike))
    if repeats := len(rows) - len(kept):
        notes.append(
            Note("files", f"Read only once, being in two files: {plural(repeats, 'case')}.")
        )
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
    remedy = "Keep the newer row, or give periods that do not overlap."
    if faults := [
        Fault(
            f"{listed(quoted(names[n]) for n in files)} differ on a case",
            remedy,
            value=f"{case} on {date}",
        )
        for date, case, files in twice.head(1000).rows()
    ]:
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
