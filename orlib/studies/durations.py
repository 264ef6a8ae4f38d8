"""Which bookings are off, and whether a fit to earlier days foretells later ones."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from orlib.fitting.durations import finished, fit_durations
from orlib.model.case import Case
from orlib.model.caselist import only_on
from orlib.model.durations import Durations, LengthForecast
from orlib.model.names import folded
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

EVERY = 15
"""A running case's end is asked for this often, from its start on."""
BOOKED, FITTED = "booked, or one more minute", "fitted to the earlier days"
ENOUGH = 5


def errors(cases: list[tuple[LengthForecast, int]]) -> tuple[float, float]:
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
        FITTED: fit_durations(past.filter(~later)),
    }
    columns = past.filter(later).select("took", "expected_duration", "procedure", "specialty")
    tried = [(row.pop("took"), Case(id="", **row)) for row in columns.iter_rows(named=True)]
    rows = []
    for name, durations in ways.items() if tried else ():
        off, inside = errors([(LengthForecast.of(case, durations), took) for took, case in tried])
        rows.append((name, len(tried), off, inside if durations.spread else None))
    schema = {"estimate": str, "cases": int, "minutes_off": float, "per_cent_in_range": float}
    table = pl.DataFrame(rows, schema, orient="row")
    ratio = pl.col("minutes_off") / pl.col("minutes_off").first()
    return table.with_columns(against_booked=pl.when(ratio.is_finite()).then(ratio))


def durations(runner: Runner) -> Measured:
    past = finished(only_on(runner.cases, runner.dates).frame)
    fitted = fit_durations(past)
    label = pl.coalesce("procedure", "specialty", pl.lit("not given"))
    frames = {"bookings": _bookings(past, label.alias("procedure"))}
    if past["procedure"].count() and past["specialty"].count():
        frames["bookings_by_specialty"] = _bookings(
            past, pl.col("specialty").fill_null("not given")
        )
    if len(set((sites := _sites(runner)).values())) > 1:
        of_rooms = {room: sites.get(folded(room)) for room in past["room"].drop_nulls().unique()}
        site = pl.col("room").replace_strict(of_rooms, default=None, return_dtype=pl.String)
        frames["bookings_by_site"] = _bookings(past, site.fill_null("not given").alias("site"))
    check = _check(past, runner.hospital.durations)
    calibrated = runner.hospital.model_copy(update={"durations": fitted})
    group = "procedure" if past["procedure"].count() else "specialty"
    facts = {"fitted": fitted, "count": len(past), "group": group}
    return Measured({"check": check, **frames}, facts, calibrated)


def _sites(runner: Runner) -> dict[str, str]:
    """Gives each room's site, by the room's folded name."""
    rooms = runner.hospital.rooms.items()
    return runner.cases.sites | {folded(name): room.site for name, room in rooms if room.site}


def _bookings(past: pl.DataFrame, group: pl.Expr) -> pl.DataFrame:
    """The middle case can be booked well while a few long ones overrun by hundreds of hours."""
    booked, took = pl.col("expected_duration").cast(pl.Int64), pl.col("took").cast(pl.Int64)
    return (
        past.group_by(group)
        .agg(
            cases=pl.len(),
            median_booked=booked.median(),
            median_taken=took.median(),
            per_cent_off=100 * ((took / booked).median() - 1),
            hours_over=(took - booked).sum() / 60,
            per_cent_over=100 * (took.sum() / booked.sum() - 1),
        )
        .filter(pl.col("cases") >= ENOUGH)
        .sort(-pl.col("hours_over").abs(), pl.nth(0))
    )
