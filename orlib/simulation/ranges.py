"""The likely times of a forecast with their ranges, and the corrections that make them hold.

Real days do what the rules of play do not: patients go in early, and teams catch up. So `init`
fits how past times lay around the simulated ones, by quantile regression. A correction grows with
the case's own simulated delay and range, so a first case gets a narrow range and a last a wide one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.arrivals import Correction, Corrections
from orlib.model.case import Case
from orlib.model.clock import DAY, clock
from orlib.model.day import Day, Operation
from orlib.model.standing import queue_place
from orlib.simulation.played import Played

SHARES = {"likely": 0.5, "early": 0.1, "late": 0.9, "ready_by": 0.05}
"""The share of days on which the real time is sooner than each of these."""
LEAST_TIMES = 60
_ENOUGH_FOR_ALL_TERMS = 200
_LEAST_PLANS = 20
_ROOMS_OF_DOUBT = 50
"""Added to the real and the simulated sum of an hour, so that few rooms give a factor near 1."""
_HOURS = np.arange(0, DAY + 1, 60)
_FULLY_CORRECTED_AFTER = 6 * 60
"""The rooms at work now are known, so a correction grows with the minutes from now."""


class Range(NamedTuple):
    likely: int
    early: int
    late: int
    ready_by: int


class _Simulated(NamedTuple):
    name: str
    group: str
    """Its table under `[ranges]`."""
    times: Range
    announced: int

    @property
    def terms(self) -> tuple[int, int, int]:
        """What each part of a `Correction` is multiplied by."""
        return 1, self.times.likely - self.announced, self.times.late - self.times.early


def _quantiles(times: Ints) -> Range:
    ordered = np.sort(times)
    return Range(*(ordered.item(round(share * (len(times) - 1))) for share in SHARES.values()))


def group_of(day: Day, op: Operation) -> str:
    """The table of `[ranges]` for a waiting case: by its turn among its room's electives."""
    if op.case.emergency:
        return "emergency"
    electives = [other for other in day.queue(op.room) if not other.case.emergency]
    first, *later = [other.id for other in sorted(electives, key=queue_place)] or [op.id]
    has_begun = any(o.started and not o.case.is_from_yesterday for o in day.by_room[op.room])
    if op.id == first and not has_begun:
        return "first"
    return "last" if op.id == [first, *later][-1] else "later"


def _starts(played: Played) -> Iterator[_Simulated]:
    for column, op in enumerate(played.operations):
        starts = played.starts[played.goes_ahead[:, column], column]
        if op.state == "waiting" and len(starts):
            announced = max(op.preferred, played.day.now or 0)
            yield _Simulated(op.id, group_of(played.day, op), _quantiles(starts), announced)


def _ends(played: Played) -> Iterator[_Simulated]:
    at_work = {op.room for op in played.operations if op.state in ("running", "waiting")}
    for room, ends in zip(played.day.rooms, played.room_ends.T, strict=True):
        if room in at_work and ends.any():
            times = _quantiles(ends[ends > 0])
            yield _Simulated(room, "end", times, times.likely)


def start_ranges(played: Played) -> dict[str, Range]:
    """By waiting case, over the runs in which it goes ahead."""
    return {found.name: _corrected(played.day, found) for found in _starts(played)}


def end_ranges(played: Played) -> dict[str, Range]:
    """By room that is still at work: when the last of the patients now in view leaves it."""
    return {found.name: _corrected(played.day, found) for found in _ends(played)}


def _corrected(day: Day, simulated: _Simulated) -> Range:
    times, delays = simulated.times, day.hospital.delays
    corrections: Corrections | None = getattr(day.hospital.ranges, simulated.group)
    if corrections is None:  # Older hospital files have constant margins.
        earlier, later = (delays.ends_earlier, delays.ends_later)
        if simulated.group != "end":
            earlier, later = delays.starts_earlier, delays.starts_later
        early, ready_by = (time - (earlier or 0) for time in (times.early, times.ready_by))
        likely, late = times.likely, times.late + (later or 0)
    else:
        likely, early, late, ready_by = (
            times.likely + _minutes(by, simulated) if (by := getattr(corrections, name)) else time
            for name, time in times._asdict().items()
        )
    now = day.now or 0
    likely = max(likely, now)
    early = max(min(early, likely), now)
    return Range(likely, early, max(late, likely), max(min(ready_by, early), now))


def _minutes(by: Correction, simulated: _Simulated) -> int:
    return round(float(np.dot((by.minutes, by.of_delay, by.of_range), simulated.terms)))


def _with_the_truth(played: Played) -> Iterator[tuple[_Simulated, int]]:
    """A case that never took place is left out, and so is the end of its room."""
    day = played.day
    for found in _starts(played):
        if (start := day.by_id[found.name].case.actual_start) is not None:
            yield found, start
    for found in _ends(played):
        ends = [op.case.actual_end for op in day.by_room[found.name] if op.state != "cancelled"]
        if None not in ends:
            yield found, max(end or 0 for end in ends)


def shares_held(forecasts: Iterable[Played]) -> dict[str, float]:
    """For each table of `[ranges]`, the share of 80% ranges that held on past days."""
    held: dict[str, list[bool]] = {}
    for played in forecasts:
        for found, truth in _with_the_truth(played):
            times = _corrected(played.day, found)
            held.setdefault(found.group, []).append(times.early <= truth <= times.late)
    return {group: float(np.mean(each)) for group, each in held.items()}


def fit_ranges(forecasts: Iterable[Played]) -> dict[str, Any]:
    """The tables of `[ranges]` that the forecasts of some past days have enough times for."""
    groups: dict[str, list[tuple[int, ...]]] = {}
    at_work = []
    for played in forecasts:
        if played.day.at == "plan":
            simulated = played.rooms_at_work(_HOURS, np.ones(len(played.day.rooms), bool))
            real = [rooms_really_at_work(played.day.cases, hour) for hour in _HOURS.tolist()]
            at_work.append((real, simulated.mean(axis=0)))
        for found, truth in _with_the_truth(played):
            groups.setdefault(found.group, []).append((truth - found.times.likely, *found.terms))
    tables = {
        group: {name: _fitted(np.array(rows, float), share) for name, share in SHARES.items()}
        for group, rows in sorted(groups.items())
        if len(rows) >= LEAST_TIMES
    }
    if len(at_work) >= _LEAST_PLANS:
        factors = np.divide(*(np.sum(at_work, axis=0) + _ROOMS_OF_DOUBT)).round(2).tolist()
        tables["rooms_at_work"] = dict(zip(map(clock, _HOURS.tolist()), factors, strict=True))
    return tables


def rooms_really_at_work(cases: Iterable[Case], minute: int) -> int:
    """Counts the rooms that had one of the day's patients in them at a time."""
    done = (case for case in cases if case.actual_start is not None and not case.is_from_yesterday)
    return len({c.room for c in done if (c.actual_start or 0) <= minute < (c.actual_end or 0)})


def rooms_factors(day: Day, minutes: Ints) -> Floats:
    """Gives what the simulated rooms at work are multiplied by, at each of some times."""
    fitted = day.hospital.ranges.rooms_at_work
    if fitted is None or not any(op.case.planned is not None for op in day.operations):
        return np.ones(len(minutes))
    weights = 1 if day.now is None else ((minutes - day.now) / _FULLY_CORRECTED_AFTER).clip(0, 1)
    factors: Floats = 1 + weights * (fitted.each(minutes) - 1)
    return factors


def _fitted(rows: Floats, share: float) -> dict[str, float]:
    """A quantile regression, solved as the dual of its linear program."""
    from scipy.optimize import linprog  # Slow to import.

    names = np.array([*Correction.model_fields])
    is_used = np.array([True, len(rows) >= _ENOUGH_FOR_ALL_TERMS, True])
    is_used[1:] &= rows[:, 2:].std(axis=0) > 0
    terms = rows[:, 1:][:, is_used]
    found = linprog(
        -rows[:, 0], A_eq=terms.T, b_eq=np.zeros(is_used.sum()), bounds=(share - 1, share)
    )
    factors = (-found.eqlin.marginals).round(3) + 0.0
    return dict(zip(names[is_used].tolist(), factors.tolist(), strict=True))
