"""The public function `risk`, which simulates the rest of a day under one or more schedules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from orlib.advice.advise import Advice
from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.errors import InputError, plural
from orlib.model.day import Day
from orlib.model.frames import TIME
from orlib.model.schedule import Schedule
from orlib.scoring.figures import by_room, margin_of_error
from orlib.scoring.score import TIE, Score
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.shown import Shown
from orlib.simulation.draws import check_seed
from orlib.simulation.forecast import as_json, frame_of
from orlib.simulation.likely import likely_ends, likely_starts
from orlib.simulation.outlook import EVERY
from orlib.simulation.played import Load, Played, totals_of
from orlib.simulation.whole_days import for_the_figures

_RANGE = dict.fromkeys(("likely", "early", "late"), TIME)
_CLEAR_LEAD = 0.6
"""Of the runs in which two schedules differ, the share that the cheaper one has to win."""


MOST_DRAWS = 5_000_000
"""The limit on runs times cases. Each takes about 150 bytes of memory."""


@dataclass(frozen=True, repr=False)
class Risk(Shown):
    """What may happen under one or more schedules of a day, over many simulated runs.

    The frames are `summary`, `overtime`, `recovery`, `deadlines`, `starts` and `ends`. Each has a
    column `schedule`, with the schedule's name.
    """

    day: Day
    schedules: Mapping[str, Score]
    _played: Mapping[str, Played]
    runs: int
    seed: int

    @cached_property
    def summary(self) -> pl.DataFrame:
        """Each schedule's mean total with its 80% range, its chances of trouble, and its outcome.

        The chances are those of any overtime, a full recovery unit, and any missed deadline. The
        last is null if a waiting case's deadline is not known.
        """
        rows = []
        for name, played in self._played.items():
            totals = played.total, *np.quantile(totals_of(self.day, played.figures), [0.1, 0.9])
            fills_up = self._recovery[name].full_until > (self.day.now or 0)
            chances = played.overtime.any(axis=1).mean(), fills_up.mean(), played.chance_of_any_miss
            rows.append((name, *totals, *chances, played.outcomes.mean()))
        names = ("total", "total_low", "total_high", "overtime", "recovery_full", "missed_deadline")
        return frame_of(rows, schedule=str, **dict.fromkeys(names, float), outcome=float)

    @cached_property
    def overtime(self) -> pl.DataFrame:
        """Each room's chance of overtime, and its mean minutes."""
        rows = (
            (name, room, *figures)
            for name, played in self._played.items()
            for room, figures in by_room(self.day, played.overtime).items()
        )
        return frame_of(rows, schedule=str, room=str, chance=float, mean_minutes=float)

    @cached_property
    def _recovery(self) -> dict[str, Load]:
        return {name: played.load("recovery", "recovery") for name, played in self._played.items()}

    @cached_property
    def recovery(self) -> pl.DataFrame:
        """The chance that the recovery unit is full, every quarter of an hour."""
        first = self.day.first_open if self.day.now is None else self.day.now
        closes = (room.close for room in self.day.rooms.values())
        last = max(first, *closes, *(load.full_until.max() for load in self._recovery.values()))
        times = np.arange(first + -first % EVERY, last + EVERY, EVERY)
        rows = (
            (name, time, chance)
            for name, load in self._recovery.items()
            for time, chance in zip(times.tolist(), load.is_full(times).mean(axis=0), strict=True)
        )
        return frame_of(rows, schedule=str, time=TIME, chance=float)

    @cached_property
    def deadlines(self) -> pl.DataFrame:
        """The chance that each waiting case misses its deadline, or null if that is not known."""
        rows = (
            (name, op.id, op.case.deadline, chance)
            for name, played in self._played.items()
            for op, chance in zip(self.day.operations, played.chances_of_a_miss, strict=True)
            if op.state == "waiting" and op.case.deadline is not None
        )
        return frame_of(rows, schedule=str, case=str, deadline=TIME, chance=float)

    @cached_property
    def starts(self) -> pl.DataFrame:
        """Each waiting case's likely start with its 80% range, and its chance of cancellation."""
        rows = []
        for name, played in self._played.items():
            ranges = likely_starts(played)
            for op, share in zip(played.operations, played.goes_ahead.mean(axis=0), strict=True):
                if op.state == "waiting":
                    times = ranges.get(op.id, [None] * 3)[:3]
                    rows.append((name, op.id, op.room, *times, 1 - share))
        return frame_of(rows, schedule=str, case=str, room=str, **_RANGE, cancelled=float)

    @cached_property
    def ends(self) -> pl.DataFrame:
        """When each room that is still at work likely finishes its cases, with the 80% range."""
        rows = (
            (name, room, *times[:3])
            for name, played in self._played.items()
            for room, times in likely_ends(played).items()
        )
        return frame_of(rows, schedule=str, room=str, **_RANGE)

    @cached_property
    def alike(self) -> list[tuple[str, str]]:
        """The pairs of schedules that the simulation cannot tell apart by their totals."""
        totals = {name: totals_of(self.day, runs.figures) for name, runs in self._played.items()}
        pairs = []
        for first, second in combinations(totals, 2):
            gaps = totals[first] - totals[second]
            lead = np.sign(gaps.mean()) * gaps[np.abs(gaps) > TIE]
            # The mean gap is noise if its 95% confidence interval includes zero.
            is_noise = abs(gaps.mean()) <= TIE + margin_of_error(gaps)
            if is_noise or (lead > 0).mean() < _CLEAR_LEAD:
                pairs.append((first, second))
        return pairs

    def to_frame(self) -> pl.DataFrame:
        """Return the frame `summary`."""
        return self.summary

    def to_dict(self) -> dict[str, Any]:
        """Return what `--risk --json` adds under the key `risk`."""
        names = ("summary", "overtime", "recovery", "deadlines", "starts", "ends")
        rows = {name: as_json(getattr(self, name), 4) for name in names}
        return {"runs": self.runs, "seed": self.seed, **rows, "alike": list(map(list, self.alike))}


def risk(
    schedules: Day | Score | Options | Advice | Mapping[str, Score],
    *,
    runs: int | None = None,
    seed: int = 0,
) -> Risk:
    """Simulate the rest of the day under a schedule, or under each of a result's schedules.

    Lengths and delays are drawn from `[durations]` and `[delays]`, and are the same for every
    schedule. Each schedule is announced as `accept` would announce it, and the standing one is the
    day left alone. At a clock time nobody reschedules again, and no new emergency arrives. A plan
    is played as in its forecast, with the cases still to come.

    Parameters
    ----------
    schedules
        A day, for its standing schedule; one schedule; or a dict of schedules by name. For
        `Options`, a `Solution` or `Advice`, what it offers is compared with the standing schedule.
    runs
        How many times to simulate the day. By default, the runs are those that the board shows.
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
        standing = ScoredSchedule.standing_on(schedules.day)
        schedules = {"standing": standing, "advised": schedules.schedule}
    elif isinstance(schedules, Options | Solution):
        schedules = {"standing": schedules.standing, **schedules.offers}
    elif isinstance(schedules, Score):
        has_changes = isinstance(schedules, ScheduleAfterChanges)
        stands = schedules.starts == schedules.day.standing and not has_changes
        schedules = {"standing" if stands else "this schedule": schedules}
    day = _view_of(next(iter(schedules.values())))
    if any(_view_of(score) != day for score in schedules.values()):
        raise InputError.of("The schedules are of different views", "Simulate each by itself.")
    check_runs(day, runs, seed)
    announced = {name: _announced(name, score) for name, score in schedules.items()}
    rollouts = for_the_figures(day, seed, runs, announced.values())
    played = {name: rollouts.played(schedule) for name, schedule in announced.items()}
    return Risk(day, schedules, played, rollouts.count, seed)


def check_runs(day: Day, runs: int | None, seed: int) -> None:
    """Raise `InputError` unless a day can be simulated this many times with this seed."""
    if day.at == "hindsight":
        raise InputError.of("With hindsight nothing is uncertain", "Use a clock time or the plan.")
    if not day.operations:
        raise InputError.of("There is no case in view to simulate", "Choose another day or time.")
    most = MOST_DRAWS // len(day.operations)
    if runs is not None and not 2 <= runs <= most:
        problem = f"{plural(runs, 'run')} cannot be simulated"
        raise InputError.of(problem, f"Ask for 2 to {most:,} runs.")
    check_seed(seed)


def _announced(name: str, schedule: Score) -> Schedule:
    """Return what stands once a schedule is announced. The day left alone needs no announcing."""
    is_left_alone = name == "standing" and schedule.starts == schedule.day.standing
    return Schedule.of(_view_of(schedule)) if is_left_alone else schedule.as_schedule()


def _view_of(schedule: Score) -> Day:
    """Return the view of the day in which a schedule was made, before any of its changes."""
    return schedule.made.day if isinstance(schedule, ScheduleAfterChanges) else schedule.day
