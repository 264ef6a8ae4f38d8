"""Finding what is wrong with a hospital's settings, and saying how to mend it.

`settings.py` checks each value by itself. This file words those errors, and checks the settings
against each other.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from itertools import product
from operator import attrgetter
from typing import TYPE_CHECKING, Any, get_args, get_origin

from pydantic_core import ErrorDetails

from orlib.errors import Fault, suggest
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


def fault_of(error: ErrorDetails, root: type[Hospital]) -> Fault:
    """Return one of pydantic's errors as a fault that names the setting and has a remedy."""
    path = [str(part) for part in error["loc"] if part != "[key]"]
    setting, value, context = ".".join(path), str(error["input"]), error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return Fault("unknown setting", _remedy_for_unknown(path, root), column=setting)
        case "value_error":  # A parser has raised `BadValueError`.
            return Fault(context["error"].problem, context["error"].remedy, None, setting, value)
        case "missing":
            return Fault("not given", "Add it.", column=setting)
        case "literal_error":
            return Fault("not allowed", f"Write {context['expected']}.", None, setting, value)
    return Fault("not a table", "Write it like { key = value }.", column=setting, value=value)


def _remedy_for_unknown(path: list[str], table: Any) -> str:
    """Return which of the file's tables do have an unknown key, or else which key was meant."""
    *parents, key = path
    kinds = ((name, field.annotation) for name, field in table.model_fields.items())
    if right_tables := [f"[{n}]" for n, kind in kinds if key in getattr(kind, "model_fields", ())]:
        return f"It belongs under {' or '.join(right_tables)}."
    for part in parents:
        is_a_name = get_origin(table) is dict  # The user chose it, as for a room.
        table = get_args(table)[1] if is_a_name else table.model_fields[part].annotation
        table = get_args(table)[0] if type(None) in get_args(table) else table
    return suggest(key, table.model_fields)


def contradictions(hospital: Hospital) -> Iterator[Fault]:
    """Yield a fault for each thing that is wrong with settings that are each valid alone."""
    for setting, begins, ends in dict.fromkeys(_periods(hospital)):
        if begins is not None and ends is not None and ends < begins:
            remedy = 'Use the 24-hour clock, and "25:00" for one o\'clock at night.'
            yield Fault(f"before the start at {clock(begins)}", remedy, None, setting, clock(ends))
    yield from _impossible_arrivals(hospital.arrivals)
    for table in _TABLES_OF_NAMES:
        first_spellings: dict[str, str] = {}
        for name in attrgetter(table)(hospital) or ():
            if first_spellings.setdefault(" ".join(name.casefold().split()), name) != name:
                yield Fault("given twice", "Keep one spelling.", column=table, value=name)


def _periods(hospital: Hospital) -> Iterator[tuple[str, int | None, int | None]]:
    """Yield each setting that ends some hours, with the time at which they begin and end."""
    day, rooms = hospital.day, hospital.rooms
    for key in ("close", "last_start", "last_end"):
        yield f"day.{key}", day.open, getattr(day, key)
    for name, key in product(rooms, ("close", "last_end")):
        if (rooms[name].open, getattr(rooms[name], key)) != (None, None):
            hours = hospital.hours(name, None)
            yield f"rooms.{name}.{key}", hours.open, getattr(hours, key)
    for weekday, date in zip(WEEKDAYS, _A_WEEK, strict=True):
        with_a_table = [name for name, room in rooms.items() if weekday in (room.weekdays or {})]
        # The empty name stands for any room that is not listed.
        for name in [*with_a_table, *rooms, ""] if weekday in hospital.weekdays else with_a_table:
            table = f"rooms.{name}.weekdays" if name in with_a_table else "weekdays"
            if not (hours := hospital.hours(name, date)).closed:
                yield f"{table}.{weekday}.close", hours.open, hours.close
    for name, surgeon in hospital.surgeons.items():
        yield f"surgeons.{name}.end", surgeon.start, surgeon.end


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
    rates = (table.on(date) for table in arrivals.streams.values())
    return sum(before + sum(n for _, _, n in arrival_periods(hourly)) for before, hourly in rates)
