"""The forecasts study: past days' forecasts beside what happened, and two simpler estimates."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from functools import cache
from statistics import fmean

import polars as pl
import polars.selectors as cs

from orlib.errors import InputError, plural
from orlib.model.caselist import CaseList, only_on
from orlib.model.day import At
from orlib.model.frames import as_minutes, as_times
from orlib.model.sources import without
from orlib.model.view import make_day
from orlib.scoring.figures import RunTable
from orlib.simulation.forecast import forecast
from orlib.simulation.likely import group_of
from orlib.simulation.ranges import real_end, rooms_really_at_work
from orlib.studies.fitting.durations import finished
from orlib.studies.fitting.hospital import LEARNT, RECENT_WEEKS, fit
from orlib.studies.past_day import PastDay, Row
from orlib.studies.result import Measured
from orlib.studies.runner import Runner

_LEAST_DAYS, _FITTED_SHARE = 8, 2 / 3
_GROUPS = {"first": "first in its room", "emergency": "emergency"}


def _error(estimate: str) -> pl.Expr:
    """Return the mean absolute difference between a column of estimates and the real values."""
    return (pl.col(estimate) - pl.col("real")).abs().mean()


_ERRORS = _error("forecast").alias("error"), _error("booked").alias("error_as_booked")
_IN_RANGE = (100 * pl.col("real").is_between("low", "high").mean()).alias("per_cent_in_range")


def _in_minutes(table: pl.DataFrame) -> list[Row]:
    """Return a forecast's table as rows, with times in minutes and estimates named alike."""
    names = {"mean": "forecast", "likely": "forecast", "early": "low", "late": "high"}
    return table.with_columns(as_minutes(cs.duration())).rename(names, strict=False).to_dicts()


def _checked_forecast(past: PastDay, at: At) -> list[Row]:
    """Forecast a past day, and return rows that set the forecast beside what really happened.

    There is a row for each hour's rooms at work, each waiting case's start, each list's end and the
    day's overtime. A day without a plan has none. A range runs from `low` to `high`.
    """
    day = make_day(past.cases, past.hospital, at, date=past.date)
    if not any(op.case.planned is not None for op in day.operations):
        return []
    expected = forecast(day)
    going_ahead = [op for op in day.operations if op.standing is not None]
    rows = []
    for hour in _in_minutes(expected.rooms_at_work):
        minute = hour["time"]
        booked = {op.room for op in going_ahead if 0 <= minute - (op.standing or 0) < op.length}
        real = rooms_really_at_work(past.cases, minute)
        rows.append(hour | {"booked": len(booked), "real": real})
    for start in _in_minutes(expected.starts.drop_nulls("likely")):
        op = day.by_id[start["case"]]
        if (began := op.case.actual_start) is not None:
            group = _GROUPS.get(group_of(day, op), "later in its room")
            rows.append(start | {"cases": group, "booked": op.standing, "real": began})
    for end in _in_minutes(expected.lists):
        if (ended := real_end(day, end["room"])) is not None:
            rows.append(end | {"booked": end["booked_until"], "real": ended})
    real_overtime = int(RunTable.as_it_went(past.view("hindsight")).overtime.sum())
    return [*rows, {"overtime": expected.overtime, "real": real_overtime}]


def forecasts(runner: Runner, at: At = "plan", until: dt.date | str | None = None) -> Measured:
    """Fit the settings to the earlier days, and judge the forecasts of the later days.

    The earlier days are those up to `until`, and by default the first two thirds. Each forecast is
    made from the view `at`.
    """
    if at == "hindsight":
        raise InputError.of("With hindsight there is nothing to forecast", "Give plan, or a time.")
    done = set(finished(runner.cases.in_minutes)["date"].drop_nulls())
    dates = sorted(date for date in runner.dates if date in done and date is not None)
    if len(dates) < _LEAST_DAYS:
        problem = f"The list has {plural(len(dates), 'day')} with dates and actual times"
        raise InputError.of(problem, f"Export {_LEAST_DAYS} days or more; months are better.")
    last = runner.cases._date(until) if until else dates[int(_FITTED_SHARE * len(dates)) - 1]
    earlier = [date for date in dates if date <= last]
    later = [date for date in dates if date > last]
    if not earlier or not later:
        raise InputError.of(f"There are no days on both sides of {last}", "Choose another date.")

    history = only_on(runner.cases, earlier)
    # What the settings have learnt of the later days would flatter the forecast.
    fitted = fit(lambda _: history, without(runner.hospital, LEARNT))[1].fitted
    judging = replace(runner, hospital=fitted, dates=later)  # It shares the list of failures.
    rows = judging.each(_checked_forecast, [{"at": at}])
    hours = _with_usual(rows.drop_nulls("time"), history).with_columns(as_times("time"))
    means = {"forecast": pl.mean("overtime"), "really": pl.mean("real")}
    overtime = rows.drop_nulls("overtime").select(**means, error=_error("overtime"))
    frames = {"rooms_at_work": _by_hour(hours), "starts": _by_kind(rows), "lists": _of_lists(rows)}
    facts = {"at": at, "fitted": (earlier[0], earlier[-1]), "judged": hours["date"].n_unique()}
    days = hours.select("date", "time", "forecast", "booked", "real").sort("date", "time")
    return Measured(frames | {"overtime": overtime, "days": days}, facts, fitted)


def _with_usual(hours: pl.DataFrame, history: CaseList) -> pl.DataFrame:
    """Add the `usual` rooms at work: the mean of the last weeks at each row's weekday and time."""
    days = [(date.weekday(), history.on(date)) for date in filter(None, history.dates)]

    @cache
    def usual(weekday: int, minute: int) -> float | None:
        alike = [cases for its, cases in days if its == weekday][-RECENT_WEEKS:]
        return fmean(rooms_really_at_work(cases, minute) for cases in alike) if alike else None

    means = [usual(date.weekday(), minute) for date, minute in hours["date", "time"].rows()]
    return hours.with_columns(pl.Series("usual", means, pl.Float64))


def _by_hour(hours: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the number of rooms at work, for each hour that nearly all days have."""
    usual = hours.filter(pl.len().over("time") >= 0.9 * hours["date"].n_unique()).group_by("time")
    really, bias = pl.mean("real").alias("really"), (pl.col("forecast") - pl.col("real")).mean()
    of_the_weekday = _error("usual").alias("error_of_weekday_mean")
    return usual.agg(really, bias.alias("bias"), *_ERRORS, of_the_weekday, _IN_RANGE).sort("time")


def _of_lists(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the lists' ends, and the Brier scores for their ending after closing."""
    if "over" not in rows.columns:
        return pl.DataFrame()
    is_late, as_booked = (pl.col(end).gt(pl.col("closes")).cast(int) for end in ("real", "booked"))
    chances = {"": pl.col("over"), "_as_booked": as_booked, "_of_share": is_late.mean()}
    scores = {f"brier{of}": (chance - is_late).pow(2).mean() for of, chance in chances.items()}
    return rows.drop_nulls("over").select(pl.len().alias("count"), *_ERRORS, _IN_RANGE, **scores)


def _by_kind(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the starts of first cases, of later cases and of emergencies."""
    if "cases" not in rows.columns:
        return pl.DataFrame()
    width, is_early = pl.col("high") - pl.col("low"), pl.col("real") < pl.col("ready_by")
    more = {"width_of_range": width.mean(), "per_cent_before_ready_by": 100 * is_early.mean()}
    kinds = rows.drop_nulls("cases").group_by("cases")
    return kinds.agg(pl.len().alias("count"), *_ERRORS, _IN_RANGE, **more).sort("cases")
