"""A commented hospital file to start from, fitted to a case list."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.fitting.arrivals import added_cases, fit_arrivals
from orlib.fitting.curves import crowding_curves, with_rising_curves
from orlib.fitting.delays import fit_delays
from orlib.fitting.durations import finished, fit_durations
from orlib.fitting.habits import last_start, max_forward, specialties, usual_gap
from orlib.fitting.hours import with_fitted_hours
from orlib.fitting.replay_check import Likeness, as_they_went, replayed, with_catching_up
from orlib.fitting.sites import guessed_sites, moves_in, sites_of_queues
from orlib.fitting.staffing import preparation, standby_rooms, teams
from orlib.model.arrivals import Arrivals, Ranges
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded, natural
from orlib.model.view import make_day
from orlib.simulation.played import Played
from orlib.simulation.ranges import fit_ranges
from orlib.simulation.whole_days import likely_days

_RECENT_DAYS, _RECENT_PLANS, _VIEW_EVERY, _RUNS = 28, 91, 180, 128
RECENT_WEEKS = 13
"""Rooms, hours and staff are fitted to so many of the last weeks, since a hospital changes."""
_MARGINS = ("starts_earlier", "starts_later", "ends_earlier", "ends_later")
_FIRST_CASES = 30
"""Minutes after opening in which holding is full of them, and so is not charged."""

Stage = Callable[[str], None]
"""It is told of each of the `STAGES` of a fit as that begins."""
STAGES = 6


@dataclass(frozen=True)
class Basis:
    """What a fit rests on, and how close its replay comes."""

    given: Hospital
    fitted: Hospital
    finished_cases: int
    is_booked: bool
    delays: dict[str, int]
    planned_gap: int | None
    real_gap: int | None
    lists_sites: bool
    added_cases: int = 0
    turnover_share: float = 1
    days_replayed: int = 0
    likeness: tuple[Likeness, ...] = ()
    """As those days went, under `none`, and under `habit`."""


def _fitted(cases: CaseList, given: Hospital, is_booked: bool, begin: Stage) -> Basis:
    """What `given` sets is kept, apart from `[durations]` and `[ranges]`."""
    frame, planned, past = cases.frame, pl.col("planned_start"), finished(cases.frame)
    begin("Fitting lengths, hours and teams")
    recent = _last_weeks(cases)
    in_plan = usual_gap(
        frame.filter(~pl.col("cancelled")),
        planned,
        planned + pl.col("expected_duration"),
        pl.coalesce("planned_room", "room"),
    )
    real = usual_gap(frame, pl.col("actual_start"), pl.col("actual_end"), pl.col("room"))
    hospital, _ = with_assumptions(given, cases)
    queues = filter(hospital.day.is_queue, frame["planned_room"].unique())
    delays, counts = fit_delays(frame, list(queues))
    day = {
        # Longer than the plan's gap, it would make every plan break a rule.
        "turnover": min((gap for gap in (in_plan, real) if gap is not None), default=0),
        "max_forward": max_forward(frame),
        "last_start": last_start(frame, given.day.last_start),
    }
    is_default = {key: getattr(given.day, key) == getattr(Hospital().day, key) for key in day}
    hospital = hospital.replace(
        day={key: value for key, value in day.items() if is_default[key] and value is not None},
        delays=delays | given.delays.model_dump(exclude_defaults=True) | dict.fromkeys(_MARGINS),
        rooms=_rooms(cases, recent, hospital),
        columns={ours: header for ours, header in cases.origin.headers.items() if header != ours},
    )
    hospital = hospital.model_copy(update={"durations": fit_durations(past, is_booked)})
    hospital = _with_staff(with_fitted_hours(hospital, given, recent), given, recent)
    begin("Fitting the costs of crowding")
    hospital = with_rising_curves(_with_curves(hospital, given, cases), given)
    hospital = hospital.model_copy(update={"ranges": Ranges()})
    if given.arrivals == Arrivals():
        hospital = hospital.replace(arrivals=fit_arrivals(recent.frame, hospital))
    basis = Basis(given, hospital, len(past), is_booked, counts, in_plan, real, bool(cases.sites))
    basis = replace(basis, added_cases=len(added_cases(recent.frame)))
    return _tried_on_its_last_days(basis, cases, begin) if delays and is_booked else basis


def _tried_on_its_last_days(basis: Basis, cases: CaseList, begin: Stage) -> Basis:
    hospital, share = basis.fitted, 1.0
    days = list(_recent(cases, hospital, "hindsight"))
    if not days:
        return basis
    begin("Fitting turnovers to the last days")
    if basis.given.delays.turnover is None:
        hospital, share = with_catching_up(hospital, days)
    begin("Fitting the ranges of times")
    hospital = hospital.replace(ranges=fit_ranges(_past_forecasts(cases, hospital)))
    begin("Replaying the last days as a check")
    likeness = as_they_went(days), *(replayed(days, hospital, name) for name in ("none", "habit"))
    return replace(
        basis, fitted=hospital, turnover_share=share, days_replayed=len(days), likeness=likeness
    )


def _last_weeks(cases: CaseList) -> CaseList:
    last = finished(cases.frame)["date"].max()
    if not isinstance(last, dt.date):
        return cases
    since = last - dt.timedelta(weeks=RECENT_WEEKS)
    return replace(cases, frame=cases.frame.filter(pl.col("date") > since))


def _rooms(cases: CaseList, recent: CaseList, hospital: Hospital) -> dict[str, dict[str, Any]]:
    """Every room with its site and specialties, and then each queue that has a site."""
    given = hospital.to_dict()["rooms"]
    takes = specialties(cases.frame) | specialties(recent.frame)
    listed = pl.concat([cases.frame["planned_room"], cases.frame["room"]]).drop_nulls().unique()
    names = sorted({folded(name): name for name in (*listed.sort(), *given)}.values(), key=natural)
    queues = [name for name in names if hospital.day.is_queue(name)]
    rooms = [name for name in names if name not in queues]

    moves = moves_in(cases.frame, names)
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
    settings = hospital.to_dict()["rooms"]
    standby = standby_rooms(recent.frame, hospital)
    in_use = (room for room in standby if not hospital.rooms[room].closed)
    hospital = hospital.replace(rooms={room: {"standby": True} | settings[room] for room in in_use})
    # A room that is seldom used is likely fit for little else than what it was used for.
    takes = specialties(recent.frame, least=1)
    closed = (name for name, room in hospital.rooms.items() if room.closed)
    hospital = hospital.replace(
        rooms={room: {"specialties": takes.get(folded(room))} | settings[room] for room in closed}
    )
    if given.staffing == Hospital().staffing:
        hospital = hospital.replace(staffing=teams(recent.frame, hospital))
    if not given.emergencies.preparation:
        minutes = preparation(recent.frame)
        hospital = hospital.replace(emergencies={"preparation": minutes})
    return hospital


def _with_curves(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    counted = hospital
    if given.holding.penalty_from is None:
        opens = max(
            [hospital.day.open or 0, *(own.open or 0 for own in hospital.weekdays.values())]
        )
        counted = hospital.replace(holding={"penalty_from": clock(opens + _FIRST_CASES)})
    curves = crowding_curves(_recent(cases, counted, "hindsight"), given)
    return counted.replace(**curves) if curves else hospital


def _recent(
    cases: CaseList, hospital: Hospital, at: At, count: int = _RECENT_DAYS
) -> Iterator[Day]:
    """Views of the last days on which cases were done."""
    for date in finished(cases.frame)["date"].unique().sort().tail(count):
        yield make_day(cases.in_the_rooms_on(date), hospital, at, date=date)


def _past_forecasts(cases: CaseList, hospital: Hospital) -> Iterator[Played]:
    """Of the last days' plans, and of their mornings and afternoons."""
    opens = hospital.day.open or 0
    views = [_recent(cases, hospital, "plan", _RECENT_PLANS)]
    times = range(opens + _VIEW_EVERY // 2, hospital.day.close or 0, _VIEW_EVERY)
    views += [_recent(cases, hospital, now) for now in times]
    return (likely_days(day, runs=_RUNS) for day in chain(*views) if day.waiting)


def _read_history(read: Callable[[Hospital], CaseList], given: Hospital) -> tuple[CaseList, bool]:
    """The list, and whether it has booked lengths. A fit needs none, so one without is read too."""
    try:
        cases = read(given.replace(durations={"minutes": None}))
        if not cases.is_only_a_log:
            return cases, True
        return replace(cases, frame=cases.frame.with_columns(_with_true_lengths())), False
    except InputError as error:
        if not any(fault.code in ("missing column", "no length") for fault in error.faults):
            raise
        refusal = error
    cases = read(given.replace(durations={"minutes": 1, "procedures": {}, "specialties": {}}))
    if finished(cases.frame).is_empty() and given.durations.minutes is None:
        raise refusal  # There is nothing to take a usual length from.
    if cases.frame.select((pl.col("expected_duration") == 1).mean()).item() > 0.5:
        return replace(cases, frame=cases.frame.with_columns(_with_true_lengths())), False
    return read(given), True


def _with_true_lengths() -> pl.Expr:
    """Stands in for the bookings while the hours and the turnover are guessed."""
    took = pl.col("actual_end") - pl.col("actual_start")
    return took.fill_null(took.median().fill_null(60)).cast(pl.Int32).alias("expected_duration")


def fit(
    read: Callable[[Hospital], CaseList], given: Hospital, begin: Stage = lambda stage: None
) -> tuple[CaseList, Basis]:
    """The list as it was read, and the fit."""
    begin("Reading the list")
    history, is_booked = _read_history(read, given)
    return history, _fitted(history, given, is_booked, begin)
