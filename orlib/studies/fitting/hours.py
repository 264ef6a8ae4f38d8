"""Fitting a hospital's hours, by weekday and by room, to the lists that it planned."""

from __future__ import annotations

import math
from itertools import filterfalse
from typing import Any

import polars as pl

from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.hospital import Hospital
from orlib.model.settings import WEEKDAYS
from orlib.model.sources import overlaid

_LEAST_WEEKS, _LEAST_DAYS = 3, 8
_QUIET = 0.15
"""The share below which a weekday or a room is taken to be closed.

For a weekday, it is a share of the busiest weekday's electives. For a room, it is a share of the
days on which the room could have worked.
"""
_DIFFERS = {"open": 30, "close": 60}
"""The minutes by which an opening or a closing time must differ from the usual one to be set."""
_WORTH_STARTING = 120
"""An unplanned case counts as day work if it began at least this many minutes before closing."""
_MISSED_DAYS = 5
"""A room is out of use once it has missed this many of the days that it would have worked."""
_FULL_LIST = 0.8
"""The share of lists that are planned to end by closing time. The fuller ones show when that is."""


def with_fitted_hours(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with hours by weekday and by room, fitted to its lists.

    Only hours that differ from those of the less specific tables are set, and whatever `given` sets
    is kept. A list of only a few weeks changes nothing.
    """
    lists = _lists(cases, hospital)
    weeks = lists["date"].dt.truncate("1w").n_unique() if lists["date"].count() else 0
    if weeks < _LEAST_WEEKS:
        return hospital
    usual = _hours(lists)["open"]
    opens, closes = hospital.day.open or 0, hospital.day.close or 0
    if given.day.open is None and opens + _DIFFERS["open"] <= usual < closes:
        # The opening so far was that of a few rooms, which begin before the rest.
        hospital = hospital.replace(day={"open": clock(usual)})
    typed, weekdays = given.to_dict()["weekdays"], _weekdays(hospital, lists)
    for day in typed:
        if weekdays.get(day, {}).get("closed") and typed[day].keys() & {"open", "close"}:
            del weekdays[day]  # Whoever gave the day hours knows that it is open.
    hospital = hospital.replace(weekdays=overlaid(weekdays, typed))
    closed = [WEEKDAYS.index(day) for day, hours in hospital.weekdays.items() if hours.closed]
    lists, rooms = lists.filter(~pl.col("weekday").is_in(closed)), hospital.to_dict()["rooms"]
    for room in filterfalse(hospital.day.is_queue, hospital.rooms):
        rooms[room] = overlaid(_room(hospital, room, lists), rooms[room])
    return hospital.replace(rooms=rooms)


def _lists(cases: CaseList, hospital: Hospital) -> pl.DataFrame:
    """Return a row for each room and date, with its first start, last end and number of electives.

    Planned cases count at their planned times, and other cases only if they began by day.
    """
    is_planned = pl.col("planned_start").is_not_null() & ~pl.col("add_on")
    by_day = pl.col("actual_start").is_between(
        hospital.day.open or 0, (hospital.day.close or 0) - _WORTH_STARTING
    )
    start = pl.when(is_planned).then("planned_start").otherwise("actual_start")
    room = pl.when(is_planned).then(pl.coalesce("planned_room", "room")).otherwise("room")
    lists = cases.in_minutes.filter(is_planned | by_day).group_by("date", room=room)
    return lists.agg(
        first=start.min(),
        last=(start + pl.col("expected_duration")).max(),
        cases=(~pl.col("emergency") & ~pl.col("add_on")).sum(),
    ).with_columns(weekday=pl.col("date").dt.weekday() - 1)


def _hours(lists: pl.DataFrame) -> dict[str, int]:
    """Return the opening and closing times that some lists suggest, rounded to 5 and 30 minutes."""
    # Few lists begin before the opening, and those that begin later say nothing of it.
    first, last = lists.select(
        pl.col("first").quantile(0.3, "lower"), pl.col("last").quantile(_FULL_LIST, "lower")
    ).row(0)
    return {"open": int(first) // 5 * 5, "close": math.ceil(last / 30) * 30}


def _differing(fitted: dict[str, int], usual: dict[str, int], times: int = 1) -> dict[str, int]:
    """Return those of the fitted hours that differ enough from the usual ones to be set.

    A closing time must differ by `times` as much as `_DIFFERS` says.
    """
    least = {"open": _DIFFERS["open"], "close": _DIFFERS["close"] * times}
    return {key: time for key, time in fitted.items() if abs(time - usual[key]) >= least[key]}


def _weekdays(hospital: Hospital, lists: pl.DataFrame) -> dict[str, dict[str, Any]]:
    """Return the `[weekdays]` table: the weekdays that are closed, or that have other hours."""
    counts = dict(lists.group_by("weekday").agg(pl.col("cases").sum()).rows())
    usual = _hours(lists)
    day = {"open": hospital.day.open or 0, "close": hospital.day.close or 0}
    tables: dict[str, dict[str, Any]] = {}
    for number, weekday in enumerate(WEEKDAYS):
        on_weekday = lists.filter(weekday=number)
        if counts.get(number, 0) < _QUIET * max(counts.values()):
            tables[weekday] = {"closed": True}
        elif on_weekday["date"].n_unique() >= _LEAST_WEEKS and len(on_weekday) >= _LEAST_DAYS:
            tables[weekday] = _as_clocks(_differing(_hours(on_weekday), usual, times=2), day)
    return {weekday: hours for weekday, hours in tables.items() if hours}


def _is_in_use(worked: pl.Series, days: pl.Series) -> bool:
    """Return whether a room is still in use, given the dates that it worked among all `days`.

    It must have worked often enough since its first day, and not have been idle for long since its
    last.
    """
    if len(worked) < 3:
        return False
    since_first = int((days >= worked.min()).sum())
    since_last = int((days > worked.max()).sum())
    missed = since_last * len(worked) / (since_first - since_last)
    return len(worked) >= _QUIET * since_first and missed < _MISSED_DAYS


def _room(hospital: Hospital, room: str, lists: pl.DataFrame) -> dict[str, Any]:
    """Return a room's settings for hours: whether it is closed, and where its hours differ."""
    in_room = lists.filter(room=room)
    if not _is_in_use(in_room["date"], lists["date"].unique()):
        return {"closed": True}
    lists = lists.filter(pl.col("date") >= in_room["date"].min())
    is_ordinary = ~pl.col("weekday").is_in([*map(WEEKDAYS.index, hospital.weekdays)])
    on_ordinary_days = in_room.filter(is_ordinary)
    settings = {}
    if len(on_ordinary_days) >= 2 * _LEAST_DAYS:
        usual = _hours(lists.filter(is_ordinary))
        # With fewer days to go by, a closing time has to differ by more.
        times = 1 if len(on_ordinary_days) > 5 * _LEAST_DAYS else 2
        settings = _differing(_hours(on_ordinary_days), usual, times)
    weekdays: dict[str, dict[str, Any]] = {}
    for (number,), all_rooms in lists.group_by("weekday"):
        weekday = WEEKDAYS[number]
        on_weekday = in_room.filter(weekday=number)
        inherited = hospital.hours(room, all_rooms["date"][0])
        usual = {"open": inherited.open or 0, "close": inherited.close or 0} | settings
        days = all_rooms["date"].n_unique()
        if days >= _LEAST_DAYS and len(on_weekday) < _QUIET * days:
            weekdays[weekday] = {"closed": True}
        elif len(on_weekday) >= _LEAST_DAYS and (
            differing := _differing(_hours(on_weekday), usual, times=3)
        ):
            weekdays[weekday] = _as_clocks(differing, usual)
        elif usual["open"] >= usual["close"]:
            return {}  # The room's hours do not fit this weekday's, so none are set.
    in_order = {day: weekdays[day] for day in WEEKDAYS if weekdays.get(day)}
    day = {"open": hospital.day.open or 0, "close": hospital.day.close or 0}
    return _as_clocks(settings, day) | ({"weekdays": in_order} if in_order else {})


def _as_clocks(hours: dict[str, int], inherited: dict[str, int]) -> dict[str, Any]:
    """Return hours as clock times, or nothing if they would close before they open."""
    both = inherited | hours
    return {key: clock(time) for key, time in hours.items()} if both["open"] < both["close"] else {}
