"""From a schedule to a plotly figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

from orlib.plots.gantt import gantt
from orlib.plots.loads import loads
from orlib.plots.penalties import curves, gains_and_costs
from orlib.plots.theme import Spec
from orlib.scoring.score import Score

if TYPE_CHECKING:
    from orlib.plots.figure import Figure


def as_figure(spec: Spec) -> Figure:
    from orlib.plots.figure import Figure  # The commands should not wait for plotly.

    return Figure.of(spec)


def plot_gantt(schedule: Score) -> Figure:
    """A row per room, with planned, standing and proposed times, breaks and broken rules."""
    return as_figure(gantt(schedule))


def plot_loads(schedule: Score) -> Figure:
    """Holding, recovery and X-ray against their capacity, and each anaesthetist's tasks."""
    return as_figure(loads(schedule))


def plot_penalties(schedule: Score) -> Figure:
    """Who gains and who pays against the standing schedule, and for which cases."""
    return as_figure(gains_and_costs(schedule))


def plot_curves(schedule: Score) -> Figure:
    """Each stakeholder's curve, with the day's cases on it."""
    return as_figure(curves(schedule))
