"""The kinds of value that a setting can have, how each is checked, and how it is written back."""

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
"""Stands for the date of a list that gives none."""
LARGEST = 1_000_000
"""Past this, a cost drowns the others in the solver's rounding."""


class SettingsTable(BaseModel):
    """A table of the hospital file."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)


def _number(value: object) -> float:
    try:
        number = float(value) if isinstance(value, int | float | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or math.isnan(number):
        raise BadValueError("not a number", "Write it like 15 or 0.5.")
    if not 0 <= number <= LARGEST:
        raise BadValueError("out of range", f"Give a number from 0 to {LARGEST:,}.")
    return number


def _signed(value: object) -> float:
    is_negative = isinstance(value, int | float) and value < 0
    return -_number(-value) if is_negative else _number(value)  # type: ignore[operator]


def _whole_minutes(value: object) -> str:
    return str(round(_number(value)))


def _whole(least: int, most: int) -> PlainValidator:
    def check(value: object) -> int:
        try:
            number = _number(value)
        except ValueError:
            number = math.nan
        if not (least <= number <= most and number.is_integer()):
            raise BadValueError("not allowed", f"Give a whole number from {least} to {most:,}.")
        return int(number)

    return PlainValidator(check)


def _between(least: float, most: float, remedy: str) -> PlainValidator:
    def check(value: object) -> float:
        if not least <= (number := _number(value)) <= most:
            raise BadValueError("out of range", f"{remedy}.")
        return number

    return PlainValidator(check)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise BadValueError("not a name", 'Write it in quotes, like "A".')
    return str(value).strip()


def _names(value: object) -> tuple[str, ...]:
    return tuple(map(_name, value if isinstance(value, list | tuple) else [value]))


def _curve(value: object) -> Curve:
    if not isinstance(value, Mapping):
        raise BadValueError("not a curve", "Write it like { 15 = 0.5, 30 = 1 }.")
    if any(isinstance(cost, Mapping) for cost in value.values()):
        raise BadValueError("a threshold with a decimal point needs quotes", 'Write { "7.5" = 1 }.')
    steps = sorted((_number(threshold), _number(cost)) for threshold, cost in value.items())
    for (threshold, cost), (later, later_cost) in pairwise(steps):
        if later == threshold:
            raise BadValueError(f"the curve gives {threshold:g} twice", "Keep one.")
        if later_cost < cost:
            raise BadValueError(
                f"the curve falls from {cost:g} to {later_cost:g} at {later:g}",
                "More must never cost less.",
            )
    return Curve(tuple(step[0] for step in steps), tuple(step[1] for step in steps))


def _roster(value: object) -> Roster:
    if not isinstance(value, Mapping):
        return Roster.constant(_number(value))
    shifts = {to_minutes(time): _number(count) for time, count in value.items()}
    if not shifts or len(shifts) < len(value):
        raise BadValueError(
            "not a roster", 'Give each time once, like { "00:00" = 6, "08:30" = 3 }.'
        )
    times = tuple(sorted(shifts))
    return Roster(times, tuple(shifts[time] for time in times))


def _percentiles(value: object) -> Percentiles:
    given = value if isinstance(value, Mapping) else {50: value}
    remedy = "Give minutes by percentile, like { 10 = 0, 50 = 6, 90 = 28 }"
    points = sorted((_number(per_cent), _number(minutes)) for per_cent, minutes in given.items())
    if not points or points[-1][0] > 100 or len(dict(points)) < len(points):
        raise BadValueError("not percentiles from 0 to 100", f"{remedy}.")
    per_cents, minutes = zip(*points, strict=True)
    if list(minutes) != sorted(minutes) or minutes[-1] > DAY:
        raise BadValueError("the minutes fall, or are more than a day", f"{remedy}.")
    return Percentiles(per_cents, minutes)


def _flag(value: object) -> bool:
    words = {"true": True, "yes": True, "false": False, "no": False}
    if (word := str(value).strip().casefold()) not in words:
        raise BadValueError("neither true nor false", "Write true or false.")
    return words[word]


def _weekday(value: object) -> str:
    word = str(value).strip().casefold()
    if len(word) < 3 or not (days := [day for day in WEEKDAYS if day.startswith(word)]):
        raise BadValueError("not a weekday", "Write monday to sunday.")
    return days[0]


def _date(value: object) -> str:
    if (text := str(value).strip().casefold()) == UNDATED:
        return text
    try:
        return dt.date.fromisoformat(text).isoformat()
    except ValueError:
        raise BadValueError("not a date", "Write it like 2026-03-02.") from None


def _teams(value: object) -> Roster:
    roster = _roster(value)
    if not all(float(count).is_integer() for count in roster.counts):
        raise BadValueError("not a whole number of teams", "Count the rooms that can work at once.")
    return roster


def _zone(value: object) -> str:
    try:
        return ZoneInfo(str(value).strip()).key
    except (KeyError, ValueError, OSError):
        raise BadValueError("not a time zone", 'Write it like "Europe/Amsterdam".') from None


def _within(value: object) -> int | str:
    if str(value).strip().casefold() == "elective":
        return "elective"
    try:
        return round(_number(value))
    except ValueError:
        raise BadValueError(
            "not allowed", 'Give the minutes within which it starts, or "elective".'
        ) from None


def any_case(value: object) -> object:
    return value.strip().casefold() if isinstance(value, str) else value


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number


def _write_curve(curve: Curve) -> dict[str, float]:
    steps = zip(curve.thresholds, curve.costs, strict=True)
    return {str(_plain(threshold)): _plain(cost) for threshold, cost in steps}


def _write_roster(roster: Roster) -> float | dict[str, float]:
    if roster.times == (0,):
        return _plain(roster.counts[0])
    return {clock(t): _plain(count) for t, count in zip(roster.times, roster.counts, strict=True)}


def _write_percentiles(delay: Percentiles) -> dict[str, float]:
    return _write_curve(Curve(delay.per_cents, delay.minutes))


def steps(default: dict[int, float]) -> Any:
    """A curve's default, written the way the file writes it."""
    return Field(default=default)


def time(default: str) -> Any:
    """A time's default, written the way the file writes it."""
    return Field(default=default)


Time = Annotated[int, PlainValidator(to_minutes), PlainSerializer(clock)]
Minutes = Annotated[int, _whole(0, DAY)]
Length = Annotated[int, _whole(1, DAY)]
Bias = Annotated[float, _between(0.01, 100, "Give actual over expected length, such as 1.1")]
Spread = Annotated[float, _between(0, 3, "Give the deviation of a logarithm, such as 0.35")]
GridStep = Annotated[int, _whole(1, 60)]
Count = Annotated[int, _whole(0, 10_000)]
Amount = Annotated[float, PlainValidator(_number), PlainSerializer(_plain, Any)]
Signed = Annotated[float, PlainValidator(_signed), PlainSerializer(_plain, Any)]
Share = Annotated[float, _between(0, 1, "Give a share from 0 to 1, such as 0.25")]
WholeMinutes = Annotated[str, PlainValidator(_whole_minutes)]
"""As the key of a table."""
Name = Annotated[str, PlainValidator(_name)]
NameList = Annotated[tuple[str, ...], PlainValidator(_names), PlainSerializer(list, Any)]
HeaderText = Annotated[str, PlainValidator(lambda value: value if value == "" else _name(value))]
Steps = Annotated[Curve, PlainValidator(_curve), PlainSerializer(_write_curve, Any)]
Staff = Annotated[Roster, PlainValidator(_roster), PlainSerializer(_write_roster, Any)]
Teams = Annotated[Roster, PlainValidator(_teams), PlainSerializer(_write_roster, Any)]
Delay = Annotated[
    Percentiles, PlainValidator(_percentiles), PlainSerializer(_write_percentiles, Any)
]
Flag = Annotated[bool, PlainValidator(_flag)]
Weekday = Annotated[str, PlainValidator(_weekday)]
Date = Annotated[str, PlainValidator(_date)]
Zone = Annotated[str, PlainValidator(_zone)]
Within = Annotated[int | str, PlainValidator(_within), PlainSerializer(lambda value: value, Any)]
