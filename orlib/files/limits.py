"""How much input orlib takes. All are far above real use."""

from orlib.errors import InputError

FILE_BYTES = 200_000_000
SETTINGS_BYTES = 2_000_000
ROWS = 1_000_000
COLUMNS = 2_000
WORKBOOK_CELLS = 20_000_000
CASES_A_DAY = 2_000
ROOMS_A_DAY = 200


def too_much(what: str, limit: str) -> InputError:
    remedy = "Export fewer days or columns, or split the file."
    return InputError.of(f"{what} the limit of {limit}", remedy, code="too large")


def check_bytes(size: int, what: str = "the file is", limit: int = FILE_BYTES) -> None:
    if size > limit:
        raise too_much(f"{what} larger than", f"{limit // 1_000_000} MB")


def check_rows(rows: int) -> None:
    if rows > ROWS:
        raise too_much("the list is longer than", f"{ROWS:,} rows")


def check_columns(columns: int) -> None:
    if columns > COLUMNS:
        raise too_much("the list is wider than", f"{COLUMNS:,} columns")
