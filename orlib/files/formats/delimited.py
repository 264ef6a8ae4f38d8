"""Reading text files whose cells are separated by commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import polars as pl

from orlib.errors import Fault, InputError
from orlib.files import limits
from orlib.files.formats.encoding import note_on, to_utf8
from orlib.files.formats.header_row import find_header
from orlib.files.formats.table import HEADER_WITHIN, RawTable, gather, numbered
from orlib.files.parsing.sample import SAMPLED

_SEPARATORS = ",;\t|"
_SNIFFED_BYTES = 1 << 18
"""How much of a file's beginning is searched for its header and its first rows."""
_SEP_LINE = re.compile(rb'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)
"""A first line such as `sep=;`, which tells Excel the separator."""
_AS_A_TABLE = "Export the cases as a table with a row for each, in CSV or Excel."
_BY_EXCEL = "Open it in Excel and save as .xlsx."
_NO_TABLES = {
    rb'\{\s*"kind"': ("a saved workspace", "Give it to orlib lab, or Workspace.open."),
    rb"(?s)\W?(MSH|FHS|BHS)\W\^": ("a file of HL7 messages, and not a table", _AS_A_TABLE),
    rb'(?s)[{\[].*"resourceType"': ("FHIR data in JSON, and not a table", _AS_A_TABLE),
    rb'(\[\s*)?\{\s*"|\[\s*\[': ("JSON, and not a table", _AS_A_TABLE),
    rb"(?s)<.*hl7\.org": ("HL7 or FHIR data in XML, and not a table", _AS_A_TABLE),
    rb"BEGIN:VCALENDAR": ("a calendar, and not a table", _AS_A_TABLE),
    rb"(?i)<!doctype|<html|<\?xml|<table|%pdf|\{\\rtf": ("a web page or document", _BY_EXCEL),
}
"""How each kind of text that is no table begins, with its name and the remedy."""


def read_delimited(data: bytes, chosen: Mapping[str, str], encoding: str | None) -> RawTable:
    """Read a text file as a table, finding its encoding, its separator and its header row.

    `chosen` has the headers that the user named, which help to find the header row.
    """
    text, encoding = to_utf8(data, encoding)
    if not text or text.isspace():
        raise InputError.of("the file is empty", "Export the case list again.")
    for pattern, (what, remedy) in _NO_TABLES.items():
        if re.match(pattern, text[:1000].lstrip()):
            raise InputError.of(f"it is {what}", remedy)

    declared = _SEP_LINE.match(text)
    # Title rows are read a line at a time, so that a stray quote in one cannot swallow the header.
    lines = text[:_SNIFFED_BYTES].decode(errors="ignore").split("\n")[:HEADER_WITHIN]
    headers = {}
    for separator in declared[1].decode() if declared else _SEPARATORS:
        rows = [_record(lines[at:], separator)[0] for at in range(len(lines))]
        headers[separator] = find_header(rows, chosen)
    separator = max(headers, key=lambda each: (headers[each].likeness, len(headers[each].cells)))
    first_line, height, header, _ = headers[separator]
    height += _record(lines[first_line:], separator)[1] - 1  # A cell may take several lines.
    limits.check_columns(len(header))

    pieces = text.split(b"\n", first_line + height)
    body = pieces[-1].rstrip(b"\n") if len(pieces) > first_line + height else b""
    del text, pieces
    # Refuse a huge file early. The margin is for blank lines, and for cells of several lines.
    if (line_count := body.count(b"\n")) > 2 * limits.ROWS + 100_000:
        limits.check_rows(line_count)
    titles = [_record([line], separator)[0] for line in lines[bool(declared) : first_line]]
    cells = partial(_cells, body, separator, len(header), first_line + height + 1)
    top = body[:_SNIFFED_BYTES].decode(errors="ignore").split("\n")[:SAMPLED]
    first_rows = []
    while top:
        row, taken = _record(top, separator)
        first_rows.append(row)
        del top[:taken]
    notes = note_on(encoding)
    code_page = None if encoding.startswith(("ascii", "utf")) else encoding
    return RawTable(header, cells, first_rows, notes, titles, code_page=code_page, is_text=True)


def _record(lines: Sequence[str], separator: str) -> tuple[list[str], int]:
    """Return the row that begins at the first line, and how many lines it takes."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


def _cells(
    body: bytes, separator: str, width: int, first_row: int, indices: Sequence[int]
) -> pl.DataFrame:
    """Return `RawTable.cells` for the text under the header, whose first row is `first_row`.

    A regular file is read by polars, which is fast. Any other is read row by row.
    """
    if _is_regular(body, separator.encode(), width):
        limits.check_rows(lines := body.count(b"\n") + 1)
        schema = {str(index): pl.String for index in range(width)}
        with suppress(pl.exceptions.PolarsError):
            rows = pl.scan_csv(body, has_header=False, separator=separator, schema=schema)
            frame = rows.select(map(str, sorted({0, *indices}))).collect()
            blank = pl.coalesce(pl.all()).fill_null("").str.strip_chars() == ""
            if frame.height == lines and not frame.select(blank.any()).item():
                return numbered(frame, first_row, indices)
    return gather(_rows(body, separator, width, first_row), indices)


def _is_regular(body: bytes, separator: bytes, width: int) -> bool:
    """Return whether every line is one row of exactly `width` cells.

    Only such a file is given to polars, which would silently accept a malformed one.
    """
    # The skeleton is the text with only its separators, quotes and line ends.
    others = bytes(set(range(256)) - set(separator + b'"\n'))
    skeleton = body.translate(None, others) + b"\n"
    if b'"' in skeleton:
        edge = rb'\n"' + re.escape(separator)
        inner_quote = re.search(rb'"(?<=[^' + edge + rb']")[^' + edge + rb"]", body)
        if inner_quote or separator + b' "' in body or b'" ' + separator in body:
            return False
        skeleton = re.sub(rb'"[^"\n]*"', b"", skeleton)
    row = separator * (width - 1) + b"\n"
    return skeleton == row * (len(skeleton) // len(row))


def _rows(
    body: bytes, separator: str, width: int, first_row: int
) -> Iterator[tuple[int, Sequence[str], bool]]:
    """Yield each row's number, its cells, and whether it has more of them than the header.

    Raises `InputError` if an unclosed quotation mark makes rows run together.
    """

    def reader() -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="\n")
        return csv.reader(lines, delimiter=separator, skipinitialspace=True)

    number = first_row - 1
    try:
        widths = Counter(len(cells) for cells in islice(reader(), 200) if any(cells))
        # Some programs end every row, but not the header, with a separator.
        usual = max(width, min(widths, default=0))
        for number, cells in enumerate(reader(), first_row):
            is_too_wide = any(map(str.strip, cells[width:]))
            is_too_wide |= len(cells) > usual and bool(cells[width - 1])
            broken = (cell for cell in cells if "\n" in cell)
            if not is_too_wide and any(cell.count(separator) >= width - 1 for cell in broken):
                raise csv.Error
            yield number, cells, is_too_wide
    except csv.Error:
        problem = "a quotation mark is never closed, so the rows after it run together"
        raise InputError([Fault(problem, "Close or remove it.", row=max(number, 1))]) from None
