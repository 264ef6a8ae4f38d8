"""Showing any result: as text, as HTML in a notebook, or as a plotly figure."""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING

from orlib.advice.advise import Advice
from orlib.advice.booking import Bookings
from orlib.advice.place import Placements
from orlib.advice.risk import Risk
from orlib.errors import InputError, plural
from orlib.model.day import Day
from orlib.present import advice, forecasts, pilots, placements, replays, schedules, surveys
from orlib.present.blocks import Block, Chart, Folded, Heading, Table, Text
from orlib.present.html import as_html, style
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.plots.theme import Spec
from orlib.present.studies.study import study_blocks
from orlib.present.studies.study import told as told
from orlib.present.terminal import as_text
from orlib.scoring.score import Score
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.shown import Shown
from orlib.simulation.forecast import Forecast
from orlib.workspace.pilot import Pilot

if TYPE_CHECKING:
    from orlib.present.plots.figure import Figure

Drawn = Score | Options | Advice | Placements | Bookings | Forecast | Risk | Day


@singledispatch
def blocks_of(result: Shown) -> list[Block]:
    """Return the full layout of any result, as blocks. Only a `Model` has none registered."""
    from orlib.search.model import Model  # Only somebody who has one waits for cvxpy.

    assert isinstance(result, Model), f"There is no layout for a {type(result).__name__}."
    sizes = "A rule's size is its number of rows, and a penalty's its number of variables."
    paper = f"It has {plural(len(result.start), 'waiting case')}, and minimises equation 22."
    return [
        Heading(f"{result.day.title}: the model"),
        Text(paper if result.objective is result.total else "It has an objective of your own."),
        Table.of(result.to_frame()),
        Text(f"The equations are those of van Essen et al. (2012). {sizes}", "quiet"),
    ]


# Each layout serves the class of its first parameter, and the subclasses that have none.
blocks_of.register(advice.advice_blocks)
blocks_of.register(forecasts.forecast_blocks)
blocks_of.register(forecasts.risk_blocks)
blocks_of.register(placements.booking_blocks)
blocks_of.register(placements.placement_blocks)
blocks_of.register(replays.replay_blocks)
blocks_of.register(schedules.options_blocks)
blocks_of.register(schedules.schedule_blocks)
blocks_of.register(schedules.solution_blocks)
blocks_of.register(study_blocks)
blocks_of.register(surveys.survey_blocks)
blocks_of.register(Pilot, lambda pilot: [*pilots.pilot_lead(pilot), *pilots.pilot_body(pilot)])


def result_as_text(result: Shown) -> str:
    """Return a result as a terminal shows it."""
    return as_text(blocks_of(result))


def result_as_html(result: Shown) -> str:
    """Return a result as a notebook shows it."""
    return f"<style>{style()}</style>{as_html(_in_short(result))}"


def chart_of(result: Shown) -> Spec:
    """Return a result's main chart: a schedule's Gantt chart, or else the first in its layout."""
    if isinstance(result, ScoredSchedule | Options | Advice | Placements | Bookings):
        return gantt(schedule_of(result))
    blocks = [forecasts.recovery_chart(result)] if isinstance(result, Risk) else blocks_of(result)
    for block in blocks:
        if isinstance(block, Chart):
            return block.make()
    problem = f"This {type(result).__name__} has no chart"
    raise InputError.of(problem, "Use to_frame for its figures.")


def _in_short(result: Shown) -> list[Block]:
    """Return a result's layout for a notebook: the main part, with the rest folded away.

    The main part of advice is its recommendation and overview. For any other result it runs to the
    end of the first table.
    """
    blocks = blocks_of(result)
    if isinstance(result, Advice):
        lead = [*advice.recommendation(result), *advice.overview(result), *advice.at_risk(result)]
        return [blocks[0], *lead, Folded("The changes, with their gains and harms", blocks[1:])]
    table_positions = [index for index, block in enumerate(blocks) if isinstance(block, Table)]
    cut = table_positions[0] + 1 if table_positions else len(blocks)
    # A broken rule or a harm is never folded away.
    warnings = [block for block in blocks[cut:] if getattr(block, "tone", None) == "warning"]
    return [*blocks[:cut], *warnings, Folded("More", blocks[cut:])]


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
