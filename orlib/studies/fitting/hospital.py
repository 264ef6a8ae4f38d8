"""Fitting all of a hospital's settings to a case list, one stage after another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model import sources
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.view import make_day
from orlib.scoring.concerns import unknown_concerns
from orlib.simulation.played import Played
from orlib.simulation.ranges import fit_ranges
from orlib.simulation.whole_days import likely_days
from orlib.studies.fitting.arrivals import added_cases, fit_arrivals
from orlib.studies.fitting.curves import crowding_curves, with_rising_curves
from orlib.studies.fitting.delays import (
    fit_delays,
    last_start,
    max_forward,
    preparation,
    usual_gaps,
)
from orlib.studies.fitting.durations import finished, fit_durations
from orlib.studies.fitting.hours import teams, with_fitted_hours
from orlib.studies.fitting.replay_check import Likeness, as_they_went, replayed, with_catching_up
from orlib.studies.fitting.rooms import fit_rooms, room_change, with_their_use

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
LEARNT = ("durations", "delays", "arrivals")
"""The tables that are learnt from the cases themselves."""
_MEASURED = (*LEARNT, "ranges")
"""What a fit puts in any table but these is a guess, for somebody to check."""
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
    given = _to_keep(sources.without(given, ["ranges"]))
    cases, is_booked = _read_history(read, given)
    frame, recent = cases.in_minutes, _last_weeks(cases.in_minutes)

    begin("Fitting lengths, hours and teams")
    hospital, _ = with_assumptions(given, cases)
    queues = [*filter(hospital.day.is_queue, frame["planned_room"].unique())]
    delays, counts = fit_delays(frame, queues)
    past = finished(frame.filter(~pl.col("is_length_assumed")) if is_booked else frame)
    lengths = fit_durations(past, is_booked).model_dump(exclude_none=True)
    day = {
        # A turnover longer than the plan's gap would make every plan break a rule.
        "turnover": min(usual_gaps(frame).values(), default=0),
        "max_forward": max_forward(frame),
        "last_start": last_start(frame, given.day.last_start),
    }
    rooms = fit_rooms(cases, recent, hospital)
    hospital = hospital.replace(rooms=rooms, delays=dict.fromkeys(_MARGINS))
    hospital = _under_typed(hospital, given, day=day, delays=delays, durations=lengths)
    hospital = with_their_use(with_fitted_hours(hospital, given, recent), recent)
    staffing, ready = teams(recent, hospital), preparation(recent)
    hospital = _under_typed(hospital, given, staffing=staffing, emergencies={"preparation": ready})

    begin("Fitting the costs of crowding")
    hospital = with_rising_curves(_with_curves(hospital, given, cases), given)
    # A unit of which no beds and no times are known gets no priority.
    unknown = {"holding", "recovery"} & {*unknown_concerns(cases, hospital)}
    priorities, outcome = dict.fromkeys(unknown, 0), {"room_change": room_change(frame, queues)}
    hospital = _under_typed(hospital, given, priorities=priorities, outcome=outcome)
    hospital = _under_typed(hospital, given, arrivals=fit_arrivals(recent, hospital))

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
    fitted, added = _with_sources(hospital, given, cases), len(added_cases(recent))
    return cases, Basis(given, fitted, cases, is_booked, counts, added, len(days), likeness)


def _set_in(hospital: Hospital, *table: str) -> dict[sources.SettingPath, sources.Origin]:
    """Return the origin of each setting that is not at its default, in one table or in all."""
    origins = sources.origins(hospital, table)
    return {path: origin for path, origin in origins.items() if origin != "default"}


def _under_typed(hospital: Hospital, given: Hospital, **tables: dict[str, Any]) -> Hospital:
    """Return the hospital with some fitted tables, in which whatever `given` sets is kept."""
    for name, table in tables.items():
        table, typed, kept = dict(table), _set_in(given, name), given.to_dict()[name]
        if any(path[1] in ("teams", "per_hour") for path in typed):
            table.pop("sites", None)  # They would overrule what was typed for all sites.
        if name == "staffing":
            table = sources.overlaid(table, kept)
        else:
            for _, key, *entry in (path for path in typed if path[1] in table):
                table[key] = {**table[key], **kept[key]} if entry else kept[key]
        tables[name] = table
    return hospital.replace(**tables)


def _last_weeks(cases: pl.DataFrame) -> pl.DataFrame:
    """Return the cases from `RECENT_WEEKS` before the last finished case onward."""
    last, weeks = finished(cases)["date"].max(), pl.duration(weeks=RECENT_WEEKS)
    return cases if last is None else cases.filter(pl.col("date") + weeks > last)


def _with_curves(hospital: Hospital, given: Hospital, cases: CaseList) -> Hospital:
    """Return the hospital with crowding curves that suit its size, if the defaults do not."""
    counted = hospital
    if given.holding.penalty_from is None:
        by_weekday = (hours.open or 0 for hours in hospital.weekdays.values())
        opens = max([hospital.day.open or 0, *by_weekday])
        counted = hospital.replace(holding={"penalty_from": clock(opens + _FIRST_CASES)})
    curves = crowding_curves(_recent_views(cases, counted, "hindsight"), given)
    return counted.replace(**curves) if curves else hospital


def _recent_views(cases: CaseList, hospital: Hospital, at: At) -> Iterator[Day]:
    """Yield a view of each of the last days on which cases were done."""
    dates = finished(cases.in_minutes)["date"].unique().sort()
    for date in dates.tail(_RECENT_PLANS if at == "plan" else _RECENT_DAYS):
        yield make_day(cases.in_the_rooms_on(date), hospital, at, date=date)


def _past_forecasts(cases: CaseList, hospital: Hospital) -> Iterator[Played]:
    """Return forecasts of the last days, made from their plans and at times during each day."""
    first = (hospital.day.open or 0) + _VIEW_EVERY // 2
    times: list[At] = ["plan", *range(first, hospital.day.close or 0, _VIEW_EVERY)]
    days = (day for at in times for day in _recent_views(cases, hospital, at))
    return (likely_days(day, runs=_RUNS) for day in days if day.waiting)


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
    return sources.with_origins(fitted, made | _set_in(given))
