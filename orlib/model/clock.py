"""Reading and writing times and lengths.

A time is a whole number of minutes from the day's midnight. A time past 24:00 is on the next day.
"""

from __future__ import annotations

import datetime as dt
import re
from functools import cache

from orlib.errors import BadValueError, InputError, quoted

DAY = 24 * 60
LATEST = 3 * DAY
"""A bound that no time reaches: a case may start on the next day and last for a day."""

ClockTime = str | dt.time | dt.timedelta

_MINUTE = dt.timedelta(minutes=1)
_CLOCK = re.compile(r"(\d{1,2})[:.]([0-5]\d)(?::[0-5]\d)?", re.ASCII)


def clock(minutes: int) -> str:
    """Return a time as `HH:MM`, with hours that go past 24: 545 is `09:05`, and 1510 is `25:10`."""
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else ''}{hours:02d}:{rest:02d}"


def since_midnight(minutes: int | None) -> dt.timedelta | None:
    """Return a time as a frame holds it."""
    return None if minutes is None else int(minutes) * _MINUTE


@cache
def time_of_day(minutes: int) -> str:
    """Return a time as people say it: 545 is `09:05`, and 1510 is `01:10 next day`."""
    days, rest = divmod(minutes, DAY)
    named = {-1: " the day before", 0: "", 1: " next day"}
    counted = f" {abs(days)} days {'later' if days > 0 else 'before'}"
    return clock(rest) + named.get(days, counted)


def to_minutes(time: object) -> int:
    """Return a time as minutes from midnight: `"8:05"` and `datetime.time(8, 5)` are 485.

    Raises `BadValueError` for anything that is not a time.
    """
    if isinstance(time, dt.time):
        return time.hour * 60 + time.minute
    if isinstance(time, dt.timedelta) and 0 <= time / _MINUTE < LATEST:
        return round(time / _MINUTE)
    match = _CLOCK.fullmatch(time.strip()) if isinstance(time, str) else None
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) >= LATEST:
        raise BadValueError("not a time", 'Write it like "08:30".')
    return minutes


def duration(minutes: int) -> str:
    """Return a number of minutes as words for a sentence, such as `20 minutes` or `2 h 05`."""
    if minutes < 120:
        return f"{minutes} minute{'' if minutes == 1 else 's'}"
    hours, rest = divmod(minutes, 60)
    return f"{hours} h {rest:02d}" if rest else f"{hours} hours"


def minutes_of(time: ClockTime, what: str) -> int:
    """Return a user's time as minutes from midnight, or raise an `InputError` that names `what`."""
    try:
        return to_minutes(time)
    except ValueError:
        raise InputError.of(f"{what}: {quoted(str(time))} is not a time", "Write HH:MM.") from None
