"""Notes on what looks odd in a list that has been read, such as overlapping cases."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from orlib.errors import Note, plural
from orlib.files.findings import some_rows
from orlib.files.formats.table import ROW


def oddities(cases: pl.DataFrame) -> Iterator[str]:
    """Yield notes on overlaps, early deadlines and cases without an end.

    Real logs have all of these, so they are pointed out and not refused.
    """
    live_cases = cases.filter(~pl.col("cancelled") | pl.col("actual_start").is_not_null())
    spans = {
        "as planned": (
            pl.coalesce("planned_room", "room"),
            pl.col("planned_start"),
            pl.col("planned_start") + pl.col("expected_duration"),
        ),
        "as it went": (pl.col("room"), pl.col("actual_start"), pl.col("actual_end")),
    }
    frames = (
        live_cases.select(ROW, "date", room=room, start=start, end=end)
        for room, start, end in spans.values()
    )
    with ThreadPoolExecutor() as threads:
        overlaps = list(threads.map(overlapping, frames))
    for when, rows in zip(spans, overlaps, strict=True):
        if not rows.is_empty():
            count = plural(len(rows), "case overlaps", "cases overlap")
            yield Note(
                "overlaps",
                f"{count} an earlier one in the same room {when} ({some_rows(rows, 3)}).",
            )
    due_too_soon = cases.filter(pl.col("deadline") < pl.col("arrival"))[ROW]
    if not due_too_soon.is_empty():
        yield Note(
            "deadline",
            f"Due before it arrives: {some_rows(due_too_soon)}. Is that the 24-hour clock?",
        )
    running = live_cases.filter(
        pl.col("actual_start").is_not_null() & pl.col("actual_end").is_null()
    )[ROW]
    if not running.is_empty():
        count = plural(len(running), "case has", "cases have")
        text = f"{count} a start but no end, which is read as still running"
        yield Note("running", f"{text} ({some_rows(running, 3)}).")


def overlapping(spans: pl.DataFrame) -> pl.Series:
    """Return the numbers of the rows that overlap an earlier case of the same room and date.

    `spans` has the columns `ROW`, `date`, `room`, `start` and `end`.
    """
    # Each room's day is shifted by a different multiple of a million minutes, so that one sort
    # finds all overlaps. The hash is cut to 42 bits to keep that product within 64.
    shift = ((pl.col("room").hash() ^ pl.col("date").hash(1)) // 2**22).cast(pl.Int64) * 1_000_000
    shifted = spans.drop_nulls(["room", "start", "end"]).with_columns(shift=shift)
    shifted = shifted.select(ROW, pl.col("start", "end") + pl.col("shift")).sort("start", ROW)
    return shifted.filter(pl.col("start") < pl.col("end").cum_max().shift())[ROW]
