"""The durations study: which bookings are off, and how well a fit predicts later days."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from orlib.model.case import Case
from orlib.model.caselist import only_on
from orlib.model.durations import Durations, LengthForecast
from orlib.model.names import folded
from orlib.studies.fitting.durations import finished, fit_durations
from orlib.studies.result import Measured
from orlib.studies.runner import Runner

EVERY = 15
"""A running case's length is forecast anew after every so many minutes, from its start on."""
BOOKED, FITTED = "booked, or one more minute", "fitted to the earlier days"
PREDICTED = "the list's own predictions"
_BOOKING = ("expected_duration", "procedure", "specialty")
_PREDICTIONS = ("likely_duration", "duration_spread")
ENOUGH = 5
"""A group of cases needs at least this many to get a row in a table of bookings."""


def errors(cases: list[tuple[LengthForecast, int]]) -> tuple[float, float]:
    """Return the forecasts' mean error in minutes, and the per cent of 80% ranges that held.

    Each pair is a case's forecast and its true length. It is judged at the case's start, and again
    every `EVERY` minutes while the case runs.
    """
    asked = [(replace(f, elapsed=t), took) for f, took in cases for t in range(0, took, EVERY)]
    off = sum(abs(forecast.length() - took) for forecast, took in asked)
    inside = sum(forecast.length(0.1) <= took <= forecast.length(0.9) for forecast, took in asked)
    return off / len(asked), 100 * inside / len(asked)


def _compare_estimates(past: pl.DataFrame, settings: Durations) -> pl.DataFrame:
    """Compare estimates of length on the later half of the days.

    They are the booked length, the hospital's settings, a fit to the earlier half, and the list's
    own predictions, which that fit completes.
    """
    dates = past["date"].unique().sort()
    later = pl.col("date").is_in(dates[(len(dates) + 1) // 2 :].implode(), nulls_equal=True)
    fitted = fit_durations(past.filter(~later))
    estimates = {BOOKED: Durations(spread=0), "the hospital's settings": settings, FITTED: fitted}
    tried = past.filter(later)
    if any(tried[name].count() for name in _PREDICTIONS):
        estimates[PREDICTED] = fitted
    rows = []
    for name, durations in estimates.items() if len(tried) else ():
        known = tried.select(*_BOOKING, *(_PREDICTIONS if name == PREDICTED else ())).to_dicts()
        forecasts = (LengthForecast.of(Case(id="", **row), durations) for row in known)
        off, inside = errors([*zip(forecasts, tried["took"], strict=True)])
        rows.append((name, len(tried), off, None if name == BOOKED else inside))
    schema = {"estimate": str, "cases": int, "minutes_off": float, "per_cent_in_range": float}
    table = pl.DataFrame(rows, schema, orient="row")
    ratio = pl.col("minutes_off") / pl.col("minutes_off").first()
    return table.with_columns(against_booked=pl.when(ratio.is_finite()).then(ratio))


def durations(runner: Runner) -> Measured:
    """Compare booked with true lengths, check the estimates of length, and fit `[durations]`."""
    past = finished(only_on(runner.cases, runner.dates).in_minutes)
    fitted = fit_durations(past)
    rooms = runner.hospital.rooms.items()
    sites = runner.cases.sites | {folded(name): room.site for name, room in rooms if room.site}
    groups = {"bookings": pl.coalesce("procedure", "specialty")}
    if past["procedure"].count() and past["specialty"].count():
        groups["bookings_by_specialty"] = pl.col("specialty")
    if len(set(sites.values())) > 1:
        of_cases = [sites.get(folded(room or "")) for room in past["room"]]
        groups["bookings_by_site"] = pl.lit(pl.Series("site", of_cases, pl.String))
    frames = {name: _bookings(past, group) for name, group in groups.items()}
    check = _compare_estimates(past, runner.hospital.durations)
    calibrated = runner.hospital.model_copy(update={"durations": fitted})
    group = "procedure" if past["procedure"].count() else "specialty"
    facts = {"fitted": fitted, "count": len(past), "group": group}
    return Measured({"check": check, **frames}, facts, calibrated)


def _bookings(past: pl.DataFrame, group: pl.Expr) -> pl.DataFrame:
    """Return how the booked lengths compare with the true ones, with a row for each group.

    It has both medians and sums, since the median case can be booked well while a few long ones
    overrun by hundreds of hours.
    """
    booked, took = pl.col("expected_duration").cast(pl.Int64), pl.col("took").cast(pl.Int64)
    table = past.group_by(group.fill_null("not given")).agg(
        cases=pl.len(),
        median_booked=booked.median(),
        median_taken=took.median(),
        per_cent_off=100 * ((took / booked).median() - 1),
        hours_over=(took - booked).sum() / 60,
        per_cent_over=100 * (took.sum() / booked.sum() - 1),
    )
    return table.filter(pl.col("cases") >= ENOUGH).sort(-pl.col("hours_over").abs(), pl.nth(0))
