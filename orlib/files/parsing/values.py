"""From columns of text to columns of values. Each distinct spelling is read once."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import polars as pl

from orlib.errors import Fault, InputError, listed, quoted
from orlib.files.columns import BY_NAME
from orlib.files.findings import Findings
from orlib.files.formats.table import ROW
from orlib.files.headers import Header
from orlib.files.parsing.cells import (
    Habits,
    UnreadableError,
    read_flag,
    read_length,
    read_time,
    read_word,
)
from orlib.files.parsing.dates import decide_order, read_date, readings
from orlib.model.clock import DAY, clock

_FAULT = "fault"
_LABELS = ("procedure", "specialty")
_STAMP_WITHOUT_COLON = re.compile(r"(.{6,40}?)[ T]+(\d{1,2}[.hu]?\d\d\D{0,5}|\d{1,2} ?[APap][Mm])")
_SERIAL_STAMP = re.compile(r"([3-6]\d{4})(?:[.,](\d+))?", re.ASCII)


def day_of(name: str) -> str:
    """The column that holds the date part of a time column's stamps."""
    return f"{name} day"


def read_values(
    cells: pl.DataFrame,
    headers: Mapping[str, list[Header]],
    day_first: bool | None,
    findings: Findings,
) -> tuple[pl.DataFrame, dict[str, Header]]:
    """The values of each column, and the header that each came from. A bad cell is null."""
    stamps = {
        header.index: _split_stamps(cells[str(header.index)], BY_NAME[name].kind == "date")
        for name, found in headers.items()
        if BY_NAME[name].kind in ("date", "time")
        for header in found
    }
    days = (day for parts in stamps.values() for day in _distinct(parts["day"]))
    questions: list[Fault] = []
    try:
        day_first, notes = decide_order(days, day_first)
        findings.notes += notes
    except InputError as error:
        # Go on, so that the other faults come at the same time.
        questions += error.faults
        day_first = None

    columns, used = [cells.select(ROW)], {}
    for name, found in headers.items():
        tries = [_read(name, h, cells[str(h.index)], stamps.get(h.index), day_first) for h in found]
        if BY_NAME[name].kind == "words":
            if found[0].rank > 0 and tries[0].drop(_FAULT).null_count().min_horizontal()[0] == len(
                cells
            ):
                continue  # A "Type" or "Priority" that is about something else.
            if {"status": "cancelled", "urgency": "emergency"}[name] in headers:
                tries = [values.with_columns(pl.lit(None).alias(_FAULT)) for values in tries]
        if name not in _LABELS and (question := _disagreement(name, found, tries, cells)):
            questions.append(question)
        _reject(tries[0][_FAULT], cells, found[0], findings)
        columns.append(tries[0].drop(_FAULT))
        used[name] = found[0]
    if questions:
        raise InputError([*questions, *findings.faults])
    return pl.DataFrame([series for frame in columns for series in frame]), used


def _distinct(texts: pl.Series) -> list[str]:
    return texts.drop_nulls().unique(maintain_order=True).to_list()


def _each(texts: pl.Series, read: Callable[[str], Any], dtype: Any) -> tuple[pl.Series, pl.Series]:
    """Each cell's value, and its problem and remedy where it has none."""
    distinct = _distinct(texts)
    values: list[Any] = []
    faults: list[str | None] = []
    for text in distinct:
        try:
            values.append(read(text[:200]))
            faults.append(None)
        except UnreadableError as error:
            values.append(None)
            faults.append("\n".join(error.args))
    at = texts.cast(pl.Enum(distinct)).to_physical()
    told = pl.Series(faults, dtype=pl.String).gather(at) if any(faults) else texts.clear(len(texts))
    return pl.Series(values, dtype=dtype).gather(at), told


def _read(
    name: str, header: Header, texts: pl.Series, stamps: pl.DataFrame | None, day_first: bool | None
) -> pl.DataFrame:
    kind = BY_NAME[name].kind
    if stamps is not None:
        days, faults = _each(stamps["day"], partial(_read_day, day_first=day_first), pl.Date)
        if kind == "date":
            return pl.DataFrame({name: days, _FAULT: faults})
        habits = Habits.of(_distinct(stamps["time"]))
        times, time_faults = _each(stamps["time"], partial(read_time, habits=habits), pl.Int64)
        faults = time_faults.fill_null(faults)
        return pl.DataFrame({name: times, day_of(name): days, _FAULT: faults})
    if kind == "words":
        says = {}
        for flag in ("emergency", "cancelled"):
            says[f"{name} {flag}"], faults = _each(texts, partial(_says, flag=flag), pl.Boolean)
        remedy = f" If the column says neither, turn it off with --column {name}=."
        return pl.DataFrame({**says, _FAULT: faults + remedy})
    if kind == "length":
        values, faults = _each(texts, partial(read_length, unit=header.unit), pl.Int64)
    elif kind == "flag":
        values, faults = _each(texts, partial(read_flag, column=name), pl.Boolean)
    else:
        values, faults = texts, pl.repeat(None, len(texts), dtype=pl.String, eager=True)
    return pl.DataFrame({name: values, _FAULT: faults})


def _says(text: str, flag: str) -> bool | None:
    return read_word(text).get(flag)


def _read_day(text: str, day_first: bool | None) -> dt.date | None:
    return read_date(text, readings(text)[0] is not None if day_first is None else day_first)


def _split_stamps(texts: pl.Series, is_date: bool) -> pl.DataFrame:
    """Each cell's date and time of day, as text: each has few spellings, unlike whole stamps."""
    if not is_date and _are_bare_times(texts):
        return pl.DataFrame({"day": texts.clear(len(texts)), "time": texts})
    halves = texts.str.splitn(":", 2).struct.rename_fields(["before", "after"]).struct.unnest()
    before, after = pl.col("before"), pl.col("after")
    has_day = after.is_not_null() & (before.str.len_bytes() > 3)
    parts = halves.with_columns(text=texts).select(
        day=pl.when(has_day).then(before.str.head(-2)),
        time=pl.when(has_day).then(before.str.tail(2) + ":" + after).otherwise("text"),
    )
    # Only a cell without a colon needs a closer look.
    odd = _distinct(texts.filter(halves["after"].is_null()))
    split = [_split_without_colon(text, is_date) for text in odd]
    if any(rest != "" if is_date else day for day, rest in split):
        parts = parts.with_columns(
            texts.replace_strict(odd, pl.Series(new, dtype=pl.String), default=parts[part]).alias(
                part
            )
            for part, new in zip(("day", "time"), zip(*split, strict=True), strict=True)
        )
    if is_date:  # A time alone is no date, and has to be refused as one.
        return parts.with_columns(pl.col("day").fill_null(texts))
    return parts


def _are_bare_times(texts: pl.Series) -> bool:
    return (texts.str.len_bytes() <= len("08:05")).all() and texts.str.contains(":").all()


def _split_without_colon(text: str, is_date: bool) -> tuple[str | None, str]:
    if serial := _SERIAL_STAMP.fullmatch(text):
        if serial[2] or is_date:
            return serial[1], clock(round(float(f"0.{serial[2] or 0}") * DAY * 60 + 1) // 60)
    elif (stamp := _STAMP_WITHOUT_COLON.fullmatch(text)) and any(readings(stamp[1])):
        return stamp[1], stamp[2]
    return (text, "") if is_date else (None, text)


def _reject(faults: pl.Series, cells: pl.DataFrame, header: Header, findings: Findings) -> None:
    for fault in _distinct(faults) if faults.count() else ():
        bad = cells.filter(faults == fault)
        problem, remedy = fault.split("\n")
        findings.reject(bad[ROW], bad[str(header.index)], problem, remedy, header.text)


def _disagreement(
    name: str, found: list[Header], tries: list[pl.DataFrame], cells: pl.DataFrame
) -> Fault | None:
    for row in _first_differences(tries):
        seen = listed(
            f"{quoted(h.text)} has {quoted(cells[str(h.index)][row] or '')}" for h in found
        )
        problem = (
            f"several columns could be meant, and they disagree: in row {cells[ROW][row]}, {seen}"
        )
        texts = tuple(header.text for header in found)
        remedy = f"Which is it? Say so, as in --column {name}={quoted(texts[0])}."
        if len(set(texts)) < len(texts):
            remedy = "Rename or remove the one that is not meant."
        return Fault(problem, remedy, column=name, choices=texts, code="ambiguous column")
    return None


def _first_differences(tries: list[pl.DataFrame]) -> Iterator[int]:
    for other in tries[1:]:
        differs = tries[0].to_series().ne_missing(other.to_series())
        yield from differs.arg_true().head(1)
