"""Choosing the layout for each kind of result, in a terminal and in a notebook."""

from __future__ import annotations

from orlib.advice.advise import Advice
from orlib.advice.place import Placements
from orlib.advice.risk import Risk
from orlib.present import advice, forecasts, pilots, placements, replays, risks, schedules, surveys
from orlib.present.blocks import Block, Folded, Table
from orlib.present.board import board
from orlib.present.html import as_html, style
from orlib.present.plots.plot import as_figure as as_figure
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


def result_as_text(result: Shown) -> str:
    """Return a result as a terminal shows it."""
    return as_text(blocks_of(result))


def result_as_html(result: Shown) -> str:
    """Return a result as a notebook shows it."""
    return f"<style>{style()}</style>{as_html(_in_short(result))}"


def blocks_of(result: Shown) -> list[Block]:
    """Return the full layout of any result, as blocks."""
    match result:
        case Advice():
            return advice.advice_blocks(result)
        case Forecast():
            return forecasts.forecast_blocks(result)
        case Options():
            return schedules.options_blocks(result)
        case Solution():
            return schedules.solution_blocks(result)
        case Replay():
            return replays.replay_blocks(result)
        case ScoredSchedule():
            return schedules.schedule_blocks(result)
        case Placements():
            return placements.placement_blocks(result)
        case Risk():
            return risks.risk_blocks(result)
        case Pilot():
            return [*pilots.pilot_lead(result), *pilots.pilot_body(result)]
        case Survey():
            return surveys.survey_blocks(result)
        case Study():
            return study_blocks(result)
    raise TypeError(f"There is no layout for a {type(result).__name__}.")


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
