"""A workspace's what-ifs, each with its own days, baseline and policy, so that it stays true.

They are played one day at a time, so that a page can show the results so far.
"""

from __future__ import annotations

import datetime as dt
import json
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import polars as pl

from orlib.advice.advise import advise
from orlib.errors import listed
from orlib.model.caselist import CaseList, dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.scoring.concerns import prices_of
from orlib.simulation.draws import luck
from orlib.studies.past_day import PastDay, Row
from orlib.studies.replays.answers import Policy, PolicyAnswer
from orlib.studies.result import Study
from orlib.studies.runner import Finished, Runner
from orlib.studies.staffing import staffing
from orlib.studies.study import TIME_LIMIT, as_a_study
from orlib.studies.what_if.replays import replayed_day
from orlib.studies.what_if.scenarios import TODAY, WhatIf, read_scenarios
from orlib.studies.what_if.study import compared

T = TypeVar("T")
Changes = Mapping[str, Any]
Dates = tuple[dt.date | None, ...]
Figures = dict[dt.date | None, tuple[Row, Row]]
"""For each day, its figures without and with a what-if's changes."""


class _UnwantedError(BaseException):
    """Stops a replay. Like an interrupt, it is not caught and counted as a failed day."""


def policy_for(*what_ifs: Changes) -> str:
    """Return "advice" if a what-if changes prices, which a coordinator's habits ignore."""
    tables = {key.partition(".")[0] for changes in what_ifs for key in changes}
    return "advice" if tables & {"priorities", "outcome"} else "habit"


@dataclass(frozen=True)
class PastDays:
    """The hospital's list as it was exported, with the settings that a what-if is set against."""

    cases: CaseList
    hospital: Hospital
    has_a_hospital: bool
    """Whether the settings were given, and are not just the defaults."""
    _played: dict[tuple[str, str], Figures] = field(default_factory=dict, compare=False)
    """What has been played, by policy and changes."""

    @classmethod
    def of(cls, cases: CaseList, hospital: Hospital, has_a_hospital: bool) -> PastDays:
        """Return the past days. Recent ones are used again, with what was played on them."""
        if (past := cls(cases, hospital, has_a_hospital)) not in _RECENT:
            _RECENT.append(past)
        return _RECENT[_RECENT.index(past)]

    def runner(self, dates: Sequence[dt.date | None]) -> Runner:
        given = self.has_a_hospital
        return Runner(self.cases, self.hospital, dates, TIME_LIMIT, has_a_hospital=given)

    def staffing(self, period: str, cover: float) -> Study:
        """Return the staffing study: the teams that would have covered `cover` per cent of days."""
        runner = self.runner(dates_named(self.cases, period))
        return as_a_study("staffing", staffing(runner, cover), runner)

    def asked(self, name: str, changes: Changes, period: str) -> AskedWhatIf:
        """Return a what-if on a period of these days, or raise `InputError` for bad changes."""
        read_scenarios({name: changes}, self.cases, self.hospital)
        plain = json.loads(json.dumps(changes, default=str))
        return AskedWhatIf(plain, self, tuple(dates_named(self.cases, period)), policy_for(plain))


_RECENT: deque[PastDays] = deque(maxlen=2)


@dataclass(frozen=True)
class AskedWhatIf:
    """Some changes, with all else that their figures depend on."""

    changes: Changes
    """The changes, as the what-if study takes them."""
    past: PastDays
    dates: Dates
    policy: str

    @property
    def basis(self) -> tuple[PastDays, Dates, str]:
        """What two what-ifs must share to be compared with each other."""
        return self.past, self.dates, self.policy

    @property
    def prices(self) -> dict[str, float]:
        """The concerns' prices once the changes are made."""
        (scenario,) = read_scenarios({"it": self.changes}, self.past.cases, self.past.hospital)
        return prices_of(scenario.hospital(self.past.hospital))

    @cached_property
    def known(self) -> Figures:
        """The figures of all days that were played with these changes, by whichever what-if."""
        key = self.policy, json.dumps(self.changes, sort_keys=True)
        return self.past._played.setdefault(key, {})

    @property
    def played(self) -> Figures:
        """The figures of this what-if's days, as far as they have been played."""
        return {date: self.known[date] for date in self.dates if date in self.known}

    def so_far(self) -> AskedWhatIf:
        """Return the same what-if on only the days that have been played."""
        return replace(self, dates=tuple(self.played))


class DaysPlayed(NamedTuple):
    """How far some what-ifs have been played."""

    done: int
    """How many days have been tried, including any that could not be played."""
    total: int
    study: Callable[[], Study]
    """A function that returns the what-if study on those days."""


def grouped(named: Mapping[str, T], are_alike: Callable[[T, T], bool]) -> list[dict[str, T]]:
    """Divide named things into groups, each of which is like its first."""
    groups: list[dict[str, T]] = []
    for name, thing in named.items():
        alike = (group for group in groups if are_alike(next(iter(group.values())), thing))
        if (group := next(alike, None)) is None:
            groups.append(group := {})
        group[name] = thing
    return groups


def comparable(what_ifs: Mapping[str, AskedWhatIf]) -> list[dict[str, AskedWhatIf]]:
    """Divide what-ifs into the groups that share their days, baseline and policy."""
    return grouped(what_ifs, lambda one, other: one.basis == other.basis)


def playing(
    group: Mapping[str, AskedWhatIf], is_wanted: Callable[[], bool] = lambda: True
) -> Iterator[DaysPlayed]:
    """Play what-ifs that are comparable, and yield the results so far after each day.

    The days are shuffled, so the first few are a fair sample. Advice takes a long time over one
    day, so a replay with advice stops in mid-day as soon as `is_wanted` returns false.
    """
    past, dates, name = next(iter(group.values())).basis

    def advice(day: Day) -> PolicyAnswer:
        if not is_wanted():
            raise _UnwantedError
        return advise(day)

    def replayed(day: PastDay, scenarios: list[WhatIf], policy: str | Policy) -> list[Row]:
        """Return the rows of `replayed_day`. No day is played twice with the same changes."""
        if new := [one for one in scenarios if day.date not in group[one.name].known]:
            today, *rows = replayed_day(day, new, policy, keep_cancellations=True)
            for row in rows:
                group[row["scenario"]].known.setdefault(day.date, (today, row | {"scenario": ""}))
        pairs = {title: asked.known[day.date] for title, asked in group.items()}
        today = next(iter(pairs.values()))[0] | {"scenario": TODAY}
        return [today, *(row | {"scenario": title} for title, (_, row) in pairs.items())]

    def study(finished: Finished) -> Study:
        so_far = replace(runner, dates=[date for date in dates if date in finished])
        return as_a_study("what-if", compared(finished, scenarios, so_far, name), so_far)

    runner = past.runner(sorted(dates, key=luck))
    changes = {title: asked.changes for title, asked in group.items()}
    scenarios = read_scenarios(changes, past.cases, past.hospital)
    arguments = {"scenarios": scenarios, "policy": advice if name == "advice" else name}
    finished: Finished = {}
    with suppress(_UnwantedError):
        for date, rows in runner.day_by_day(replayed, [arguments]):
            finished = {**finished, date: rows}
            if any(finished.values()) or len(finished) == len(dates):
                yield DaysPlayed(len(finished), len(dates), partial(study, finished))


def in_full(group: Mapping[str, AskedWhatIf]) -> Study:
    """Return the study of what-ifs that are comparable, playing any day that is still to play."""
    *_, last = playing(group)
    return last.study()


def how_they_differ(what_ifs: Mapping[str, AskedWhatIf]) -> list[str]:
    """Return a sentence on why some what-ifs cannot be compared, if that is so."""
    aspects = ((w.dates, w.past.cases, w.past.hospital, w.policy) for w in what_ifs.values())
    names = "their days", "their case list", "the settings that they start from", "who runs the day"
    by_name = zip(names, zip(*aspects, strict=True), strict=False)
    differing = listed(name for name, each in by_name if any(one != each[0] for one in each))
    advice = "so compare each only with its own baseline"
    return [f"These what-ifs differ in {differing}, {advice}."] if differing else []


def as_one_study(what_ifs: Mapping[str, AskedWhatIf]) -> Study:
    """Return the study of some what-ifs, each of which is set against its own baseline."""
    first, *_ = parts = [in_full(group) for group in comparable(what_ifs)]
    if len(parts) == 1:
        return first

    def joined(frames: list[Mapping[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
        return {n: pl.concat([f[n] for f in frames], how="diagonal_relaxed") for n in frames[0]}

    charts = (chart for part in parts for chart in part.charts.items())
    return replace(
        first,
        frames=joined([part.frames for part in parts]),
        summary=[*how_they_differ(what_ifs), *(text for part in parts for text in part.summary)],
        charts={name + f" {n + 1}" * (n > 0): chart for n, (name, chart) in enumerate(charts)},
        _shown=joined([part._shown for part in parts]),
        _parts=parts,
    )
