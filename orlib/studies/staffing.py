"""The staffing study: how many rooms were at work at each hour, and how many teams cover that."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from orlib.errors import InputError
from orlib.model.clock import DAY, clock
from orlib.model.settings import WEEKDAYS
from orlib.model.view import as_the_hospital_spells
from orlib.studies.fitting.staffing import roster_of
from orlib.studies.kpis import case_rows, typed
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

ALL_SITES, WORKING_DAYS = "all", "monday to friday"
PERCENTILES = (50, 80, 90, 95)


def _hours_and_cases(past: PastDay) -> list[Row]:
    """Return a past day's rows: its staffed minutes, and one for each site and hour.

    `at_work` counts the rooms with a patient on the hour, and `most` the peak within that hour. A
    day on which no case was done has no rows.
    """
    day = past.view("hindsight")
    is_busy = {room: np.zeros(DAY, bool) for room in day.rooms}
    for case in as_the_hospital_spells(day.cases, day.hospital):
        if case.room in is_busy and case.actual_start is not None and case.actual_end is not None:
            is_busy[case.room][max(case.actual_start, 0) : max(case.actual_end, 0)] = True
    if not any(minutes.any() for minutes in is_busy.values()):
        return []
    rows = [row for row in case_rows(past) if "staffed" in row]
    sites = {room.site for room in day.rooms.values()} - {""}
    for site in (ALL_SITES, *sites):
        rooms = [name for name, room in day.rooms.items() if site in (ALL_SITES, room.site)]
        by_hour = np.sum([is_busy[room] for room in rooms], axis=0).reshape(24, 60).tolist()
        for hour, counts in enumerate(by_hour):
            rows.append({"site": site, "hour": hour, "at_work": counts[0], "most": max(counts)})
    return rows


def staffing(runner: Runner, cover: float = 90) -> Measured:
    """Count the rooms at work by site, weekday and hour, and propose a roster that covers them.

    `cover` is the per cent of days on which the teams should be enough. A value of 1 or less is
    read as a share.
    """
    if isinstance(cover, bool) or not isinstance(cover, int | float) or not 0 < cover <= 100:
        raise InputError.of(f"The cover cannot be {cover}", "Give a per cent of days, such as 90.")
    cover = 100 * cover if cover <= 1 else cover
    if not runner.cases.in_minutes["actual_end"].count():
        raise InputError.of("The list has no actual times", "Export past days, with their times.")
    rows = typed(runner.each(_hours_and_cases))
    if "specialty" not in rows:  # All the work was out of hours.
        rows = rows.with_columns(specialty=pl.lit(None, pl.String))
    hours = _by_hour(_on_every_day(rows.drop_nulls("hour")), cover)
    rosters = runner.hospital.staffing
    on_roster = [
        teams(hour * 60) if (teams := rosters.teams_at(site, _a_date(weekday))) else None
        for site, weekday, hour in hours.select("site", "weekday", "hour").rows()
    ]
    hours = hours.with_columns(pl.Series("on_the_roster", on_roster, pl.Float64).cast(pl.Int64))
    hours = _with_the_sum_of_the_rosters(hours)
    table = _staffing_table(hours)
    unset = dict.fromkeys(("teams", "weekdays", "sites"))
    frames = {
        "rooms_at_work": hours.select(
            "site",
            "weekday",
            pl.duration(hours="hour", time_unit="us").alias("time"),
            pl.exclude("site", "weekday", "hour"),
        ),
        "by_specialty": _by_specialty(rows.drop_nulls("staffed")),
    }
    closes = runner.past_day(runner.dates[0]).hospital.day.close or 0
    # The evening begins at the first full hour from closing time on, and at 21:00 at the latest.
    facts = {"cover": cover, "evening": clock(min(math.ceil(closes / 60), 21) * 60)}
    return Measured(frames, facts, runner.hospital.replace(staffing=unset | table))


def _a_date(weekday: str) -> dt.date | None:
    """Return some date that falls on a weekday, or `None` for the working days together."""
    return dt.date.min + dt.timedelta(WEEKDAYS.index(weekday)) if weekday in WEEKDAYS else None


def _on_every_day(hours: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with a count of 0 added for each site that a day's list does not name."""
    every = hours.select("date", "hour").unique().join(hours.select("site").unique(), how="cross")
    counts = every.join(hours, ["date", "hour", "site"], "left", nulls_equal=True)
    return counts.with_columns(pl.col("at_work", "most").fill_null(0))


def _by_hour(counts: pl.DataFrame, cover: float) -> pl.DataFrame:
    """Return the mean and percentiles of rooms at work, and the teams needed, by site and hour.

    There are rows for each weekday, and for Monday to Friday together.
    """
    number = pl.col("date").dt.weekday().fill_null(1)
    named = counts.drop_nulls("date").with_columns(
        weekday=number.replace_strict(range(1, 8), WEEKDAYS, return_dtype=pl.String)
    )
    together = counts.filter(number <= 5).with_columns(weekday=pl.lit(WORKING_DAYS))
    return (
        pl.concat([together, named])
        .group_by("site", "weekday", "hour")
        .agg(
            days=pl.len(),
            mean=pl.col("at_work").mean(),
            **{f"p{per_cent}": _enough("at_work", per_cent) for per_cent in PERCENTILES},
            teams=_enough("most", cover),
        )
        .sort(
            pl.col("site") != ALL_SITES,
            "site",
            pl.col("weekday").cast(pl.Enum([WORKING_DAYS, *WEEKDAYS])),
            "hour",
        )
    )


def _enough(column: str, per_cent: float) -> pl.Expr:
    """Return the least count of a column that was enough on at least some per cent of days."""
    # The 1e-9 keeps a rounding error from raising a whole rank to the next one.
    rank = (pl.len() * per_cent / 100 - 1e-9).ceil().cast(pl.Int64).clip(1) - 1
    return pl.col(column).sort().get(rank)


def _with_the_sum_of_the_rosters(hours: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with the roster for all sites set to the sum of the sites' rosters."""
    if (hours["site"] == ALL_SITES).all():
        return hours
    roster, is_all = pl.col("on_the_roster"), pl.col("site") == ALL_SITES
    sites = roster.filter(~is_all)
    summed = pl.when(sites.count() > 0).then(sites.sum()).over("weekday", "hour")
    return hours.with_columns(on_the_roster=pl.when(is_all).then(summed).otherwise(roster))


def _staffing_table(hours: pl.DataFrame) -> dict[str, Any]:
    """Return the teams that are needed as a `[staffing]` table."""

    def rosters() -> Iterator[tuple[str, str, dict[str, int]]]:
        for (site, weekday), rows in hours.group_by("site", "weekday", maintain_order=True):
            # One team is always on, since an emergency may come at any hour.
            yield str(site), str(weekday), roster_of(rows["teams"].to_numpy().clip(1))

    sites: dict[str, dict[str, Any]] = {}
    for site, weekday, teams in rosters():
        table = sites.setdefault(site, {})
        if weekday == WORKING_DAYS:
            table["teams"] = teams
        elif teams != table.get("teams"):
            table.setdefault("weekdays", {})[weekday] = {"teams": teams}
    whole = sites.pop(ALL_SITES)
    return {"sites": sites} if sites else whole


def _by_specialty(cases: pl.DataFrame) -> pl.DataFrame:
    """Return each specialty's staffed hours, the unused hours among them, and its overtime."""
    staffed, used, over = (pl.col(name).sum() / 60 for name in ("staffed", "in_use", "overtime"))
    return (
        cases.group_by("specialty")
        .agg(staffed_hours=staffed, under_used_hours=staffed - used, over_run_hours=over)
        .sort("staffed_hours", "specialty", descending=[True, False])
    )
