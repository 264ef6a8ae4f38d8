"""Fitting `[ranges]`: the corrections that make a forecast's times and ranges hold.

They say how past times lay around the simulated ones, by quantile regression. `likely.py` applies
them.
"""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from statistics import fmean
from typing import Any

import numpy as np

from orlib.model.arrivals import Correction
from orlib.model.case import Case
from orlib.model.clock import DAY, clock
from orlib.model.day import Day
from orlib.model.names import natural
from orlib.model.view import view_with
from orlib.scoring.figures import RunTable
from orlib.simulation import likely
from orlib.simulation.likely import BEHIND_ANOTHER, SHARES, Simulated
from orlib.simulation.played import Played

LEAST_TIMES = 60
"""A group of cases needs at least this many past times for its corrections to be fitted."""
_ENOUGH_FOR_ALL_TERMS = 200
"""With fewer past times than this, a correction uses only a constant and the range's width."""
_LEAST_PLANS = 20
"""The corrections for the plan, by room and by hour need at least this many past plans."""
_PRIOR_ROOMS = 50
"""This is added to an hour's real and simulated rooms, so that few rooms give a factor near 1."""
_PRIOR_OVERTIME = 600
"""These minutes do the same for the factor for overtime."""
_PRIOR_STARTS = 30
"""A room with this many past starts gets half of the correction that they suggest."""
_HOURS = np.arange(0, DAY + 1, 60)

_Checked = tuple[Simulated, int]
"""A simulated time, and the real one."""


def _with_real_times(played: Played) -> list[_Checked]:
    """Return each simulated start and end of a past day, together with the real one.

    A case that never took place is left out.
    """
    day = played.day
    pairs = [
        (one, day.by_id[one.name].case.actual_start) for one in likely.simulated_starts(played)
    ]
    pairs += [(one, real_end(day, one.room)) for one in likely.simulated_ends(played)]
    return [(simulated, truth) for simulated, truth in pairs if truth is not None]


def _by_group(pairs: Iterable[_Checked]) -> dict[str, list[_Checked]]:
    groups = defaultdict(list)
    for pair in pairs:
        groups[pair[0].group].append(pair)
    return groups


def real_end(day: Day, room: str) -> int | None:
    """Return when the last case of a room's list really ended, or `None` if that is not known."""
    ends = [op.case.actual_end for op in day.by_room[room] if not op.case.was_called_off]
    return None if None in ends else max(filter(None, ends), default=None)


def rooms_really_at_work(cases: Iterable[Case], minute: int) -> int:
    """Count the rooms that really had one of the day's patients in them at some minute."""
    done = (case for case in cases if case.actual_start is not None and not case.is_from_yesterday)
    return len({c.room for c in done if (c.actual_start or 0) <= minute < (c.actual_end or 0)})


def shares_held(forecasts: Iterable[Played]) -> dict[str, float]:
    """Return, for each table of `[ranges]`, the share of 80% ranges that held the real time."""
    groups = _by_group(pair for played in forecasts for pair in _with_real_times(played))
    return {
        group: fmean(one.corrected().early <= truth <= one.corrected().late for one, truth in pairs)
        for group, pairs in groups.items()
    }


def fit_ranges(forecasts: Iterable[Played]) -> dict[str, Any]:
    """Fit `[ranges]` to the forecasts of past days. A table with too few times is left out."""
    at_work, overtime, times = [], np.full(2, float(_PRIOR_OVERTIME)), []
    for played in forecasts:
        times += _with_real_times(played)
        if played.day.at == "plan":
            real = [rooms_really_at_work(played.day.cases, hour) for hour in _HOURS.tolist()]
            at_work.append((real, played.rooms_at_work(_HOURS, played.day.rooms).mean(axis=0)))
            went = RunTable.as_it_went(view_with(played.day, at="hindsight"))
            overtime += went.overtime.sum(), played.table.overtime.sum(axis=1).mean()
    tables = _corrections_by_group(times)
    if len(at_work) >= _LEAST_PLANS:
        # During the day, a simulated delay is partly a fact. From the plan it says much less.
        in_plans = [p for p in times if p[0].day.at == "plan" and p[0].group in BEHIND_ANOTHER]
        tables["plan"] = _corrections_by_group(in_plans) or None
        tables["rooms"] = _lateness_by_room(in_plans, tables["plan"] or {}) or None
        real_sums, simulated_sums = np.sum(at_work, axis=0) + _PRIOR_ROOMS
        factors = (real_sums / simulated_sums).round(2).tolist()
        tables["rooms_at_work"] = dict(zip(map(clock, _HOURS.tolist()), factors, strict=True))
        tables["overtime"] = round(overtime.item(0) / overtime.item(1), 2)
    return tables


def _corrections_by_group(times: Iterable[_Checked]) -> dict[str, Any]:
    """Fit corrections for each group of times in which they help."""
    return {
        group: _fit_corrections(pairs)
        for group, pairs in sorted(_by_group(times).items())
        if len(pairs) >= LEAST_TIMES and _corrections_help(pairs)
    }


def _fit_corrections(pairs: list[_Checked]) -> dict[str, dict[str, float]]:
    """Return, for each time of a `Range`, the parts of the `Correction` that makes it hold.

    Each is a quantile regression, solved as the dual of its linear program.
    """
    from scipy.optimize import linprog  # Slow to import.

    errors = np.array([one.times.likely - truth for one, truth in pairs], float)
    terms = np.array([one.terms for one, _ in pairs], float)
    has_enough = len(pairs) >= _ENOUGH_FOR_ALL_TERMS
    is_used = np.array([True, has_enough, True, has_enough])
    is_used[1:] &= terms[:, 1:].std(axis=0) > 0
    names, used, fitted = list(compress(Correction.model_fields, is_used)), terms.T[is_used], {}
    for name, share in SHARES.items():
        solution = linprog(errors, A_eq=used, b_eq=np.zeros(len(used)), bounds=(share - 1, share))
        factors = (-solution.eqlin.marginals).round(3) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        fitted[name] = dict(zip(names, factors.tolist(), strict=True))
    return fitted


def _corrections_help(pairs: list[_Checked]) -> bool:
    """Return whether corrections beat the plain simulation on days that they were not fitted to.

    The earlier days' corrections are tried on the later days, and the other way round. The loss is
    the one that a quantile regression lowers.
    """
    pairs = sorted(pairs, key=lambda pair: pair[0].day.date or dt.date.min)
    halves, gain = (pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]), 0.0
    for fitted, judged in (halves, halves[::-1]):
        for name, parts in _fit_corrections(fitted).items():
            correction, share = Correction(**parts), SHARES[name]
            for one, truth in judged:
                plain, corrected = truth - getattr(one.times, name), truth - one.after(correction)
                gain += plain * (share - (plain < 0)) - corrected * (share - (corrected < 0))
    return gain > 0


def _lateness_by_room(starts: Iterable[_Checked], tables: dict[str, Any]) -> dict[str, int]:
    """Return each room's median error that the groups' corrections leave, in minutes."""
    errors = defaultdict(list)
    for one, truth in starts:
        if one.group in tables and one.group != "end":
            errors[one.room].append(truth - one.after(Correction(**tables[one.group]["likely"])))
    lateness = {
        room: round(float(np.median(in_room)) * len(in_room) / (len(in_room) + _PRIOR_STARTS))
        for room, in_room in errors.items()
    }
    return {room: lateness[room] for room in sorted(lateness, key=natural) if lateness[room]}
