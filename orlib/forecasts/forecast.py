"""Forecasting a day, for the afternoon before or while it runs."""

from __future__ import annotations

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.forecast import Forecast
from orlib.simulation.draws import check_seed
from orlib.simulation.whole_days import for_a_forecast


def forecast(day: Day, *, seed: int = 0) -> Forecast:
    """Says how a day will likely go: the rooms at work by hour, and when each case starts.

    The day is played many times, with the cases still to come by the hospital's `[arrivals]`, and
    with a coordinator who follows the policy `habit`. The same day, settings and `seed` give the
    same forecast.

    Gives a `Forecast`. Raises `InputError` for hindsight, and for a day that has no room.

    >>> orlib.forecast(day).rooms_at_work["time"][0]
    '11:00'
    """
    if day.at == "hindsight":
        remedy = "Give plan, or a clock time. To check past forecasts, use the study forecasts."
        raise InputError.of("With hindsight there is nothing to forecast", remedy)
    if not day.rooms:
        remedy = "List the rooms under [rooms] in the hospital file, as orlib init does."
        raise InputError.of("This day has no room to forecast for", remedy)
    check_seed(seed)
    days = for_a_forecast(day, seed)
    return Forecast(day, days.played(), days.with_enough_teams())
