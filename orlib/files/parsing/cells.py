"""Reading one cell: a time, a length, a yes or no, a status."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from orlib.files.vocabulary import plain, units_of, words
from orlib.model.clock import DAY

Value = TypeVar("Value")


class UnreadableError(Exception):
    """The error for a cell that cannot be read. Its arguments are the problem and the remedy."""


def tried(read: Callable[..., Value], text: str, *how: object) -> Value | None:
    """Return what `read` gives for a text and its further arguments, or `None` if it fails."""
    try:
        return read(text, *how)
    except UnreadableError:
        return None


# The groups are: hours, minutes and seconds with a separator (1 to 3); hours and minutes without
# one (4 and 5); "a" or "p" (6); and a word for "o'clock" (7). A time zone may follow.
_CLOCK = re.compile(
    r"(?:(\d{1,2}) ?[:.hu] ?(\d\d)(?:[:.](\d\d)(?:[.,]\d+|:\d{3})?)?|(\d{1,2})(\d\d)?)"
    r" ?(?:([ap])\.? ?(?:m\.?)?|(uhr|uur|hrs?|h|u))?"
    r" ?(?:z|utc|gmt|ces?t|bst|[ecmp][sd]t)? ?(?:[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_DECIMAL = re.compile(r"(\d{1,2})[.,](\d+)", re.ASCII)
_NOT_A_TIME = UnreadableError("not a time", "Write it like 08:05.")


@dataclass(frozen=True)
class TimeStyle:
    """How a column writes its times, which tells what a bare number such as `8.5` or `8` means."""

    day_fractions: bool = False
    """Whether the times are fractions of a day, as in a spreadsheet: `0.375` is 09:00."""
    dots_are_minutes: bool | None = None
    """Whether `8.30` is 08:30 and not decimal hours, or `None` if the column does not show it."""
    has_compact: bool = False
    """Whether the column has times without a separator, such as `830`."""
    has_offsets: bool = False
    """Whether `-05:00` after a time is an offset, as it is after an ISO date and its `T`."""

    @classmethod
    def of(cls, texts: Iterable[str], has_offsets: bool = False) -> TimeStyle:
        """Work out the style from a column's texts."""
        texts = list(texts)
        decimals = [match for text in texts if (match := _DECIMAL.fullmatch(text))]
        fractions = {match[2].ljust(2, "0") for match in decimals}
        dots_are_minutes = None
        if any(len(digits) > 2 or digits >= "60" for digits in fractions):
            dots_are_minutes = False
        elif fractions - {"00", "25", "50"}:  # Those three are as likely to be decimal hours.
            dots_are_minutes = True
        day_fractions = dots_are_minutes is False and all(int(match[1]) < 2 for match in decimals)
        has_compact = any(text.isdigit() and len(text) in (3, 4) for text in texts)
        return cls(day_fractions, dots_are_minutes, has_compact, has_offsets)


def read_time(text: str, style: TimeStyle) -> int:
    """Return a time of day as minutes from midnight, dropping any seconds and time zone.

    Hours up to 71 are allowed, for times on the next days. Raises `UnreadableError` if the text is
    not a time, or could be read in two ways.
    """
    text = plain(text)
    if decimal := _DECIMAL.fullmatch(text):
        if style.day_fractions:
            # Five seconds are added, since a rounded fraction may fall just short of its minute.
            return round(float(f"{decimal[1]}.{decimal[2]}") * DAY * 60 + 5) // 60
        unsure = len(decimal[2]) == 1 and decimal[2] != "0" and not style.dots_are_minutes
        if unsure or style.dots_are_minutes is False:
            raise UnreadableError("may be decimal hours or a clock time", "Write it like 08:30.")
        text = f"{decimal[1]}:{decimal[2].ljust(2, '0')}"
    text = {"noon": "12:00", "midnight": "24:00"}.get(text, text)
    if len(text) == 6 and text.isdigit() and text.endswith("00"):  # As SAP writes it: 080500.
        text = text[:4]
    match = _CLOCK.fullmatch(text)
    # Without seconds, "08:00-09:30" is a span and not a time with an offset.
    if match is None or (re.search(r"-\d", text) and not match[3] and not style.has_offsets):
        raise _NOT_A_TIME
    hours, minutes = int(match[1] or match[4]), int(match[2] or match[5] or 0)
    if text.isdigit() and len(text) <= 2 and (style.has_compact or not 1 <= hours <= 24):
        raise UnreadableError("may be hours or minutes", "Write it like 08:00.")
    if match[6]:
        if hours > 23 or (hours > 12 and match[6] == "a"):
            raise _NOT_A_TIME
        hours = hours % 12 + (12 if match[6] == "p" else 0)
    if hours >= 72 or minutes >= 60 or int(match[3] or 0) > 60:
        raise _NOT_A_TIME
    return hours * 60 + minutes


_NUMBER = r"(\d{1,6}(?:[.,]\d{1,20})?)"
# This matches `90`, `90 min`, `1.5 h` and `1h 30m`. The groups are hours, minutes and their unit.
_HOURS_AND_MINUTES = re.compile(
    rf"(?:pt)?(?:{_NUMBER} ?(?:{units_of(60)}|u)\.?,? ?(?:[a-z]{{1,3}} )?)?"
    rf"(?:{_NUMBER} ?({units_of(1)}|')?\.?)?(?: ?0+s)?",
    re.ASCII,
)
# This matches `1:30` and `1:30:00`, also after the date that a spreadsheet puts before a length.
_AS_CLOCK = re.compile(
    r"(?:0 days? |1899-12-3[01][ t]|1900-01-00 |1900-01-01[ "
    r"t](?=0|1[0-2]))?(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?"
    r"(?: ?(?:h|hrs?|u|uur|std)\.?)?",
    re.ASCII,
)


def read_length(text: str, unit: float | None) -> int:
    """Return a length in whole minutes. Raise `UnreadableError` if it is not clearly one.

    `unit` is the minutes in the unit that the header names, if it names one.
    """
    text = plain(text)
    if re.fullmatch(r"\d+(?:[.,]\d+)?e[+-]?\d{1,3}", text):
        text = f"{float(text.replace(',', '.')):.4f}"
    if match := _AS_CLOCK.fullmatch(text):
        minutes = int(match[1]) * 60 + int(match[2]) + int(match[3] or 0) / 60
    elif (match := _HOURS_AND_MINUTES.fullmatch(text)) and (match[1] or match[2]):
        hours, rest = (float((part or "0").replace(",", ".")) for part in match.groups()[:2])
        minutes = hours * 60 + rest
        if not (match[1] or match[3]):  # It is a bare number.
            # `0130` may be 1:30, and `1.200` may have a thousands separator.
            if re.fullmatch(r"0\d{3}|[1-9][.,]\d{3}|[1-9]\d+[.,](?!000)\d{3}", text) and unit != 60:
                raise UnreadableError("can be read in two ways", "Write whole minutes, like 90.")
            if unit is None and rest < 15 and not rest.is_integer():
                remedy = 'Write minutes, or end the header with "(hours)".'
                raise UnreadableError("may be hours or minutes", remedy)
            minutes = rest * (unit or 1)
    else:
        raise UnreadableError("not a length", "Write minutes, like 90, or 1:30.")
    if minutes > DAY:
        raise UnreadableError("longer than the limit of 24 hours", "Check the value and its unit.")
    return math.floor(minutes + 0.5)


def to_follow(text: str) -> int | None:
    """Return the turn of a case that is "to follow": 2 for `TF2`, and 0 if it has no number.

    The result is `None` for any other text.
    """
    match = re.fullmatch(r"(\D+?)[ #-]*(\d\d?)?", plain(text))
    return int(match[2] or 0) if match and match[1] in words("to_follow") else None


def read_number(text: str) -> int:
    """Return a whole number of up to seven digits, or raise `UnreadableError`."""
    if match := re.fullmatch(r"(\d{1,7})(?:[.,]0+)?", text, re.ASCII):
        return int(match[1])
    raise UnreadableError("not a whole number", "Write it like 2.")


def read_spread(text: str) -> float:
    """Return the standard deviation of a length's logarithm, or raise `UnreadableError`."""
    with suppress(ValueError):
        if 0 <= (spread := float(text.replace(",", "."))) <= 3:
            return spread
    raise UnreadableError("not a number from 0 to 3", "Write it like 0.35.")


def read_word(text: str) -> dict[str, bool]:
    """Return what a status or urgency says, such as `{"cancelled": True}`.

    The key is `cancelled` or `emergency`. The result is empty for a known word that says neither.
    Raises `UnreadableError` for an unknown word.
    """
    word = plain(text.replace("-", " ").replace("_", " ").removesuffix("."))
    shorter = " ".join(part for part in word.split() if part not in words("beside_a_status"))
    # "Cancelled (no bed)" and "Cancelled by patient" say the same as "Cancelled".
    for phrase in (word, shorter, re.split(r" ?[(:,/]| by ", word)[0]):
        if phrase in words("cancelled") or phrase in words("going_ahead"):
            return {"cancelled": phrase in words("cancelled")}
        if phrase in words("emergency") or phrase in words("elective"):
            return {"emergency": phrase in words("emergency")}
        if phrase in words("says_nothing"):
            return {}
    remedy = "Write Elective or Emergency, or name your classes under [urgency]."
    raise UnreadableError("not a known status or urgency", remedy)


def says(text: str, flag: str) -> bool | None:
    """Return whether a word says that a case is `flag`, or `None` if it does not say."""
    return (tried(read_word, text) or {}).get(flag)


def read_flag(text: str, column: str) -> bool:
    """Return whether a cell of the yes-or-no `column` says yes, or raise `UnreadableError`.

    A word such as "Elective" or "Cancelled" also counts, in the column that it is about.
    """
    word = plain(text)
    if word in words("yes") or word in words("no"):
        return word in words("yes")
    column = "emergency" if column == "add_on" else column
    if column == "emergency" and word in ("planned", "scheduled", "gepland", "geplant"):
        return False
    if (answer := says(text, column)) is None:
        raise UnreadableError("neither yes nor no", "Write yes or no.")
    return answer
