"""Finding what is wrong with a hospital's settings, and saying how to mend it.

`settings.py` checks each value by itself. This file words those errors, and checks the settings
against each other.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, get_args, get_origin

from pydantic_core import ErrorDetails

from orlib.errors import BadValueError, Fault, suggest
from orlib.model.arrivals import MOST_A_DAY, Arrivals, arrival_periods
from orlib.model.clock import clock
from orlib.model.settings import WEEKDAYS

if TYPE_CHECKING:
    from orlib.model.hospital import Hospital

_A_WEEK = tuple(dt.date.min + dt.timedelta(number) for number in range(7))
"""A date for each of `WEEKDAYS`. The first date that Python has is a Monday."""
_TABLES_OF_NAMES = (
    *("rooms", "staffing.sites", "arrivals.sites", "surgeons", "instruments"),
    *("durations.specialties", "durations.procedures"),
)

_Period = tuple[str, int | None, int | None]
"""The name of the setting that ends a period, the period's start, and its end."""


def fault_of(error: ErrorDetails, root: type[Hospital]) -> Fault:
    """Return one of pydantic's errors as a fault that names the setting and has a remedy."""
    path = [str(part) for part in error["loc"] if part != "[key]"]
    setting, value = ".".join(path), str(error["input"])
    if error["type"] == "extra_forbidden":
        return Fault("unknown setting", _remedy_for_unknown(path, root), column=setting)
    if error["type"] == "value_error":
        bad: BadValueError = error["ctx"]["error"]
        return Fault(bad.problem, bad.remedy, column=setting, value=value)
    if error["type"] == "missing":
        return Fault("not given", "Add it.", column=setting)
    if error["type"] == "literal_error":
        return Fault("not allowed", f"Write {error['ctx']['expected']}.", None, setting, value)
    return Fault("not a table", "Write it like { key = value }.", column=setting, value=value)


def _remedy_for_unknown(path: list[str], root: type[Hospital]) -> str:
    """Return which tables do have an unknown key, or else which key may have been meant."""
    *parents, key = path
    right_tables = [
        f"[{name}]"
        for name, field in root.model_fields.items()
        if key in getattr(field.annotation, "model_fields", ())
    ]
    if right_tables:
        return f"It belongs under {' or '.join(right_tables)}."
    return suggest(key, _table_at(parents, root).model_fields)


def _table_at(path: list[str], root: type[Hospital]) -> Any:
    """Return the class of the table at a path, such as `RoomSettings` for `["rooms", "OR 1"]`."""
    table: Any = root
    for part in path:
        if get_origin(table) is dict:  # The part is a name that the user chose, such as a room's.
            table = get_args(table)[1]
        else:
            table = _without_none(table.model_fields[part].annotation)
    return table


def _without_none(annotation: Any) -> Any:
    """Return `X` for the annotation `X | None`, and any other annotation as it is."""
    kinds = get_args(annotation)
    return kinds[0] if type(None) in kinds else annotation


def contradictions(hospital: Hospital) -> Iterator[Fault]:
    """Yield a fault for each thing that is wrong with settings that are each valid alone."""
    yield from _ends_before_starts(hospital)
    yield from _impossible_arrivals(hospital.arrivals)
    yield from _names_given_twice(hospital)


def _ends_before_starts(hospital: Hospital) -> Iterator[Fault]:
    """Yield a fault for each period in the settings that ends before it begins."""
    for setting, begins, ends in dict.fromkeys(_periods(hospital)):
        if begins is not None and ends is not None and ends < begins:
            remedy = 'Use the 24-hour clock, and "25:00" for one o\'clock at night.'
            yield Fault(f"before the start at {clock(begins)}", remedy, None, setting, clock(ends))


def _periods(hospital: Hospital) -> Iterator[_Period]:
    """Yield the hours that the settings give to the day, the rooms, weekdays and surgeons."""
    day = hospital.day
    for key in ("close", "last_start", "last_end"):
        yield f"day.{key}", day.open, getattr(day, key)
    for name, room in hospital.rooms.items():
        opens = day.open if room.open is None else room.open
        for key in ("close", "last_end"):
            if (ends := getattr(room, key)) is not None:
                yield f"rooms.{name}.{key}", opens, ends
            elif room.open is not None:
                yield f"rooms.{name}.{key}", opens, getattr(day, key)
    for weekday, date in zip(WEEKDAYS, _A_WEEK, strict=True):
        yield from _weekday_periods(hospital, weekday, date)
    for name, surgeon in hospital.surgeons.items():
        yield f"surgeons.{name}.end", surgeon.start, surgeon.end


def _weekday_periods(hospital: Hospital, weekday: str, date: dt.date) -> Iterator[_Period]:
    """Yield the hours of each open room to which a table for this weekday applies."""
    with_a_table = [
        name for name, room in hospital.rooms.items() if weekday in (room.weekdays or {})
    ]
    names = with_a_table
    if weekday in hospital.weekdays:  # The empty name stands for any room that is not listed.
        names = [*with_a_table, *hospital.rooms, ""]
    for name in names:
        hours = hospital.hours(name, date)
        table = f"rooms.{name}.weekdays" if name in with_a_table else "weekdays"
        if not hours.closed:
            yield f"{table}.{weekday}.close", hours.open, hours.close


def _impossible_arrivals(arrivals: Arrivals) -> Iterator[Fault]:
    """Yield a fault if too many cases arrive in a day, or if deadlines' shares add up to over 1."""
    most = max(_expected_cases(arrivals, date) for date in _A_WEEK)
    if most > MOST_A_DAY:
        problem = f"{most:,.0f} cases would arrive on one day, and the limit is {MOST_A_DAY}"
        yield Fault(problem, "Give per_hour as cases in one hour.", column="arrivals")
    for site, table in arrivals.streams.items():
        if sum((table.deadlines or {}).values()) > 1.001:  # The shares may have been rounded up.
            setting = f"arrivals.sites.{site}.deadlines" if site else "arrivals.deadlines"
            yield Fault("the shares add up to more than 1", "Lower some.", column=setting)


def _expected_cases(arrivals: Arrivals, date: dt.date) -> float:
    """Return how many cases are expected to arrive for a day, at all sites together."""
    total = 0.0
    for table in arrivals.streams.values():
        before_the_day, per_hour = table.on(date)
        total += before_the_day + sum(cases for _, _, cases in arrival_periods(per_hour))
    return total


def _names_given_twice(hospital: Hospital) -> Iterator[Fault]:
    """Yield a fault for each name that differs from an earlier one only in capitals or spacing."""
    for table in _TABLES_OF_NAMES:
        first_spellings: dict[str, str] = {}
        for name in attrgetter(table)(hospital) or ():
            if first_spellings.setdefault(" ".join(name.casefold().split()), name) != name:
                yield Fault("given twice", "Keep one spelling.", column=table, value=name)
