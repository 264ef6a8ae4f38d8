"""The public function `forecast`, which says how a day will likely go."""

from __future__ import annotations

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.forecast import Forecast
from orlib.simulation.draws import check_seed
from orlib.simulation.whole_days import for_a_forecast


def forecast(day: Day, *, seed: int = 0) -> Forecast:
    """Forecast the rooms at work in each hour of a day, and when each case starts.

    The day is simulated many times. The runs include the cases still to come, drawn from the
    hospital's `[arrivals]`, and a coordinator who follows the policy `habit`.

    Parameters
    ----------
    day
        The day, viewed as the plan or at a clock time.
    seed
        The seed of the random draws. The same day, settings and seed give the same forecast.

    Returns
    -------
    Forecast
        The rooms at work, the patients in recovery and the likely starts, with their ranges.

    Raises
    ------
    InputError
        If the day is viewed in hindsight or has no room, or the seed is negative.

    Examples
    --------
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
