"""Reading a case list from a file.

The file's bytes become a table of text. Its headers are matched to orlib's columns, its cells are
read as values, and each row of values is assembled into a case.
"""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import Fault, InputError, Note, quoted, suggest
from orlib.files import remarks
from orlib.files.assembly.cases import assemble
from orlib.files.disk import Source, blaming, name_of, read_bytes
from orlib.files.formats.delimited import read_delimited
from orlib.files.formats.encoding import saying_how_it_was_read
from orlib.files.formats.layouts import in_plain_layout
from orlib.files.formats.table import LEAD, ROW, RawTable
from orlib.files.formats.typed import read_frame, read_parquet
from orlib.files.formats.workbook import read_workbook
from orlib.files.header_words import indices_in
from orlib.files.headers import guess_headers, match_headers
from orlib.files.limits import check_day_sizes
from orlib.files.parsing.values import read_values
from orlib.files.questions import is_a_case
from orlib.files.remembering import Chosen, applies_to, chosen_for
from orlib.files.rows import Rows
from orlib.files.several import as_one_list
from orlib.files.tidy import tidy
from orlib.files.vocabulary import words
from orlib.model.caselist import SCHEMA, CaseList, Origin
from orlib.model.hospital import ExportSettings, Hospital

Frame = pl.DataFrame | pl.LazyFrame
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How a zip archive begins, and an old .xls."""
_QUESTIONS = ("date order", "time zone", "unknown status")
"""The codes of the questions that are asked ahead, together with an earlier one."""


def read_cases(
    source: Source | Frame | Sequence[Source | Frame],
    hospital: Hospital | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    keep: Sequence[str] | str = (),
) -> CaseList:
    """Read a case list from one or more files or frames.

    Parameters
    ----------
    source
        A text file such as a CSV, a workbook, a Parquet file or a polars frame. A file is given by
        its path, or opened in binary mode. A list of several sources is read as one case list.
    hospital
        The settings to read with: their record of how the export is read, statuses,
        urgency classes, time zone, usual lengths and turnover.
    columns
        The file's header for each of orlib's columns. These add to the hospital's `[columns]`, and
        win over them. An empty header turns a column off.
    sheet
        The workbook's sheet to read. By default, it is the one that looks like a case list.
    day_first
        Whether a date such as 03/04/2026 begins with the day. By default, the file's other dates
        have to settle that.
    encoding
        The code page of a text file that is not Unicode, such as `"cp1250"`. By default, it is the
        hospital's `[export] encoding`, or else it is detected.
    skip_bad_rows
        Whether to leave out the rows that have a fault, instead of refusing the file.
    keep
        The headers of your own columns to keep in the list's `frame`. For privacy, orlib drops
        every other column that it does not use.

    Returns
    -------
    CaseList
        The cases. Its `notes` say how the file was read.

    Raises
    ------
    InputError
        If a file cannot be read, or if its meaning is unclear. The error has every fault at once.
    """
    hospital, columns = hospital or Hospital(), columns or {}
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError.of("There is no file to read", "Give one or more.")
    tables = [_opened(each, hospital, columns, sheet, encoding) for each in sources]
    keep = [text.strip() for text in ([keep] if isinstance(keep, str) else keep)]
    keep = [text for text in dict.fromkeys(keep) if text not in SCHEMA]
    for text in keep:
        if not any(table.indices_of(text) for table in tables):
            headers = [] if is_a_case(tables[0].header) else tables[0].header
            problem = f"there is no column {quoted(text)} to keep"
            raise InputError.of(problem, suggest(text, filter(None, headers)), tables[0].name)

    def job(table: RawTable) -> _Job:
        """Say how to read one of the files, without the headers that were chosen for another."""
        settings = Hospital() if table.is_a_table_of_cases else hospital
        named, unread = chosen_for(table.header, settings, columns)
        elsewhere = {text for text in named.values() if any(t.indices_of(text) for t in tables)}
        named = {n: t for n, t in named.items() if table.indices_of(t) or t not in elsewhere}
        is_usual = day_first is None and applies_to(hospital, table.header)
        order = hospital.export.day_first if is_usual else day_first
        chosen, is_one_of_several = Chosen(named, unread), len(tables) > 1
        return _Job(table, chosen, hospital, order, keep, skip_bad_rows, is_one_of_several)

    if len(tables) == 1:
        return _read(job(tables[0]))
    # One of several files may be empty: a month may have had no cancellations.
    filled = [table for table in tables if any(map(any, table.first_rows))] or tables
    empty = [table for table in tables if table not in filled]
    return as_one_list(_with_one_order_of_dates([*map(job, filled)]), empty)


def read_saved_cases(csv: str) -> CaseList:
    """Read the case list that a saved workspace holds.

    A room in it that is called "TBA" keeps that name, since the saved decisions may refer to it.
    """
    hospital = Hospital().replace(day={"queues": sorted(words("no_room"))})
    return read_cases(io.BytesIO(csv.encode()), hospital)


def _opened(
    source: Any,
    hospital: Hospital,
    columns: Mapping[str, str] = {},
    sheet: str | None = None,
    encoding: str | None = None,
) -> RawTable:
    """Open a source as a table of text, with a row for each case and a time a cell."""
    name = "the frame" if isinstance(source, Frame) else name_of(source)
    path = Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else None
    chosen = {**hospital.columns, **columns}
    with blaming(name):
        # The bytes say what a file is. Many an export named .xls is text.
        data = b"" if isinstance(source, Frame) else read_bytes(source)
        if isinstance(source, Frame):
            table = read_frame(source.lazy())
        elif data.startswith(_WORKBOOKS):
            table = read_workbook(data, chosen, sheet, hospital.export.sheet)
        elif sheet is not None:
            problem = "it is not a workbook, so it has no sheets"
            raise InputError([Fault(problem, "Leave out --sheet.", page_remedy="")])
        elif data.startswith(b"PAR1"):
            table = read_parquet(data)
        else:
            table = read_delimited(data, chosen, encoding or hospital.export.encoding)
        table.name, table.path = name, path
        return table if table.is_a_table_of_cases else in_plain_layout(table)


@dataclass(frozen=True)
class _Job:
    """One file, and all that has been said about how to read it."""

    table: RawTable
    chosen: Chosen
    hospital: Hospital
    day_first: bool | None
    keep: Sequence[str]
    skip_bad_rows: bool
    is_one_of_several: bool


def _with_one_order_of_dates(jobs: list[_Job]) -> list[CaseList]:
    """Read each file. If one leaves the order of day and month unclear, the others settle it."""
    lists: dict[int, CaseList] = {}
    orders = set()
    for number, job in enumerate(jobs):
        try:
            lists[number] = cases = _read(job)
            if any(isinstance(note, Note) and note.code == "date order" for note in cases.notes):
                orders.add(cases.origin.export.day_first)
        except InputError as error:
            if all(fault.column != "day_first" for fault in error.faults):
                raise
    order = orders.pop() if len(orders) == 1 else None
    return [lists.get(n) or _read(replace(job, day_first=order)) for n, job in enumerate(jobs)]


def _read(job: _Job) -> CaseList:
    """Read a file. If there is a question, add those that its likeliest answer would lead to."""
    try:
        return _as_cases(job)
    except InputError as error:
        faults = saying_how_it_was_read(error.faults, job.table.notes)
    if answered := _with_likeliest_answer(job, faults):
        try:
            _read(answered)
        except InputError as later:
            faults = [*(fault for fault in later.faults if fault.code in _QUESTIONS), *faults]
    raise InputError(faults, job.table.name)


def _with_likeliest_answer(job: _Job, faults: list[Fault]) -> _Job | None:
    """Return a job as if the user had answered the question among `faults`, if there is one."""
    asked = {(fault.code, fault.column) for fault in faults}
    likely = {n: text for f in faults if f.code == "missing column" for n, text in f.answers}
    if ("time zone", None) in asked:
        return replace(job, hospital=job.hospital.replace(day={"time_zone": "UTC"}))
    if ("date order", "day_first") in asked:
        return replace(job, day_first=True)
    if "HEADER" in likely.values() or likely.items() <= job.chosen.columns.items():
        return None
    return replace(job, chosen=job.chosen._replace(columns={**job.chosen.columns, **likely}))


def _as_cases(job: _Job) -> CaseList:
    """Turn one file's table of text into a case list, with notes on how it was read."""
    table, hospital = job.table, job.hospital
    no_cases = InputError.of("there are no cases under the header", "Export the list again.")
    # Columns are partly told by their values, so without cases they would seem to be missing.
    is_bare = table.header and not any(map(any, table.first_rows)) and not is_a_case(table.header)
    if is_bare and table.whole().is_empty():
        raise no_cases
    needs_lengths = hospital.durations.minutes is None
    headers = match_headers(table, job.chosen, needs_lengths, job.is_one_of_several)
    rows = Rows(table.cells(sorted(indices_in(headers))), headers, table, hospital, [*table.notes])
    sampled = rows.frame.head(len(table.first_rows)).drop_nulls(LEAD)[ROW].to_list()
    all_rows = len(rows.frame)
    if table.is_a_table_of_cases:  # No file has this column, so it has no header to match.
        rows.set(*_kept(rows, ["is_length_assumed"]))
    else:
        tidy(rows)
    if not (case_rows := len(rows.frame)):
        raise no_cases
    day_first = read_values(rows, job.day_first)
    assemble(rows, job.skip_bad_rows)
    check_day_sizes(rows.frame)
    remarks.note_oddities(rows)

    settled = {*job.chosen.unread, *job.keep, "is_length_assumed"}
    notes = *remarks.how_it_was_read(rows), *remarks.about_the_unread(rows, settled, sampled)
    is_whole = table.is_as_written and len(rows.frame) == all_rows
    exports = (table.path,) if table.path and not is_whole else ()
    origin = _origin(rows, day_first, exports, skipped=case_rows - len(rows.frame))
    cases = rows.frame.drop(ROW).hstack(list(_kept(rows, job.keep)))
    return CaseList(cases, (*notes, *rows.notes), origin)


def _origin(rows: Rows, day_first: bool | None, exports: tuple[Path, ...], skipped: int) -> Origin:
    """Return the record of where a list came from, and of how it was read."""
    table, read = rows.table, indices_in(rows.headers)
    in_use = (s.header for s in table.samples if s.index in read or s.texts or table.is_as_written)
    texts, sheet, encoding = tuple(filter(None, in_use)), table.sheet, table.code_page
    export = ExportSettings(headers=texts, day_first=day_first, sheet=sheet, encoding=encoding)
    has_a_gap = pl.col("is_length_assumed") | pl.col("urgency").is_not_null()
    has_a_gap |= pl.coalesce("planned_start", "actual_start").is_null()
    in_doubt = rows.frame.filter(has_a_gap | (pl.col("deadline") < pl.col("arrival")))
    numbers = {(date, case): row for date, case, row in in_doubt.select("date", "case", ROW).rows()}
    headers = {name: header.text for name, header in rows.used.items()}
    return Origin(table.name, exports, headers, export, numbers, skipped)


def _kept(rows: Rows, headers: Sequence[str]) -> Iterator[pl.Series]:
    """Yield those columns that the file has, as they were. A typed column keeps its type."""
    table, numbers = rows.table, rows.frame.select(ROW)
    for text in headers:
        for index in table.indices_of(text)[:1]:
            if table.typed:
                yield table.typed(index).gather(numbers[ROW] - 1).alias(text)
            else:
                cells = numbers.join(table.cells([index]), ROW, "left", maintain_order="left")
                yield cells[str(index)].str.strip_chars().replace("", None).alias(text)


def was_written_by_orlib(path: Path) -> bool:
    """Return whether a file is a case list in the form in which orlib writes one."""
    try:
        return _opened(path, Hospital()).is_as_written
    except InputError:
        return False


class Peek(NamedTuple):
    """The top of a file and the likeliest reading of it, for a form."""

    cells: dict[str, list[str]]
    """Each header, with its first cells that are not blank. It is empty without a header row."""
    columns: dict[str, str]
    """For each of orlib's columns that the file seems to have, its header."""
    is_known: bool
    """Whether the hospital's way of reading is for this file."""


def peek(source: Source, hospital: Hospital) -> Peek:
    """Return the top of a file, with the reading that is likeliest under these settings."""
    table = _opened(source, hospital)
    if is_a_case(table.header):
        return Peek({}, {}, False)
    matches, _ = guess_headers(table, chosen_for(table.header, hospital, {}))
    cells = {sample.header: sample.texts for sample in table.samples if sample.header}
    columns = {name: headers[0].text for name, headers in matches.items()}
    return Peek(cells, columns, applies_to(hospital, table.header))
