"""A workspace's what-ifs, played day by day so that a page can show them as they sharpen."""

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
from orlib.policies.answers import Policy, PolicyAnswer
from orlib.policies.replay import policy_name
from orlib.results.study import Study
from orlib.simulation.draws import luck
from orlib.studies.runner import Runner
from orlib.studies.staffing import staffing
from orlib.studies.study import TIME_LIMIT, as_a_study
from orlib.studies.what_if.replays import replayed_day
from orlib.studies.what_if.scenarios import TODAY, WhatIf, read_scenarios
from orlib.studies.what_if.study import compared
from orlib.workspace.snapshot import Snapshot

Changes = Mapping[str, Any]


class _UnwantedError(BaseException):
    """Like an interrupt, this passes through a replay without counting as a failed day."""


def needs_advice(what_ifs: Mapping[str, Changes]) -> bool:
    """A coordinator's habits take no notice of priorities, and advice does."""
    keys = (key for changes in what_ifs.values() for key in changes)
    return any(key.partition(".")[0] == "priorities" for key in keys)


def changed_priorities(state: Snapshot) -> Changes:
    """Gives the sliders as part of a scenario, where they differ from the hospital file."""
    in_file, sliders = state.settings.hospital.priorities, state.standing.hospital.priorities
    moved = {who: weight for who, weight in sliders if weight != getattr(in_file, who)}
    return {"priorities": moved} if moved else {}


def as_kept(changes: Changes, name: str, state: Snapshot) -> dict[str, Any]:
    """Checks a scenario, and gives it as a saved workspace holds it. Raises `InputError`."""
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
    _played: dict[tuple[dt.date | None, str, str], pl.DataFrame] = field(
        default_factory=dict, compare=False
    )

    def _runner(self, period: str) -> Runner:
        dates = dates_named(self.cases, period)
        return Runner.of(
            self.cases, self.hospital, dates, TIME_LIMIT, 1, None, None, lambda *_: None
        )

    def staffing(self, period: str, cover: float) -> Study:
        runner = self._runner(period)
        found = staffing(runner, cover)
        return as_a_study("staffing", found, runner, has_a_hospital=self.has_a_hospital)

    def playing(
        self, what_ifs: Mapping[str, Changes], period: str, is_wanted: Callable[[], bool]
    ) -> Iterator[DaysPlayed]:
        """Yields after each day. The days are shuffled, so the first few are a fair sample.

        Advice takes long over one day, so it stops in mid-day once it is no longer wanted.
        """

        def advice(day: Day) -> PolicyAnswer:
            if not is_wanted():
                raise _UnwantedError
            return advise(day)

        runner, scenarios = (
            self._runner(period),
            read_scenarios(what_ifs, self.cases, self.hospital),
        )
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
        def key(scenario: WhatIf | None) -> tuple[dt.date | None, str, str]:
            return (
                runner.dates[0],
                policy_name(policy),
                repr(scenario and replace(scenario, name="")),
            )

        if new := [scenario for scenario in scenarios if key(scenario) not in self._played]:
            how = {"scenarios": new, "policy": policy, "keep_cancellations": True}
            rows = runner.each(replayed_day, [how])
            self._played.update(zip(map(key, (None, *new)), rows.iter_slices(1), strict=True))
        names = {TODAY: None, **{scenario.name: scenario for scenario in scenarios}}
        named = (self._played[key(s)].with_columns(scenario=pl.lit(n)) for n, s in names.items())
        return pl.concat(named, how="vertical_relaxed")


@dataclass(frozen=True)
class DaysPlayed:
    """The days of a what-if that have been played so far."""

    done: int
    _runner: Runner
    _scenarios: list[WhatIf]
    policy: str
    _days: tuple[pl.DataFrame, ...]
    _has_a_hospital: bool

    @property
    def total(self) -> int:
        return len(self._runner.dates)

    def study(self) -> Study:
        days = pl.concat(self._days, how="vertical_relaxed").sort("date", maintain_order=True)
        found = compared(days, self._scenarios, self._runner, self.policy)
        so_far = replace(self._runner, dates=days["date"].unique(maintain_order=True).to_list())
        runner = self._runner if self.done == self.total else so_far
        return as_a_study("what-if", found, runner, has_a_hospital=self._has_a_hospital)


def past_days(state: Snapshot) -> PastDays:
    """Today's settings are those that stand, with the priorities of the hospital file."""
    priorities = {"priorities": state.settings.hospital.priorities}
    hospital = state.standing.hospital.model_copy(update=priorities)
    past = PastDays(state.listed.cases, hospital, state.settings.name is not None)
    if past not in _RECENT:
        _RECENT.append(past)
    return _RECENT[_RECENT.index(past)]


_RECENT: deque[PastDays] = deque(maxlen=2)
"""A click that changes neither the list nor the settings keeps the days that were played."""


def kept_what_ifs(state: Snapshot) -> Study:
    """Plays the kept what-ifs on the whole period. Raises `InputError` if there is none."""
    return kept_days_played(state, math.inf).study()


def kept_days_played(state: Snapshot, seconds: float) -> DaysPlayed:
    """Gives advice so many seconds, or longer if it has not yet played two days."""
    if not state.what_ifs:
        raise InputError.of("No what-if has been kept", "Keep one first.")
    stages: list[DaysPlayed] = []
    ends = time.monotonic() + seconds

    def is_wanted() -> bool:
        return len(stages) < 2 or time.monotonic() < ends

    for stage in past_days(state).playing(state.what_ifs, state.view.period, is_wanted):
        stages.append(stage)
    return stages[-1]
