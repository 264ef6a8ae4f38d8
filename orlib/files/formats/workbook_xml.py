"""What has to be read from a zipped workbook's XML, because calamine does not report it."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from orlib.errors import InputError
from orlib.files import limits

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The first and last row and column of merged cells, from 0."""

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

# Some programs put a prefix before each tag, as in `<x:c r="A1">`.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]{1,3})(\d+)[^>]*(?<!/)>""")


@dataclass
class Zipped:
    """What the XML of an .xlsx, .xlsm or .ods file says."""

    counts_from_1904: bool = False
    """Whether dates count from 1904, as they do in old Excel for Mac."""

    ods_merges: dict[str, list[Merge]] = field(default_factory=dict)
    """For each sheet of an .ods file, the cells that are merged down several rows."""


def look_inside(data: bytes) -> Zipped:
    """Return what a zipped workbook's XML says. Raise `InputError` if it is too large to open.

    A sheet is opened as a full grid, so one stray cell far away can take all memory.
    """
    found = Zipped()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.check_bytes(unpacked, "unpacked, the workbook is")
        for name in archive.namelist():
            xml = archive.read(name)
            if name == "content.xml":
                found.ods_merges = dict(_ods_sheets(xml))
            elif name == "xl/workbook.xml":
                found.counts_from_1904 = bool(re.search(rb'date1904="(1|true)"', xml))
            else:
                _check_extent(*_excel_extent(xml))
    return found


def _excel_extent(xml: bytes) -> tuple[int, int]:
    """Return the number of the last row and of the last column that have a filled cell."""
    rows, columns = 0, {b""}
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(columns, key=lambda letters: (len(letters), letters))
    # Column letters are a number in base 26, and "A" is byte 65.
    return rows, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))


def _ods_sheets(xml: bytes) -> Iterator[tuple[str, list[Merge]]]:
    """Yield each .ods sheet's name and the cells that are merged down, and check its extent."""
    merges: list[Merge] = []
    row = width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS}table":
            yield element.get(f"{_ODS}name", ""), merges
            merges, row, width = [], 0, 0
        elif element.tag == f"{_ODS}table-row":
            column, next_row = 0, row + int(element.get(f"{_ODS}number-rows-repeated", 1))
            for cell in element:
                if (down := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    merges.append(((row, column), (row + down - 1, column)))
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if any(key.endswith("value-type") for key in cell.attrib):
                    width = max(width, column)
                    _check_extent(next_row, width)
            row = next_row
            element.clear()


def _check_extent(rows: int, columns: int) -> None:
    """Raise `InputError` if a sheet's filled cells span too large a grid."""
    if rows * columns > limits.WORKBOOK_CELLS:
        reach = f"row {rows:,} and column {columns:,}"
        problem = f"a sheet reaches to {reach}, past the limit of {limits.WORKBOOK_CELLS:,} cells"
        remedy = "Delete stray cells, or save the sheet as CSV."
        raise InputError.of(problem, remedy, code="too large")
