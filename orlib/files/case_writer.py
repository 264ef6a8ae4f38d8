"""Writing a case list in its clean form."""

from __future__ import annotations

import codecs
import io
from pathlib import Path

import polars as pl

from orlib.errors import InputError, listed
from orlib.files.columns import BY_NAME
from orlib.files.disk import FilePath, check_writable, write_whole
from orlib.model.caselist import SELDOM_USED, CaseList
from orlib.model.clock import DAY

SUFFIXES = (".csv", ".xlsx", ".parquet")


def write_cases(cases: CaseList, path: FilePath) -> Path:
    """Write a case list with orlib's column names.

    If the writing fails, a file that was already there stays as it was.

    Parameters
    ----------
    cases
        The list to write. All of its days are written.
    path
        The file to write. Its ending gives the format: `.csv`, `.xlsx` or `.parquet`.

    Returns
    -------
    Path
        The absolute path of the file.

    Raises
    ------
    InputError
        If the format is another, if the place cannot be written to, or if `path` is the file that
        the list was read from and writing over it would lose something.
    """
    check_target(cases, path)
    return write_whole(path, case_bytes(cases, Path(path).suffix.lower()))


def check_target(cases: CaseList, path: FilePath) -> None:
    """Raise `InputError` if a case list cannot or must not be written to `path`."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in SUFFIXES:
        remedy = "End the name with .csv, .xlsx or .parquet."
        raise InputError.of("a case list cannot be written in this format", remedy, str(path))
    check_writable(path)
    origin = cases.origin.path
    is_the_input = (
        origin is not None and origin.exists() and target.exists() and target.samefile(origin)
    )
    if is_the_input and cases.origin.loses:
        problem = f"writing over the input would lose {listed(cases.origin.loses)}"
        raise InputError.of(problem, "Choose another name.", str(path))


def case_bytes(cases: CaseList, suffix: str) -> bytes:
    """Return the contents of a case list's file, in the format that `suffix` names."""
    frame = clean_frame(cases)
    if suffix == ".csv":
        return csv_bytes(frame)
    buffer = io.BytesIO()
    if suffix == ".parquet":
        frame.write_parquet(buffer)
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


def clean_frame(cases: CaseList) -> pl.DataFrame:
    """Return a case list as it is written: times as `HH:MM`, and flags as yes and no.

    The seldom used columns are left out unless a case has a value in them.
    """
    is_used = cases.frame.select(pl.col(SELDOM_USED).is_not_null().any()).row(0, named=True)
    is_used["add_on"] = cases.frame["add_on"].any()
    frame = cases.frame.drop(name for name in SELDOM_USED if not is_used[name])
    kinds = {name: BY_NAME[name].kind for name in frame.columns}
    yes_or_no = {True: "yes", False: "no"}
    return frame.with_columns(
        *(_time(name) for name, kind in kinds.items() if kind == "time"),
        *(pl.col(n).replace_strict(yes_or_no) for n, kind in kinds.items() if kind == "flag"),
    )


def _time(name: str) -> pl.Expr:
    """Return a column of minutes as text: `HH:MM`, with the date where that would be misread."""
    minutes = pl.col(name)
    two_digits = (part.cast(pl.String).str.zfill(2) for part in (minutes // 60, minutes % 60))
    stamp = pl.col("date").cast(pl.Datetime) + pl.duration(minutes=minutes)
    # The reader would put a bare time that is long before its arrival or plan on the next day.
    misleading = (minutes < pl.col("arrival") - DAY // 2) | (
        minutes < pl.col("planned_start") - DAY * 3 // 4
    )
    needs_date = ~minutes.is_between(0, 2 * DAY) | misleading.fill_null(False)
    return (
        pl.when(needs_date & pl.col("date").is_not_null())
        .then(stamp.dt.to_string("%Y-%m-%d %H:%M"))
        # Without a date, a booking before the day is left blank. Both mean "known all day".
        .when((minutes >= 0) | (name != "booked_at"))
        .then(pl.format("{}:{}", *two_digits))
        .alias(name)
    )
