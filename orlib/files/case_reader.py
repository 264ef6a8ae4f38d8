"""Reading a case list: bytes, cells, headers, values, cases."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, plural, printable, quoted
from orlib.files.assembly.cases import assemble
from orlib.files.case_writer import clean_frame
from orlib.files.columns import column_label
from orlib.files.disk import Source, blaming, name_of, read_bytes
from orlib.files.facts import check_day_sizes, oddities
from orlib.files.findings import Findings
from orlib.files.formats.delimited import read_delimited
from orlib.files.formats.events import one_row_a_case
from orlib.files.formats.heading_lines import with_headings_as_columns
from orlib.files.formats.split_times import with_one_time_a_cell
from orlib.files.formats.table import LEAD, ROW, RawTable
from orlib.files.formats.typed import read_frame, read_parquet
from orlib.files.formats.workbook import read_workbook
from orlib.files.header_words import Header, same_header
from orlib.files.headers import guess_headers, match_cancellations, match_headers
from orlib.files.parsing.dates import DateOrder
from orlib.files.parsing.values import read_values
from orlib.files.questions import as_flag, is_a_case
from orlib.files.several import as_one_list
from orlib.files.slips import sound_rows
from orlib.files.tidy import tidy
from orlib.files.unread import about_the_unread, emergencies_among
from orlib.files.vocabulary import words
from orlib.model.caselist import SCHEMA, CaseList, Origin
from orlib.model.hospital import Hospital


def read_cases(
    source: Source | pl.DataFrame | Sequence[Source | pl.DataFrame],
    hospital: Hospital | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> CaseList:
    """Reads a case list from a text file, a workbook, Parquet or a polars frame, or from several.

    `columns` maps orlib's names to the file's headers, on top of the hospital's `[columns]`; an
    empty header turns a column off. The result's `notes` say how the file was read. Raises
    `InputError` with every fault at once.
    """
    hospital = hospital or Hospital()
    chosen = {**hospital.columns, **(columns or {})}
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError.of("There is no file to read", "Give one or more.")
    tables = [_opened(one, chosen, sheet, encoding) for one in sources]
    if len(tables) == 1:
        return _read(*tables[0], chosen, hospital, day_first, skip_bad_rows)

    def read(file: _File, order: bool | None) -> CaseList:
        """A header that was chosen for another of the files does not hold for this one."""
        fitting = {
            name: text
            for name, text in chosen.items()
            if _has(file.table, text) or not any(_has(other.table, text) for other in tables)
        }
        return _read(*file, fitting, hospital, order, skip_bad_rows, is_one_of_several=True)

    # A month may have had no cancellations.
    filled = [file for file in tables if any(map(any, file.table.first_rows))] or tables
    empty = [file.name for file in tables if file not in filled]
    return as_one_list(_with_one_order_of_dates(filled, read, day_first), empty)


def read_saved_cases(csv: str) -> CaseList:
    """Read the case list that a saved workspace holds.

    A room in it that is called "TBA" keeps that name, since the saved decisions may refer to it.
    """
    hospital = Hospital().replace(day={"queues": sorted(words("no_room"))})
    return read_cases(io.BytesIO(csv.encode()), hospital)


class _File(NamedTuple):
    table: RawTable
    name: str
    path: Path | None


def _has(table: RawTable, header: str) -> bool:
    return any(text.strip() == header.strip() or same_header(header, text) for text in table.header)


def _with_one_order_of_dates(
    files: list[_File], read: Callable[[_File, bool | None], CaseList], day_first: bool | None
) -> list[CaseList]:
    """Where one file leaves the order of day and month open, the other files settle it."""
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


def _opened(
    source: Any, chosen: Mapping[str, str], sheet: str | None, encoding: str | None
) -> _File:
    name = "the frame" if isinstance(source, pl.DataFrame) else name_of(source)
    path = Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else None
    with blaming(name):
        table = with_headings_as_columns(_open(source, chosen, sheet, encoding))
        table = one_row_a_case(with_one_time_a_cell(table))
    return _File(table, name, path)


def _read(
    table: RawTable,
    name: str,
    path: Path | None,
    chosen: Mapping[str, str],
    hospital: Hospital,
    day_first: bool | None,
    skip_bad_rows: bool,
    is_one_of_several: bool = False,
) -> CaseList:
    with blaming(name):
        # Columns are partly told by their values, so without cases they would seem to be missing.
        if _has_only_a_header(table):
            raise _no_cases()
        inferred = match_cancellations(table, chosen) if is_one_of_several else None
        inferred = inferred or match_headers(
            table, chosen, needs_lengths=hospital.durations.minutes is None
        )
        headers = inferred.found
        findings = Findings(notes=list(table.notes))
        indices = sorted({header.index for found in headers.values() for header in found})
        cells = table.cells(indices)
        row_numbers = cells.head(len(table.first_rows)).drop_nulls(LEAD)[ROW].to_list()
        cells, left_out = tidy(cells, headers, table, hospital, findings)
        if cells.is_empty():
            raise _no_cases()
        values, used = read_values(cells, headers, table, day_first, hospital, findings)
        cases = assemble(values, cells, used, hospital, findings)
        cases = sound_rows(cases, used, findings, skip_bad_rows)
        check_day_sizes(cases)

    read = {header.index for name in used for header in headers[name]}
    loses = list(table.loses)
    if len(read) < len(table.header):
        loses.append("columns that orlib does not read")
    if any(header.text != ours or ours not in SCHEMA for ours, header in used.items()):
        loses.append("its own headers")
    if left_out or len(cases) < len(cells):
        loses.append("rows that were left out")
    origin = Origin(name, path, tuple(loses), {ours: header.text for ours, header in used.items()})
    notes = (
        _how_read(name, cases, used),
        *_how_inferred(inferred.reasons, used),
        *_how_to_read_more(inferred.hints),
        *about_the_unread(table, used, read, emergencies_among(row_numbers, cases)),
        *findings.notes,
        *oddities(cases),
    )
    return CaseList(cases.drop(ROW), notes, origin)


def _has_only_a_header(table: RawTable) -> bool:
    """Return whether a table has a header and nothing under it. A lone case is not a header."""
    if not table.header or any(map(any, table.first_rows)) or is_a_case(table.header):
        return False
    return table.cells(range(len(table.header))).is_empty()


def _no_cases() -> InputError:
    return InputError.of("there are no cases under the header", "Export the list again.")


def peek(
    source: Source, chosen: Mapping[str, str], sheet: str | None, encoding: str | None
) -> tuple[list[str], dict[str, tuple[str, list[str]]]]:
    """A file's headers; and for each of our columns that it seems to have, its header and first
    cells.
    """
    table = _opened(source, chosen, sheet, encoding).table
    if is_a_case(table.header):
        return [], {}
    found = {name: headers[0] for name, headers in guess_headers(table, chosen)[0].found.items()}
    cells = {
        name: [row[h.index] if h.index < len(row) else "" for row in table.first_rows]
        for name, h in found.items()
    }
    return [text.strip() for text in table.header if text.strip()], {
        name: (h.text, cells[name]) for name, h in found.items()
    }


def _open(
    source: Source | pl.DataFrame,
    chosen: Mapping[str, str],
    sheet: str | None,
    encoding: str | None,
) -> RawTable:
    if isinstance(source, pl.DataFrame):
        # A `CaseList`'s own frame has its times as minutes, which would read as clock times.
        is_own = len(source.columns) > 20 and all(
            SCHEMA.get(n) == kind for n, kind in source.schema.items()
        )
        return read_frame((clean_frame(CaseList(source)) if is_own else source).lazy())
    # The bytes say what a file is. Many an export named .xls is text.
    data = read_bytes(source)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, chosen, sheet)
    if sheet is not None:
        problem = "it is not a workbook, so it has no sheets"
        raise InputError([Fault(problem, "Leave out --sheet.", page_remedy="")])
    if data.startswith(b"PAR1"):
        return read_parquet(data)
    return read_delimited(data, chosen, encoding)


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


def _how_to_read_more(hints: Mapping[str, str]) -> Iterator[Note]:
    """Yield a note on the columns that were too doubtful to read, if there are any."""

    def wording(label: Callable[[str], str]) -> str:
        likely = listed(f"{quoted(header)} is {label(name)}" for name, header in hints.items())
        return f"It may be that {likely}, but the values leave a doubt, so that is NOT READ."

    if hints:
        flags = " ".join(as_flag(name, header) for name, header in hints.items())
        text = f"{wording(str)} To read it so, add {flags}"
        yield Note("unread column", text, wording(column_label))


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
