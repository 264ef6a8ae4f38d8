"""Reading columns of text as columns of values. Each distinct spelling is read only once."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from orlib.errors import Fault, InputError, listed, quoted
from orlib.files.columns import kind_of
from orlib.files.findings import Findings
from orlib.files.formats.table import ROW, RawTable
from orlib.files.header_words import Header, is_about
from orlib.files.parsing.cells import (
    TimeStyle,
    UnreadableError,
    read_flag,
    read_length,
    read_number,
    read_spread,
    read_time,
    read_word,
    to_follow,
)
from orlib.files.parsing.dates import decide_order, read_date, readings
from orlib.files.parsing.stamps import in_zone, read_offset, split_stamps
from orlib.files.parsing.urgency import Classes, says_how_urgent
from orlib.files.questions import as_flag
from orlib.model.clock import DAY, duration
from orlib.model.frames import as_minutes
from orlib.model.hospital import Hospital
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


def within_of(name: str) -> str:
    """Return the name of the column with the minutes that the urgency classes in `name` allow."""
    return f"{name} within"


def day_of(name: str) -> str:
    """Return the name of the column with the dates of the timestamps in `name`."""
    return f"{name} day"


def is_exact(name: str) -> str:
    """Return the name of a column that is there if the times in `name` need no date."""
    return f"{name} is exact"


def offset_of(name: str) -> str:
    """Return the name of the column with the minutes that `name`'s times are ahead of UTC."""
    return f"{name} offset"


def read_values(
    cells: pl.DataFrame,
    headers: Mapping[str, list[Header]],
    table: RawTable,
    day_first: bool | None,
    hospital: Hospital,
    findings: Findings,
) -> tuple[pl.DataFrame, dict[str, Header]]:
    """Return the values of each of orlib's columns, and the header that each came from.

    A bad cell is null, and is recorded in `findings`. Raises `InputError` if the order of day and
    month is unclear, or if several headers could be one column and their values disagree.
    """
    typed = {
        (name, header.index): values
        for name, candidates in headers.items()
        for header in candidates
        if (values := _typed(name, header, table, cells)) is not None
    }
    as_text = {n: [h for h in each if (n, h.index) not in typed] for n, each in headers.items()}
    stamps = _stamps(cells, as_text, table)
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
    for name, candidates in headers.items():
        read = _Column(name, day_first, hospital, findings, table.is_ours).read
        parsed = [
            typed[name, header.index]
            if (name, header.index) in typed
            else read(header, cells[str(header.index)], stamps.get(header.index))
            for header in candidates
        ]
        if kind_of(name) == "words":
            is_vague = candidates[0].rank > 0 or candidates[0].by_words
            is_vague &= name == "urgency"
            if is_vague and not parsed[0].drop(_FAULT).count().max_horizontal()[0]:
                continue  # No word is known: it is a "Type" or "Priority" of something else.
            # Beside a yes-or-no column for the same thing, an unknown word is not a fault.
            if name == "status" or "emergency" in headers:
                parsed = [values.with_columns(pl.lit(None).alias(_FAULT)) for values in parsed]
        if name == "expected_duration" and _are_hours_and_minutes(candidates, parsed):
            faults = parsed[0][_FAULT].fill_null(parsed[1][_FAULT])
            whole = pl.DataFrame(
                [part[name].alias(str(number)) for number, part in enumerate(parsed)]
            )
            total = whole.select(
                pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()))
            ).to_series()
            parsed = [pl.DataFrame({name: total, _FAULT: faults})]
            findings.note(
                "length",
                f"Added {listed(quoted(header.text) for header in candidates)} to give the length.",
            )
        if name not in _LABELS and (question := _disagreement(name, candidates, parsed, cells)):
            questions.append(question)
        _reject(name, parsed[0][_FAULT], cells, candidates[0], findings)
        columns.append(parsed[0].drop(_FAULT))
        used[name] = candidates[0]
    if questions:
        raise InputError([*questions, *findings.faults])
    return pl.DataFrame([series for frame in columns for series in frame]), used


def _typed(name: str, header: Header, table: RawTable, cells: pl.DataFrame) -> pl.DataFrame | None:
    """Return the values of a frame's column whose type says what it is, or else `None`.

    A date or a timestamp has only one text, and so is read from that. Raises `InputError` for
    times that are whole numbers, since 730 may be 07:30 or 12:10.
    """
    if table.typed is None or kind_of(name) not in ("time", "length"):
        return None
    series = table.typed(header.index).gather(cells[ROW] - 1).alias(name)
    rows, value, is_a_time = series.to_frame(), pl.col(name), kind_of(name) == "time"
    rows = rows.with_columns(pl.lit(None, pl.String).alias(_FAULT))
    if series.dtype == pl.Duration and is_a_time:
        return rows.with_columns(as_minutes(value), pl.lit(True).alias(is_exact(name)))
    if not series.dtype.is_numeric():
        return None
    value = value.cast(pl.Float64)
    if is_a_time and series.count() and rows.select((value.fill_nan(None) % 1 == 0).all()).item():
        remedy = (
            f"Give it a type, as in pl.duration(minutes={quoted(header.text)}), or write 07:30."
        )
        raise InputError([Fault("a number is not a time", remedy, column=header.text)])
    if is_a_time or not table.is_a_table_of_cases:
        return None
    is_good = value.is_between(0, DAY)
    return rows.select(
        pl.when(is_good).then(value + 0.5).floor().cast(pl.Int64),
        pl.when(~is_good).then(pl.lit("not a length\nGive minutes from 0 to 1440.")).alias(_FAULT),
    )


def _stamps(
    cells: pl.DataFrame, headers: Mapping[str, list[Header]], table: RawTable
) -> dict[int, pl.DataFrame]:
    """Return the `day` and `time` of each column of dates or times, as text, by its index."""
    stamps = {
        header.index: split_stamps(cells[str(header.index)], kind_of(name) == "date")
        for name, candidates in headers.items()
        if kind_of(name) in ("date", "time")
        for header in candidates
    }
    day, time = pl.col("day"), pl.col("time")
    if table.days_to_1900:
        serial = day.str.extract(r"^(\d{5})$").cast(pl.Int64) + table.days_to_1900
        stamps = {
            index: parts.with_columns(day=serial.cast(pl.String).fill_null(day))
            for index, parts in stamps.items()
        }
    is_bare = day.is_null() & time.is_not_null()
    if table.is_workbook and any(parts.select(is_bare.any()).item() for parts in stamps.values()):
        # Beside plain times, a cell on the calendar's first day is a time past 24:00.
        next_day_hour = time.str.head(2).cast(pl.Int64, strict=False) + 24
        next_day_time = next_day_hour.cast(pl.String) + time.str.slice(2)
        later = (
            pl.when(day.str.contains("^(1900-01-01|1904-01-02)"))
            .then(next_day_time)
            .otherwise(time)
        )
        stamps = {index: parts.with_columns(time=later) for index, parts in stamps.items()}
    return stamps


def _are_hours_and_minutes(candidates: list[Header], parsed: list[pl.DataFrame]) -> bool:
    """Return whether two columns hold the hours and the minutes of one length."""
    by_unit = {
        header.unit: values.to_series() for header, values in zip(candidates, parsed, strict=True)
    }
    if len(candidates) != 2 or set(by_unit) != {1, 60}:
        return False
    return bool((by_unit[1] < 60).all() and (by_unit[60] % 60 == 0).all())


def _distinct(texts: pl.Series) -> list[str]:
    return texts.drop_nulls().unique(maintain_order=True).to_list()


def _each(texts: pl.Series, read: Callable[[str], Any], dtype: Any) -> tuple[pl.Series, pl.Series]:
    """Return each cell's value, and a series with the problem and remedy of each bad cell."""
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
    positions = texts.cast(pl.Enum(distinct)).to_physical()
    cell_faults = (
        pl.Series(faults, dtype=pl.String).gather(positions)
        if any(faults)
        else texts.clear(len(texts))
    )
    return pl.Series(values, dtype=dtype).gather(positions), cell_faults


@dataclass(frozen=True)
class _Column:
    """The reader for one of orlib's columns."""

    name: str
    day_first: bool | None
    hospital: Hospital
    findings: Findings
    is_ours: bool
    """Whether orlib wrote the list."""

    def read(self, header: Header, texts: pl.Series, stamps: pl.DataFrame | None) -> pl.DataFrame:
        """Return the values under one header, with a column `_FAULT` for the bad cells.

        `stamps` has the cells split into day and time, if this is a column of dates or times.
        """
        name, kind = self.name, kind_of(self.name)
        if stamps is not None and kind == "time":
            return self._times(header, stamps)
        if kind == "words":
            return self._words(header, texts)
        if stamps is not None:
            values, faults = _each(
                stamps["day"], partial(_read_day, day_first=self.day_first), pl.Date
            )
        elif kind == "length":
            values, faults = _each(texts, partial(read_length, unit=header.unit), pl.Int64)
        elif kind == "number":
            values, faults = _each(texts, read_number, pl.Int64)
        elif kind == "spread":
            values, faults = _each(texts, read_spread, pl.Float64)
        elif kind == "flag":
            values, faults = _each(texts, partial(read_flag, column=name), pl.Boolean)
        else:
            values, faults = texts, texts.clear(len(texts))
        return pl.DataFrame({name: values, _FAULT: faults})

    def _times(self, header: Header, stamps: pl.DataFrame) -> pl.DataFrame:
        """Return a column's minutes from midnight, with its dates and faults.

        The frame also has the offsets from UTC, and the turns of cases "to follow", if there are
        any.
        """
        name, spellings = self.name, _distinct(stamps["time"])
        # Among stamps, a bare date is midnight: many programs leave out 00:00.
        dates = [
            text for text in spellings if len(text) > 5 and ":" not in text and any(readings(text))
        ]
        if dates and (name == "booked_at" or stamps["day"].count()):
            is_date = pl.col("time").is_in(dates)
            stamps = stamps.select(
                day=pl.when(is_date).then("time").otherwise("day"),
                time=pl.when(is_date).then(pl.lit("00:00")).otherwise("time"),
            )
        follows = {text: turn for text in spellings if (turn := to_follow(text)) is not None}
        extra_columns = {}
        if follows and name == "planned_start":
            extra_columns[TO_FOLLOW] = stamps["time"].replace_strict(follows, default=None)
            stamps = stamps.with_columns(
                pl.when(extra_columns[TO_FOLLOW].is_null()).then(pl.col("time"))
            )

        days, faults = _each(stamps["day"], partial(_read_day, day_first=self.day_first), pl.Date)
        style = replace(
            TimeStyle.of(spellings),
            has_offsets=any(day.endswith("T") for day in _distinct(stamps["day"])),
        )
        times, time_faults = _each(stamps["time"], partial(read_time, style=style), pl.Int64)
        zone, offsets = self.hospital.day.time_zone, {read_offset(text) for text in spellings}
        if offsets - {None} or (zone and days.count()):
            ahead, _ = _each(stamps["time"], read_offset, pl.Int64)
            if zone:
                days, times, ahead = in_zone(
                    pl.DataFrame({"day": days, "time": times, "offset": ahead}), zone
                )
            extra_columns[offset_of(name)] = ahead
        return pl.DataFrame(
            {
                name: times,
                day_of(name): days,
                **extra_columns,
                _FAULT: time_faults.fill_null(faults),
            }
        )

    def _words(self, header: Header, texts: pl.Series) -> pl.DataFrame:
        """Return what a column of statuses or urgencies says about each case.

        The frame says whether the case is an emergency, whether it is cancelled, within how many
        minutes it has to start, and its class if that time is not known. Notes name the classes
        that were used, and the unknown ones.
        """
        spellings = _distinct(texts)[:1000]
        is_urgency = self.name == "urgency"
        # The classes in a list that orlib wrote are those that it could not read.
        scheme_from = spellings if is_urgency and not self.is_ours else []
        classes = Classes.of(header.text, scheme_from, self.hospital.urgency)
        unknown = [t for t in spellings if is_urgency and classes.is_unknown(t)]
        # A vague header with no known word at all is left unread, and gets its note as such.
        is_meant = header.rank == 0 and not header.by_words
        is_meant |= is_about(header.text, "urgency") or any(map(says_how_urgent, spellings))
        if not is_meant:
            unknown = []
        untimed = classes.untimed(spellings, self.is_ours) if is_urgency else []
        if open_classes := [*unknown, *untimed]:
            problem = f"{quoted(header.text)} has classes whose deadline orlib does not know"
            self.findings.note("urgency", f"{problem}. {table_to_fill_in(open_classes)}")

        statuses = {folded(word): meaning for word, meaning in self.hospital.statuses.items()}

        def says(text: str, flag: str) -> bool | None:
            if text in unknown:
                return None
            if flag == "cancelled" and not is_urgency and folded(text) in statuses:
                return statuses[folded(text)] == "cancelled"
            if (within := classes.within(text)) is not None:
                return within != "elective" if flag == "emergency" else None
            return read_word(text).get(flag)

        columns = {}
        for flag in ("emergency", "cancelled"):
            columns[f"{self.name} {flag}"], faults = _each(
                texts, partial(says, flag=flag), pl.Boolean
            )
        if not is_urgency:
            columns[UNKNOWN_STATUS] = texts.set(faults.is_null(), None)
        if open_classes:
            columns["urgency"] = texts.set(~texts.is_in(open_classes).fill_null(False), None)
        withins = {text: classes.within(text) for text in spellings if text not in untimed}
        if minutes := {text: within for text, within in withins.items() if isinstance(within, int)}:
            columns[within_of(self.name)], _ = _each(texts, minutes.get, pl.Int64)
            deadlines = (
                f"{quoted(text)} {duration(within)}"
                for text, within in sorted(minutes.items(), key=lambda pair: pair[1])
            )
            whose = "your [urgency]" if self.hospital.urgency else classes.scheme
            self.findings.note(
                "urgency",
                f"By {whose}, an emergency with no deadline has to start within, from its "
                f"arrival: {listed(deadlines, 8)}.",
            )
        return pl.DataFrame({**columns, _FAULT: faults})


def _read_day(text: str, day_first: bool | None) -> dt.date | None:
    """Read a date. While the order of day and month is unknown, either order is accepted."""
    return read_date(text, readings(text)[0] is not None if day_first is None else day_first)


def _reject(
    name: str, faults: pl.Series, cells: pl.DataFrame, header: Header, findings: Findings
) -> None:
    """Record the `faults` of the bad cells of orlib's column `name` in `findings`."""
    hint = 'If the column says neither, turn it off with --column urgency="".' * (name == "urgency")
    for fault in _distinct(faults) if faults.count() else ():
        bad = cells.filter(faults == fault)
        problem, remedy = fault.split("\n")
        typed = bad[str(header.index)]
        findings.reject(bad[ROW], typed, problem, remedy, header.text, flag_hint=hint)


def _disagreement(
    name: str, candidates: list[Header], parsed: list[pl.DataFrame], cells: pl.DataFrame
) -> Fault | None:
    """Return a fault that asks which header is meant, if the candidates' values differ."""
    for row in _first_differences(parsed):
        seen = listed(
            f"{quoted(header.text)} has {quoted(cells[str(header.index)][row] or '')}"
            for header in candidates
        )
        problem = (
            f"several columns could be meant, and they disagree: in row {cells[ROW][row]}, {seen}"
        )
        texts = tuple(header.text for header in candidates)
        remedy = f"Which is it? Say so, as in {as_flag(name, texts[0])}."
        if len(set(texts)) < len(texts):
            remedy = "Rename or remove the one that is not meant."
        return Fault(problem, remedy, column=name, choices=texts, code="ambiguous column")
    return None


def _first_differences(parsed: list[pl.DataFrame]) -> Iterator[int]:
    """Yield the first row in which each further column differs from the first column."""
    for other in parsed[1:]:
        differs = parsed[0].to_series().ne_missing(other.to_series())
        yield from differs.arg_true().head(1)
