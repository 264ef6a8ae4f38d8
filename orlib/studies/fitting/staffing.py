"""Fitting the teams by hour and the standby rooms to past days."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from orlib.arrays import Ints
from orlib.model.clock import DAY, clock
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.room_settings import Hours
from orlib.model.settings import WEEKDAYS
from orlib.studies.tally import rooms_at_work

_LEAST_DAYS = 6
_ENOUGH_ON = 0.9
"""Outside the lists' hours, the teams are as many as were enough on this share of the days."""
_OFTEN_FREE = 0.2
"""A standby room has no list on at least this share of the days on which other rooms have one."""
_STANDS_BY = 0.75
"""A standby room works on at least this share of the days on which it has no list."""


def standby_rooms(cases: pl.DataFrame, hospital: Hospital) -> list[str]:
    """Return the rooms that usually took cases by day, even when they had no list at opening."""
    known_from = pl.max_horizontal("booked_at", "arrival", 0)
    planned = cases.filter(known_from < (hospital.day.open or 0)).select(
        "date", pl.coalesce("planned_room", "room")
    )
    lists = {(date, folded(room)) for date, room in planned.drop_nulls().rows()}
    by_day = pl.col("actual_start").is_between(hospital.day.open or 0, hospital.day.close or 0)
    worked = {(d, folded(r)) for d, r in cases.filter(by_day)["date", "room"].drop_nulls().rows()}
    list_days = {date for date, _ in lists if not hospital.hours("", date).closed}
    standby = []
    for room in hospital.rooms:
        free = [(date, folded(room)) for date in list_days if (date, folded(room)) not in lists]
        is_often_free = len(free) >= max(_LEAST_DAYS, _OFTEN_FREE * len(list_days))
        if is_often_free and len(worked.intersection(free)) >= _STANDS_BY * len(free):
            standby.append(room)
    return standby


def teams(cases: pl.DataFrame, hospital: Hospital) -> dict[str, Any]:
    """Return the `[staffing]` table: each site's teams on days with lists and on closed days."""
    done = cases.drop_nulls(["date", "room", "actual_start", "actual_end"])
    if done.is_empty():
        return {}
    site_of = {folded(name): room.site or "" for name, room in hospital.rooms.items()}
    first, last = done.select(pl.col("date").min(), last=pl.col("date").max()).row(0)
    dates = pl.date_range(first, last, eager=True).to_list()
    rooms = [*map(folded, done["room"])]
    sites = pl.Series([site_of.get(room, "") for room in rooms])
    done = done.with_columns(room=pl.Series(rooms), site=sites)
    done = done.filter(~pl.col("room").is_in([*map(folded, hospital.day.queues)]))
    tables = {
        site: table
        for (site,), at_site in done.sort("site").group_by("site", maintain_order=True)
        if (table := _site_table(_peak_rooms(at_site, dates), dates, hospital))
    }
    if not any(site_of.values()):
        return tables.get("", {})
    named = {site: table for site, table in tables.items() if site}
    return {"sites": named} if named else {}


def _peak_rooms(cases: pl.DataFrame, dates: Sequence[dt.date]) -> Ints:
    """Return the most rooms with a patient at once, with a row per date and a column per hour."""
    midnight = (pl.col("date") - dates[0]).dt.total_days() * DAY
    stays = cases.select("room", pl.col("actual_start", "actual_end") + midnight).rows()
    peaks: Ints = rooms_at_work(stays, len(dates) * DAY).reshape(-1, 24, 60).max(axis=2)
    return peaks


def _site_table(at_work: Ints, dates: Sequence[dt.date], hospital: Hospital) -> dict[str, Any]:
    """Return one site's `[staffing]` settings from its rooms at work, or none with too few days."""
    closed = [day for day in WEEKDAYS if hospital.weekdays.get(day, Hours()).closed]
    is_closed = np.array([WEEKDAYS[date.weekday()] in closed for date in dates])
    with_lists = at_work[~is_closed & at_work.any(axis=1)]
    if len(with_lists) < _LEAST_DAYS:
        return {}
    usual = _enough_teams(with_lists)
    # In the lists' hours every room has its team, so the busiest day shows how many there are.
    hours = slice((hospital.day.open or 0) // 60, math.ceil((hospital.day.close or 0) / 60))
    usual[hours] = max(with_lists[:, hours].max(initial=0), 1)
    table: dict[str, Any] = {"teams": roster_of(usual)}
    if is_closed.sum() >= _LEAST_DAYS:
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


def roster_of(counts: Ints) -> dict[str, int]:
    """Return the counts of each hour as a roster, which has only the times at which they change."""
    changes = [0, *np.flatnonzero(np.diff(counts)) + 1]
    return {clock(60 * int(hour)): int(counts[hour]) for hour in changes}
