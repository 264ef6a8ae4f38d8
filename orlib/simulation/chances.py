"""What may come of a schedule, over many simulated afternoons."""

from __future__ import annotations

from collections.abc import Mapping

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.options import Options
from orlib.results.risks import Risk
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution
from orlib.scoring.score import Score
from orlib.simulation.afternoons import Afternoons, as_row, draw_lengths
from orlib.simulation.outcomes import Outcomes

MOST_DRAWS = 5_000_000
"""Runs times cases, which take about 100 bytes each."""


def risk(
    schedules: Day | Score | Options | Mapping[str, Score], *, runs: int = 1000, seed: int = 0
) -> Risk:
    """Simulates the rest of the day under a schedule, or under each of a result's schedules.

    Lengths are drawn from `[durations]`, the same ones for every schedule. Nobody reschedules
    again, and no new emergency arrives.
    """
    if isinstance(schedules, Day):
        schedules = ScoredSchedule.standing_on(schedules)
    if isinstance(schedules, Options | Solution):
        schedules = {"standing": schedules.standing, **schedules.offers}
    elif isinstance(schedules, Score):
        name = "standing" if schedules.starts == schedules.day.standing else "this schedule"
        schedules = {name: schedules}
    day = next(iter(schedules.values())).day
    if any(score.day != day for score in schedules.values()):
        raise InputError.of("The schedules are of different views", "Simulate each on its own.")
    if day.at == "hindsight":
        raise InputError.of("With hindsight nothing is uncertain", "Use a clock time or the plan.")
    if not day.operations:
        raise InputError.of("There is no case in view to simulate", "Choose another day or time.")
    if not 2 <= runs <= (most := MOST_DRAWS // len(day.operations)) or seed < 0:
        remedy = f"Ask for 2 to {most:,} runs, and a seed of 0 or more."
        raise InputError.of(f"{runs:,} runs with seed {seed} cannot be simulated", remedy)
    afternoons, lengths = Afternoons(day), draw_lengths(day, runs, seed)
    outcomes = {
        name: Outcomes(afternoons, afternoons.play(lengths, as_row(day, score.starts)), lengths)
        for name, score in schedules.items()
    }
    return Risk(day, schedules, outcomes, runs, seed)
