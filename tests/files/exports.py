"""One small list, and ways to save it."""

import csv
import io

import openpyxl
import xlwt
from odf import opendocument, table, text

import orlib

HEADER = [
    "case",
    "date",
    "room",
    "planned_start",
    "expected_duration",
    "actual_start",
    "actual_end",
    "emergency",
    "cancelled",
    "surgeon",
]
ROWS = [
    ["007", "2026-03-16", "1", "08:05", "90", "08:10", "09:45", "no", "no", "Müller"],
    ["A2", "2026-03-16", "1", "13:30", "45", "", "", "no", "yes", "O'Neil, J"],
    ["A3", "2026-03-16", "2", "", "120", "23:10", "25:10", "yes", "no", "Müller"],
    ["A4", "2026-04-02", "2", "09:00", "60", "09:00", "", "no", "no", ""],
]


def as_csv(rows=None, header=HEADER, separator=",", ending="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=ending).writerows(
        [header, *(ROWS if rows is None else rows)]
    )
    return out.getvalue()


def changed(**columns):
    """The rows with some columns' cells replaced."""
    rows = [list(row) for row in ROWS]
    for name, cells in columns.items():
        for row, cell in zip(rows, cells, strict=True):
            row[HEADER.index(name)] = cell
    return rows


def renamed(**headers):
    return [headers.get(name, name) for name in HEADER]


def read(content, **options):
    return orlib.read_cases(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def cases_of(content, **options):
    return read(content, **options).in_minutes.sort("case").to_dicts()


CLEAN = cases_of(as_csv())


def _saved(save):
    out = io.BytesIO()
    save(out)
    return out.getvalue()


def as_xlsx(sheets, merges=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    for cells in merges:
        sheet.merge_cells(cells)
    return _saved(book.save)


def as_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("list")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    return _saved(book.save)


def as_ods(rows, merged_down=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="list")
    for r, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for c, value in enumerate(row):
            if (r - 1, c) in merged_down:
                line.addElement(table.CoveredTableCell())
                continue
            span = {"numberrowsspanned": 2} if (r, c) in merged_down else {}
            line.addElement(cell := table.TableCell(valuetype="string", **span))
            cell.addElement(text.P(text=value))
    book.spreadsheet.addElement(sheet)
    return _saved(book.write)
