"""Reading columns of text as columns of values. Each distinct spelling is read only once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import polars as pl

from orlib.errors import Fault, InputError, listed, quoted
from orlib.files.columns import kind_of
from orlib.files.formats.table import ROW
from orlib.files.header_words import Header, meanings_in
from orlib.files.parsing import cells
from orlib.files.parsing.dates import decide_order, read_date, readings
from orlib.files.parsing.stamps import in_zone, read_offset, split_stamps
from orlib.files.parsing.urgency import Classes
from orlib.files.questions import as_flag
from orlib.files.rows import Rows, day_of, offset_of
from orlib.model.clock import DAY, duration
from orlib.model.frames import as_minutes
from orlib.model.names import folded
from orlib.model.questions import table_to_fill_in

_FAULT = "fault"
"""The column that has, for each bad cell, its problem and its remedy on two lines."""
_LABELS = ("procedure", "specialty")
"""If several headers could be one of these columns, the first is read without a question."""

TO_FOLLOW = "to follow"
"""The column with the turn of each case that is to start when the one before it ends."""
UNKNOWN_STATUS = "unknown status"
"""The column with each status that neither orlib nor the hospital's `[statuses]` knows."""


def said_by(name: str, what: str) -> str:
    """Return the name of the column with what each status or urgency says.

    `what` is "emergency", "cancelled", or "within" for the minutes that its class allows.
    """
    return f"{name} {what}"


def read_values(rows: Rows, day_first: bool | None) -> bool | None:
    """Add the values of each of orlib's columns, and return whether dates have the day first.

    A bad cell is null, and its row is rejected. Raises `InputError` if the order of day and month
    is unclear, or if several headers could be one column and their values disagree.
    """
    columns = [(name, header) for name, headers in rows.headers.items() for header in headers]
    typed = {column: values for column in columns if (values := _typed(rows, *column)) is not None}
    stamps = _stamps(rows, [column for column in columns if column not in typed])
    questions: list[Fault] = []
    try:
        days = (day for parts in stamps.values() for day in _distinct(parts["day"]))
        day_first, note = decide_order(days, day_first)
        if note:
            rows.tell("date order", note)
    except InputError as error:  # Go on, so that the other faults come at the same time.
        questions += error.faults

    def read(name: str, header: Header) -> pl.DataFrame:
        """Return the values under one header, with a column `_FAULT` for the bad cells."""
        texts, kind = rows.frame[str(header.index)], kind_of(name)
        if (name, header) in typed:
            return typed[name, header]
        if kind == "time":
            return _times(rows, name, stamps[header.index], day_first)
        if kind == "words":
            return _words(rows, name, header, texts)
        if kind == "text":
            return pl.DataFrame({name: texts, _FAULT: None})
        readers: dict[str, tuple[Callable[[str], Any], Any]] = {
            "date": (partial(read_date, day_first=day_first), pl.Date),
            "length": (partial(cells.read_length, unit=header.unit), pl.Int64),
            "number": (cells.read_number, pl.Int64),
            "spread": (cells.read_spread, pl.Float64),
            "flag": (partial(cells.read_flag, column=name), pl.Boolean),
        }
        texts = stamps[header.index]["day"] if kind == "date" else texts
        values, faults = _each(texts, *readers[kind])
        return pl.DataFrame({name: values, _FAULT: faults})

    for name, candidates in list(rows.headers.items()):
        parsed = [read(name, header) for header in candidates]
        if name == "expected_duration":
            parsed = _with_hours_and_minutes_added(rows, parsed)
        values, faults = parsed[0].drop(_FAULT), parsed[0][_FAULT]
        if name == "urgency" and _is_vague(candidates[0]) and not any(values.count().row(0)):
            # No word is known: it is a "Type" or "Priority" of something else.
            del rows.headers[name]
            continue
        if name not in _LABELS:
            questions += _disagreement(rows, name, parsed)
        # An unknown status is asked about later. A yes or no makes up for an unknown urgency.
        if name != "status" and not (name == "urgency" and "emergency" in rows.headers):
            for fault in _distinct(faults):
                rows.reject(pl.lit(faults) == fault, name, *fault.split("\n"))
        rows.set(*values)
    if questions:
        raise InputError([*questions, *rows.faults])
    return day_first


def _typed(rows: Rows, name: str, header: Header) -> pl.DataFrame | None:
    """Return the values of a frame's column whose type says what it is, or else `None`.

    A date or a timestamp has only one text, and so is read from that. Raises `InputError` for
    times that are whole numbers, since 730 may be 07:30 or 12:10.
    """
    if rows.table.typed is None or kind_of(name) not in ("time", "length"):
        return None
    series = rows.table.typed(header.index).gather(rows.frame[ROW] - 1).alias(name)
    is_a_time = kind_of(name) == "time"
    if is_a_time and series.dtype == pl.Duration:
        rows.exact += (name,)
        return pl.select(as_minutes(pl.lit(series)), pl.lit(None).alias(_FAULT))
    if not series.dtype.is_numeric():
        return None
    number = pl.lit(series).cast(pl.Float64)
    if is_a_time and series.count() and rows.holds((number.fill_nan(None) % 1 == 0).all()):
        example = f"pl.duration(minutes={quoted(header.text)})"
        remedy = f"Give it a type, as in {example}, or write 07:30."
        raise InputError([Fault("a number is not a time", remedy, column=header.text)])
    if is_a_time or not rows.table.is_a_table_of_cases:
        return None
    is_good = number.is_between(0, DAY)
    minutes = pl.when(is_good).then(number + 0.5).floor().cast(pl.Int64)
    fault = pl.when(~is_good).then(pl.lit("not a length\nGive minutes from 0 to 1440."))
    return pl.select(minutes, fault.alias(_FAULT))


def _stamps(rows: Rows, columns: list[tuple[str, Header]]) -> dict[int, pl.DataFrame]:
    """Return the `day` and `time` of each column of dates or times, as text, by its index."""
    stamps = {
        header.index: split_stamps(rows.frame[str(header.index)], kind_of(name) == "date")
        for name, header in columns
        if kind_of(name) in ("date", "time")
    }
    if not rows.table.is_workbook:
        return stamps
    day, time = pl.col("day"), pl.col("time")
    if any(len(parts.filter(day.is_null(), time.is_not_null())) for parts in stamps.values()):
        # Beside plain times, a cell on the calendar's first day is a time past 24:00.
        hour = time.str.head(2).cast(pl.Int64, strict=False) + 24
        is_next_day = day.str.contains("^(1900-01-01|1904-01-02)")
        time = pl.when(is_next_day).then(hour.cast(pl.String) + time.str.slice(2)).otherwise(time)
    serial = day.str.extract(r"^(\d{5})$").cast(pl.Int64) + rows.table.days_to_1900
    day = serial.cast(pl.String).fill_null(day)
    return {index: parts.with_columns(day=day, time=time) for index, parts in stamps.items()}


def _with_hours_and_minutes_added(rows: Rows, parsed: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Return the columns of booked lengths, as one if they are its hours and its minutes."""
    headers = rows.headers["expected_duration"]
    if [header.unit for header in headers] not in ([60, 1], [1, 60]):
        return parsed
    (hours, bad_hours), (minutes, bad_minutes) = parsed[:: 1 if headers[0].unit == 60 else -1]
    if not ((minutes < 60).all() and (hours % 60 == 0).all()):
        return parsed
    rows.tell("length", f"Added {listed(quoted(h.text) for h in headers)} to give the length.")
    total = (hours + minutes).fill_null(hours).fill_null(minutes)
    return [pl.DataFrame([total, bad_hours.fill_null(bad_minutes)])]


def _distinct(texts: pl.Series) -> list[str]:
    return texts.drop_nulls().unique(maintain_order=True).to_list()


def _each(texts: pl.Series, read: Callable[[str], Any], dtype: Any) -> tuple[pl.Series, pl.Series]:
    """Return each cell's value, and a series with the problem and remedy of each bad cell."""
    distinct, values, faults = _distinct(texts), {}, {}
    for text in distinct:
        try:
            values[text] = read(text[:200])
        except cells.UnreadableError as error:
            faults[text] = "\n".join(error.args)
    positions = texts.cast(pl.Enum(distinct)).to_physical()
    each_fault = texts.replace_strict(faults, default=None) if faults else texts.clear(len(texts))
    return pl.Series([*map(values.get, distinct)], dtype=dtype).gather(positions), each_fault


def _times(rows: Rows, name: str, stamps: pl.DataFrame, day_first: bool | None) -> pl.DataFrame:
    """Return a column's minutes from midnight, with its dates and faults.

    The frame also has the offsets from UTC, and the turns of cases "to follow", if there are any.
    """
    spellings, time, extra = _distinct(stamps["time"]), pl.col("time"), {}
    # Among stamps, a bare date is midnight: many programs leave out 00:00.
    dates = [t for t in spellings if len(t) > 5 and ":" not in t and any(readings(t))]
    if dates and (name == "booked_at" or stamps["day"].count()):
        day = pl.when(time.is_in(dates)).then(time).otherwise("day")
        stamps = stamps.select(day=day, time=time.replace(dates, "00:00"))
    follows = {text: turn for text in spellings if (turn := cells.to_follow(text)) is not None}
    if follows and name == "planned_start":
        extra[TO_FOLLOW] = stamps["time"].replace_strict(follows, default=None)
        stamps = stamps.with_columns(time.replace([*follows], None))

    days, faults = _each(stamps["day"], partial(read_date, day_first=day_first), pl.Date)
    style = cells.TimeStyle.of(spellings, has_offsets=stamps["day"].str.ends_with("T").any())
    times, time_faults = _each(stamps["time"], partial(cells.read_time, style=style), pl.Int64)
    zone = rows.hospital.day.time_zone
    if {*map(read_offset, spellings)} - {None} or (zone and days.count()):
        ahead, _ = _each(stamps["time"], read_offset, pl.Int64)
        if zone:
            days, times, ahead = in_zone(days, times, ahead, zone)
        extra[offset_of(name)] = ahead
    faults = time_faults.fill_null(faults)
    return pl.DataFrame({name: times, day_of(name): days, **extra, _FAULT: faults})


def _is_vague(header: Header) -> bool:
    return header.rank > 0 or header.by_words


def _words(rows: Rows, name: str, header: Header, texts: pl.Series) -> pl.DataFrame:
    """Return what a column of statuses or urgencies says about each case.

    The frame says whether the case is an emergency, whether it is cancelled, within how many
    minutes it has to start, and its class if that time is not known. Notes name the classes that
    were used, and the unknown ones.
    """
    spellings, hospital, is_ours = _distinct(texts)[:1000], rows.hospital, rows.table.is_ours
    graded = spellings if name == "urgency" else []
    # The classes in a list that orlib wrote are those that it could not read.
    classes = Classes(header.text, [] if is_ours else graded, hospital.urgency)
    # A vague header with no known word at all is left unread, and gets its note as such.
    is_meant = not _is_vague(header) or "urgency" in meanings_in(header.text)
    is_meant |= any(cells.says(text, "emergency") is not None for text in spellings)
    unknown = [text for text in graded if is_meant and classes.is_unknown(text)]
    untimed = classes.untimed(graded, is_ours)
    statuses = {folded(word): meaning == "cancelled" for word, meaning in hospital.statuses.items()}

    def says(text: str, flag: str) -> bool | None:
        if flag == "cancelled" and name == "status" and folded(text) in statuses:
            return statuses[folded(text)]
        if (within := classes.within(text)) is not None:
            return within != "elective" if flag == "emergency" else None
        return None if text in unknown else cells.read_word(text).get(flag)

    columns = {}
    for flag in ("emergency", "cancelled"):
        columns[said_by(name, flag)], faults = _each(texts, partial(says, flag=flag), pl.Boolean)
    if name == "status":
        columns[UNKNOWN_STATUS] = texts.set(faults.is_null(), None)
    if open_classes := [*unknown, *untimed]:
        columns["urgency"] = texts.set(~texts.is_in(open_classes).fill_null(False), None)
        problem = f"{quoted(header.text)} has classes whose deadline orlib does not know"
        rows.tell("urgency", f"{problem}. {table_to_fill_in(open_classes)}")
    withins = {text: classes.within(text) for text in spellings if text not in untimed}
    minutes = {text: within for text, within in withins.items() if isinstance(within, int)}
    columns[said_by(name, "within")], _ = _each(texts, minutes.get, pl.Int64)
    if by_time := sorted(minutes, key=minutes.__getitem__):
        each = (f"{quoted(text)} {duration(minutes[text])}" for text in by_time)
        whose = "your [urgency]" if hospital.urgency else classes.scheme
        rule = "an emergency with no deadline has to start within, from its arrival"
        rows.tell("urgency", f"By {whose}, {rule}: {listed(each, 8)}.")
    return pl.DataFrame({**columns, _FAULT: faults})


def _disagreement(rows: Rows, name: str, parsed: list[pl.DataFrame]) -> list[Fault]:
    """Return a fault that asks which header is meant, if the candidates' values differ."""
    first, *others = (values.to_series() for values in parsed)
    differences = [at for other in others for at in first.ne_missing(other).arg_true().head(1)]
    if not differences:
        return []
    row, headers = rows.frame.row(differences[0], named=True), rows.headers[name]
    seen = listed(f"{quoted(h.text)} has {quoted(row[str(h.index)] or '')}" for h in headers)
    problem = f"several columns could be meant, and they disagree: in row {row[ROW]}, {seen}"
    texts = tuple(header.text for header in headers)
    remedy = f"Which is it? Say so, as in {as_flag(name, texts[0])}."
    if len(set(texts)) < len(texts):
        remedy = "Rename or remove the one that is not meant."
    return [Fault(problem, remedy, column=name, choices=texts, code="ambiguous column")]
