"""The studies of how well lengths and days are foreseen, in words and charts."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator

import polars as pl

from orlib.errors import plural
from orlib.model.clock import time_of_day
from orlib.model.day import At
from orlib.model.durations import Durations
from orlib.present.plots import charts, theme
from orlib.present.studies.tables import frames_and_charts
from orlib.studies.durations import ENOUGH, EVERY
from orlib.studies.fitting.comments import lengths_basis
from orlib.studies.fitting.durations import LEAST_CASES
from orlib.studies.past_day import Row
from orlib.studies.result import Frames, StudyWords

_OFF_PER_CENT = 10
"""A procedure's bookings count as wrong if its hours differ by more than this from them."""
_BARS = 15
_ERRORS = {
    "forecast": "error",
    "as booked": "error_as_booked",
    "the weekday's mean": "error_of_weekday_mean",
}


def durations(frames: Frames, fitted: Durations, count: int, group: str) -> StudyWords:
    """Return the durations study's text, and a chart of the bookings that are furthest off.

    `fitted` is the fit to `count` finished cases. `group` is "procedure", or "specialty" if the
    list names no procedures.
    """
    bookings = frames["bookings"]
    summary = [*_furthest_off(bookings, group)]
    if count >= LEAST_CASES:
        summary.append(f"The middle case takes {fitted.bias:.0%} of its booked length.")
    summary += _on_later_days(frames["check"]), lengths_basis(count, is_booked=True)
    names, hours = bookings.head(_BARS)["procedure", "hours_over"]
    title, unit = "Bookings that are furthest off", "hours longer than booked"
    plots = {"bookings": charts.bars(title, names, {"hours over": hours}, unit)}
    method = [
        "The check fits the first half of the days and is tried on the rest. Each case's end is "
        f"estimated every {EVERY} minutes while it runs; the range should hold 80% of the ends.",
        f"A {group} is listed if it has at least {ENOUGH} finished cases. Hours over is the time "
        "taken less the time booked, summed over its cases.",
    ]
    headers = {"procedure": group, "per_cent_off": "median, per cent over"}
    shown = {name: frame.rename(headers, strict=False) for name, frame in frames.items()}
    return StudyWords("Lengths", summary, plots, method, [*frames_and_charts(shown, plots)])


def _furthest_off(bookings: pl.DataFrame, group: str) -> Iterator[str]:
    """Yield which group is furthest from its booked hours, and how many groups are far off."""
    off = len(bookings.filter(pl.col("per_cent_over").abs() > _OFF_PER_CENT))
    of_all = plural(len(bookings), group, "specialties" if group == "specialty" else None)
    for worst in bookings.head(1).filter(pl.col("hours_over") != 0).to_dicts():
        way = "longer" if worst["hours_over"] > 0 else "less"
        yield (
            f"{worst['procedure']} took {abs(worst['hours_over']):,.0f} hours {way} than booked in "
            f"all ({worst['per_cent_over']:+.0f}%), which is the largest difference. The booked "
            f"hours are off by more than {_OFF_PER_CENT}% for {off} of {of_all}."
        )


def _on_later_days(check: pl.DataFrame) -> str:
    """Return a sentence on how well the fitted lengths predict ends on days that they never saw.

    `check` comes from fitting the first half of the list's days and testing on the later half.
    """
    if check.is_empty():
        return "A check on later days needs at least two days with finished cases."
    booked, _, fit, *predicted = check.iter_rows(named=True)
    return (
        f"On later days the fit misses a running case's end by {fit['minutes_off']:.1f} minutes, "
        f"against {booked['minutes_off']:.1f} for the booked length."
    ) + "".join(
        f" The list's own predictions miss by {row['minutes_off']:.1f}, and their 80% ranges hold "
        f"{row['per_cent_in_range']:.0f}% of the time."
        for row in predicted
    )


def forecasts(frames: Frames, at: At, fitted: tuple[dt.date, dt.date], judged: int) -> StudyWords:
    """Return the forecasts study's text, and a chart of its errors by hour.

    `fitted` is the first and last day that the settings were fitted to, and `judged` is the number
    of later days that were forecast.
    """
    hours = frames["rooms_at_work"]
    series = {name: hours[column] for name, column in _ERRORS.items()}
    title, rooms = "The error in rooms at work", theme.axis("rooms")
    plots = {"errors": charts.by_time(title, hours["time"], series, rooms, "lines+markers")}
    when = f"at {time_of_day(at)}" if isinstance(at, int) else "from the plan"
    method = [
        f"The settings were fitted to {fitted[0]} to {fitted[1]}, as orlib init does. Then "
        f"{plural(judged, 'later day')} with a plan were forecast {when}.",
        "An error is the mean distance from what happened, in rooms or in minutes. A positive "
        "bias means that the forecast was too high.",
        "A range should hold 80% of the time, and 5% of cases should start before 'ready by'.",
        "A Brier score is the mean squared error of a chance, so lower is better. The share is "
        "that of all these lists that ended after closing.",
    ]
    return StudyWords("Forecasts against what happened", [*_errors(frames)], plots, method)


def _errors(frames: Frames) -> Iterator[str]:
    """Yield how far off the forecast and the bookings were, for rooms at work and for starts."""
    errors = frames["rooms_at_work"].select(*_ERRORS.values()).mean()
    forecast, booked, weekday_mean = errors.row(0)
    also = "" if weekday_mean is None else f", and the weekday's mean by {weekday_mean:.1f}"
    yield (
        f"Over all hours, the forecast of rooms at work is off by {forecast:.1f} rooms on average. "
        f"The booked times are off by {booked:.1f}{also}."
    )
    for row in frames["lists"].to_dicts():
        yield (
            f"A list's end {_off_by(row)} The chance of ending after closing has a Brier score of "
            f"{row['brier']:.3f}, against {row['brier_as_booked']:.3f} as booked."
        )
    expected, really, _ = frames["overtime"].row(0)
    yield f"A day's overtime was forecast at {expected:,.0f} minutes, and was really {really:,.0f}."
    for row in frames["starts"].to_dicts():
        kind = "an emergency" if row["cases"] == "emergency" else f"a case that is {row['cases']}"
        yield f"The start of {kind} {_off_by(row)}"


def _off_by(row: Row) -> str:
    return (
        f"is off by {row['error']:.0f} minutes, against {row['error_as_booked']:.0f} as booked. "
        f"Its 80% range held {row['per_cent_in_range']:.0f}% of the time."
    )
