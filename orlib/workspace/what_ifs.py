"""A workspace's what-ifs, played day by day so that a page can show them as they sharpen."""

from __future__ import annotations

import datetime as dt
import json
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.caselist import CaseList, dates_named
from orlib.model.hospital import Hospital
from orlib.results.study import Study
from orlib.simulation.draws import luck
from orlib.studies.public import TIME_LIMIT, as_a_study
from orlib.studies.runner import Runner
from orlib.studies.staffing import staffing
from orlib.studies.what_if.replays import replayed_day
from orlib.studies.what_if.scenarios import TODAY, WhatIf, read_scenarios
from orlib.studies.what_if.study import compared
from orlib.workspace.snapshot import Snapshot

Changes = Mapping[str, Any]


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

    def playing(self, what_ifs: Mapping[str, Changes], period: str) -> Iterator[DaysPlayed]:
        """Yields after each day. The days are shuffled, so the first few are a fair sample."""
        runner, scenarios = (
            self._runner(period),
            read_scenarios(what_ifs, self.cases, self.hospital),
        )
        # A coordinator's habits take no notice of priorities, and advice does.
        policy = "advice" if any("priorities" in one.tables for one in scenarios) else "habit"
        days: list[pl.DataFrame] = []
        for count, date in enumerate(sorted(runner.dates, key=luck), 1):
            try:
                days.append(self._day(replace(runner, dates=[date]), scenarios, policy))
            except InputError:
                if count == len(runner.dates) and not days:
                    raise
            if days:
                yield DaysPlayed(count, runner, scenarios, policy, tuple(days), self.has_a_hospital)

    def _day(self, runner: Runner, scenarios: list[WhatIf], policy: str) -> pl.DataFrame:
        def key(scenario: WhatIf | None) -> tuple[dt.date | None, str, str]:
            return runner.dates[0], policy, repr(scenario and replace(scenario, name=""))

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
        return as_a_study("what-if", found, self._runner, has_a_hospital=self._has_a_hospital)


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
    if not state.what_ifs:
        raise InputError.of("No what-if has been kept", "Keep one first.")
    *_, last = past_days(state).playing(state.what_ifs, state.view.period)
    return last.study()
