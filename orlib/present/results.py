"""Choosing the layout for each kind of result, in a terminal and in a notebook."""

from __future__ import annotations

from collections.abc import Callable

from orlib.advice.advise import Advice
from orlib.advice.booking import Bookings
from orlib.advice.place import Placements
from orlib.advice.risk import Risk
from orlib.errors import InputError, plural
from orlib.present import advice, forecasts, pilots, placements, replays, risks, schedules, surveys
from orlib.present.blocks import Block, Chart, Folded, Heading, Table, Text
from orlib.present.board import board
from orlib.present.html import as_html, style
from orlib.present.plots.gantt import gantt
from orlib.present.plots.plot import as_figure as as_figure
from orlib.present.plots.plot import schedule_of
from orlib.present.plots.theme import Spec
from orlib.present.studies.study import study_blocks
from orlib.present.studies.study import told as told
from orlib.present.terminal import as_text
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.shown import Shown
from orlib.simulation.forecast import Forecast
from orlib.studies.replays.replay import Replay
from orlib.studies.result import Study
from orlib.studies.survey import Survey
from orlib.workspace.pilot import Pilot

_LAYOUTS: dict[type, Callable[..., list[Block]]] = {
    Advice: advice.advice_blocks,
    Bookings: placements.booking_blocks,
    Forecast: forecasts.forecast_blocks,
    Options: schedules.options_blocks,
    Pilot: lambda pilot: [*pilots.pilot_lead(pilot), *pilots.pilot_body(pilot)],
    Placements: placements.placement_blocks,
    Replay: replays.replay_blocks,
    Risk: risks.risk_blocks,
    ScoredSchedule: schedules.schedule_blocks,
    Solution: schedules.solution_blocks,
    Study: study_blocks,
    Survey: surveys.survey_blocks,
}
"""The layout of each class of result. A subclass that has none takes that of its base."""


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
    blocks = [risks.recovery_chart(result)] if isinstance(result, Risk) else blocks_of(result)
    for block in blocks:
        if isinstance(block, Chart):
            return block.make()
    problem = f"This {type(result).__name__} has no chart"
    raise InputError.of(problem, "Use to_frame for its figures.")


def blocks_of(result: Shown) -> list[Block]:
    """Return the full layout of any result, as blocks."""
    for kind in type(result).__mro__:
        if kind in _LAYOUTS:
            return _LAYOUTS[kind](result)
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


def _in_short(result: Shown) -> list[Block]:
    """Return a result's layout for a notebook: the main part, with the rest folded away.

    The main part of advice is its recommendation and the board. For any other result it runs to the
    end of the first table.
    """
    blocks = blocks_of(result)
    if isinstance(result, Advice):
        lead = [*advice.recommendation(result), advice.before_and_after(result.evidence.whole)]
        lead += [board(result.outlook, result), *advice.at_risk(result)]
        return [blocks[0], *lead, Folded("The changes, with their gains and harms", blocks[1:])]
    table_positions = [index for index, block in enumerate(blocks) if isinstance(block, Table)]
    cut = table_positions[0] + 1 if table_positions else len(blocks)
    # A broken rule or a harm is never folded away.
    warnings = [block for block in blocks[cut:] if getattr(block, "tone", None) == "warning"]
    return [*blocks[:cut], *warnings, Folded("More", blocks[cut:])]
