"""The kinds of value that a setting can have, how each is checked, and how it is written back.

Each kind is an annotation at the end of this file. Its parser raises `BadValueError` for a bad
value.
"""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from orlib.errors import BadValueError
from orlib.model.clock import DAY, clock, to_minutes
from orlib.model.curve import Curve, Percentiles, Roster

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
UNDATED = "undated"
"""The key that stands for the date of a case list that gives none."""
LARGEST = 1_000_000
"""The largest number that a setting may have. A larger cost hides others in solver rounding."""


class SettingsTable(BaseModel):
    """A table of the hospital file."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)


def weekday_of(date: dt.date | None) -> str:
    """Return a date's key in a table by weekday. With no date, no table has the result."""
    return WEEKDAYS[date.weekday()] if date else ""


def on_the_day(table: Any, key: str, date: dt.date | None) -> Any:
    """Return a setting from a table's `weekdays`, or else the table's value for any day."""
    value = getattr((table.weekdays or {}).get(weekday_of(date)), key, None)
    return getattr(table, key) if value is None else value


def _as_number(value: Any) -> float:
    """Return a value as a number, or NaN if it is none. NaN fails every check of a range."""
    try:
        is_a_figure = isinstance(value, int | float | str) and not isinstance(value, bool)
        return float(value) if is_a_figure else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _parse_number(value: object) -> float:
    """Return a value as a number from 0 to `LARGEST`."""
    if math.isnan(number := _as_number(value)):
        raise BadValueError("not a number", "Write it like 15 or 0.5.")
    if not 0 <= number <= LARGEST:
        raise BadValueError("out of range", f"Give a number from 0 to {LARGEST:,}.")
    return number


def _parse_signed(value: object) -> float:
    """Return a value as a number that may also be negative."""
    is_negative = isinstance(value, int | float) and value < 0
    return -_parse_number(-value) if is_negative else _parse_number(value)  # type: ignore[operator]


def _whole_between(least: int, most: int) -> PlainValidator:
    """Return a validator for a whole number from `least` to `most`."""

    def check(value: object) -> int:
        number = _as_number(value)
        if not (least <= number <= most and number.is_integer()):
            raise BadValueError("not allowed", f"Give a whole number from {least} to {most:,}.")
        return int(number)

    return PlainValidator(check)


def _number_between(least: float, most: float, remedy: str) -> PlainValidator:
    """Return a validator for a number from `least` to `most`."""

    def check(value: object) -> float:
        if not least <= (number := _parse_number(value)) <= most:
            raise BadValueError("out of range", f"{remedy}.")
        return number

    return PlainValidator(check)


def _parse_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise BadValueError("not a name", 'Write it in quotes, like "A".')
    return str(value).strip()


def _parse_names(value: object) -> tuple[str, ...]:
    """Return a list of names, or a single name, as a tuple."""
    return tuple(map(_parse_name, value if isinstance(value, list | tuple) else [value]))


def _points(table: Mapping[Any, Any]) -> list[tuple[float, float]]:
    """Return a table whose keys and values are numbers as pairs, in order."""
    return sorted((_parse_number(key), _parse_number(value)) for key, value in table.items())


def _parse_curve(value: object) -> Curve:
    """Return a table of costs by threshold as a curve, whose cost must never fall."""
    if not isinstance(value, Mapping):
        raise BadValueError("not a curve", "Write it like { 15 = 0.5, 30 = 1 }.")
    if any(isinstance(cost, Mapping) for cost in value.values()):  # TOML reads 7.5 as nested keys.
        raise BadValueError("a threshold with a decimal point needs quotes", 'Write { "7.5" = 1 }.')
    points = _points(value)
    for (threshold, cost), (later, later_cost) in pairwise(points):
        if later == threshold:
            raise BadValueError(f"the curve gives {threshold:g} twice", "Keep one.")
        if later_cost < cost:
            raise BadValueError(
                f"the curve falls from {cost:g} to {later_cost:g} at {later:g}",
                "Give each threshold at least the cost of the one before it.",
            )
    return Curve(tuple(threshold for threshold, _ in points), tuple(cost for _, cost in points))


def _parse_roster(value: object) -> Roster:
    """Return a table of counts by time of day, or one count for all day, as a roster."""
    if not isinstance(value, Mapping):
        return Roster.constant(_parse_number(value))
    shifts = {to_minutes(time): _parse_number(count) for time, count in value.items()}
    if not shifts or len(shifts) < len(value):
        remedy = 'Give each time once, like { "00:00" = 6, "08:30" = 3 }.'
        raise BadValueError("not a roster", remedy)
    return Roster(*zip(*sorted(shifts.items()), strict=True))


def _parse_delay(value: object) -> Percentiles:
    """Return a table of minutes by percentile, or one fixed number of minutes, as a delay."""
    points = _points(value if isinstance(value, Mapping) else {50: value})
    remedy = "Give minutes by percentile, like { 10 = 0, 50 = 6, 90 = 28 }."
    if not points or points[-1][0] > 100 or len(dict(points)) < len(points):
        raise BadValueError("not percentiles from 0 to 100", remedy)
    per_cents, minutes = zip(*points, strict=True)
    if list(minutes) != sorted(minutes) or minutes[-1] > DAY:
        problem = "the minutes must not fall as the percentile rises, nor be more than a day"
        raise BadValueError(problem, remedy)
    return Percentiles(per_cents, minutes)


def _parse_flag(value: object) -> bool:
    if (word := str(value).strip().casefold()) not in ("true", "yes", "false", "no"):
        raise BadValueError("neither true nor false", "Write true or false.")
    return word in ("true", "yes")


def _parse_weekday(value: object) -> str:
    """Return a weekday's full name in lower case, from at least its first three letters."""
    word = str(value).strip().casefold()
    if len(word) < 3 or not (days := [day for day in WEEKDAYS if day.startswith(word)]):
        raise BadValueError("not a weekday", "Write monday to sunday.")
    return days[0]


def _parse_date(value: object) -> str:
    """Return a date as `YYYY-MM-DD`, or `UNDATED`."""
    text = str(value).strip().casefold()
    try:
        return text if text == UNDATED else dt.date.fromisoformat(text).isoformat()
    except ValueError:
        raise BadValueError("not a date", "Write it like 2026-03-02.") from None


def _parse_teams(value: object) -> Roster:
    """Return a roster whose counts are whole numbers."""
    roster = _parse_roster(value)
    if not all(float(count).is_integer() for count in roster.counts):
        raise BadValueError("not a whole number of teams", "Count the rooms that can work at once.")
    return roster


def _parse_zone(value: object) -> str:
    try:
        return ZoneInfo(str(value).strip()).key
    except (KeyError, ValueError, OSError):
        raise BadValueError("not a time zone", 'Write it like "Europe/Amsterdam".') from None


def _parse_urgency(value: object) -> int | str:
    """Return the minutes within which a case of an urgency class must start, or `"elective"`."""
    if str(value).strip().casefold() == "elective":
        return "elective"
    if not 0 <= (minutes := _as_number(value)) <= LARGEST:
        remedy = 'Give the minutes within which it starts, or "elective".'
        raise BadValueError("not allowed", remedy)
    return round(minutes)


def any_case(value: object) -> object:
    """Return text in lower case and without outer spaces, and any other value as it is."""
    return value.strip().casefold() if isinstance(value, str) else value


def _write_number(number: float) -> float:
    """Return a whole number as an `int`, so that the file has 15 and not 15.0."""
    return int(number) if number.is_integer() else number


def _write_curve(curve: Curve) -> dict[str, float]:
    """Return a curve as the hospital file has it: a table from each threshold to its cost."""
    points = zip(curve.thresholds, curve.costs, strict=True)
    return {str(_write_number(threshold)): _write_number(cost) for threshold, cost in points}


def _write_delay(delay: Percentiles) -> dict[str, float]:
    """Return a delay as the hospital file has it: a table from per cents to minutes."""
    return _write_curve(Curve(delay.per_cents, delay.minutes))


def _write_roster(roster: Roster) -> float | dict[str, float]:
    """Return a roster for the hospital file: one number if constant, or else counts by time."""
    if roster.times == (0,):
        return _write_number(roster.counts[0])
    shifts = zip(roster.times, roster.counts, strict=True)
    return {clock(time): _write_number(count) for time, count in shifts}


def default_curve(default: dict[int, float]) -> Any:
    """Return a field whose default is a curve, given as the file writes it: costs by threshold."""
    return Field(default=default)


def default_time(default: str) -> Any:
    """Return a field whose default is a time, given as the file writes it: `"21:00"`."""
    return Field(default=default)


Time = Annotated[int, PlainValidator(to_minutes), PlainSerializer(clock)]
Minutes = Annotated[int, _whole_between(0, DAY)]
Length = Annotated[int, _whole_between(1, DAY)]
Bias = Annotated[float, _number_between(0.01, 100, "Give actual over expected length, such as 1.1")]
Spread = Annotated[float, _number_between(0, 3, "Give the deviation of a logarithm, such as 0.35")]
GridStep = Annotated[int, _whole_between(1, 60)]
Count = Annotated[int, _whole_between(0, 10_000)]
Amount = Annotated[float, PlainValidator(_parse_number), PlainSerializer(_write_number, Any)]
Signed = Annotated[float, PlainValidator(_parse_signed), PlainSerializer(_write_number, Any)]
Share = Annotated[float, _number_between(0, 1, "Give a share from 0 to 1, such as 0.25")]
WholeMinutes = Annotated[str, PlainValidator(lambda value: str(round(_parse_number(value))))]
"""A number of minutes that is the key of a table, and is therefore kept as text."""
Name = Annotated[str, PlainValidator(_parse_name)]
NameList = Annotated[tuple[str, ...], PlainValidator(_parse_names), PlainSerializer(list, Any)]
HeaderText = Annotated[
    str, PlainValidator(lambda value: value if value == "" else _parse_name(value))
]
"""A column's header in a user's file, which may be empty."""
CostCurve = Annotated[Curve, PlainValidator(_parse_curve), PlainSerializer(_write_curve, Any)]
Staff = Annotated[Roster, PlainValidator(_parse_roster), PlainSerializer(_write_roster, Any)]
Teams = Annotated[Roster, PlainValidator(_parse_teams), PlainSerializer(_write_roster, Any)]
Delay = Annotated[Percentiles, PlainValidator(_parse_delay), PlainSerializer(_write_delay, Any)]
Flag = Annotated[bool, PlainValidator(_parse_flag)]
Weekday = Annotated[str, PlainValidator(_parse_weekday)]
Date = Annotated[str, PlainValidator(_parse_date)]
Zone = Annotated[str, PlainValidator(_parse_zone)]
Within = Annotated[
    int | str, PlainValidator(_parse_urgency), PlainSerializer(lambda value: value, Any)
]
"""The minutes within which an urgency class must start, or `"elective"`."""
