"""What is worth pointing out about a list that has been read, and its limits."""

from __future__ import annotations

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import polars as pl

from orlib.errors import Note, listed, plural, quoted
from orlib.files import limits
from orlib.files.findings import some_rows
from orlib.files.formats.table import ROW
from orlib.model.names import folded


def check_day_sizes(cases: pl.DataFrame) -> None:
    days = cases.group_by("date").agg(cases=pl.len(), rooms=pl.col("room").drop_nulls().n_unique())
    for what, most in (("cases", limits.CASES_A_DAY), ("rooms", limits.ROOMS_A_DAY)):
        date, count = days.select("date", what).sort(what).row(-1)
        if count > most:
            day = date or "the list, which gives no dates,"
            raise limits.too_much(f"{day} has {count:,} {what}, over", f"{most:,} {what} a day")


def oddities(cases: pl.DataFrame) -> Iterator[str]:
    """Real logs have these. They are facts to point out, not reasons to refuse."""
    held = cases.filter(~pl.col("cancelled") | pl.col("actual_start").is_not_null())
    spans = {
        "as planned": (
            pl.coalesce("planned_room", "room"),
            pl.col("planned_start"),
            pl.col("planned_start") + pl.col("expected_duration"),
        ),
        "as it went": (pl.col("room"), pl.col("actual_start"), pl.col("actual_end")),
    }
    each = (held.select(ROW, "date", room=r, start=a, end=b) for r, a, b in spans.values())
    with ThreadPoolExecutor() as threads:
        found = list(threads.map(overlapping, each))
    for when, rows in zip(spans, found, strict=True):
        if not rows.is_empty():
            count = plural(len(rows), "case overlaps", "cases overlap")
            yield Note(
                "overlaps",
                f"{count} an earlier one in the same room {when} ({some_rows(rows, 3)}).",
            )
    yield from _rooms_alike(cases["room"].drop_nulls().unique().sort())
    due_too_soon = cases.filter(pl.col("deadline") < pl.col("arrival"))[ROW]
    if not due_too_soon.is_empty():
        yield Note(
            "deadline",
            f"Due before it arrives: {some_rows(due_too_soon)}. Is that the 24-hour clock?",
        )
    open_ = held.filter(pl.col("actual_start").is_not_null() & pl.col("actual_end").is_null())[ROW]
    if not open_.is_empty():
        count = plural(len(open_), "case has", "cases have")
        yield Note(
            "running",
            f"{count} a start but no end, which is read as still running ({some_rows(open_, 3)}).",
        )


def _rooms_alike(rooms: pl.Series) -> Iterator[str]:
    spellings: dict[str, dict[str, str]] = {}
    for room in rooms:
        bare = re.sub(r"^(room|or|ot|ok|theatre|theater|saal)?\W*0*(?=\d)", "", folded(room))
        spellings.setdefault(bare, {})[folded(room)] = room
    for names in islice((own for own in spellings.values() if len(own) > 1), 3):
        yield Note(
            "rooms",
            f"{listed(map(quoted, names.values()))} are read as DIFFERENT ROOMS. If they are "
            "one, spell it one way.",
        )


def overlapping(spans: pl.DataFrame) -> pl.Series:
    # Laying the rooms and days end to end on one line finds overlaps with one sort.
    lane = ((pl.col("room").hash() ^ pl.col("date").hash(1)) // 2**22).cast(pl.Int64) * 1_000_000
    line = spans.drop_nulls(["room", "start", "end"]).with_columns(lane=lane)
    line = line.select(ROW, pl.col("start", "end") + pl.col("lane")).sort("start", ROW)
    return line.filter(pl.col("start") < pl.col("end").cum_max().shift())[ROW]
