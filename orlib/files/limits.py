"""The limits on the size of input. All of them are far above real use."""

import polars as pl

from orlib.errors import InputError
from orlib.model.rooms import ROOMS_A_DAY

FILE_BYTES = 200_000_000
SETTINGS_BYTES = 2_000_000
KEY_PARTS = 16
ROWS = 1_000_000
COLUMNS = 2_000
WORKBOOK_CELLS = 20_000_000
CASES_A_DAY = 2_000


def too_much(what: str, limit: str) -> InputError:
    """Return the error for input over a limit. `what` reads like "the list is longer than"."""
    remedy = "Export fewer days or columns, or split the file."
    return InputError.of(f"{what} the limit of {limit}", remedy, code="too large")


def check_bytes(size: int, what: str = "the file is", limit: int = FILE_BYTES) -> None:
    """Raise `InputError` if `size` is over `limit` bytes. `what` begins the message."""
    if size > limit:
        raise too_much(f"{what} larger than", f"{limit // 1_000_000} MB")


def check_rows(rows: int) -> None:
    """Raise `InputError` if a list has too many rows."""
    if rows > ROWS:
        raise too_much("the list is longer than", f"{ROWS:,} rows")


def check_columns(columns: int) -> None:
    """Raise `InputError` if a list has too many columns."""
    if columns > COLUMNS:
        raise too_much("the list is wider than", f"{COLUMNS:,} columns")


def check_day_sizes(cases: pl.DataFrame) -> None:
    """Raise `InputError` if any day of a list has too many cases or too many rooms."""
    days = cases.group_by("date").agg(cases=pl.len(), rooms=pl.col("room").drop_nulls().n_unique())
    for what, most in (("cases", CASES_A_DAY), ("rooms", ROOMS_A_DAY)):
        date, count = days.select("date", what).sort(what).row(-1)
        if count > most:
            day = date or "the list, which gives no dates,"
            raise too_much(f"{day} has {count:,} {what}, over", f"{most:,} {what} a day")
