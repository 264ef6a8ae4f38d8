"""How a schedule plays out against leaving the day alone."""

from __future__ import annotations

from collections.abc import Iterable

from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.effects import Comparison
from orlib.simulation.rollouts import Rollouts

RUNS = 512


def against_leaving(day: Day, schedules: Iterable[Schedule]) -> list[Comparison]:
    """Each schedule as announced at a clock time, with nobody deciding again."""
    rollouts = Rollouts(day, RUNS, seed=0)
    left_alone = rollouts.played()
    return [Comparison(left_alone, rollouts.played(own.as_changes())) for own in schedules]
