"""Fitting a hospital's hours by weekday and by room, and its teams by hour, to past days."""

from __future__ import annotations

import math
from itertools import filterfalse
from typing import Any

import numpy as np
import polars as pl

from orlib.arrays import Floats, Ints
from orlib.model.clock import DAY, clock
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.settings import WEEKDAYS
from orlib.model.sources import overlaid
from orlib.studies.tally import WEEKDAY, rooms_at_work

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
ENOUGH_DAYS = 6
"""Teams and standby rooms are fitted only to at least this many days."""
_ENOUGH_ON = 0.9
"""Outside the lists' hours, the teams are as many as were enough on this share of the days."""
_FULL_LIST = 0.8
"""The share of lists that are planned to end by closing time. The fuller ones show when that is."""


def with_fitted_hours(hospital: Hospital, given: Hospital, cases: pl.DataFrame) -> Hospital:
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
    closed = [day for day, hours in hospital.weekdays.items() if hours.closed]
    lists, rooms = lists.filter(~pl.col("weekday").is_in(closed)), hospital.to_dict()["rooms"]
    for room in filterfalse(hospital.day.is_queue, hospital.rooms):
        rooms[room] = overlaid(_room(hospital, room, lists), rooms[room])
    return hospital.replace(rooms=rooms)


def _lists(cases: pl.DataFrame, hospital: Hospital) -> pl.DataFrame:
    """Return a row for each room and date, with its first start, last end and number of electives.

    Planned cases count at their planned times, and other cases only if they began by day.
    """
    is_planned = pl.col("planned_start").is_not_null() & ~pl.col("add_on")
    opens, closes = hospital.day.open or 0, hospital.day.close or 0
    by_day = pl.col("actual_start").is_between(opens, closes - _WORTH_STARTING)
    start = pl.when(is_planned).then("planned_start").otherwise("actual_start")
    room = pl.when(is_planned).then(pl.coalesce("planned_room", "room")).otherwise("room")
    lists = cases.filter(is_planned | by_day).group_by("date", room=room)
    return lists.agg(
        first=start.min(),
        last=(start + pl.col("expected_duration")).max(),
        cases=(~pl.col("emergency") & ~pl.col("add_on")).sum(),
    ).with_columns(weekday=WEEKDAY)


def _hours(lists: pl.DataFrame) -> dict[str, int]:
    """Return the opening and closing times that some lists suggest, rounded to 5 and 30 minutes."""
    # Few lists begin before the opening, and those that begin later say nothing of it.
    first, last = lists["first"].quantile(0.3, "lower"), lists["last"].quantile(_FULL_LIST, "lower")
    return {"open": int(first or 0) // 5 * 5, "close": math.ceil((last or 0) / 30) * 30}


def _differing(lists: pl.DataFrame, usual: dict[str, int], times: int) -> dict[str, int]:
    """Return those hours of some lists that differ enough from the usual ones to be set.

    A closing time must differ by `times` as much as `_DIFFERS` says.
    """
    fitted, least = _hours(lists), {"open": _DIFFERS["open"], "close": _DIFFERS["close"] * times}
    return {key: time for key, time in fitted.items() if abs(time - usual[key]) >= least[key]}


def _weekdays(hospital: Hospital, lists: pl.DataFrame) -> dict[str, dict[str, Any]]:
    """Return the `[weekdays]` table: the weekdays that are closed, or that have other hours."""
    counts = dict(lists.group_by("weekday").agg(pl.col("cases").sum()).rows())
    usual = _hours(lists)
    day = {"open": hospital.day.open or 0, "close": hospital.day.close or 0}
    tables: dict[str, dict[str, Any]] = {}
    for weekday in WEEKDAYS:
        on_weekday = lists.filter(weekday=weekday)
        if counts.get(weekday, 0) < _QUIET * max(counts.values()):
            tables[weekday] = {"closed": True}
        elif on_weekday["date"].n_unique() >= _LEAST_WEEKS and len(on_weekday) >= _LEAST_DAYS:
            tables[weekday] = _as_clocks(_differing(on_weekday, usual, times=2), day)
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
    is_ordinary = ~pl.col("weekday").is_in([*hospital.weekdays])
    on_ordinary_days = in_room.filter(is_ordinary)
    settings = {}
    if len(on_ordinary_days) >= 2 * _LEAST_DAYS:
        usual = _hours(lists.filter(is_ordinary))
        # With fewer days to go by, a closing time has to differ by more.
        times = 1 if len(on_ordinary_days) > 5 * _LEAST_DAYS else 2
        settings = _differing(on_ordinary_days, usual, times)
    weekdays: dict[str, dict[str, Any]] = {}
    for (weekday,), all_rooms in lists.group_by("weekday"):
        on_weekday = in_room.filter(weekday=weekday)
        inherited = hospital.hours(room, all_rooms["date"][0])
        usual = {"open": inherited.open or 0, "close": inherited.close or 0} | settings
        days, differing = all_rooms["date"].n_unique(), _differing(on_weekday, usual, times=3)
        if days >= _LEAST_DAYS and len(on_weekday) < _QUIET * days:
            weekdays[weekday] = {"closed": True}
        elif len(on_weekday) >= _LEAST_DAYS and differing:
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


def teams(cases: pl.DataFrame, hospital: Hospital) -> dict[str, Any]:
    """Return the `[staffing]` table: each site's teams on days with lists and on closed days."""
    done = cases.drop_nulls(["date", "room", "actual_start", "actual_end"])
    if done.is_empty():
        return {}
    site_of = {folded(name): room.site or "" for name, room in hospital.rooms.items()}
    first, last = done.select(pl.col("date").min(), last=pl.col("date").max()).row(0)
    weekdays = [WEEKDAYS[date.weekday()] for date in pl.date_range(first, last, eager=True)]
    midnight = (pl.col("date") - first).dt.total_days() * DAY
    stays = done.select("room", pl.col("actual_start", "actual_end") + midnight).rows()
    stays = [(folded(room), *times) for room, *times in stays if not hospital.day.is_queue(room)]
    tables = {}
    for site in sorted({*site_of.values()} - {""}) or [""]:
        there = (stay for stay in stays if site_of.get(stay[0], "") == site)
        by_minute = rooms_at_work(there, len(weekdays) * DAY).reshape(-1, 24, 60)
        if table := _site_table(by_minute.max(axis=2), weekdays, hospital):
            tables[site] = table
    return tables.get("", {"sites": tables} if tables else {})


def _site_table(at_work: Ints, weekdays: list[str], hospital: Hospital) -> dict[str, Any]:
    """Return one site's `[staffing]` settings, or none with too few days.

    `at_work` has the most rooms at work at once, by day and hour, and `weekdays` names each day.
    """
    closed = [day for day, hours in hospital.weekdays.items() if hours.closed]
    is_closed = np.isin(weekdays, closed)
    with_lists = at_work[~is_closed & at_work.any(axis=1)]
    if len(with_lists) < ENOUGH_DAYS:
        return {}
    usual = _enough_teams(with_lists)
    # In the lists' hours every room has its team, so the busiest day shows how many there are.
    hours = slice((hospital.day.open or 0) // 60, math.ceil((hospital.day.close or 0) / 60))
    usual[hours] = max(with_lists[:, hours].max(initial=0), 1)
    table: dict[str, Any] = {"teams": roster_of(usual)}
    if is_closed.sum() >= ENOUGH_DAYS:
        on_call = {"teams": roster_of(_enough_teams(at_work[is_closed]))}
        table["weekdays"] = dict.fromkeys(closed, on_call)
    return table


def _enough_teams(at_work: Ints) -> Ints:
    """Return, for each hour, the number of teams that was enough on nine days in ten.

    An hour between two busier ones keeps the teams of the quieter of those, and one team is always
    on duty.
    """
    counts = np.quantile(at_work, _ENOUGH_ON, axis=0, method="higher").clip(1)
    smoothed: Ints = np.maximum(counts, np.minimum(np.roll(counts, 1), np.roll(counts, -1)))
    return smoothed


def roster_of(counts: Ints | Floats) -> dict[str, float]:
    """Return the counts of a day's equal parts as a roster: the times at which they change."""
    changes = [0, *np.flatnonzero(np.diff(counts)) + 1]
    return {clock(DAY // len(counts) * int(part)): counts[part].item() for part in changes}
