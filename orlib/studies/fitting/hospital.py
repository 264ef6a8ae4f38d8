"""Fitting all of a hospital's settings to a case list, one stage after another."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model import sources
from orlib.model.arrivals import Ranges
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded, natural
from orlib.model.view import make_day
from orlib.scoring.concerns import unknown_concerns
from orlib.simulation.played import Played
from orlib.simulation.ranges import fit_ranges
from orlib.simulation.whole_days import likely_days
from orlib.studies.fitting import habits
from orlib.studies.fitting.arrivals import added_cases, fit_arrivals
from orlib.studies.fitting.curves import crowding_curves, with_rising_curves
from orlib.studies.fitting.delays import fit_delays
from orlib.studies.fitting.durations import finished, fit_durations
from orlib.studies.fitting.hours import with_fitted_hours
from orlib.studies.fitting.replay_check import Likeness, as_they_went, replayed, with_catching_up
from orlib.studies.fitting.sites import guessed_sites, moves_in, sites_of_queues
from orlib.studies.fitting.staffing import standby_rooms, teams

_RECENT_DAYS = 28
"""The number of last days that are replayed, and that are forecast from times during the day."""
_RECENT_PLANS = 91
"""The number of last days that are forecast from their plans."""
_VIEW_EVERY = 180
"""The minutes between two forecasts of one past day."""
_RUNS = 128
RECENT_WEEKS = 13
"""Rooms, hours and staff are fitted to this many of the last weeks, since a hospital changes."""
_MARGINS = ("starts_earlier", "starts_later", "ends_earlier", "ends_later")
"""The constant margins of older hospital files. A fit removes them, as `[ranges]` replaces them."""
_MEASURED = ("durations", "delays", "arrivals", "ranges")
"""The tables that a list shows. What a fit puts in any other is a guess, for somebody to check."""
_FIRST_CASES = 30
"""For this many minutes after opening, holding is full of first cases and is not charged."""

Stage = Callable[[str], None]
"""A function that is called with the title of each stage of a fit, as that stage begins."""
STAGES = 6
"""The most stages that a fit has."""


@dataclass(frozen=True)
class Basis:
    """The fitted settings, what they rest on, and how close a replay with them comes."""

    given: Hospital
    """The settings that the fit kept."""
    fitted: Hospital
    cases: CaseList
    is_booked: bool
    """Whether the list has booked lengths."""
    delays: dict[str, int]
    """The number of past delays behind each setting of `[delays]`."""
    added_cases: int
    days_replayed: int
    likeness: tuple[Likeness, ...]
    """The last days' figures as they went, under the policy `none`, and under `habit`."""


def fit(
    read: Callable[[Hospital], CaseList], given: Hospital, begin: Stage = lambda stage: None
) -> tuple[CaseList, Basis]:
    """Read a list and fit a hospital's settings to it. Return the list and the fit.

    `read` reads the list with the settings that it is given. What was typed in `given` is kept,
    apart from `[ranges]`, and what an earlier fit measured or guessed is replaced.
    """
    begin("Reading the list")
    given = _to_keep(given)
    cases, is_booked = _read_history(read, given)
    frame, recent = cases.in_minutes, _last_weeks(cases)

    begin("Fitting lengths, hours and teams")
    hospital, _ = with_assumptions(given, cases)
    queues = [*filter(hospital.day.is_queue, frame["planned_room"].unique())]
    delays, counts = fit_delays(frame, queues)
    past = finished(frame.filter(~pl.col("is_length_assumed")) if is_booked else frame)
    lengths = fit_durations(past, is_booked).model_dump(exclude_none=True)
    day = {
        # A turnover longer than the plan's gap would make every plan break a rule.
        "turnover": min(habits.usual_gaps(frame).values(), default=0),
        "max_forward": habits.max_forward(frame),
        "last_start": habits.last_start(frame, given.day.last_start),
    }
    rooms = _rooms(cases, recent, hospital)
    hospital = hospital.replace(rooms=rooms, delays=dict.fromkeys(_MARGINS))
    hospital = _under_typed(hospital, given, day=day, delays=delays, durations=lengths)
    hospital = _with_staff(with_fitted_hours(hospital, given, recent), given, recent.in_minutes)

    begin("Fitting the costs of crowding")
    hospital = with_rising_curves(_with_curves(hospital, given, cases), given)
    # A unit of which no beds and no times are known gets no priority.
    unknown = {"holding", "recovery"} & {*unknown_concerns(cases, hospital)}
    hospital = _under_typed(
        hospital.model_copy(update={"ranges": Ranges()}),
        given,
        priorities=dict.fromkeys(unknown, 0),
        outcome={"room_change": habits.room_change(frame, queues)},
        arrivals=fit_arrivals(recent.in_minutes, hospital),
    )

    days = list(_recent_views(cases, hospital, "hindsight")) if delays and is_booked else []
    likeness: tuple[Likeness, ...] = ()
    if days:
        begin("Fitting turnovers to the last days")
        if not any(path[1] in ("turnover", "turnover_share") for path in _set_in(given, "delays")):
            hospital = with_catching_up(hospital, days)
        begin("Fitting the ranges of times")
        hospital = hospital.replace(ranges=fit_ranges(_past_forecasts(cases, hospital)))
        begin("Replaying the last days as a check")
        likeness = as_they_went(days), *(replayed(days, hospital, p) for p in ("none", "habit"))
    fitted, added = _with_sources(hospital, given, cases), len(added_cases(recent.in_minutes))
    return cases, Basis(given, fitted, cases, is_booked, counts, added, len(days), likeness)


def _set_in(hospital: Hospital, *table: str) -> dict[sources.SettingPath, sources.Origin]:
    """Return the origin of each setting that is not at its default, in one table or in all."""
    origins = sources.origins(hospital, table)
    return {path: origin for path, origin in origins.items() if origin != "default"}


def _under_typed(hospital: Hospital, given: Hospital, **tables: dict[str, Any]) -> Hospital:
    """Return the hospital with some fitted tables, in which whatever `given` sets is kept."""
    settings = given.to_dict()
    for name, table in tables.items():
        table, typed, kept = dict(table), _set_in(given, name), settings[name]
        if any(path[1] in ("teams", "per_hour") for path in typed):
            table.pop("sites", None)  # They would overrule what was typed for all sites.
        if name == "staffing":
            table = sources.overlaid(table, kept)
        else:
            for _, key, *entry in (path for path in typed if path[1] in table):
                table[key] = {**table[key], **kept[key]} if entry else kept[key]
        tables[name] = table
    return hospital.replace(**tables)


def _last_weeks(cases: CaseList) -> CaseList:
    """Return the cases from `RECENT_WEEKS` before the last finished case onward."""
    last = finished(cases.in_minutes)["date"].max()
    if not isinstance(last, dt.date):
        return cases
    since = last - dt.timedelta(weeks=RECENT_WEEKS)
    return replace(cases, in_minutes=cases.in_minutes.filter(pl.col("date") > since))


def _rooms(cases: CaseList, recent: CaseList, hospital: Hospital) -> dict[str, dict[str, Any]]:
    """Return the `[rooms]` table: each room's site and specialties, and each queue's site."""
    given = hospital.to_dict()["rooms"]
    takes = habits.specialties(cases.in_minutes) | habits.specialties(recent.in_minutes)
    listed = pl.concat(cases.in_minutes["planned_room", "room"].get_columns()).drop_nulls().unique()
    names = sorted({folded(name): name for name in (*listed.sort(), *given)}.values(), key=natural)
    queues = [name for name in names if hospital.day.is_queue(name)]
    rooms = [name for name in names if name not in queues]

    moves = moves_in(cases.in_minutes, names)
    known = (given.get(room, {}).get("site") or cases.sites.get(folded(room)) for room in rooms)
    sites = {room: site for room, site in zip(rooms, known, strict=True) if site}
    sites = sites or guessed_sites(rooms, moves)
    sites |= sites_of_queues(queues, sites, moves)
    return {
        name: {"site": sites.get(name), "specialties": takes.get(folded(name))}
        | given.get(name, {})
        for name in (*rooms, *(queue for queue in queues if queue in sites or queue in given))
    }


def _with_staff(hospital: Hospital, given: Hospital, recent: pl.DataFrame) -> Hospital:
    """Return the hospital with standby rooms, teams and an emergency's preparation fitted.

    A room that is closed also gets the specialties that it was used for, since a room that is
    seldom used is likely fit for little else.
    """
    rooms = hospital.to_dict()["rooms"]
    standby, takes = standby_rooms(recent, hospital), habits.specialties(recent, least=1)
    for name, room in hospital.rooms.items():
        if room.closed:
            rooms[name].setdefault("specialties", takes.get(folded(name)))
        elif name in standby:
            rooms[name].setdefault("standby", True)
    hospital = hospital.replace(rooms=rooms)
    emergencies = {"preparation": habits.preparation(recent)}
    return _under_typed(hospital, given, staffing=teams(recent, hospital), emergencies=emergencies)


def _with_curves(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with crowding curves that suit its size, if the defaults do not."""
    counted = hospital
    if given.holding.penalty_from is None:
        by_weekday = (hours.open or 0 for hours in hospital.weekdays.values())
        opens = max([hospital.day.open or 0, *by_weekday])
        counted = hospital.replace(holding={"penalty_from": clock(opens + _FIRST_CASES)})
    curves = crowding_curves(_recent_views(cases, counted, "hindsight"), given)
    return counted.replace(**curves) if curves else hospital


def _recent_views(
    cases: CaseList, hospital: Hospital, at: At, count: int = _RECENT_DAYS
) -> Iterator[Day]:
    """Yield a view of each of the last `count` days on which cases were done."""
    for date in finished(cases.in_minutes)["date"].unique().sort().tail(count):
        yield make_day(cases.in_the_rooms_on(date), hospital, at, date=date)


def _past_forecasts(cases: CaseList, hospital: Hospital) -> Iterator[Played]:
    """Return forecasts of the last days, made from their plans and at times during each day."""
    opens = hospital.day.open or 0
    views = [_recent_views(cases, hospital, "plan", _RECENT_PLANS)]
    times = range(opens + _VIEW_EVERY // 2, hospital.day.close or 0, _VIEW_EVERY)
    views += [_recent_views(cases, hospital, now) for now in times]
    return (likely_days(day, runs=_RUNS) for day in chain(*views) if day.waiting)


def _read_history(read: Callable[[Hospital], CaseList], given: Hospital) -> tuple[CaseList, bool]:
    """Return the list, and whether it has booked lengths. A fit can do without them."""
    unfitted: dict[str, Any] = {"minutes": None, "procedures": {}, "specialties": {}}
    try:
        cases = read(given.replace(durations=unfitted))
        if not cases.is_only_a_log and cases.in_minutes["is_length_assumed"].sum() < len(cases) / 2:
            return cases, True
    except InputError as error:
        if not any(fault.code == "missing column" for fault in error.faults):
            raise
        cases = read(given.replace(durations={"minutes": 1}))  # It has no column of lengths.
        if finished(cases.in_minutes).is_empty() and given.durations.minutes is None:
            raise  # There is nothing to take a usual length from.
    # The true lengths stand in for booked ones, for guessing the hours and the turnover.
    took = pl.col("actual_end") - pl.col("actual_start")
    lengths = took.fill_null(took.median().fill_null(60)).cast(pl.Int32).alias("expected_duration")
    return replace(cases, in_minutes=cases.in_minutes.with_columns(lengths)), False


def _to_keep(hospital: Hospital) -> Hospital:
    """Return the settings that a fit starts from: those that were typed, and what they rest on."""
    typed = sources.only_typed(hospital)
    if typed.staffing.sites or typed.arrivals.sites or any(r.site for r in typed.rooms.values()):
        # A site that somebody has named must keep its rooms and its queues.
        return sources.only_typed(hospital, lambda path: path[-1] in ("site", "queues"))
    return typed


def _with_sources(fitted: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the fitted settings, with a record of which of them were measured or guessed."""
    listed = (sources.ITSELF, "site") if cases.sites else (sources.ITSELF,)
    made: dict[sources.SettingPath, sources.Origin] = {
        path: "measured" if path[0] in _MEASURED or path[-1] in listed else "guessed"
        for path in (*_set_in(fitted), ("day", "turnover"))  # No turnover is a guess too.
    }
    kept = {path: origin for path, origin in _set_in(given).items() if path[0] != "ranges"}
    return sources.with_origins(fitted, made | kept)
