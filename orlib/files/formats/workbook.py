"""Reading workbooks: .xlsx, .xlsm, .xls and .ods."""

from __future__ import annotations

import datetime as dt
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

import polars as pl
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from orlib.errors import Fault, InputError, Note, listed, quoted
from orlib.files import limits
from orlib.files.formats.header_row import find_header
from orlib.files.formats.table import HEADER_WITHIN, RawTable, gather
from orlib.files.formats.workbook_xml import Merge, Zipped, look_inside
from orlib.files.parsing.sample import SAMPLED

_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"
"""The record in an .xls file that says that its dates count from 1904."""
_DAYS_FROM_1900_TO_1904 = 1462


def read_workbook(
    data: bytes, chosen: Mapping[str, str], wanted: str | None, usual: str | None
) -> RawTable:
    """Read one sheet of a workbook as a table of text.

    It is the sheet named `wanted`, or else the `usual` one if the workbook has that, or else the
    one that looks like a case list. `chosen` has the headers that the user named, which help to
    find the sheet and its header row.
    """
    try:
        book, inside = _opened(data)
        name = _choose_sheet(book, chosen, wanted or (usual if usual in book.sheet_names else None))
        sheet = book.get_sheet_by_name(name, load_merged_cells=not inside.ods_merges)
        merges = inside.ods_merges[name] if inside.ods_merges else sheet.merged_cell_ranges
        top = list(islice(_rows(sheet, merges), HEADER_WITHIN))
    except (InputError, KeyboardInterrupt):
        raise
    # A damaged workbook can fail anywhere in the libraries, even with a Rust panic.
    except BaseException as error:
        remedy = "If it has a password, remove that; else open it and save it again."
        raise InputError.of("it cannot be opened as a workbook", remedy) from error
    if not top:
        problem = f"sheet {quoted(name)} is empty"
        raise InputError([Fault(problem, "Choose another with --sheet.", page_remedy="")])

    index, height, header, _ = find_header(top, chosen)
    limits.check_columns(len(header))
    several, start = len(book.sheet_names) > 1, index + height

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        body = enumerate(islice(_rows(sheet, merges), start, None), start + 1)
        return gather(((number, row, False) for number, row in body), indices)

    return RawTable(
        header,
        cells,
        list(islice(_rows(sheet, merges), start, start + SAMPLED)),
        notes=[Note("sheet", f"Read sheet {quoted(name)}.")] if several else [],
        titles=top[:index],
        sheet=name if several else None,
        is_workbook=True,
        days_to_1900=_DAYS_FROM_1900_TO_1904 if inside.counts_from_1904 else 0,
    )


def _opened(data: bytes) -> tuple[CalamineWorkbook, Zipped]:
    """Open a workbook, unless it is too large. Also return what calamine does not report of it."""
    is_zipped = data.startswith(b"PK")
    inside = look_inside(data) if is_zipped else Zipped(counts_from_1904=_XLS_1904 in data[:20_000])
    return CalamineWorkbook.from_filelike(io.BytesIO(data)), inside


def sheets_in(data: bytes, chosen: Mapping[str, str]) -> tuple[list[str], str | None]:
    """Return the names of a workbook's sheets, and the sheet to read if that is clear.

    There are no names if the file cannot be opened as a workbook.
    """
    names, obvious = [], None
    with suppress(Exception):  # The reason is reported when the file is read.
        book, _ = _opened(data)
        names = book.sheet_names
        obvious = _choose_sheet(book, chosen, None)
    return names, obvious


def _choose_sheet(book: CalamineWorkbook, chosen: Mapping[str, str], wanted: str | None) -> str:
    """Return the name of the sheet to read. Raise `InputError` if it is absent or unclear.

    Unless one is `wanted`, it is the visible sheet whose header names most of orlib's columns. That
    is unclear if several sheets name three or more.
    """
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
        likeness = {name: _likeness(book, name, chosen) for name in visible}
        names = [name for name in visible if likeness[name] >= 3]
        if len(names) <= 1:
            return max(visible, key=likeness.__getitem__)
        problem = "several sheets look like a case list"
    else:
        for name in sorted(names, key=lambda name: name != wanted):
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        problem = f"there is no sheet {quoted(wanted)}"
    remedy = f"Choose with --sheet from {listed(map(quoted, names), most=12)}."
    raise InputError([Fault(problem, remedy, column="sheet", choices=tuple(names), code="sheet")])


def _likeness(book: CalamineWorkbook, name: str, chosen: Mapping[str, str]) -> int:
    """Count the columns of orlib's and the chosen headers that a sheet's header names."""
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    return find_header(list(islice(_rows(sheet, []), HEADER_WITHIN)), chosen).likeness


def _rows(sheet: CalamineSheet, merges: Sequence[Merge]) -> Iterator[list[str]]:
    """Yield each row's cells. A cell merged down several rows is repeated in each."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    merges_by_top: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in merges:
        merges_by_top.setdefault(top, []).append((column - left, bottom))
    # By column, the last row and the text of the latest merged cell.
    carried: dict[int, tuple[int, str]] = {}
    rows: Iterator[Sequence[object]] = sheet.iter_rows(preserve_errors=True)
    for index, row in enumerate(rows):
        cells = [_as_text(cell) for cell in row]
        if any(cells):
            for column, (bottom, text) in carried.items():
                if index <= bottom:
                    cells[column] = text
        for column, bottom in merges_by_top.get(index, ()):
            if 0 <= column < len(cells):
                carried[column] = bottom, cells[column]
        yield cells


def _as_text(cell: object) -> str:
    """Return a workbook's cell as the text that a CSV file would have for it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, CellError):
        return cell.value
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.12g}"
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(cell, dt.datetime) and cell.year < 9999:
        # Spreadsheets keep times as fractions of a day, so 08:05 may be 08:04:59.999.
        return (cell + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, dt.date):  # A stamp at midnight comes as a date.
        return f"{cell.isoformat()[:10]} 00:00:00"
    return str(cell)
