"""The staffing study: how many rooms were at work at each hour, and how many teams cover that."""

from __future__ import annotations

import datetime as dt
import math
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.clock import clock
from orlib.model.settings import WEEKDAYS
from orlib.scoring.figures import really_done
from orlib.studies.fitting.hours import roster_of
from orlib.studies.kpis import case_rows, typed
from orlib.studies.past_day import PastDay, Row
from orlib.studies.result import Measured
from orlib.studies.runner import Runner
from orlib.studies.tally import WEEKDAY, at_work

ALL_SITES, WORKING_DAYS = "all", "monday to friday"
PERCENTILES = (50, 80, 90, 95)


def _hours_and_cases(past: PastDay) -> list[Row]:
    """Return a past day's rows: its staffed minutes, and one for each site and hour.

    `at_work` counts the rooms with a patient on the hour, and `most` the peak within that hour. A
    day on which no case was done has no rows.
    """
    day = past.view("hindsight")
    done = list(really_done(day))
    if not at_work(day, done).any():
        return []
    rows = [row for row in case_rows(past) if "staffed" in row]
    for site in (ALL_SITES, *{room.site for room in day.rooms.values()} - {""}):
        by_minute = at_work(day, done, None if site == ALL_SITES else site)
        for hour, counts in enumerate(by_minute.reshape(24, 60).tolist()):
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
    hours = _by_hour(_on_every_day(rows.drop_nulls("hour")), cover)
    sites = {*hours["site"]} - {ALL_SITES}

    def on_the_roster(site: str, weekday: str, hour: int) -> int | None:
        """Return the teams in the settings. The whole department has the sum of its sites'."""
        date = dt.date.min + dt.timedelta(WEEKDAYS.index(weekday)) if weekday in WEEKDAYS else None
        names = sites if sites and site == ALL_SITES else [site]
        rosters = [*filter(None, (runner.hospital.staffing.teams_at(name, date) for name in names))]
        return sum(int(teams(hour * 60)) for teams in rosters) if rosters else None

    rostered = [on_the_roster(*row) for row in hours["site", "weekday", "hour"].rows()]
    table = hours.with_columns(pl.Series("on_the_roster", rostered, pl.Int64))
    table = table.with_columns(hour=pl.duration(hours="hour", time_unit="us"))
    frames = {"rooms_at_work": table.rename({"hour": "time"}), "by_specialty": _by_specialty(rows)}
    closes = runner.past_day(runner.dates[0]).hospital.day.close or 0
    # The evening begins at the first full hour from closing time on, and at 21:00 at the latest.
    facts = {"cover": cover, "evening": clock(min(math.ceil(closes / 60), 21) * 60)}
    return Measured(frames, facts, runner.hospital.replace(staffing=_staffing_table(hours)))


def _on_every_day(hours: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with a count of 0 added for each site that a day's list does not name."""
    every = hours.select("date", "hour").unique().join(hours.select("site").unique(), how="cross")
    counts = every.join(hours, ["date", "hour", "site"], "left", nulls_equal=True)
    return counts.with_columns(pl.col("at_work", "most").fill_null(0))


def _by_hour(counts: pl.DataFrame, cover: float) -> pl.DataFrame:
    """Return the mean and percentiles of rooms at work, and the teams needed, by site and hour.

    There are rows for each weekday, and for Monday to Friday together.
    """
    named = counts.drop_nulls("date").with_columns(weekday=WEEKDAY)
    working = counts.filter(pl.col("date").dt.weekday().fill_null(1) <= 5)
    together = working.with_columns(weekday=pl.lit(WORKING_DAYS))
    percentiles = {f"p{per_cent}": _enough("at_work", per_cent) for per_cent in PERCENTILES}
    in_the_week = pl.col("weekday").cast(pl.Enum([WORKING_DAYS, *WEEKDAYS]))
    return (
        pl.concat([together, named])
        .group_by("site", "weekday", "hour")
        .agg(days=pl.len(), mean=pl.mean("at_work"), **percentiles, teams=_enough("most", cover))
        .sort(pl.col("site") != ALL_SITES, "site", in_the_week, "hour")
    )


def _enough(column: str, per_cent: float) -> pl.Expr:
    """Return the least count of a column that was enough on at least some per cent of days."""
    # The 1e-9 keeps a rounding error from raising a whole rank to the next one.
    rank = (pl.len() * per_cent / 100 - 1e-9).ceil().cast(pl.Int64).clip(1) - 1
    return pl.col(column).sort().get(rank)


def _staffing_table(hours: pl.DataFrame) -> dict[str, Any]:
    """Return the teams that are needed as a `[staffing]` table, which replaces every roster."""
    sites: dict[str, dict[str, Any]] = {}
    for (site, weekday), rows in hours.group_by("site", "weekday", maintain_order=True):
        # One team is always on, since an emergency may come at any hour.
        teams = roster_of(rows["teams"].to_numpy().clip(1))
        table = sites.setdefault(site, {})
        if weekday == WORKING_DAYS:
            table["teams"] = teams
        elif teams != table.get("teams"):
            table.setdefault("weekdays", {})[weekday] = {"teams": teams}
    whole = sites.pop(ALL_SITES)
    return dict.fromkeys(("teams", "weekdays", "sites")) | ({"sites": sites} if sites else whole)


def _by_specialty(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each specialty's staffed hours, the unused hours among them, and its overtime."""
    staffed, used, over = (pl.col(name).sum() / 60 for name in ("staffed", "in_use", "overtime"))
    groups = rows.drop_nulls("staffed").group_by("specialty")
    sums = groups.agg(staffed_hours=staffed, under_used_hours=staffed - used, over_run_hours=over)
    return sums.sort("staffed_hours", "specialty", descending=[True, False])
