"""Reading Parquet files and polars frames, whose columns already have types."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl
import polars.selectors as cs

from orlib.errors import InputError, quoted
from orlib.files import limits
from orlib.files.formats.table import LEAD, RawTable, numbered
from orlib.files.parsing.sample import SAMPLED
from orlib.model.case import TIMES
from orlib.model.frames import as_clock, as_minutes


@contextmanager
def _readable() -> Iterator[None]:
    """Turn any failure of polars inside the block into an `InputError`."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError.of("it cannot be read as a table", "Export it again.") from error


def read_parquet(data: bytes) -> RawTable:
    """Read a Parquet file as a table of text, unless it is too large once it is unpacked."""
    with _readable():
        frame = pl.scan_parquet(io.BytesIO(data))
        _check_shape(frame)
        # A text that repeats is stored only once, so a small file can hold very much.
        texts = cs.string(include_categorical=True) | cs.enum()
        sizes = (texts.cast(pl.String).str.len_bytes(), cs.binary().bin.size())
        totals = frame.select(size.cast(pl.Int64).sum() for size in sizes)
        unpacked = sum(total.item() for total in totals.collect(engine="streaming"))
        limits.check_bytes(unpacked, "unpacked, the file is")
        return read_frame(frame)


def _check_shape(frame: pl.LazyFrame) -> None:
    """Raise `InputError` if a frame has too many columns or rows."""
    limits.check_columns(len(frame.collect_schema()))
    limits.check_rows(frame.select(pl.len()).collect().item())


def read_frame(frame: pl.LazyFrame) -> RawTable:
    """Return a frame as a table. Its text serves to find the columns, and to quote a bad cell."""
    _check_shape(frame)
    schema = frame.collect_schema()
    names = schema.names()

    def cells(indices: Sequence[int]) -> pl.DataFrame:
        with _readable():
            texts = {str(i): _as_text(i, names[i], schema[names[i]]) for i in indices}
            rows = numbered(frame.select(**texts).collect(), 1, indices)
        return rows.drop_nulls(LEAD)

    unshown = cs.expand_selector(schema, cs.nested() | cs.object() | cs.binary())
    plain = {
        str(index): pl.lit("") if name in unshown else _as_text(index, name, schema[name])
        for index, name in enumerate(names)
    }
    with _readable():
        first_rows = frame.head(SAMPLED).select(**plain).collect().fill_null("").rows()

    def typed(index: int) -> pl.Series:
        return frame.select(pl.nth(index)).collect().to_series()

    times = {schema[name].base_type() for name in TIMES if name in schema} - {pl.Null}
    is_ours = times == {pl.Duration} and ("room" in schema or "planned_room" in schema)
    return RawTable(names, cells, first_rows, typed=typed, is_a_table_of_cases=is_ours)


def _as_text(index: int, name: str, dtype: pl.DataType) -> pl.Expr:
    """Return a typed column as the text that a CSV file would have for it."""
    column = pl.nth(index)
    if dtype.is_nested() or dtype == pl.Object:
        raise InputError.of(f"column {quoted(name)} holds lists or objects", "Give plain values.")
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M%:z" if dtype.time_zone else "%Y-%m-%d %H:%M")
    if dtype == pl.Duration:
        return as_clock(as_minutes(column))
    if dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"(\.\d*?)0+$", "${1}").str.strip_suffix(".")
    if dtype.is_float():  # Many programs write NaN for a blank, but in a prediction it is a fault.
        column = column if name in ("likely_duration", "duration_spread") else column.fill_nan(None)
        return column.cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)
