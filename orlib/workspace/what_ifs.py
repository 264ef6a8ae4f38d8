"""A workspace's what-ifs, played one day at a time so that a page can show results so far."""

from __future__ import annotations

import datetime as dt
import json
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from orlib.advice.advise import advise
from orlib.errors import InputError
from orlib.model.caselist import CaseList, dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.simulation.draws import luck
from orlib.studies.replays.answers import Policy, PolicyAnswer
from orlib.studies.replays.replay import policy_name
from orlib.studies.result import Study
from orlib.studies.runner import Runner
from orlib.studies.staffing import staffing
from orlib.studies.study import TIME_LIMIT, as_a_study
from orlib.studies.what_if.replays import replayed_day
from orlib.studies.what_if.scenarios import TODAY, WhatIf, read_scenarios
from orlib.studies.what_if.study import compared
from orlib.workspace.snapshot import Snapshot

Changes = Mapping[str, Any]


class _UnwantedError(BaseException):
    """Stops a replay. Like an interrupt, it is not caught and counted as a failed day."""


def needs_advice(what_ifs: Mapping[str, Changes]) -> bool:
    """Return whether any what-if changes priorities, and so must be played with advice.

    The usual policy, a coordinator's habits, takes no notice of priorities.
    """
    keys = (key for changes in what_ifs.values() for key in changes)
    return any(key.partition(".")[0] == "priorities" for key in keys)


def changed_priorities(state: Snapshot) -> Changes:
    """Return the priorities that differ from the hospital file's, as changes for a what-if."""
    in_file, sliders = state.settings.hospital.priorities, state.standing.hospital.priorities
    moved = {who: weight for who, weight in sliders if weight != getattr(in_file, who)}
    return {"priorities": moved} if moved else {}


def as_kept(changes: Changes, name: str, state: Snapshot) -> dict[str, Any]:
    """Return a what-if's changes as plain JSON values, or raise `InputError` for bad ones."""
    past = past_days(state)
    read_scenarios({name: changes}, past.cases, past.hospital)
    kept: dict[str, Any] = json.loads(json.dumps(changes, default=str))
    return kept


@dataclass(frozen=True)
class PastDays:
    """The hospital's list as it was exported, with the replays that have been played on it."""

    cases: CaseList
    hospital: Hospital
    has_a_hospital: bool
    """Whether the settings were given, and are not just the defaults."""
    _played: dict[tuple[dt.date | None, str, str], pl.DataFrame] = field(
        default_factory=dict, compare=False
    )
    """The row of results of each replay so far, by date, policy and scenario."""

    def _runner(self, period: str) -> Runner:
        """Return a runner that replays the days of a period, one at a time."""
        dates = dates_named(self.cases, period)
        return Runner.of(
            self.cases, self.hospital, dates, TIME_LIMIT, 1, None, None, lambda *_: None
        )

    def staffing(self, period: str, cover: float) -> Study:
        """Return the staffing study: the teams that would have covered `cover` per cent of days."""
        runner = self._runner(period)
        findings = staffing(runner, cover)
        return as_a_study("staffing", findings, runner, has_a_hospital=self.has_a_hospital)

    def playing(
        self, what_ifs: Mapping[str, Changes], period: str, is_wanted: Callable[[], bool]
    ) -> Iterator[DaysPlayed]:
        """Play the what-ifs on a period's days, and yield the results so far after each day.

        The days are shuffled, so the first few are a fair sample. Advice takes a long time over one
        day, so a replay with advice stops in mid-day as soon as `is_wanted` returns false.
        """

        def advice(day: Day) -> PolicyAnswer:
            if not is_wanted():
                raise _UnwantedError
            return advise(day)

        runner = self._runner(period)
        scenarios = read_scenarios(what_ifs, self.cases, self.hospital)
        policy: str | Policy = advice if needs_advice(what_ifs) else "habit"
        days: list[pl.DataFrame] = []
        for count, date in enumerate(sorted(runner.dates, key=luck), 1):
            try:
                days.append(self._day(replace(runner, dates=[date]), scenarios, policy))
            except _UnwantedError:
                return
            except InputError:
                if count == len(runner.dates) and not days:
                    raise
            if days:
                name = policy_name(policy)
                yield DaysPlayed(count, runner, scenarios, name, tuple(days), self.has_a_hospital)

    def _day(self, runner: Runner, scenarios: list[WhatIf], policy: str | Policy) -> pl.DataFrame:
        """Return a row for today's settings and one for each scenario, on the runner's one date.

        Only the scenarios that have not been played on that date are played.
        """

        def key(scenario: WhatIf | None) -> tuple[dt.date | None, str, str]:
            return (
                runner.dates[0],
                policy_name(policy),
                repr(scenario and replace(scenario, name="")),
            )

        if new := [scenario for scenario in scenarios if key(scenario) not in self._played]:
            arguments = {"scenarios": new, "policy": policy, "keep_cancellations": True}
            rows = runner.each(replayed_day, [arguments])
            self._played.update(zip(map(key, (None, *new)), rows.iter_slices(1), strict=True))
        names = {TODAY: None, **{scenario.name: scenario for scenario in scenarios}}
        named = (
            self._played[key(scenario)].with_columns(scenario=pl.lit(name))
            for name, scenario in names.items()
        )
        return pl.concat(named, how="vertical_relaxed")


@dataclass(frozen=True)
class DaysPlayed:
    """The days of a what-if that have been played so far."""

    done: int
    """How many days have been tried, including any that could not be played."""
    _runner: Runner
    _scenarios: list[WhatIf]
    policy: str
    _days: tuple[pl.DataFrame, ...]
    _has_a_hospital: bool

    @property
    def total(self) -> int:
        """The number of days in the period."""
        return len(self._runner.dates)

    def study(self) -> Study:
        """Return the what-if study on the days that have been played so far."""
        days = pl.concat(self._days, how="vertical_relaxed").sort("date", maintain_order=True)
        findings = compared(days, self._scenarios, self._runner, self.policy)
        so_far = replace(self._runner, dates=days["date"].unique(maintain_order=True).to_list())
        runner = self._runner if self.done == self.total else so_far
        return as_a_study("what-if", findings, runner, has_a_hospital=self._has_a_hospital)


def past_days(state: Snapshot) -> PastDays:
    """Return the days to play what-ifs on, with the settings that they are compared with.

    Those are the settings that stand, but with the priorities of the hospital file.
    """
    priorities = {"priorities": state.settings.hospital.priorities}
    hospital = state.standing.hospital.model_copy(update=priorities)
    past = PastDays(state.listed.cases, hospital, state.settings.name is not None)
    if past not in _RECENT:
        _RECENT.append(past)
    return _RECENT[_RECENT.index(past)]


_RECENT: deque[PastDays] = deque(maxlen=2)
"""The last `PastDays`, whose replays are used again while the list and settings stay the same."""


def kept_what_ifs(state: Snapshot) -> Study:
    """Return the study of the kept what-ifs on the whole period, or raise `InputError` if none."""
    return kept_days_played(state, math.inf).study()


def kept_days_played(state: Snapshot, seconds: float) -> DaysPlayed:
    """Play the kept what-ifs, and return the days that were played.

    What-ifs that need advice stop after `seconds`, but not before two days are done. Others always
    play the whole period.
    """
    if not state.what_ifs:
        raise InputError.of("No what-if has been kept", "Keep one first.")
    stages: list[DaysPlayed] = []
    deadline = time.monotonic() + seconds

    def is_wanted() -> bool:
        return len(stages) < 2 or time.monotonic() < deadline

    for stage in past_days(state).playing(state.what_ifs, state.view.period, is_wanted):
        stages.append(stage)
    return stages[-1]
