"""A hospital's hours, by weekday and by room, from the lists that it planned."""

from __future__ import annotations

import math
from typing import Any

import polars as pl

from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.hospital import Hospital
from orlib.model.settings import WEEKDAYS

_LEAST_WEEKS, _LEAST_DAYS = 3, 8
_QUIET = 0.15
"""A weekday with less than this share of the busiest one's electives is closed, as is such a room.
"""
_DIFFERS = {"open": 30, "close": 60}
_WORTH_STARTING = 120
_MISSED_DAYS = 5
"""A room is out of use once it has missed so many of the days that it would have worked."""
_FULL_LIST = 0.8
"""Lists are planned to end by closing, and the fuller ones show when that is."""


def with_fitted_hours(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Sets only what differs from the less specific tables, and nothing that `given` sets."""
    lists = _lists(cases, hospital)
    weeks = lists["date"].dt.truncate("1w").n_unique() if lists["date"].count() else 0
    if weeks < _LEAST_WEEKS:
        return hospital
    usual = _hours(lists)["open"]
    if given.day.open is None and (hospital.day.open or 0) + _DIFFERS["open"] <= usual < (
        hospital.day.close or 0
    ):
        hospital = hospital.replace(
            day={"open": clock(usual)}
        )  # A few rooms begin before the rest.
    hospital = hospital.replace(weekdays=_weekdays(hospital, lists) | given.to_dict()["weekdays"])
    is_open = [
        n
        for n, day in enumerate(WEEKDAYS)
        if not getattr(hospital.weekdays.get(day), "closed", None)
    ]
    lists = lists.filter(pl.col("weekday").is_in(is_open))
    rooms = {
        room: ({} if hospital.day.is_queue(room) else _room(hospital, room, lists)) | settings
        for room, settings in hospital.to_dict()["rooms"].items()
    }
    return hospital.replace(rooms=rooms)


def _lists(cases: CaseList, hospital: Hospital) -> pl.DataFrame:
    """A row for each room's day: its electives as planned, and what else it took by day."""
    is_planned = pl.col("planned_start").is_not_null() & ~pl.col("add_on")
    by_day = pl.col("actual_start").is_between(
        hospital.day.open or 0, (hospital.day.close or 0) - _WORTH_STARTING
    )
    start = pl.when(is_planned).then("planned_start").otherwise("actual_start")
    room = pl.when(is_planned).then(pl.coalesce("planned_room", "room")).otherwise("room")
    lists = cases.frame.filter(is_planned | by_day).group_by("date", room=room)
    return lists.agg(
        first=start.min(),
        last=(start + pl.col("expected_duration")).max(),
        cases=(~pl.col("emergency") & ~pl.col("add_on")).sum(),
    ).with_columns(weekday=pl.col("date").dt.weekday() - 1)


def _hours(lists: pl.DataFrame) -> dict[str, int]:
    # Few lists begin before the opening, and those that begin later say nothing of it.
    first, last = lists.select(
        pl.col("first").quantile(0.3, "lower"), pl.col("last").quantile(_FULL_LIST, "lower")
    ).row(0)
    return {"open": int(first) // 5 * 5, "close": math.ceil(last / 30) * 30}


def _differing(found: dict[str, int], usual: dict[str, int], times: int = 1) -> dict[str, int]:
    return {
        key: time
        for key, time in found.items()
        if abs(time - usual[key]) >= _DIFFERS[key] * (times if key == "close" else 1)
    }


def _weekdays(hospital: Hospital, lists: pl.DataFrame) -> dict[str, dict[str, Any]]:
    counts = dict(lists.group_by("weekday").agg(pl.col("cases").sum()).rows())
    usual, day = _hours(lists), {"open": hospital.day.open or 0, "close": hospital.day.close or 0}
    found: dict[str, dict[str, Any]] = {}
    for number, weekday in enumerate(WEEKDAYS):
        own = lists.filter(weekday=number)
        if counts.get(number, 0) < _QUIET * max(counts.values()):
            found[weekday] = {"closed": True}
        elif own["date"].n_unique() >= _LEAST_WEEKS and len(own) >= _LEAST_DAYS:
            found[weekday] = _as_clocks(_differing(_hours(own), usual, times=2), day)
    return {weekday: own for weekday, own in found.items() if own}


def _is_in_use(worked: pl.Series, days: pl.Series) -> bool:
    """A new room is judged from its first day on, and an old one by its last."""
    if len(worked) < 3:
        return False
    since_first, since_last = int((days >= worked.min()).sum()), int((days > worked.max()).sum())
    missed = since_last * len(worked) / (since_first - since_last)
    return len(worked) >= _QUIET * since_first and missed < _MISSED_DAYS


def _room(hospital: Hospital, room: str, lists: pl.DataFrame) -> dict[str, Any]:
    own = lists.filter(room=room)
    if not _is_in_use(own["date"], lists["date"].unique()):
        return {"closed": True}
    lists = lists.filter(pl.col("date") >= own["date"].min())
    alike = [n for n, day in enumerate(WEEKDAYS) if day not in hospital.weekdays]
    plain, settings = own.filter(pl.col("weekday").is_in(alike)), {}
    if len(plain) >= 2 * _LEAST_DAYS:
        usual = _hours(lists.filter(pl.col("weekday").is_in(alike)))
        settings = _differing(_hours(plain), usual, times=1 if len(plain) > 5 * _LEAST_DAYS else 2)
    weekdays: dict[str, dict[str, Any]] = {}
    for (number,), everyone in lists.group_by("weekday"):
        mine, weekday = own.filter(weekday=number), WEEKDAYS[number]
        inherited = hospital.hours(room, everyone["date"][0])
        usual = {"open": inherited.open or 0, "close": inherited.close or 0} | settings
        if (
            everyone["date"].n_unique() >= _LEAST_DAYS
            and len(mine) < _QUIET * everyone["date"].n_unique()
        ):
            weekdays[weekday] = {"closed": True}
        elif len(mine) >= _LEAST_DAYS and (differing := _differing(_hours(mine), usual, times=3)):
            weekdays[weekday] = _as_clocks(differing, usual)
        elif usual["open"] >= usual["close"]:
            return {}
    in_order = {day: weekdays[day] for day in WEEKDAYS if weekdays.get(day)}
    day = {"open": hospital.day.open or 0, "close": hospital.day.close or 0}
    return _as_clocks(settings, day) | ({"weekdays": in_order} if in_order else {})


def _as_clocks(hours: dict[str, int], inherited: dict[str, int]) -> dict[str, Any]:
    """Nothing, for hours that would close before they open."""
    both = inherited | hours
    return {key: clock(time) for key, time in hours.items()} if both["open"] < both["close"] else {}
