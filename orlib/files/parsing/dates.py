"""Reading dates, and deciding from the whole file whether the day or the month comes first."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from functools import cache, lru_cache

from orlib.errors import Fault, InputError, Note, quoted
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
_NOT_A_DATE = UnreadableError("not a date", "Write it like 2026-03-02.")

Readings = tuple[dt.date | None, dt.date | None]
"""A text's date if read day first, and if read month first. Often the two are the same."""


class DateOrder(Note):
    """The note on whether a file's dates begin with the day or with the month."""

    is_day_first: bool


@cache
def _months() -> dict[str, int]:
    """Return the number of each month, by its names and their short forms."""
    return {
        name: n for n, names in enumerate(section("dates")["months"], 1) for name in names.split()
    }


@lru_cache(maxsize=1 << 15)
def readings(text: str) -> Readings:
    """Return the date that a text gives if read day first, and if read month first.

    Each is `None` if there is no such date.
    """
    # Chinese, Japanese and Korean dates have a sign after the year, the month and the day.
    spaced = plain(re.sub("[年月日년월일]", " ", text[:80]))
    cleaned = _NOISE.sub(" ", _WEEKDAY.sub("", spaced)).strip(" ,_")
    if _SERIAL.fullmatch(cleaned):
        return _either_way(_SPREADSHEET_EPOCH + dt.timedelta(int(cleaned)))
    if re.fullmatch(r"(19|20)\d{6}", cleaned, re.ASCII):
        return _either_way(_date(cleaned[:4], cleaned[4:6], cleaned[6:]))
    parts = re.findall(r"[0-9]+|[a-z]+", cleaned)
    if len(parts) != 3 or re.search(r"[^a-z0-9 ,./-]", cleaned):
        return None, None
    first, second, third = parts
    if first in _months():
        return _either_way(_date(third, str(_months()[first]), second))
    month = str(_months().get(second, second))
    if len(first) == 4:
        return _either_way(_date(first, month, third))
    if second in _months():
        return _either_way(_date(third, month, first))
    return _date(third, second, first), _date(third, first, second)


def _either_way(date: dt.date | None) -> Readings:
    """Return the readings of a date whose order of day and month is not in doubt."""
    return date, date


def _date(year: str, month: str, day: str) -> dt.date | None:
    """Return the date, or `None` if it does not exist or is outside the years 1899 to 2199."""
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        date = dt.date(century + int(year), int(month), int(day))
    except (ValueError, KeyError, OverflowError):
        return None
    return date if 1899 <= date.year < 2200 else None


def read_date(text: str, day_first: bool) -> dt.date | None:
    """Return the date in a text, or raise `UnreadableError`.

    The result is `None` for the dummy date that programs give to a cell that holds only a time.
    """
    by_day, by_month = readings(text)
    date = by_day if day_first else by_month
    if date is None and (by_day or by_month):
        order = "day first" if day_first else "month first"
        raise UnreadableError(f"not a date when read {order}", "Use one order in the whole file.")
    if date is None:
        raise _NOT_A_DATE
    return None if date <= dt.date(1904, 1, 2) or date == dt.date(1970, 1, 1) else date


def decide_order(texts: Iterable[str], day_first: bool | None) -> tuple[bool, list[str]]:
    """Return whether the day comes first, and a note that says so if it matters.

    If `day_first` is `None`, the texts decide. Raises `InputError` if they cannot.
    """
    both = {text: readings(text) for text in texts}
    order_dependent = {text: pair for text, pair in both.items() if pair[0] != pair[1]}
    if not order_dependent:
        return bool(day_first), []
    if day_first is None:
        day_first = _evidence(
            order_dependent, {pair[0] for pair in both.values() if pair[0] == pair[1]}
        )
    side = 0 if day_first else 1
    example = next((text for text, pair in order_dependent.items() if pair[side]), None)
    if example is None:
        return day_first, []
    order = "day" if day_first else "month"
    note = DateOrder(
        "date order",
        f"Dates are {order} first: {quoted(example)} is {order_dependent[example][side]}.",
    )
    note.is_day_first = day_first
    return day_first, [note]


def _evidence(order_dependent: dict[str, Readings], sure: set[dt.date | None]) -> bool:
    """Return whether the dates show that the day comes first. Raise `InputError` if unclear.

    `order_dependent` has the texts whose two readings differ, and `sure` has the other dates.
    """
    only_by_day = [text for text, pair in order_dependent.items() if pair[1] is None]
    only_by_month = [text for text, pair in order_dependent.items() if pair[0] is None]
    if only_by_day and only_by_month:
        problem = (
            f"{quoted(only_by_day[0])} has the day first, "
            f"but {quoted(only_by_month[0])} has the month first"
        )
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
    remedy = "Add --day-first or --month-first."
    raise InputError(
        [Fault(problem, remedy, column="day_first", choices=("day", "month"), code="date order")]
    )
