"""Reading a long list against a bare polars read and parse of the same columns."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import orlib
from benchmarks.earlier import at_commit
from benchmarks.measuring import apart, peak_megabytes, seconds
from orlib.files.clean_form import clean_frame

_TIMES = ("planned_start", "actual_start", "actual_end", "arrival", "deadline", "cancelled_at")
_FLAGS = ("emergency", "cancelled", "xray", "tissue", "complex")
_COLUMNS = ("case", "date", "room", "expected_duration", "surgeon", "procedure", *_TIMES, *_FLAGS)
_RELEASE = "7297030"
_READ = """
import json, sys, orlib
from benchmarks.measuring import peak_megabytes, seconds
orlib.sample()
before = peak_megabytes()
orlib.read_cases(sys.argv[1])
grown = peak_megabytes() - before
print(json.dumps([seconds(lambda: orlib.read_cases(sys.argv[1]), 3), grown]))
"""


def _write(path: Path, rows: int) -> None:
    sample = clean_frame(orlib.sample()[0]).select(_COLUMNS)
    copies = (
        sample.with_columns(pl.col("case") + f"-{n}", pl.col("date") + dt.timedelta(42 * n))
        for n in range(rows // len(sample) + 1)
    )
    pl.concat(copies).head(rows).write_csv(path)


def _bare(path: Path) -> pl.DataFrame:
    return pl.read_csv(path, infer_schema=False).with_columns(
        pl.col("date").str.to_date("%Y-%m-%d"),
        pl.col("expected_duration").cast(int),
        pl.col(_TIMES).str.to_time("%H:%M", strict=False),
        pl.col(_FLAGS) == "yes",
    )


def _measured(path: Path) -> tuple[float, float, float]:
    orlib.sample()
    before = peak_megabytes()
    orlib.read_cases(path)
    grown = peak_megabytes() - before
    return seconds(lambda: orlib.read_cases(path), 3), seconds(lambda: _bare(path), 3), grown


def reading(quick: bool) -> Iterator[str]:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (50_000, 500_000):
            _write(path := Path(folder) / "cases.csv", rows)
            ours, bare, memory = apart(_measured, path)
            results.append((ours, memory))
            yield (
                f"{rows:,} rows: {ours:.2f} s, {ours / bare:.1f} times bare polars; {memory:.0f} MB"
            )
        then, now = (at_commit(commit, _READ, path) for commit in (_RELEASE, None))
    time, memory = (ours / theirs for ours, theirs in zip(now, then, strict=True))
    yield f"against {_RELEASE}: {time:.2f} times the time, {memory:.2f} times the memory"
    time, memory = (large / small for small, large in zip(*results, strict=True))
    yield f"ten times the rows: {time:.1f} times the time, {memory:.1f} times the memory"
