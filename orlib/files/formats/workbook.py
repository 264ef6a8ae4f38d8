"""Reading workbooks: .xlsx, .xlsm, .xls and .ods."""

from __future__ import annotations

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from orlib.errors import Fault, InputError, Note, listed, quoted
from orlib.files import limits
from orlib.files.formats.header_row import find_header
from orlib.files.formats.table import HEADER_WITHIN, SAMPLED, RawTable, gather

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The first and last row and column of merged cells, from 0."""

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^>]*(?<!/)>')
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"
"""The record in an .xls file that says that its dates count from 1904."""
_DAYS_FROM_1900_TO_1904 = 1462
_ERROR_CELL = re.compile(rb'(<c [^>]*?)t="e"')


def read_workbook(data: bytes, chosen: Mapping[str, str], wanted: str | None) -> RawTable:
    """Read one sheet of a workbook as a table of text.

    It is the sheet named `wanted`, or else the one that looks like a case list. `chosen` has the
    headers that the user named, which help to find the sheet and its header row.
    """
    try:
        if data.startswith(b"PK"):
            data = _checked(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _choose_sheet(book, chosen, wanted)
        sheet = book.get_sheet_by_name(name)
        merges = sheet.merged_cell_ranges
        if merges is None:
            merges = list(_ods_merges(data, name))
        top = [cells for _, cells in islice(_rows(sheet, merges), HEADER_WITHIN)]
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
    loses = ["title rows"] if any(map(any, top[:index])) else []
    several = len(book.sheet_names) > 1

    def body() -> Iterator[tuple[int, Sequence[str], None]]:
        return ((n, cells, None) for n, cells in islice(_rows(sheet, merges), index + height, None))

    return RawTable(
        header,
        lambda indices: gather(body(), indices),
        [cells for _, cells, _ in islice(body(), SAMPLED)],
        is_workbook=True,
        days_to_1900=_DAYS_FROM_1900_TO_1904 if _counts_from_1904(data) else 0,
        notes=[Note("sheet", f"Read sheet {quoted(name)}.")] if several else [],
        loses=[*loses, "other sheets"] if several else loses,
    )


def _counts_from_1904(data: bytes) -> bool:
    """Return whether a workbook counts its dates from 1904, as old Excel for Mac does."""
    if not data.startswith(b"PK"):
        return _XLS_1904 in data[:20_000]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb'date1904="(1|true)"', book) is not None


def _checked(data: bytes) -> bytes:
    """Return a zipped workbook with errors such as `#REF!` turned into text.

    They would otherwise be read as blank. Raises `InputError` if the workbook is too large to open.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(
            sum(i.file_size for i in archive.infolist()), "unpacked, the workbook is"
        )
        mended = {}
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                xml = archive.read(name)
                _check_extent(xml)
                if b't="e"' in xml:
                    mended[name] = _ERROR_CELL.sub(rb'\1t="str"', xml)
        if not mended:
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for name in archive.namelist():
                target.writestr(name, mended.get(name) or archive.read(name))
        return copy.getvalue()


def _check_extent(xml: bytes) -> None:
    """Raise `InputError` if a sheet's filled cells span too large a grid.

    A sheet is opened as a full grid, so one stray cell far away can take all memory.
    """
    rows, columns = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(columns, key=lambda letters: (len(letters), letters), default=b"")
    # Column letters are a number in base 26, and "A" is byte 65.
    width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
    if rows * width > limits.WORKBOOK_CELLS:
        limit = f"the limit of {limits.WORKBOOK_CELLS:,} cells"
        problem = f"a sheet reaches to {last.decode()}{rows}, past {limit}"
        raise InputError.of(problem, "Delete stray cells, or save the sheet as CSV.")


def sheets_in(data: bytes, chosen: Mapping[str, str]) -> tuple[list[str], str | None]:
    """Return the names of a workbook's sheets, and the sheet to read if that is clear.

    There are no names if the file cannot be opened as a workbook.
    """
    try:
        book = CalamineWorkbook.from_filelike(
            io.BytesIO(_checked(data) if data.startswith(b"PK") else data)
        )
    except Exception:  # The reason is reported when the file is read.
        return [], None
    try:
        return book.sheet_names, _choose_sheet(book, chosen, None)
    except InputError:
        return book.sheet_names, None


def _choose_sheet(book: CalamineWorkbook, chosen: Mapping[str, str], wanted: str | None) -> str:
    """Return the name of the sheet to read. Raise `InputError` if it is absent or unclear.

    Unless one is `wanted`, it is the visible sheet whose header names most of orlib's columns. That
    is unclear if several sheets name three or more.
    """
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
        likeness = {name: _likeness(book.get_sheet_by_name(name), chosen) for name in visible}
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


def _likeness(sheet: CalamineSheet, chosen: Mapping[str, str]) -> int:
    """Count the columns of orlib's and the chosen headers that a sheet's header names."""
    return find_header(
        [cells for _, cells in islice(_rows(sheet, []), HEADER_WITHIN)], chosen
    ).likeness


def _rows(sheet: CalamineSheet, merges: Sequence[Merge]) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's number and cells. A cell merged down several rows is repeated in each."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    merges_by_top: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in merges:
        merges_by_top.setdefault(top, []).append((column - left, bottom))
    # By column, the last row and the text of the latest merged cell.
    carried: dict[int, tuple[int, str]] = {}
    for index, row in enumerate(sheet.iter_rows()):
        cells = [_as_text(cell) for cell in row]
        if any(cells):
            for column, (bottom, text) in carried.items():
                if index <= bottom:
                    cells[column] = text
        for column, bottom in merges_by_top.get(index, ()):
            if 0 <= column < len(cells):
                carried[column] = bottom, cells[column]
        yield index + 1, cells


def _as_text(cell: object) -> str:
    """Return a workbook's cell as the text that a CSV file would have for it."""
    if isinstance(cell, str):
        return cell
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


def _ods_merges(data: bytes, name: str) -> Iterator[Merge]:
    """Yield the cells of an .ods sheet that are merged down several rows.

    Calamine reports merged cells only for Excel's formats.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"number-rows-spanned" not in xml:
        return
    row, inside = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            row, inside = 0, element.get(f"{_ODS}name") == name
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 0
            for cell in element if inside else ():
                if (down := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    yield (row, column), (row + down - 1, column)
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS}number-rows-repeated", 1))
            element.clear()
