"""The forecasts study in words and a chart."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator

from orlib.errors import plural
from orlib.model.clock import time_of_day
from orlib.model.day import At
from orlib.present.plots import charts, theme
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames

_ERRORS = {
    "forecast": "error",
    "as booked": "error_as_booked",
    "the weekday's mean": "error_of_weekday_mean",
}


def words(frames: Frames, at: At, fitted: tuple[dt.date, dt.date], judged: int) -> StudyWords:
    """Return the forecasts study's text, and a chart of its errors by hour.

    `fitted` is the first and last day that the settings were fitted to, and `judged` is the number
    of later days that were forecast.
    """
    hours = frames["rooms_at_work"]
    series = {name: hours[column] for name, column in _ERRORS.items()}
    title, rooms = "The error in rooms at work", theme.axis("rooms")
    when = f"at {time_of_day(at)}" if isinstance(at, int) else "from the plan"
    return StudyWords(
        title="Forecasts against what happened",
        summary=list(_summary(frames)),
        charts={"errors": charts.by_time(title, hours["time"], series, rooms, "lines+markers")},
        method=[
            f"The settings were fitted to {fitted[0]} to {fitted[1]}, as orlib init does. Then "
            f"{plural(judged, 'later day')} with a plan were forecast {when}.",
            "An error is the mean distance from what happened, in rooms or in minutes. A positive "
            "bias means that the forecast was too high.",
            "A range should hold 80% of the time, and 5% of cases should start before 'ready by'.",
            "A Brier score is the mean squared error of a chance, so lower is better. The share is "
            "that of all these lists that ended after closing.",
        ],
    )


def _summary(frames: Frames) -> Iterator[str]:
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
            f"A list's end is off by {row['error']:.0f} minutes, against "
            f"{row['error_as_booked']:.0f} as booked, and its 80% range held "
            f"{row['per_cent_in_range']:.0f}% of the time. The chance of ending after closing has "
            f"a Brier score of {row['brier']:.3f}, against {row['brier_as_booked']:.3f} as booked."
        )
    expected, really, _ = frames["overtime"].row(0)
    yield f"A day's overtime was forecast at {expected:,.0f} minutes, and was really {really:,.0f}."
    for row in frames["starts"].to_dicts():
        kind = "an emergency" if row["cases"] == "emergency" else f"a case that is {row['cases']}"
        yield (
            f"The start of {kind} is off by {row['error']:.0f} minutes, against "
            f"{row['error_as_booked']:.0f} as booked. Its 80% range held "
            f"{row['per_cent_in_range']:.0f}% of the time."
        )
