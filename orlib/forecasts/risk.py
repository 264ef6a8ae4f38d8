"""The public function `risk`, which simulates the rest of a day under one or more schedules."""

from __future__ import annotations

from collections.abc import Mapping

from orlib.errors import InputError, plural
from orlib.model.change import Change
from orlib.model.day import Day
from orlib.results.advice import Advice
from orlib.results.options import Options
from orlib.results.risk import Risk
from orlib.results.scored import ScheduleAfterChanges, ScoredSchedule
from orlib.results.solution import Solution
from orlib.scoring.score import Score
from orlib.simulation.rollouts import Rollouts

MOST_DRAWS = 5_000_000
"""The limit on runs times cases. Each takes about 150 bytes of memory."""


def risk(
    schedules: Day | Score | Options | Advice | Mapping[str, Score],
    *,
    runs: int = 1000,
    seed: int = 0,
) -> Risk:
    """Simulate the rest of the day under a schedule, or under each of a result's schedules.

    Lengths and delays are drawn from `[durations]` and `[delays]`, and are the same for every
    schedule. Each schedule is announced as `accept` would announce it, and the standing one is the
    day left alone. Nobody reschedules again, and no new emergency arrives.

    Parameters
    ----------
    schedules
        A day, for its standing schedule; one schedule; or a dict of schedules by name. For
        `Options`, a `Solution` or `Advice`, what it offers is compared with the standing schedule.
    runs
        How many times to simulate the day.
    seed
        The seed of the random draws.

    Returns
    -------
    Risk
        The chances of overtime, a full recovery unit and missed deadlines, under each schedule.

    Raises
    ------
    InputError
        If the view is hindsight or has no case, the schedules are of different views, `runs` is too
        few or too many, or the seed is negative.

    Examples
    --------
    >>> orlib.risk(day, runs=100).summary["schedule"].to_list()
    ['standing']
    """
    if isinstance(schedules, Day):
        schedules = ScoredSchedule.standing_on(schedules)
    if isinstance(schedules, Advice):
        schedules = {
            "standing": ScoredSchedule.standing_on(schedules.day),
            "advised": schedules.schedule,
        }
    elif isinstance(schedules, Options | Solution):
        schedules = {"standing": schedules.standing, **schedules.offers}
    elif isinstance(schedules, Score):
        has_changes = isinstance(schedules, ScheduleAfterChanges)
        stands = schedules.starts == schedules.day.standing and not has_changes
        name = "standing" if stands else "this schedule"
        schedules = {name: schedules}
    day = _view_of(next(iter(schedules.values())))
    if any(_view_of(score) != day for score in schedules.values()):
        raise InputError.of("The schedules are of different views", "Simulate each by itself.")
    check_runs(day, runs, seed)
    changes = {name: _announced(name, score) for name, score in schedules.items()}
    moves = ((change.case, change.room) for announced in changes.values() for change in announced)
    rollouts = Rollouts(day, runs, seed, moves)
    played = {name: rollouts.played(announced) for name, announced in changes.items()}
    return Risk(day, schedules, played, runs, seed)


def check_runs(day: Day, runs: int, seed: int) -> None:
    """Raise `InputError` unless a day can be simulated this many times with this seed."""
    if day.at == "hindsight":
        raise InputError.of("With hindsight nothing is uncertain", "Use a clock time or the plan.")
    if not day.operations:
        raise InputError.of("There is no case in view to simulate", "Choose another day or time.")
    if not 2 <= runs <= MOST_DRAWS // len(day.operations) or seed < 0:
        most = MOST_DRAWS // len(day.operations)
        remedy = f"Ask for 2 to {most:,} runs, and a seed of 0 or more."
        raise InputError.of(f"{plural(runs, 'run')} with seed {seed} cannot be simulated", remedy)


def _announced(name: str, schedule: Score) -> list[Change]:
    """Return the changes that announce a schedule. The day left alone needs none."""
    is_left_alone = name == "standing" and schedule.starts == schedule.day.standing
    return [] if is_left_alone else schedule.as_changes()


def _view_of(schedule: Score) -> Day:
    """Return the view of the day in which a schedule was made, before any of its changes."""
    return schedule.seen if isinstance(schedule, ScheduleAfterChanges) else schedule.day
