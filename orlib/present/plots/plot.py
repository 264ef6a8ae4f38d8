"""From a schedule to a plotly figure. Of a day it is the standing one; of options, the best."""

from __future__ import annotations

from typing import TYPE_CHECKING

from orlib.model.day import Day
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import curves, gains_and_costs
from orlib.present.plots.theme import Spec
from orlib.results.advice import Advice
from orlib.results.options import Options
from orlib.results.scored import ScoredSchedule
from orlib.scoring.score import Score

if TYPE_CHECKING:
    from orlib.present.plots.figure import Figure


def as_figure(spec: Spec) -> Figure:
    from orlib.present.plots.figure import Figure  # The commands should not wait for plotly.

    return Figure.of(spec)


def _meant(schedule: Score | Options | Advice | Day) -> Score:
    if isinstance(schedule, Day):
        return ScoredSchedule.standing_on(schedule)
    if isinstance(schedule, Advice):
        return schedule.schedule
    return schedule.best if isinstance(schedule, Options) else schedule


def plot_gantt(schedule: Score | Options | Advice | Day) -> Figure:
    """A row per room, with planned, standing and proposed times, breaks and broken rules.

    Takes a schedule, a day, advice or options, and gives a plotly figure.
    """
    return as_figure(gantt(_meant(schedule)))


def plot_loads(schedule: Score | Options | Advice | Day) -> Figure:
    """Holding, recovery and X-ray against their capacity, and each anaesthetist's tasks.

    Takes a schedule, a day, advice or options, and gives a plotly figure.
    """
    return as_figure(loads(_meant(schedule)))


def plot_penalties(schedule: Score | Options | Advice | Day) -> Figure:
    """Who gains and who pays against the standing schedule, and for which cases.

    Takes a schedule, a day, advice or options, and gives a plotly figure.
    """
    return as_figure(gains_and_costs(_meant(schedule)))


def plot_curves(schedule: Score | Options | Advice | Day) -> Figure:
    """Each stakeholder's curve, with the day's cases on it.

    Takes a schedule, a day, advice or options, and gives a plotly figure.
    """
    return as_figure(curves(_meant(schedule)))
