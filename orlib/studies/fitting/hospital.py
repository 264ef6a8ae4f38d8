"""Fitting all of a hospital's settings to a case list, one stage after another."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.arrivals import Ranges
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded, natural
from orlib.model.sources import (
    ITSELF,
    Origin,
    SettingPath,
    only_typed,
    origins,
    overlaid,
    source_of,
    with_origins,
)
from orlib.model.view import make_day
from orlib.scoring.concerns import unknown_concerns
from orlib.simulation.played import Played
from orlib.simulation.ranges import fit_ranges
from orlib.simulation.whole_days import likely_days
from orlib.studies.fitting.arrivals import added_cases, fit_arrivals
from orlib.studies.fitting.curves import crowding_curves, with_rising_curves
from orlib.studies.fitting.delays import fit_delays
from orlib.studies.fitting.durations import finished, fit_durations
from orlib.studies.fitting.habits import (
    last_start,
    max_forward,
    room_change,
    specialties,
    usual_gap,
)
from orlib.studies.fitting.hours import with_fitted_hours
from orlib.studies.fitting.replay_check import Likeness, as_they_went, replayed, with_catching_up
from orlib.studies.fitting.sites import guessed_sites, moves_in, sites_of_queues
from orlib.studies.fitting.staffing import preparation, standby_rooms, teams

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
    finished_cases: int
    is_booked: bool
    """Whether the list has booked lengths."""
    delays: dict[str, int]
    """The number of past delays behind each setting of `[delays]`."""
    planned_gap: int | None
    """The median minutes between two cases in the plans. `real_gap` is the same as days went."""
    real_gap: int | None
    lists_sites: bool
    """Whether the list itself names the rooms' sites."""
    added_cases: int = 0
    days_replayed: int = 0
    likeness: tuple[Likeness, ...] = ()
    """The last days' figures as they went, under the policy `none`, and under `habit`."""


def _fit_settings(cases: CaseList, given: Hospital, is_booked: bool, begin: Stage) -> Basis:
    """Fit the settings to a list, keeping what `given` sets but `[ranges]`."""
    frame, past = cases.in_minutes, finished(cases.in_minutes)
    planned = pl.col("planned_start")
    begin("Fitting lengths, hours and teams")
    recent = _last_weeks(cases)
    planned_gap = usual_gap(
        frame.filter(~pl.col("cancelled")),
        planned,
        planned + pl.col("expected_duration"),
        pl.coalesce("planned_room", "room"),
    )
    real_gap = usual_gap(frame, pl.col("actual_start"), pl.col("actual_end"), pl.col("room"))
    hospital, _ = with_assumptions(given, cases)
    queues = [*filter(hospital.day.is_queue, frame["planned_room"].unique())]
    delays, counts = fit_delays(frame, queues)
    day = {
        # A turnover longer than the plan's gap would make every plan break a rule.
        "turnover": min((gap for gap in (planned_gap, real_gap) if gap is not None), default=0),
        "max_forward": max_forward(frame),
        "last_start": last_start(frame, given.day.last_start),
    }
    day = {key: value for key, value in day.items() if source_of(given, ("day", key)) == "default"}
    hospital = hospital.replace(
        day=day,
        delays=_under_typed(delays, given, "delays") | dict.fromkeys(_MARGINS),
        rooms=_rooms(cases, recent, hospital),
    )
    booked = past.filter(~pl.col("is_length_assumed")) if is_booked else past
    lengths = fit_durations(booked, is_booked).model_dump(exclude_none=True)
    hospital = hospital.replace(durations=_under_typed(lengths, given, "durations"))
    hospital = _with_staff(with_fitted_hours(hospital, given, recent), given, recent)
    begin("Fitting the costs of crowding")
    hospital = with_rising_curves(_with_curves(hospital, given, cases), given)
    hospital = _without_guessed_crowding(hospital, given, cases)
    if given.outcome.room_change is None:
        hospital = hospital.replace(outcome={"room_change": room_change(frame, queues)})
    hospital = hospital.model_copy(update={"ranges": Ranges()})
    arrivals = fit_arrivals(recent.in_minutes, hospital)
    hospital = hospital.replace(arrivals=_under_typed(arrivals, given, "arrivals"))
    basis = Basis(
        given, hospital, len(past), is_booked, counts, planned_gap, real_gap, bool(cases.sites)
    )
    basis = replace(basis, added_cases=len(added_cases(recent.in_minutes)))
    return _tuned_to_the_last_days(basis, cases, begin) if delays and is_booked else basis


def _under_typed(fitted: dict[str, Any], given: Hospital, name: str) -> dict[str, Any]:
    """Return a fitted table in which each setting that `given` has takes the place of its own."""
    table, typed = dict(fitted), given.to_dict()[name]
    if any(source_of(given, (name, key)) != "default" for key in ("teams", "per_hour")):
        table.pop("sites", None)  # They would overrule what was typed for all sites.
    if name == "staffing":
        return overlaid(table, typed)
    for (_, key, *entry), origin in origins(given, (name,)).items():
        if origin != "default":
            table[key] = {**table.get(key, {}), **typed[key]} if entry else typed[key]
    return table


def _tuned_to_the_last_days(basis: Basis, cases: CaseList, begin: Stage) -> Basis:
    """Tune the turnovers and the ranges to the list's last days, and replay those as a check."""
    hospital, given = basis.fitted, basis.given
    days = list(_recent_views(cases, hospital, "hindsight"))
    if not days:
        return basis
    begin("Fitting turnovers to the last days")
    if {source_of(given, ("delays", key)) for key in ("turnover", "turnover_share")} == {"default"}:
        hospital = with_catching_up(hospital, days)
    begin("Fitting the ranges of times")
    hospital = hospital.replace(ranges=fit_ranges(_past_forecasts(cases, hospital)))
    begin("Replaying the last days as a check")
    likeness = as_they_went(days), *(replayed(days, hospital, name) for name in ("none", "habit"))
    return replace(basis, fitted=hospital, days_replayed=len(days), likeness=likeness)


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
    takes = specialties(cases.in_minutes) | specialties(recent.in_minutes)
    listed = (
        pl.concat([cases.in_minutes["planned_room"], cases.in_minutes["room"]])
        .drop_nulls()
        .unique()
    )
    names = sorted({folded(name): name for name in (*listed.sort(), *given)}.values(), key=natural)
    queues = [name for name in names if hospital.day.is_queue(name)]
    rooms = [name for name in names if name not in queues]

    moves = moves_in(cases.in_minutes, names)
    known = {
        room: given.get(room, {}).get("site") or cases.sites.get(folded(room)) for room in rooms
    }
    sites = {room: site for room, site in known.items() if site}
    sites = sites or guessed_sites(rooms, moves)
    sites |= sites_of_queues(queues, sites, moves)
    return {
        name: {"site": sites.get(name), "specialties": takes.get(folded(name))}
        | given.get(name, {})
        for name in (*rooms, *(queue for queue in queues if queue in sites or queue in given))
    }


def _with_staff(hospital: Hospital, given: Hospital, recent: CaseList) -> Hospital:
    """Return the hospital with standby rooms, teams and an emergency's preparation fitted.

    A room that is closed also gets the specialties that it was used for.
    """
    settings = hospital.to_dict()["rooms"]
    standby = standby_rooms(recent.in_minutes, hospital)
    in_use = (room for room in standby if not hospital.rooms[room].closed)
    hospital = hospital.replace(rooms={room: {"standby": True} | settings[room] for room in in_use})
    # A room that is seldom used is likely fit for little else than what it was used for.
    takes = specialties(recent.in_minutes, least=1)
    closed = (name for name, room in hospital.rooms.items() if room.closed)
    hospital = hospital.replace(
        rooms={room: {"specialties": takes.get(folded(room))} | settings[room] for room in closed}
    )
    staffing = _under_typed(teams(recent.in_minutes, hospital), given, "staffing")
    hospital = hospital.replace(staffing=staffing)
    if source_of(given, ("emergencies", "preparation")) == "default":
        minutes = preparation(recent.in_minutes)
        hospital = hospital.replace(emergencies={"preparation": minutes})
    return hospital


def _with_curves(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with crowding curves that suit its size, if the defaults do not."""
    counted = hospital
    if given.holding.penalty_from is None:
        opens = max(
            [hospital.day.open or 0, *(hours.open or 0 for hours in hospital.weekdays.values())]
        )
        counted = hospital.replace(holding={"penalty_from": clock(opens + _FIRST_CASES)})
    curves = crowding_curves(_recent_views(cases, counted, "hindsight"), given)
    return counted.replace(**curves) if curves else hospital


def _without_guessed_crowding(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with no priority for a unit of which it knows no beds and no times."""
    unknown = {"holding", "recovery"} & {*unknown_concerns(cases, hospital)}
    untyped = (who for who in unknown if source_of(given, ("priorities", who)) == "default")
    return hospital.replace(priorities=dict.fromkeys(untyped, 0))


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
    return replace(cases, in_minutes=cases.in_minutes.with_columns(_with_true_lengths())), False


def _with_true_lengths() -> pl.Expr:
    """Return the true lengths as a column of booked ones, for guessing the hours and turnover."""
    took = pl.col("actual_end") - pl.col("actual_start")
    return took.fill_null(took.median().fill_null(60)).cast(pl.Int32).alias("expected_duration")


def _to_keep(hospital: Hospital) -> Hospital:
    """Return the settings that a fit starts from: those that were typed, and what they rest on."""
    typed = only_typed(hospital)
    if typed.staffing.sites or typed.arrivals.sites or any(r.site for r in typed.rooms.values()):
        # A site that somebody has named must keep its rooms and its queues.
        return only_typed(hospital, lambda path: path[-1] in ("site", "queues"))
    return typed


def _with_sources(basis: Basis) -> Hospital:
    """Return the fitted settings, with a record of which of them were measured or guessed."""
    listed = (ITSELF, "site") if basis.lists_sites else (ITSELF,)
    made: dict[SettingPath, Origin] = {
        path: "measured" if path[0] in _MEASURED or path[-1] in listed else "guessed"
        for path, origin in origins(basis.fitted).items()
        if origin != "default" or path == ("day", "turnover")  # No turnover is a guess too.
    }
    kept = {
        path: origin
        for path, origin in origins(basis.given).items()
        if origin != "default" and path[0] != "ranges"
    }
    return with_origins(basis.fitted, made | kept)


def fit(
    read: Callable[[Hospital], CaseList], given: Hospital, begin: Stage = lambda stage: None
) -> tuple[CaseList, Basis]:
    """Read a list and fit a hospital's settings to it. Return the list and the fit.

    `read` reads the list with the settings that it is given. What was typed in `given` is kept,
    apart from `[ranges]`, and what an earlier fit measured or guessed is replaced.
    """
    begin("Reading the list")
    given = _to_keep(given)
    history, is_booked = _read_history(read, given)
    basis = _fit_settings(history, given, is_booked, begin)
    return history, replace(basis, fitted=_with_sources(basis))
