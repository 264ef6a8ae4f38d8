"""A workspace's what-ifs, played one day at a time so that a page can show results so far."""

from __future__ import annotations

import datetime as dt
import json
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from orlib.advice.advise import advise
from orlib.errors import InputError
from orlib.model.caselist import CaseList, dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.simulation.draws import luck
from orlib.studies.past_day import PastDay, Row
from orlib.studies.replays.answers import Policy, PolicyAnswer
from orlib.studies.replays.replay import policy_name
from orlib.studies.result import Study
from orlib.studies.runner import Finished, Runner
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
    _played: dict[tuple[dt.date | None, str], dict[str, Row]] = field(
        default_factory=dict, compare=False
    )
    """For each date and policy, the row of each scenario that has been replayed."""

    def _runner(self, dates: Sequence[dt.date | None]) -> Runner:
        return Runner(
            self.cases, self.hospital, dates, TIME_LIMIT, has_a_hospital=self.has_a_hospital
        )

    def staffing(self, period: str, cover: float) -> Study:
        """Return the staffing study: the teams that would have covered `cover` per cent of days."""
        runner = self._runner(dates_named(self.cases, period))
        return as_a_study("staffing", staffing(runner, cover), runner)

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

        def study(finished: Finished) -> Study:
            so_far = replace(runner, dates=[date for date in dates if date in finished])
            return as_a_study("what-if", compared(finished, scenarios, so_far, name), so_far)

        dates = dates_named(self.cases, period)
        runner = self._runner(sorted(dates, key=luck))
        scenarios = read_scenarios(what_ifs, self.cases, self.hospital)
        name = policy_name(policy := advice if needs_advice(what_ifs) else "habit")
        arguments = {"scenarios": scenarios, "policy": policy}
        finished: Finished = {}
        with suppress(_UnwantedError):
            for date, rows in runner.day_by_day(self._replayed, [arguments]):
                finished = {**finished, date: rows}
                if any(finished.values()) or len(finished) == len(dates):
                    yield DaysPlayed(len(finished), len(dates), name, partial(study, finished))

    def _replayed(self, past: PastDay, scenarios: list[WhatIf], policy: str | Policy) -> list[Row]:
        """Return the rows of `replayed_day`. A scenario is played only once, whatever its name."""
        played = self._played.setdefault((past.date, policy_name(policy)), {})
        keys = {TODAY: TODAY, **{s.name: repr((s.levers, s.tables)) for s in scenarios}}
        if new := [scenario for scenario in scenarios if keys[scenario.name] not in played]:
            rows = replayed_day(past, new, policy, keep_cancellations=True)
            played |= {keys[row["scenario"]]: row for row in rows}
        return [played[key] | {"scenario": name} for name, key in keys.items()]


class DaysPlayed(NamedTuple):
    """How far the what-ifs have been played."""

    done: int
    """How many days have been tried, including any that could not be played."""
    total: int
    policy: str
    study: Callable[[], Study]
    """A function that returns the what-if study on those days."""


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


def kept_days_played(state: Snapshot, seconds: float = math.inf) -> DaysPlayed:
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
