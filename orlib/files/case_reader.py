"""Reading a case list from a file.

The file's bytes become a table of text. Its headers are matched to orlib's columns, its cells are
read as values, and each row of values is assembled into a case.
"""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, plural, printable, quoted, suggest
from orlib.files.assembly.cases import assemble
from orlib.files.assembly.plan import length_or_median
from orlib.files.bad_rows import usable_rows
from orlib.files.columns import column_label, is_as_orlib_writes
from orlib.files.disk import Source, blaming, name_of, read_bytes
from orlib.files.findings import Findings
from orlib.files.formats.delimited import read_delimited
from orlib.files.formats.encoding import saying_how_it_was_read
from orlib.files.formats.events import one_row_a_case
from orlib.files.formats.heading_lines import with_headings_as_columns
from orlib.files.formats.split_times import with_one_time_a_cell
from orlib.files.formats.table import LEAD, ROW, RawTable
from orlib.files.formats.typed import read_frame, read_parquet
from orlib.files.formats.workbook import read_workbook
from orlib.files.header_words import Header
from orlib.files.headers import guess_headers, indices_of, match_cancellations, match_headers
from orlib.files.limits import check_day_sizes
from orlib.files.oddities import oddities
from orlib.files.parsing.dates import DateOrder
from orlib.files.parsing.values import read_values
from orlib.files.questions import is_a_case
from orlib.files.remembering import Chosen, applies_to, chosen_for
from orlib.files.several import as_one_list
from orlib.files.tidy import tidy
from orlib.files.unread import about_the_unread, emergencies_among
from orlib.files.vocabulary import words
from orlib.model.caselist import SCHEMA, CaseList, Origin
from orlib.model.hospital import ExportSettings, Hospital

Frame = pl.DataFrame | pl.LazyFrame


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
    hospital = hospital or Hospital()
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError.of("There is no file to read", "Give one or more.")
    files = [_opened(each, hospital, columns or {}, sheet, encoding) for each in sources]
    keep = [text.strip() for text in ([keep] if isinstance(keep, str) else keep)]
    for text in keep:
        if text not in SCHEMA and not any(indices_of(file.table, text) for file in files):
            headers = [] if is_a_case(files[0].table.header) else files[0].table.header
            problem = f"there is no column {quoted(text)} to keep"
            raise InputError.of(problem, suggest(text, filter(None, headers)), files[0].name)

    def read(file: _File, order: bool | None) -> CaseList:
        """Read one of the files, without the headers that were chosen for another file."""
        is_known = not file.table.is_a_table_of_cases
        named, unread = chosen_for(
            file.table.header, hospital if is_known else Hospital(), columns or {}
        )
        named = {
            name: text
            for name, text in named.items()
            if indices_of(file.table, text)
            or not any(indices_of(other.table, text) for other in files)
        }
        if order is None and applies_to(hospital, file.table.header):
            order = hospital.export.day_first
        reading = partial(_read, *file, keep, skip_bad_rows, len(files) > 1)
        return _asking_all_at_once(reading, Chosen(named, unread), hospital, order)

    if len(files) == 1:
        return read(files[0], day_first)
    # One of several files may be empty: a month may have had no cancellations.
    filled = [file for file in files if any(map(any, file.table.first_rows))] or files
    empty = [file for file in files if file not in filled]
    whole = as_one_list(_with_one_order_of_dates(filled, read, day_first), [f.name for f in empty])
    exports = (*whole.origin.exports, *(file.path for file in empty if file.path))
    return replace(whole, origin=replace(whole.origin, exports=exports))


def read_saved_cases(csv: str) -> CaseList:
    """Read the case list that a saved workspace holds.

    A room in it that is called "TBA" keeps that name, since the saved decisions may refer to it.
    """
    hospital = Hospital().replace(day={"queues": sorted(words("no_room"))})
    return read_cases(io.BytesIO(csv.encode()), hospital)


class _File(NamedTuple):
    """A file that has been opened as a table of text."""

    table: RawTable
    name: str
    path: Path | None


def _with_one_order_of_dates(
    files: list[_File], read: Callable[[_File, bool | None], CaseList], day_first: bool | None
) -> list[CaseList]:
    """Read each file. If one leaves the order of day and month unclear, the others settle it."""
    lists: dict[int, CaseList] = {}
    for number, file in enumerate(files):
        try:
            lists[number] = read(file, day_first)
        except InputError as error:
            if all(fault.column != "day_first" for fault in error.faults):
                raise
    notes = (note for cases in lists.values() for note in cases.notes)
    orders = {note.is_day_first for note in notes if isinstance(note, DateOrder)}
    order = orders.pop() if len(orders) == 1 else None
    return [lists.get(number) or read(file, order) for number, file in enumerate(files)]


def _asking_all_at_once(
    read: Callable[[Chosen, Hospital, bool | None], CaseList],
    chosen: Chosen,
    hospital: Hospital,
    day_first: bool | None,
) -> CaseList:
    """Read a file. If there is a question, add those that its likeliest answer would lead to."""
    try:
        return read(chosen, hospital, day_first)
    except InputError as error:
        asked = {(fault.code, fault.column) for fault in error.faults}
        likely = {
            n: text for f in error.faults if f.code == "missing column" for n, text in f.answers
        }
        if ("time zone", None) in asked:
            hospital = hospital.replace(day={"time_zone": "UTC"})
        elif ("date order", "day_first") in asked:
            day_first = True
        elif not likely or "HEADER" in likely.values() or likely.items() <= chosen.columns.items():
            raise
        try:
            answered = chosen._replace(columns={**chosen.columns, **likely})
            _asking_all_at_once(read, answered, hospital, day_first)
        except InputError as later:
            more = (
                f for f in later.faults if f.code in ("date order", "time zone", "unknown status")
            )
            raise InputError([*more, *error.faults], error.source) from None
        raise


def _opened(
    source: Any,
    hospital: Hospital,
    columns: Mapping[str, str] = {},
    sheet: str | None = None,
    encoding: str | None = None,
) -> _File:
    """Open a source, and rearrange its table to have a row for each case and a time a cell."""
    name = "the frame" if isinstance(source, Frame) else name_of(source)
    path = Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else None
    with blaming(name):
        table = _open(source, {**hospital.columns, **columns}, sheet, encoding, hospital.export)
        if not table.is_a_table_of_cases:
            table = one_row_a_case(with_one_time_a_cell(with_headings_as_columns(table)))
    return _File(table, name, path)


def _read(
    table: RawTable,
    name: str,
    path: Path | None,
    keep: Sequence[str],
    skip_bad_rows: bool,
    is_one_of_several: bool,
    chosen: Chosen,
    hospital: Hospital,
    day_first: bool | None,
) -> CaseList:
    """Turn one file's table of text into a case list, with notes on how it was read."""
    with blaming(name), _saying_how_it_was_read(table):
        # Columns are partly told by their values, so without cases they would seem to be missing.
        if _has_only_a_header(table):
            raise _no_cases()
        inferred = match_cancellations(table, chosen) if is_one_of_several else None
        inferred = inferred or match_headers(
            table, chosen, needs_lengths=hospital.durations.minutes is None
        )
        headers = inferred.matches
        findings = Findings(notes=list(table.notes))
        indices = sorted({header.index for candidates in headers.values() for header in candidates})
        cells = table.cells(indices)
        row_numbers = cells.head(len(table.first_rows)).drop_nulls(LEAD)[ROW].to_list()
        cells, left_out = tidy(cells, headers, table, hospital, findings)
        if cells.is_empty():
            raise _no_cases()
        values, used = read_values(cells, headers, table, day_first, hospital, findings)
        if table.is_a_table_of_cases:  # No file has this column, so it has no header to match.
            values = values.hstack(_kept(table, ["is_length_assumed"], values[ROW]))
        cases = assemble(values, cells, used, hospital, findings, table)
        cases = usable_rows(cases, used, findings, skip_bad_rows)
        if findings.faults:  # A skipped row must not count in the median.
            cases = cases.with_columns(length_or_median().cast(cases.schema["expected_duration"]))
        check_day_sizes(cases)

    read_indices = {header.index for name in used for header in headers[name]}
    is_whole = _is_ours(table) and not left_out and len(cases) == len(cells)
    has_a_gap = pl.col("is_length_assumed") | pl.col("urgency").is_not_null()
    has_a_gap |= pl.coalesce("planned_start", "actual_start").is_null()
    in_doubt = cases.filter(has_a_gap | (pl.col("deadline") < pl.col("arrival")))
    origin = Origin(
        name,
        exports=() if path is None or is_whole else (path,),
        headers={column: header.text for column, header in used.items()},
        export=ExportSettings(
            headers=tuple(
                text.strip()
                for index, text in enumerate(table.header)
                if text.strip()
                and (index in read_indices or table.samples[index].texts or _is_ours(table))
            ),
            day_first=next(
                (n.is_day_first for n in findings.notes if isinstance(n, DateOrder)), day_first
            ),
            sheet=table.sheet,
            encoding=table.code_page,
        ),
        rows={(date, case): row for date, case, row in in_doubt.select("date", "case", ROW).rows()},
        skipped=len(cells) - len(cases),
    )
    notes = (
        _how_read(name, cases, used),
        *_how_inferred(inferred.reasons, used),
        *about_the_unread(
            table.without({*chosen.unread, *keep, "is_length_assumed"}),
            used,
            read_indices,
            emergencies_among(row_numbers, cases),
        ),
        *findings.notes,
        *oddities(cases),
    )
    kept = _kept(table, [text for text in keep if text not in SCHEMA], cases[ROW])
    return CaseList(cases.drop(ROW).hstack(kept), notes, origin)


def _kept(table: RawTable, headers: Sequence[str], rows: pl.Series) -> list[pl.Series]:
    """Return some rows of those columns that a table has. A typed column keeps its type."""
    kept = []
    for text in dict.fromkeys(headers):
        for index in indices_of(table, text)[:1]:
            if table.typed:
                kept.append(table.typed(index).gather(rows - 1).alias(text))
            else:
                cells = rows.to_frame().join(
                    table.cells([index]), ROW, "left", maintain_order="left"
                )
                kept.append(cells[str(index)].str.strip_chars().replace("", None).alias(text))
    return kept


@contextmanager
def _saying_how_it_was_read(table: RawTable) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(saying_how_it_was_read(error.faults, table.notes), error.source) from None


def _is_ours(table: RawTable) -> bool:
    return is_as_orlib_writes(table.header) and not table.has_a_layout


def was_written_by_orlib(path: Path) -> bool:
    """Return whether a file is a case list in the form in which orlib writes one."""
    try:
        return _is_ours(_opened(path, Hospital()).table)
    except InputError:
        return False


def _has_only_a_header(table: RawTable) -> bool:
    """Return whether a table has a header and nothing under it. A lone case is not a header."""
    if not table.header or any(map(any, table.first_rows)) or is_a_case(table.header):
        return False
    return table.cells(range(len(table.header))).is_empty()


def _no_cases() -> InputError:
    return InputError.of("there are no cases under the header", "Export the list again.")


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
    table = _opened(source, hospital).table
    if is_a_case(table.header):
        return Peek({}, {}, False)
    is_known = applies_to(hospital, table.header)
    matches = guess_headers(table, chosen_for(table.header, hospital, {}))[0].matches
    texts = zip(table.header, table.samples, strict=True)
    cells = {text.strip(): list(sample.texts) for text, sample in texts if text.strip()}
    return Peek(cells, {name: headers[0].text for name, headers in matches.items()}, is_known)


def _open(
    source: Source | Frame,
    chosen: Mapping[str, str],
    sheet: str | None,
    encoding: str | None,
    usual: ExportSettings,
) -> RawTable:
    """Read a source as a table of text, with the reader for its format."""
    if isinstance(source, Frame):
        return read_frame(source.lazy())
    # The bytes say what a file is. Many an export named .xls is text.
    data = read_bytes(source)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # A zip archive, or an old .xls.
        return read_workbook(data, chosen, sheet, usual.sheet)
    if sheet is not None:
        problem = "it is not a workbook, so it has no sheets"
        raise InputError([Fault(problem, "Leave out --sheet.", page_remedy="")])
    if data.startswith(b"PAR1"):
        return read_parquet(data)
    return read_delimited(data, chosen, encoding or usual.encoding)


def _how_inferred(reasons: Mapping[str, str], used: Mapping[str, Header]) -> Iterator[Note]:
    """Yield a note for each reason for which columns were recognised by their values."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        if name in used:
            names_by_reason.setdefault(reason, []).append(name)

    def wording(reason: str, label: Callable[[str], str]) -> str:
        columns = (f"{quoted(used[n].text)} as {label(n)}" for n in names_by_reason[reason])
        return f"Inferred {listed(columns)}, because {reason}."

    for reason in names_by_reason:
        yield Note("inferred", wording(reason, str), wording(reason, column_label))


def _how_read(file_name: str, cases: pl.DataFrame, used: Mapping[str, Header]) -> Note:
    """Return the note that counts the cases and says which header was read as which column."""
    counts = f"{plural(len(cases), 'case')} on {plural(cases['date'].n_unique(), 'day')}"

    def wording(label: Callable[[str], str]) -> str:
        renamed = [
            f"{quoted(header.text)} as {label(name)}{' in hours' if header.unit == 60 else ''}"
            for name, header in used.items()
            if printable(header.text) != name
        ]
        how = f"taking {', '.join(renamed)}" if renamed else "with orlib's own column names"
        return f"Read {counts} from {file_name}, {how}."

    return Note("read", wording(str), wording(column_label))
