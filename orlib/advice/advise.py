"""The public function `advise`, which recommends changes to a day."""

from __future__ import annotations

import time
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.advice.planning import plan_steps
from orlib.advice.search import Steps, best_steps
from orlib.advice.sentences import explained, suggestions
from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.model.frames import TIME, with_clock_times
from orlib.search.check import ScoredSchedule
from orlib.search.solve import check_time_limit
from orlib.shown import Shown, heading_of, known
from orlib.simulation.draws import check_seed
from orlib.simulation.evidence import Evidence
from orlib.simulation.forecast import frame_of
from orlib.simulation.outlook import Outlook
from orlib.simulation.sentences import sentences, warnings

_TIME_LIMIT = 60


@dataclass(frozen=True, repr=False)
class Advice(Shown):
    """The changes that `orlib.advise` recommends. If there are none, leave the day alone."""

    day: Day
    seconds: float
    """How long the search took."""
    evidence: Evidence
    """The simulated runs behind the advice. Its contents may change from release to release."""
    is_cut_short: bool = False
    """Whether the time limit ended the search of a plan before it had tried everything."""

    @property
    def changes(self) -> tuple[Change, ...]:
        """The changes. Each has a `case`, a `room`, a `position` there from 1, and a `start`.

        The start is the time that people are told, in minutes from midnight. `None` cancels.
        """
        return tuple(change for step in self.evidence.steps for change in step)

    @property
    def expected(self) -> dict[str, float]:
        """The day's mean outcome if left alone (`"standing"`) and if changed (`"advised"`)."""
        before, after = self.evidence.whole.before, self.evidence.whole.after
        return {"standing": float(before.outcomes.mean()), "advised": float(after.outcomes.mean())}

    @property
    def misses_a_deadline(self) -> bool:
        """Whether a waiting case will more likely than not miss its deadline, even as advised."""
        return bool((self.evidence.whole.after.missed_deadlines.mean(axis=0) > 0.5).any())

    @cached_property
    def schedule(self) -> ScoredSchedule:
        """The schedule that stands after the changes."""
        return ScheduleAfterChanges.after(self.evidence.schedule, self.day.rooms)

    @property
    def outlook(self) -> Outlook:
        """How the day will likely go if the advice is not taken."""
        if self.day.now is None:
            return Outlook.left_alone(self.day)
        return Outlook(self.day, self.evidence.whole.before)

    @property
    def broken_rules(self) -> list[str]:
        """The rules that are still broken after the changes, if cases take as long as expected."""
        return list(map(str, sorted(self.schedule.clashes, key=lambda clash: clash.is_overload)))

    @property
    def harm(self) -> None:
        """Nothing, because advice is chosen by simulation, and so is never refused."""

    def announced_cases(self) -> tuple[Case, ...]:
        """Return the day's cases with the changes made."""
        return self.evidence.schedule.cases()

    def to_frame(self) -> pl.DataFrame:
        """Return a row per change, with its `reason`, `gain` in outcome, `gains` and `harms`."""
        changes = ((step, change) for step in self.evidence.steps for change in step)
        rows = (asdict(change) | explained(self.evidence, step, change) for step, change in changes)
        calls = {"case": str, "room": str, "start": TIME, "call": str, "reason": str}
        words = pl.List(pl.String)
        return frame_of(rows, **calls, position=int, gain=float, gains=words, harms=words)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        whole = self.evidence.whole
        played = {"standing": whole.before, "advised": whole.after}
        return {
            **heading_of(self.day),
            "seconds": round(self.seconds, 6),
            "is_cut_short": self.is_cut_short,
            "warnings": warnings(whole),
            "changes": with_clock_times(self.to_frame()).to_dicts(),
            "expected": {name: round(outcome, 4) for name, outcome in self.expected.items()},
            "figures": {
                name: {key: known(mean) for key, mean in runs.summary().items()}
                for name, runs in played.items()
            },
            "gains": sentences(whole.gains),
            "harms": sentences(whole.harms),
            "patients": [
                {
                    "case": shift.case,
                    "standing": {"room": shift.rooms[0], "start": _time(shift.before)},
                    "advised": {"room": shift.rooms[1], "start": _time(shift.after)},
                }
                for shift in whole.shifts
            ],
            "waits_for": {case: wait.cause for case, wait in self.evidence.long_waits.items()},
            "broken_rules": self.broken_rules,
            "suggestions": suggestions(self.evidence),
        }


def _time(start: int | None) -> str | None:
    return None if start is None else clock(start)


def advise(day: Day, *, seed: int = 0, time_limit: float = _TIME_LIMIT) -> Advice:
    """Recommend the few changes that most improve how the day is expected to turn out.

    The day is simulated many times with each possible change, and the changes that most lower the
    mean outcome are chosen. Deadlines come first: a change that clearly saves one is advised
    whatever it costs. The reported figures come from other random draws than those that chose the
    changes.

    For the plan, the changes are new planned starts, grouped by room with the greatest gain first.

    Parameters
    ----------
    day
        The day, viewed at a clock time or as the plan.
    seed
        The seed of the random draws. The same day, settings and seed give the same advice.
    time_limit
        The seconds that advice on a plan may take, not counting any wait for a busy computer. When
        they run out, the result has the changes found so far, and `is_cut_short` is true. Advice at
        a clock time has at most a few steps, and needs no limit.

    Returns
    -------
    Advice
        The changes with their reasons, gains and harms. It has no changes if none is worth making.

    Raises
    ------
    InputError
        If the day is viewed in hindsight, the seed is negative, or the time limit is not above 0.

    Examples
    --------
    >>> orlib.advise(day).to_frame().columns[:4]
    ['case', 'room', 'start', 'call']
    """
    if day.at == "hindsight":
        remedy = "Give a clock time such as 10:00, or plan. For a past day, use solve."
        raise InputError.of("Advice is for a day to come or under way, not for hindsight", remedy)
    check_seed(seed)
    check_time_limit(time_limit)
    began = time.perf_counter()
    found, is_cut_short = found_for(day, seed, time_limit)
    return Advice(day, time.perf_counter() - began, Evidence.play(*found, seed), is_cut_short)


def found_for(day: Day, seed: int = 0, time_limit: float = _TIME_LIMIT) -> tuple[Steps, bool]:
    """Return the steps to advise, and whether the time limit cut the search short."""
    return plan_steps(day, seed, time_limit) if day.at == "plan" else (best_steps(day, seed), False)
