"""Writing a case list to a file."""

from __future__ import annotations

import codecs
import io
from pathlib import Path

import polars as pl

from orlib.errors import InputError
from orlib.files.case_reader import was_written_by_orlib
from orlib.files.clean_form import clean_frame, used_columns
from orlib.files.disk import FilePath, check_replaceable, write_whole
from orlib.model.case import TIMES
from orlib.model.caselist import CaseList
from orlib.model.frames import as_times

SUFFIXES = (".csv", ".xlsx", ".parquet")


def write_cases(cases: CaseList, path: FilePath, *, overwrite: bool = False) -> Path:
    """Write a case list with orlib's column names.

    Only you can read the file. If the writing fails, a file that was there stays as it was.

    Parameters
    ----------
    cases
        The list to write. All of its days are written.
    path
        The file to write. Its ending gives the format: `.csv`, `.xlsx` or `.parquet`.
    overwrite
        Whether to replace a file that orlib did not write.

    Returns
    -------
    Path
        The absolute path of the file.

    Raises
    ------
    InputError
        If the format is another, if the place cannot be written to, or if `path` has a file that
        orlib did not write. An export that the list was read from is never replaced.
    """
    check_target(cases, path, overwrite)
    return write_whole(path, case_bytes(cases, Path(path).suffix.lower()))


def check_target(cases: CaseList, path: FilePath, overwrite: bool) -> None:
    """Raise `InputError` if a case list cannot or must not be written to `path`."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in SUFFIXES:
        remedy = "End the name with .csv, .xlsx or .parquet."
        raise InputError.of("a case list cannot be written in this format", remedy, str(path))
    if target.exists() and any(p.exists() and p.samefile(target) for p in cases.origin.exports):
        problem = "writing over the input would lose its headers, layout, columns or rows"
        raise InputError.of(problem, "Choose another name.", str(path))
    check_replaceable(path, was_written_by_orlib, overwrite)


def case_bytes(cases: CaseList, suffix: str) -> bytes:
    """Return the contents of a case list's file, in the format that `suffix` names."""
    frame = clean_frame(cases)
    if suffix == ".csv":
        return csv_bytes(frame)
    buffer = io.BytesIO()
    if suffix == ".parquet":
        typed = used_columns(cases)
        typed.with_columns(as_times(*(n for n in TIMES if n in typed))).write_parquet(buffer)
        return buffer.getvalue()

    import xlsxwriter

    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(buffer, as_text) as book:
        sheet = book.add_worksheet("cases")
        # Without this, text in braces becomes an array formula whatever the options say.
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        frame.write_excel(
            book, sheet, autofit=True, freeze_panes=(1, 1), dtype_formats={pl.Int32: "0"}
        )
    return buffer.getvalue()


def csv_bytes(frame: pl.DataFrame) -> bytes:
    """Return a frame as CSV that is safe to open in a spreadsheet.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which orlib's reader
    drops again.
    """
    data = frame.with_columns(pl.col(pl.String).str.replace(r"^('*[=+\-@])", "'${1}")).write_csv()
    # Excel needs a byte-order mark to see UTF-8. Other programs dislike it, so ASCII gets none.
    return data.encode() if data.isascii() else codecs.BOM_UTF8 + data.encode()
