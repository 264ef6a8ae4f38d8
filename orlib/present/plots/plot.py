"""The public `plot_*` functions, which draw a schedule as a plotly figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

from orlib.advice.advise import Advice
from orlib.advice.booking import Bookings
from orlib.advice.place import Placements
from orlib.advice.risk import Risk
from orlib.errors import InputError
from orlib.model.day import Day
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.plots.theme import Spec
from orlib.scoring.score import Score
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.simulation.forecast import Forecast

if TYPE_CHECKING:
    from orlib.present.plots.figure import Figure

Drawn = Score | Options | Advice | Placements | Bookings | Forecast | Risk | Day


def plot_gantt(schedule: Drawn) -> Figure:
    """Draw a schedule as a Gantt chart, with a row of cases for each room.

    It also shows planned and standing times, breaks and broken rules.

    Parameters
    ----------
    schedule
        The schedule to draw. A day gives its standing schedule, advice gives the advised
        schedule, and a room's options give the best option.

    Returns
    -------
    Figure
        The chart, as a plotly figure.
    """
    return as_figure(gantt(schedule_of(schedule)))


def plot_loads(schedule: Drawn) -> Figure:
    """Draw the load on holding, recovery and X-ray against their capacity, over the day.

    It also has a row of tasks for each anaesthetist.

    Parameters
    ----------
    schedule
        The schedule to draw. A day gives its standing schedule, advice gives the advised
        schedule, and a room's options give the best option.

    Returns
    -------
    Figure
        The chart, as a plotly figure.
    """
    return as_figure(loads(schedule_of(schedule)))


def plot_penalties(schedule: Drawn) -> Figure:
    """Draw who gains and who pays compared with the standing schedule, and for which cases.

    For the standing schedule itself, it draws what each stakeholder pays. For an option that
    simulation chose, it draws the simulated means in real units.

    Parameters
    ----------
    schedule
        The schedule to draw. A day gives its standing schedule, advice gives the advised
        schedule, and a room's options give the best option.

    Returns
    -------
    Figure
        The chart, as a plotly figure.
    """
    return as_figure(gains_and_costs(schedule_of(schedule)))


def plot_curves(schedule: Drawn) -> Figure:
    """Draw each stakeholder's penalty curves, with the day's cases marked on them.

    Parameters
    ----------
    schedule
        The schedule to draw. A day gives its standing schedule, advice gives the advised
        schedule, and a room's options give the best option.

    Returns
    -------
    Figure
        The chart, as a plotly figure.
    """
    return as_figure(curves(schedule_of(schedule)))


def as_figure(spec: Spec) -> Figure:
    """Return a chart's dictionary as a plotly figure."""
    from orlib.present.plots.figure import Figure  # The commands should not wait for plotly.

    return Figure.of(spec)


def schedule_of(schedule: Drawn) -> Score:
    """Return the schedule to draw: a day's standing one, the advised one, or the best option."""
    match schedule:
        case Score():
            return schedule
        case Day():
            return ScoredSchedule.standing_on(schedule)
        case Forecast():
            return ScoredSchedule.standing_on(schedule.day)
        case Advice():
            return schedule.schedule
        case Options() | Placements() | Bookings():
            return schedule.best
        case Risk():
            return [*schedule.schedules.values()][-1]
    remedy = "Give a day, or a result about one. Other results have the method plot."
    raise InputError.of(f"A {type(schedule).__name__} has no schedule to draw", remedy)
