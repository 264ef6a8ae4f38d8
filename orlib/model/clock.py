"""Times are whole minutes from the day's midnight; past 24:00 they are on the next day."""

from __future__ import annotations

import datetime as dt
import re
from functools import cache

from orlib.errors import BadValueError, InputError, quoted

DAY = 24 * 60
LATEST = 3 * DAY
"""No time reaches this: a case may start on the next day and last a day."""

ClockTime = str | dt.time

_CLOCK = re.compile(r"(\d{1,2})[:.]([0-5]\d)(?::[0-5]\d)?", re.ASCII)


def clock(minutes: int) -> str:
    """`545` as `09:05`, and `1510` as `25:10`."""
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else ''}{hours:02d}:{rest:02d}"


@cache
def time_of_day(minutes: int) -> str:
    """A time as people say it: `1510` is `01:10 next day`."""
    days, rest = divmod(minutes, DAY)
    named = {-1: " the day before", 0: "", 1: " next day"}
    return clock(rest) + named.get(days, f" {abs(days)} days {'later' if days > 0 else 'before'}")


def to_minutes(time: object) -> int:
    """`"8:05"` or `datetime.time(8, 5)` as `485`."""
    if isinstance(time, dt.time):
        return time.hour * 60 + time.minute
    match = _CLOCK.fullmatch(time.strip()) if isinstance(time, str) else None
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) >= LATEST:
        raise BadValueError("not a time", 'Write it like "08:30".')
    return minutes


def duration(minutes: int) -> str:
    """A length for a sentence: `20 minutes`, `2 h 05`."""
    if minutes < 120:
        return f"{minutes} minute{'' if minutes == 1 else 's'}"
    hours, rest = divmod(minutes, 60)
    return f"{hours} h {rest:02d}" if rest else f"{hours} hours"


def minutes_of(time: ClockTime, what: str) -> int:
    try:
        return to_minutes(time)
    except ValueError:
        raise InputError.of(f"{what}: {quoted(str(time))} is not a time", "Write HH:MM.") from None
