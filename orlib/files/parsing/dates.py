"""Reading dates, and deciding from the whole file whether the day or the month comes first."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache

from orlib.errors import Fault, InputError, quoted
from orlib.files.parsing.cells import UnreadableError
from orlib.files.vocabulary import plain, section

_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|[a-z]+(?:dag|tag)|"
    r"mittwoch|ma|di|wo|do|vr|za|zo|mo|mi|fr|sa|so)\b"
)
_NOISE = re.compile(r"(?<=\d)(?:st|nd|rd|th|t$)|\b(?:of|at|om|um|t|de|del|a las|le)\b|@")
_SERIAL = re.compile(r"[3-6]\d{4}", re.ASCII)
"""A spreadsheet's number for a date, which counts the days since `_SPREADSHEET_EPOCH`."""
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_MONTHS = {
    name: str(number)
    for number, names in enumerate(section("dates")["months"], 1)
    for name in names.split()
}

Readings = tuple[dt.date | None, dt.date | None]
"""A text's date if read day first, and if read month first. Often the two are the same."""


@lru_cache(maxsize=1 << 15)
def readings(text: str) -> Readings:
    """Return the date that a text gives if read day first, and if read month first.

    Each is `None` if there is no such date.
    """
    # Chinese, Japanese and Korean dates have a sign after the year, the month and the day.
    spaced = plain(re.sub("[年月日년월일]", " ", text[:80]))
    cleaned = _NOISE.sub(" ", _WEEKDAY.sub("", spaced)).strip(" ,_")
    parts = re.findall(r"[0-9]+|[a-z]+", cleaned)
    if _SERIAL.fullmatch(cleaned):
        date: dt.date | None = _SPREADSHEET_EPOCH + dt.timedelta(int(cleaned))
    elif re.fullmatch(r"(19|20)\d{6}", cleaned, re.ASCII):
        date = _date(cleaned[:4], cleaned[4:6], cleaned[6:])
    elif len(parts) != 3 or re.search(r"[^a-z0-9 ,./-]", cleaned):
        date = None
    elif len(parts[0]) == 4 and parts[0] not in _MONTHS:
        date = _date(*parts)
    else:
        first, second, year = parts
        by_day, by_month = _date(year, second, first), _date(year, first, second)
        if first not in _MONTHS and second not in _MONTHS:
            return by_day, by_month
        date = by_day or by_month
    return date, date


def _date(year: str, month: str, day: str) -> dt.date | None:
    """Return the date, or `None` if it does not exist or is outside the years 1899 to 2199."""
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        date = dt.date(century + int(year), int(_MONTHS.get(month, month)), int(day))
    except (ValueError, KeyError, OverflowError):
        return None
    return date if 1899 <= date.year < 2200 else None


def read_date(text: str, day_first: bool | None) -> dt.date | None:
    """Return the date in a text, or raise `UnreadableError`.

    The result is `None` for the dummy date that programs give to a cell that holds only a time.
    While `day_first` is unknown, either order is accepted.
    """
    by_day, by_month = readings(text)
    date = {True: by_day, False: by_month, None: by_day or by_month}[day_first]
    if not (by_day or by_month):
        raise UnreadableError("not a date", "Write it like 2026-03-02.")
    if date is None:
        order = "day first" if day_first else "month first"
        raise UnreadableError(f"not a date when read {order}", "Use one order in the whole file.")
    return None if date <= dt.date(1904, 1, 2) or date == dt.date(1970, 1, 1) else date


def decide_order(texts: Iterable[str], day_first: bool | None) -> tuple[bool | None, str | None]:
    """Return whether the day comes first, and a sentence that says so if it matters.

    If `day_first` is `None`, the texts decide. Raises `InputError` if they have to and cannot.
    """
    both = {text: readings(text) for text in texts}
    order_dependent = {text: pair for text, pair in both.items() if pair[0] != pair[1]}
    if order_dependent and day_first is None:
        sure = {by_day for by_day, by_month in both.values() if by_day == by_month}
        day_first = _evidence(order_dependent, sure)
    order, side = ("day", 0) if day_first else ("month", 1)
    for text, pair in order_dependent.items():
        if pair[side]:
            return day_first, f"Dates are {order} first: {quoted(text)} is {pair[side]}."
    return day_first, None


def _evidence(order_dependent: dict[str, Readings], sure: set[dt.date | None]) -> bool:
    """Return whether the dates show that the day comes first. Raise `InputError` if unclear.

    `order_dependent` has the texts whose two readings differ, and `sure` has the other dates.
    """
    only_by_day = [text for text, pair in order_dependent.items() if pair[1] is None]
    only_by_month = [text for text, pair in order_dependent.items() if pair[0] is None]
    if only_by_day and only_by_month:
        one, other = quoted(only_by_day[0]), quoted(only_by_month[0])
        problem = f"{one} has the day first, but {other} has the month first"
        remedy = "Use one order, or see the odd rows with --day-first or --month-first."
        raise InputError([Fault(problem, remedy, column="date", code="date order")])
    if only_by_day or only_by_month:
        return bool(only_by_day)
    # The same days may stand elsewhere in the file in a form that leaves no doubt.
    fits = [all(pair[side] in sure for pair in order_dependent.values()) for side in (0, 1)]
    if fits[0] != fits[1]:
        return fits[0]
    text, (by_day, by_month) = next(iter(order_dependent.items()))
    problem = f"{quoted(text)} may be {by_day} or {by_month}, and no date in the file settles it"
    remedy, choices = "Add --day-first or --month-first.", ("day", "month")
    fault = Fault(problem, remedy, column="day_first", choices=choices, code="date order")
    raise InputError([fault])
