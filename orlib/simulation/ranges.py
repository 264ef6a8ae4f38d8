"""The likely times of a forecast with their ranges, and the corrections that make them hold.

Real days do what the rules of play do not: patients go in early, and teams catch up. So `init`
fits how past times lay around the simulated ones, by quantile regression. A correction grows with
the case's simulated delay and range, and with the work ahead of it. So a first case gets a narrow
range, and a last case a wide one. A room whose lists usually run late gets a correction for that.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.arrivals import Correction, Corrections
from orlib.model.case import Case
from orlib.model.clock import DAY, clock
from orlib.model.day import Day, Operation, Phase
from orlib.model.names import folded, natural
from orlib.model.order import ahead_of, in_order
from orlib.model.view import view_with
from orlib.scoring.figures import RunTable
from orlib.simulation.played import Played

SHARES = {"likely": 0.5, "early": 0.1, "late": 0.9, "ready_by": 0.05}
"""The share of days on which the real time is sooner than each of these."""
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
_HOURS = np.arange(0, DAY + 1, 60)
_FULLY_CORRECTED_AFTER = 6 * 60
"""The present is known, so a correction by hour or by room grows with the minutes from now."""
_FIRST_WITHIN = 120
"""A case that is planned over this many minutes after opening does not start as first cases do."""
_BEFORE_OPENING = 30
"""No correction puts a room's first case further ahead of its opening than this."""
_BEHIND_ANOTHER = ("later", "last", "end")
"""The groups of times that a room's usual pace affects."""
_PRIOR_STARTS = 30
"""A room with this many past starts gets half of the correction that they suggest."""


class Range(NamedTuple):
    """A forecast time and its range, in minutes from midnight. `SHARES` defines each field."""

    likely: int
    early: int
    late: int
    ready_by: int


class _Simulated(NamedTuple):
    """A case's simulated start or a room's simulated end, before it is corrected."""

    name: str
    """The case's id, or the room's name."""
    group: str
    """The name of its table under `[ranges]`."""
    times: Range
    announced: int
    room: str
    work_ahead: int = 0
    """The booked minutes of the cases that wait ahead of this one in its room."""
    possible_from: int = 0
    """The time before which no correction may put it."""
    date: dt.date | None = None

    @property
    def terms(self) -> tuple[int, int, int, int]:
        """The numbers by which the four parts of a `Correction` are multiplied."""
        delay, width = self.times.likely - self.announced, self.times.late - self.times.early
        return 1, delay, width, self.work_ahead


_Checked = tuple[_Simulated, int]
"""A simulated time, and the real one."""


def _quantiles(times: Ints) -> Range:
    """Return the range of one time, from its value in each run."""
    ordered = np.sort(times)
    return Range(*(ordered.item(round(share * (len(times) - 1))) for share in SHARES.values()))


def group_of(day: Day, op: Operation) -> str:
    """Return the name of the table under `[ranges]` that corrects a waiting case's start.

    It is "emergency", or else "first", "later" or "last", by the case's turn among the electives of
    its room. On a plan, an urgent case has its turn like them.
    """
    if op.case.emergency and day.at != "plan":
        return "emergency"
    electives = [o.id for o in in_order(day, op.room) if day.at == "plan" or not o.case.emergency]
    first, *later = electives or [op.id]
    has_begun = any(o.started and not o.case.is_from_yesterday for o in day.by_room[op.room])
    if op.id == first and not has_begun and op.preferred <= op.opens + _FIRST_WITHIN:
        return "first"
    return "last" if op.id == [first, *later][-1] else "later"


def _soonest_ends(played: Played) -> dict[str, int]:
    """Return, for each room with a running case, the soonest that its patient leaves in any run."""
    soonest = zip(played.operations, played.times[:, :, Phase.LEFT].min(axis=0), strict=True)
    return {op.room: int(end) for op, end in soonest if op.state == "running"}


def _starts(played: Played) -> Iterator[_Simulated]:
    """Yield the simulated start of each waiting case that goes ahead in any run."""
    leaves = _soonest_ends(played)
    for column, op in enumerate(played.operations):
        starts = played.starts[played.goes_ahead[:, column], column]
        if op.state == "waiting" and len(starts):
            day = played.day
            announced = max(op.preferred, day.now or 0)
            ahead = sum(other.length for other in ahead_of(day, day.by_id[op.id]))
            group = group_of(day, op)
            # No correction puts a case ahead of its patient, or into a room that is shut or in use.
            opens = op.opens - _BEFORE_OPENING * (not ahead) if op.keeps_hours else 0
            free = max(op.case.arrival or 0, op.case.ready or 0, leaves.get(op.room, 0), opens)
            times, soonest = _quantiles(starts), min(free, int(starts.min()))
            yield _Simulated(op.id, group, times, announced, op.room, ahead, soonest)


def _ends(played: Played) -> Iterator[_Simulated]:
    """Yield the simulated end of each room that has a running or a waiting case."""
    at_work = {op.room for op in played.operations if op.state in ("running", "waiting")}
    leaves = _soonest_ends(played)
    for room, ends in zip(played.day.rooms, played.room_ends.T, strict=True):
        if room in at_work and ends.any():
            times, queue = _quantiles(ends[ends > 0]), played.day.queue(room)
            work = sum(op.length for op in queue)
            # Even on a very quick day, the waiting cases take half of their booked time.
            begins = max(leaves.get(room, played.day.rooms[room].open), played.day.now or 0)
            soonest = min(begins + work // 2, int(ends[ends > 0].min()))
            booked = booked_until(played.day, room)
            yield _Simulated(room, "end", times, booked, room, work, soonest)


def booked_until(day: Day, room: str) -> int:
    """Return when a room's last case ends, if every case takes as long as is expected."""
    return max(op.standing + op.length for op in day.by_room[room] if op.standing is not None)


def corrected_ends(played: Played) -> Iterator[tuple[str, Range, Floats]]:
    """Yield each room that is still at work, with the range of its end and many likely ends.

    Where the range is corrected, the ends are drawn to fit it: evenly from a logistic distribution,
    which has a width of its own on each side of the likely end.
    """
    by_room = dict(zip(played.day.rooms, played.room_ends.T, strict=True))
    for simulated in _ends(played):
        times, ends = _corrected(played.day, simulated), by_room[simulated.name].astype(float)
        if times[:3] != simulated.times[:3]:
            shares = (np.arange(len(ends)) + 0.5) / len(ends)
            odds = np.log(shares / (1 - shares)) / np.log(SHARES["late"] / SHARES["early"])
            widths = np.where(odds < 0, times.likely - times.early, times.late - times.likely)
            ends = times.likely + odds * widths
        yield simulated.name, times, ends.clip(simulated.possible_from)


def start_ranges(played: Played) -> dict[str, Range]:
    """Return the range of each waiting case's start, from the runs in which it goes ahead."""
    return {start.name: _corrected(played.day, start) for start in _starts(played)}


def likely_starts(played: Played) -> dict[str, Range]:
    """Return each waiting case's start as it is shown, from the runs of `for_the_figures`.

    For a plan that is the forecast's. At a clock time it is the median start if nobody decides
    again. The corrections, which are fitted to days on which people did decide, then only set the
    range around it.
    """
    ranges = start_ranges(played)
    if played.day.at == "plan":
        return ranges
    medians = {case: played.likely_start(case) for case in ranges}
    return {
        case: ranges[case] if median is None else _around(median, ranges[case])
        for case, median in medians.items()
    }


def _around(likely: int, times: Range) -> Range:
    """Return a range with another likely time, widened if it would not hold that time."""
    _, early, late, ready_by = times
    return Range(likely, min(early, likely), max(late, likely), min(ready_by, likely))


def likely_ends(played: Played) -> dict[str, Range]:
    """Return, for each room still at work, when its last known patient leaves.

    As with `likely_starts`, the likely time is corrected only for a plan.
    """
    corrected = ((end, _corrected(played.day, end)) for end in _ends(played))
    return {
        end.name: times if played.day.at == "plan" else _around(end.times.likely, times)
        for end, times in corrected
    }


def _corrected(day: Day, simulated: _Simulated) -> Range:
    """Return a simulated range with the hospital's corrections, in order and never too soon."""
    times, delays = simulated.times, day.hospital.delays
    ranges = day.hospital.ranges
    for_the_plan = getattr(ranges.plan, simulated.group, None) if day.at == "plan" else None
    corrections: Corrections | None = for_the_plan or getattr(ranges, simulated.group)
    if corrections is None:  # Older hospital files have constant margins.
        earlier, later = (delays.ends_earlier, delays.ends_later)
        if simulated.group != "end":
            earlier, later = delays.starts_earlier, delays.starts_later
        early, ready_by = (time - (earlier or 0) for time in (times.early, times.ready_by))
        likely, late = times.likely, times.late + (later or 0)
    else:
        usual = times.likely + _usual_lateness(day, simulated)
        likely, early, late, ready_by = (
            usual + _correction_minutes(by, simulated)
            if (by := getattr(corrections, name))
            else time
            for name, time in times._asdict().items()
        )
    soonest = max(day.now or 0, simulated.possible_from)
    likely = max(likely, soonest)
    early = max(min(early, likely), soonest)
    return Range(likely, early, max(late, likely), max(min(ready_by, early), soonest))


def _correction_minutes(correction: Correction, simulated: _Simulated) -> int:
    """Return the minutes that a correction adds to a simulated likely time."""
    factors = correction.minutes, correction.of_delay, correction.of_range, correction.of_work_ahead
    return round(float(np.dot(factors, simulated.terms)))


def _usual_lateness(day: Day, simulated: _Simulated) -> int:
    """Return how much later than in other rooms such a case usually starts in its room."""
    if simulated.group not in _BEHIND_ANOTHER:
        return 0
    rooms = {folded(room): minutes for room, minutes in (day.hospital.ranges.rooms or {}).items()}
    weight = _weight_of_correction(day, np.array(simulated.times.likely))
    return round(float(weight * rooms.get(folded(simulated.room), 0)))


def _weight_of_correction(day: Day, minutes: Ints) -> Floats:
    """Return the share of a correction that applies at some times of the day."""
    if day.now is None:
        return np.ones(minutes.shape)
    return np.clip((minutes - day.now) / _FULLY_CORRECTED_AFTER, 0, 1)


def _with_real_times(played: Played) -> Iterator[_Checked]:
    """Yield each simulated start and end of a past day, together with the real one.

    A case that never took place is left out.
    """
    day = played.day
    for simulated in _starts(played):
        if (start := day.by_id[simulated.name].case.actual_start) is not None:
            yield simulated._replace(date=day.date), start
    for simulated in _ends(played):
        if (end := real_end(day, simulated.name)) is not None:
            yield simulated._replace(date=day.date), end


def real_end(day: Day, room: str) -> int | None:
    """Return when the last case of a room's list really ended, or `None` if that is not known."""
    ends = [op.case.actual_end for op in day.by_room[room] if not op.case.was_called_off]
    return None if None in ends else max(filter(None, ends), default=None)


def shares_held(forecasts: Iterable[Played]) -> dict[str, float]:
    """Return, for each table of `[ranges]`, the share of 80% ranges that held the real time."""
    in_range: dict[str, list[bool]] = {}
    for played in forecasts:
        for simulated, truth in _with_real_times(played):
            times = _corrected(played.day, simulated)
            in_range.setdefault(simulated.group, []).append(times.early <= truth <= times.late)
    return {group: float(np.mean(hits)) for group, hits in in_range.items()}


def fit_ranges(forecasts: Iterable[Played]) -> dict[str, Any]:
    """Fit `[ranges]` to the forecasts of past days. A table with too few times is left out."""
    at_work, overtime = [], np.full(2, float(_PRIOR_OVERTIME))
    times: list[_Checked] = []
    in_plans: list[_Checked] = []
    for played in forecasts:
        checked = list(_with_real_times(played))
        times += checked
        if played.day.at == "plan":
            in_plans += [pair for pair in checked if pair[0].group in _BEHIND_ANOTHER]
            simulated = played.rooms_at_work(_HOURS, np.ones(len(played.day.rooms), bool))
            real = [rooms_really_at_work(played.day.cases, hour) for hour in _HOURS.tolist()]
            at_work.append((real, simulated.mean(axis=0)))
            went = RunTable.as_it_went(view_with(played.day, at="hindsight"))
            overtime += went.overtime.sum(), played.table.overtime.sum(axis=1).mean()
    tables = _corrections_by_group(times)
    if len(at_work) >= _LEAST_PLANS:
        # During the day, a simulated delay is partly a fact. From the plan it says much less.
        tables["plan"] = _corrections_by_group(in_plans) or None
        tables["rooms"] = _lateness_by_room(in_plans, tables["plan"] or {})
        real_sums, simulated_sums = np.sum(at_work, axis=0) + _PRIOR_ROOMS
        factors = (real_sums / simulated_sums).round(2).tolist()
        tables["rooms_at_work"] = dict(zip(map(clock, _HOURS.tolist()), factors, strict=True))
        tables["overtime"] = round(overtime.item(0) / overtime.item(1), 2)
    return tables


def _corrections_by_group(times: Iterable[_Checked]) -> dict[str, Any]:
    """Fit a correction for each time of a `Range`, in each group where corrections help."""
    groups: dict[str, list[_Checked]] = {}
    for pair in times:
        groups.setdefault(pair[0].group, []).append(pair)
    return {
        group: _fit_corrections(pairs)
        for group, pairs in sorted(groups.items())
        if len(pairs) >= LEAST_TIMES and _corrections_help(pairs)
    }


def _fit_corrections(pairs: list[_Checked]) -> dict[str, dict[str, float]]:
    rows = np.array([(truth - one.times.likely, *one.terms) for one, truth in pairs], float)
    return {name: _fit_correction(rows, share) for name, share in SHARES.items()}


def _corrections_help(pairs: list[_Checked]) -> bool:
    """Return whether corrections beat the plain simulation on days that they were not fitted to.

    The earlier days' corrections are tried on the later days, and the other way round. The loss is
    the one that a quantile regression lowers.
    """
    pairs = sorted(pairs, key=lambda pair: pair[0].date or dt.date.min)
    halves, gain = (pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]), 0.0
    for fitted, judged in (halves, halves[::-1]):
        for name, parts in _fit_corrections(fitted).items():
            correction, share = Correction(**parts), SHARES[name]
            for one, truth in judged:
                plain = truth - getattr(one.times, name)
                corrected = truth - one.times.likely - _correction_minutes(correction, one)
                gain += plain * (share - (plain < 0)) - corrected * (share - (corrected < 0))
    return gain > 0


def _lateness_by_room(starts: Iterable[_Checked], tables: dict[str, Any]) -> dict[str, int] | None:
    """Return each room's median error that the groups' corrections leave, in minutes."""
    errors: dict[str, list[int]] = {}
    for simulated, truth in starts:
        if simulated.group in tables and simulated.group != "end":
            correction = _correction_minutes(
                Correction(**tables[simulated.group]["likely"]), simulated
            )
            errors.setdefault(simulated.room, []).append(
                truth - simulated.times.likely - correction
            )
    lateness = {
        room: round(float(np.median(in_room)) * len(in_room) / (len(in_room) + _PRIOR_STARTS))
        for room, in_room in errors.items()
    }
    return {
        room: lateness[room] for room in sorted(lateness, key=natural) if lateness[room]
    } or None


def rooms_really_at_work(cases: Iterable[Case], minute: int) -> int:
    """Count the rooms that really had one of the day's patients in them at some minute."""
    done = (case for case in cases if case.actual_start is not None and not case.is_from_yesterday)
    return len({c.room for c in done if (c.actual_start or 0) <= minute < (c.actual_end or 0)})


def rooms_factors(day: Day, minutes: Ints) -> Floats:
    """Return the factor that corrects the simulated rooms at work, at each of `minutes`."""
    fitted = day.hospital.ranges.rooms_at_work
    if fitted is None or not any(op.case.planned is not None for op in day.operations):
        return np.ones(len(minutes))
    factors: Floats = 1 + _weight_of_correction(day, minutes) * (fitted.each(minutes) - 1)
    return factors


def _fit_correction(rows: Floats, share: float) -> dict[str, float]:
    """Return the parts of a `Correction` below which some share of the real times lie.

    Each row has a real time's minutes after the simulated one, and then its `terms`. This is a
    quantile regression, solved as the dual of its linear program.
    """
    from scipy.optimize import linprog  # Slow to import.

    names = np.array([*Correction.model_fields])
    has_enough = len(rows) >= _ENOUGH_FOR_ALL_TERMS
    is_used = np.array([True, has_enough, True, has_enough])
    is_used[1:] &= rows[:, 2:].std(axis=0) > 0
    terms = rows[:, 1:][:, is_used]
    solution = linprog(
        -rows[:, 0], A_eq=terms.T, b_eq=np.zeros(is_used.sum()), bounds=(share - 1, share)
    )
    factors = (-solution.eqlin.marginals).round(3) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    return dict(zip(names[is_used].tolist(), factors.tolist(), strict=True))
