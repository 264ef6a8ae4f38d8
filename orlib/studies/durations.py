"""Which bookings are off, and whether a fit to earlier days foretells later ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from orlib.display.blocks import Chart
from orlib.errors import plural
from orlib.model.case import Case
from orlib.model.durations import Forecast
from orlib.model.hospital import Durations
from orlib.plots import charts
from orlib.results.study import Results
from orlib.simulation.fitting import LEAST_CASES, finished, fit_durations
from orlib.studies.runner import Runner

EVERY = 15
"""A running case's end is asked for this often, from its start on."""
BOOKED, FITTED = "booked, or one more minute", "fitted to the earlier days"
_ENOUGH, _OFF, _CHARTED = 5, 10, 15


def errors(cases: list[tuple[Forecast, int]]) -> tuple[float, float]:
    """From forecasts and true lengths: the mean minutes off, and the per cent in range."""
    asked = [(replace(f, elapsed=t), took) for f, took in cases for t in range(0, took, EVERY)]
    off = sum(abs(forecast.length() - took) for forecast, took in asked)
    inside = sum(forecast.length(0.1) <= took <= forecast.length(0.9) for forecast, took in asked)
    return off / len(asked), 100 * inside / len(asked)


def _check(past: pl.DataFrame, own: Durations) -> pl.DataFrame:
    dates = past["date"].unique().sort()
    later = pl.col("date").is_in(dates[(len(dates) + 1) // 2 :].implode(), nulls_equal=True)
    ways = {
        BOOKED: Durations(spread=0),
        "the hospital's settings": own,
        FITTED: fit_durations(past.filter(~later))[0],
    }
    columns = past.filter(later).select("took", "expected_duration", "procedure", "specialty")
    tried = [(row.pop("took"), Case(id="", **row)) for row in columns.iter_rows(named=True)]
    rows = []
    for name, durations in ways.items() if tried else ():
        off, inside = errors([(Forecast.of(case, durations), took) for took, case in tried])
        rows.append((name, len(tried), off, inside if durations.spread else None))
    schema = {"estimate": str, "cases": int, "minutes_off": float, "per_cent_in_range": float}
    table = pl.DataFrame(rows, schema, orient="row")
    ratio = pl.col("minutes_off") / pl.col("minutes_off").first()
    return table.with_columns(against_booked=pl.when(ratio.is_finite()).then(ratio))


def durations(runner: Runner) -> Results:
    chosen = pl.col("date").is_in(
        pl.Series(runner.dates, dtype=pl.Date).implode(), nulls_equal=True
    )
    past = finished(runner.cases.frame.filter(chosen))
    fitted, basis = fit_durations(past)
    booked, took = pl.col("expected_duration"), pl.col("took")
    bookings = (
        past.group_by(procedure=pl.coalesce("procedure", "specialty", pl.lit("not given")))
        .agg(
            cases=pl.len(),
            median_booked=booked.median(),
            median_taken=took.median(),
            per_cent_off=100 * ((took / booked).median() - 1),
        )
        .filter(pl.col("cases") >= _ENOUGH)
        .sort(-pl.col("per_cent_off").abs(), "procedure")
    )
    check, worst = _check(past, runner.hospital.durations), bookings.head(_CHARTED)
    series = {"per cent off": worst["per_cent_off"].to_list()}
    title, unit = "Bookings that are furthest off", "per cent longer than booked"
    return Results(
        title="Lengths",
        summary=[*_summary(bookings, check, fitted if len(past) >= LEAST_CASES else None), basis],
        frames={"check": check, "bookings": bookings},
        charts={
            "bookings": Chart(
                lambda: charts.bars(title, worst["procedure"].to_list(), series, unit)
            )
        },
        method=[
            "The check fits the first half of the days and is tried on the rest. Each case's "
            "end is "
            f"estimated every {EVERY} minutes while it runs; the range should hold 80% of the "
            "ends.",
            f"A procedure is listed if it has at least {_ENOUGH} finished cases.",
        ],
        calibrated=runner.hospital.model_copy(update={"durations": fitted}),
    )


def _summary(
    bookings: pl.DataFrame, check: pl.DataFrame, fitted: Durations | None
) -> Iterator[str]:
    if fitted:
        yield f"The middle case takes {fitted.bias:.0%} of its booked length."
    off = bookings.filter(pl.col("per_cent_off").abs() > _OFF)
    for worst in off.head(1).iter_rows(named=True):
        yield (
            f"{len(off)} of {plural(len(bookings), 'procedure')} are off by more than {_OFF}%; "
            f"{worst['procedure']} the most, at {worst['per_cent_off']:+.0f}%."
        )
    if check.is_empty():
        yield "A check on later days needs at least two days with finished cases."
        return
    booked, _, fit = check.iter_rows(named=True)
    yield (
        f"On later days the fit misses a running case's end by {fit['minutes_off']:.1f} minutes, "
        f"against {booked['minutes_off']:.1f} for the booked length."
    )
