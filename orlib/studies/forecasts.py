"""The forecasts study: past days' forecasts beside what happened, and two simpler estimates."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from orlib.errors import InputError, plural
from orlib.model.case import Case
from orlib.model.caselist import CaseList, only_on
from orlib.model.clock import to_minutes
from orlib.model.day import At
from orlib.model.frames import as_times
from orlib.model.sources import without
from orlib.model.view import make_day
from orlib.scoring.figures import RunTable
from orlib.simulation.forecast import forecast
from orlib.simulation.ranges import group_of, real_end, rooms_really_at_work
from orlib.studies.fitting.durations import finished
from orlib.studies.fitting.hospital import RECENT_WEEKS, fit
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

_LEAST_DAYS, _FITTED_SHARE = 8, 2 / 3
_GROUPS = {"first": "first in its room", "emergency": "emergency"}
LATER = "later in its room"


def _checked_forecast(past: PastDay, at: At) -> list[Row]:
    """Forecast a past day, and return rows that set the forecast beside what really happened.

    There is a row for each hour's rooms at work, each waiting case's start, each list's end and the
    day's overtime. A day without a plan has none. `held` says whether the range had the real value.
    """
    day = make_day(past.cases, past.hospital, at, date=past.date)
    if not any(op.case.planned is not None for op in day.operations):
        return []
    expected = forecast(day)
    going_ahead = [op for op in day.operations if op.standing is not None]
    rows: list[Row] = []
    for hour in expected.rooms_at_work.to_dicts():
        minute = to_minutes(hour["time"])
        booked = {op.room for op in going_ahead if 0 <= minute - (op.standing or 0) < op.length}
        real = rooms_really_at_work(past.cases, minute)
        counts = {"forecast": hour["mean"], "booked": len(booked), "real": real}
        rows.append({"time": minute, **counts, "held": hour["low"] <= real <= hour["high"]})
    for start in expected.starts.drop_nulls("likely").to_dicts():
        op = day.by_id[start["case"]]
        if (began := op.case.actual_start) is not None:
            likely, early, late, ready_by = (
                to_minutes(start[key]) for key in ("likely", "early", "late", "ready_by")
            )
            rows.append(
                {
                    "cases": _GROUPS.get(group_of(day, op), LATER),
                    "forecast": float(likely),
                    "booked": op.standing,
                    "real": began,
                    "held": early <= began <= late,
                    "width": late - early,
                    "before_ready_by": began < ready_by,
                }
            )
    for end in expected.lists.to_dicts():
        if (ended := real_end(day, end["room"])) is not None:
            likely, early, late, booked_end, closes = (
                to_minutes(end[key])
                for key in ("likely", "early", "late", "booked_until", "closes")
            )
            ends = {"forecast": float(likely), "booked": booked_end, "real": ended}
            rows.append(
                ends | {"held": early <= ended <= late, "over": end["over"], "closes": closes}
            )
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
    given = without(runner.hospital, ("arrivals", "delays", "durations"))
    _, basis = fit(lambda _: history, given)
    fitted = basis.fitted
    judging = replace(runner, hospital=fitted, dates=later)  # It shares the list of failures.
    rows = judging.each(_checked_forecast, [{"at": at}])
    hours = rows.drop_nulls("time").with_columns(weekday=pl.col("date").dt.weekday())
    usual = pl.DataFrame(_usual(history, hours["time"].unique()), orient="row", schema=_USUAL)
    hours = hours.join(usual, ["weekday", "time"], "left").with_columns(as_times("time"))
    frames = {"rooms_at_work": _by_hour(hours), "starts": _by_kind(rows)}
    frames["lists"] = _of_the_lists(rows)
    frames["overtime"] = rows.drop_nulls("overtime").select(
        forecast=pl.col("overtime").mean(),
        really=pl.col("real").mean(),
        error=_error("overtime"),
    )
    facts = {"at": at, "fitted": (earlier[0], earlier[-1]), "judged": hours["date"].n_unique()}
    days = hours.select("date", "time", "forecast", "booked", "real").sort("date", "time")
    return Measured(frames | {"days": days}, facts, fitted)


_USUAL = {"weekday": pl.Int8, "time": pl.Int64, "usual": pl.Float64}


def _usual(history: CaseList, times: Iterable[int]) -> Iterator[tuple[int, int, float]]:
    """Yield the mean number of rooms at work for each weekday and time, in the last weeks."""
    weekdays: dict[int, list[tuple[Case, ...]]] = {}
    for date in filter(None, history.dates):
        weekdays.setdefault(date.isoweekday(), []).append(history.on(date))
    for minute in times:
        for weekday, days in weekdays.items():
            counts = [rooms_really_at_work(cases, minute) for cases in days[-RECENT_WEEKS:]]
            yield weekday, minute, sum(counts) / len(counts)


def _error(estimate: str) -> pl.Expr:
    """Return the mean absolute difference between a column of estimates and the real values."""
    return (pl.col(estimate) - pl.col("real")).abs().mean()


def _by_hour(hours: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the number of rooms at work, for each hour that nearly all days have."""
    return (
        hours.filter(pl.len().over("time") >= 0.9 * hours["date"].n_unique())
        .group_by("time")
        .agg(
            really=pl.col("real").mean(),
            bias=(pl.col("forecast") - pl.col("real")).mean(),
            error=_error("forecast"),
            error_as_booked=_error("booked"),
            error_of_weekday_mean=_error("usual"),
            per_cent_in_range=100 * pl.col("held").mean(),
        )
        .sort("time")
    )


def _of_the_lists(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the lists' ends, and the Brier scores for their ending after closing."""
    if "over" not in rows.columns:
        return pl.DataFrame()
    is_late, as_booked = (pl.col(end).gt(pl.col("closes")).cast(int) for end in ("real", "booked"))
    chances = {
        "brier": pl.col("over"),
        "brier_as_booked": as_booked,
        "brier_of_share": is_late.mean(),
    }
    return rows.drop_nulls("over").select(
        count=pl.len(),
        error=_error("forecast"),
        error_as_booked=_error("booked"),
        per_cent_in_range=100 * pl.col("held").mean(),
        **{name: (chance - is_late).pow(2).mean() for name, chance in chances.items()},
    )


def _by_kind(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the errors in the starts of first cases, of later cases and of emergencies."""
    if "cases" not in rows.columns:
        return pl.DataFrame()
    return (
        rows.drop_nulls("cases")
        .group_by("cases")
        .agg(
            count=pl.len(),
            error=_error("forecast"),
            error_as_booked=_error("booked"),
            per_cent_in_range=100 * pl.col("held").mean(),
            width_of_range=pl.col("width").mean(),
            per_cent_before_ready_by=100 * pl.col("before_ready_by").mean(),
        )
        .sort("cases")
    )
