"""One day replayed under today's settings and under each scenario, and the figures of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from orlib.errors import InputError, quoted
from orlib.model.case import Case
from orlib.model.clock import DAY
from orlib.model.day import Day, Operation
from orlib.model.hospital import Hospital
from orlib.model.view import operation_in, view_with
from orlib.scoring.figures import RunTable, really_done
from orlib.scoring.resources import Resource, Stretch
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.scoring.violations import limits
from orlib.studies.past_day import PastDay, Row
from orlib.studies.policies import LIVE_SHARE
from orlib.studies.replays.answers import Policy
from orlib.studies.replays.replay import Replay, outcome_of, replay
from orlib.studies.tally import LATE as LATE
from orlib.studies.tally import at_work, day_figures, delay_figures
from orlib.studies.what_if.changed_day import changed_day
from orlib.studies.what_if.scenarios import TODAY, WhatIf

AS_HOSPITALS_RUN = ("habit", "none")
"""The policies whose replay is set against the real days. For any other, the first is."""
CONCERN_FIGURES = {
    f"{who}_amount": who for who in STAKEHOLDERS if who not in ("patient", "assistants")
}
"""The figures with a stakeholder's amount, for those that no other figure speaks for."""
PRICES = (
    *("priorities", "outcome", "patient", "ward", "assistants", "logistics"),
    *(f"{table}.penalty" for table in ("holding", "recovery", "radiology", "pathology")),
    *("day.cancellation_cost", "holding.penalty_from"),
)
"""The settings that say what a harm costs, as whole tables or as `table.key`."""


class ScenarioError(InputError):
    """A day can be played under today's settings, but not under a scenario."""


def replayed_day(
    past: PastDay, scenarios: Sequence[WhatIf], policy: str | Policy, keep_cancellations: bool
) -> list[Row]:
    """Replay a past day, and return a row for today's settings and then one for each scenario."""

    def play(day: Day) -> Replay:
        # A policy may search many times in a day, so each search gets a tenth of the time.
        return replay(day, policy, time_limit=past.time_limit * LIVE_SHARE)

    today = past.view("hindsight")
    if not keep_cancellations:
        electives = (case for case in today.cases if case.id in today.by_id and not case.emergency)
        restored = {c.id: replace(c, cancelled=False, cancelled_at=None) for c in electives}
        today = view_with(today, [restored.get(case.id, case) for case in today.cases])
    as_today = play(today)
    was_done = {op.id for op, _ in as_today.going_ahead()}
    called_off = {case.id for case in today.cases if case.was_called_off}
    figures = _figures(as_today, called_off - was_done) | _displaced(today, today)
    # A policy that does better than the hospital did must not pass for a poor simulation.
    as_run = as_today if policy in AS_HOSPITALS_RUN else replay(today, "habit")
    likeness = _compared_with_real("real", [*really_done(today)], RunTable.as_it_went(today))
    likeness |= _compared_with_real("like", _done(as_run), outcome_of(as_run).table)
    rows = [{"scenario": TODAY, **figures, **likeness}]
    for scenario in scenarios:
        try:
            day = changed_day(today, scenario)
            played = _with_the_same_cancellations(day, called_off, was_done, play)
        except InputError as error:
            raise ScenarioError(error.faults, f"scenario {quoted(scenario.name)}") from None
        figures = _figures(_judged_as(today, played), called_off - was_done)
        rows.append({"scenario": scenario.name, **figures, **_displaced(today, day)})
    return rows


def _with_the_same_cancellations(
    day: Day, called_off: set[str], was_done: set[str], play: Callable[[Day], Replay]
) -> Replay:
    """Replay a day so that each case that the list cancels has the same fate as in today's replay.

    `called_off` has those cases, and `was_done` has the cases that today's replay did. In a replay,
    such a case goes ahead if it happens to begin before it is cancelled. That chance would cost a
    scenario a whole cancellation, or save it one, and drown the difference that is asked for. So
    the day is played again until the fates agree.
    """

    def with_todays_fate(case: Case, starts: dict[str, int]) -> Case:
        if case.id not in called_off or (case.id in starts) == (case.id in was_done):
            return case
        if case.id in starts:
            return replace(case, cancelled=True, cancelled_at=starts[case.id])
        return replace(case, cancelled=not _has_a_place(case, day))

    while True:
        played = play(day)
        starts = {op.id: start for op, start in played.going_ahead()}
        cases = [with_todays_fate(case, starts) for case in day.cases]
        if tuple(cases) == day.cases:
            return played
        day = view_with(day, cases)


def _has_a_place(case: Case, day: Day) -> bool:
    """Return whether a case's listed room, if it has one, has a team and is open to such a case."""
    room = day.rooms.get(case.listed_room or "")
    return room is None or (room.is_staffed and (case.emergency or not room.only_emergencies))


def _judged_as(today: Day, played: Replay) -> Replay:
    """Return a replay with today's prices and night hours, so no scenario defines harm away."""
    day = replace(played.day, hospital=_at_the_prices_of(today.hospital, played.day.hospital))
    last_start = today.hospital.day.last_start

    def by_day_or_night(op: Operation) -> Operation:
        if not op.case.emergency or (start := played.starts[op.id]) is None:
            return op
        is_by_day = op.id in today.by_id or op.opens <= start <= last_start
        return replace(op, closes=operation_in(day, op.case, "plan").closes if is_by_day else None)

    if day.hospital.day.last_start != last_start:
        day = replace(day, operations=tuple(map(by_day_or_night, day.operations)))
    judged = replace(played, day=day)
    vars(judged)["loads"] = {r: _less_added(today, r, load) for r, load in judged.loads.items()}
    return judged


def _less_added(today: Day, resource: Resource, load: list[Stretch]) -> list[Stretch]:
    """Return a unit's load, with one patient fewer for each staffed bed that a scenario adds.

    Its curve was set for today's size. Otherwise more nurses would only let in a bigger crowd.
    """
    if resource.rule not in {cost.rule for _, cost in costs_of(today, CrowdingCost)}:
        return load
    todays = RULES[resource.rule].capacity(resource.name, today)
    counted = []
    for stretch in load:
        changes = (time for time in todays.times if stretch.start < time < stretch.end)
        for start, end in pairwise([stretch.start, *changes, stretch.end]):
            more = stretch.capacity - todays(start) if stretch.capacity > todays(start) else 0
            added = int(min(more, len(stretch.cases)))
            counted.append(Stretch(start, end, stretch.cases[added:], stretch.capacity))
    return counted


def _at_the_prices_of(today: Hospital, changed: Hospital) -> Hospital:
    """Return the `changed` settings with all of their `PRICES` set back to today's."""
    tables = dict(changed)
    for name, _, key in (price.partition(".") for price in PRICES):
        old = getattr(today, name)
        tables[name] = tables[name].model_copy(update={key: getattr(old, key)}) if key else old
    return changed.model_copy(update=tables)


def _done(played: Replay) -> list[tuple[Operation, int]]:
    return [(op, start) for op, start in played.going_ahead() if not op.case.is_from_yesterday]


def _figures(played: Replay, cancelled_anyway: set[str]) -> Row:
    """Return a replay's figures. Delays and waits are means, with counts beside them."""
    outcome, day = outcome_of(played), played.day
    done, amounts = _done(played), outcome.amounts
    cases = {case.id for case in day.cases if not case.is_from_yesterday}
    not_done = cases - {op.id for op, _ in done}
    lost = [case for case in day.cases if case.id in not_done - cancelled_anyway]
    listed = ((op.waits_from, start) for op, start in done if op.case.arrival is None)
    listed_waits = [max(start - since, 0) for since, start in listed if since is not None]
    return {
        "cases": len(cases),
        "done": len(done),
        "cancelled_in_the_list": len(not_done & cancelled_anyway),
        "no_longer_fit": len(lost),
        "outcome": outcome.value,
        **day_figures(outcome.table),
        **_waits_with(outcome.table, lost),
        **delay_figures(done),
        "staffed_minutes": _staffed_minutes(day, {op.room for op, _ in done}),
        "beyond_the_roster": _beyond_the_roster(played),
        "listed_emergency_wait": fmean(listed_waits) if listed_waits else None,
        "listed_emergencies": len(listed_waits),
        "missed_deadlines": outcome.missed_deadlines + sum(c.deadline is not None for c in lost),
        "cancellations": played.cancellations,
        "held": outcome.held,
        "changes": played.changes,
        "outside_limits": sum(_is_outside_limits(day, op, start) for op, start in done),
        **{figure: amounts[who] for figure, who in CONCERN_FIGURES.items()},
        **played.penalties,
    }


def _waits_with(table: RunTable, undone: Sequence[Case]) -> Row:
    """Return the emergencies' mean wait, with those that were never done waiting until midnight.

    Otherwise a scenario would shorten the wait by losing those who wait longest.
    """
    lost = [max(DAY - c.arrival, 0) for c in undone if c.emergency and c.arrival is not None]
    waits = [*table.waits[np.isfinite(table.waits)].tolist(), *lost]
    return {"emergency_wait": fmean(waits), "emergencies": len(waits)} if lost else {}


def _is_outside_limits(day: Day, op: Operation, start: int) -> bool:
    """Return whether a case ended after a limit that is no deadline, such as a surgeon's hours.

    A replay finishes such a case, so without this figure the limit would seem to have no effect.
    """
    others = (limit for rule, limit in limits(day, op) if not RULES[rule].is_medical)
    return any(limit.is_latest and limit.missed_by(op, start) for limit in others)


def _staffed_minutes(day: Day, in_use: set[str]) -> int:
    """Return the open minutes of the rooms that were used or stood by.

    A team that stands by is paid, even on a day when no patient comes.
    """
    standby = {name for name, room in day.hospital.rooms.items() if room.standby}
    paid = in_use | {name for name in standby & {*day.rooms} if day.rooms[name].is_staffed}
    rooms = (day.rooms[name] for name in paid)
    return sum(room.close - room.open for room in rooms if not room.is_closed)


def _beyond_the_roster(played: Replay) -> int:
    """Return the minutes that rooms worked beyond the number of teams on the roster.

    A team finishes its case when its shift ends. Without this figure, that would be free.
    """
    day, beyond = played.day, 0
    for site in {room.site for room in day.rooms.values()}:
        if teams := day.hospital.staffing.teams_at(site, day.date):
            rooms = at_work(day, played.going_ahead(), site)
            beyond += round((rooms - teams.each(np.arange(DAY))).clip(0).sum())
    return beyond


def _displaced(today: Day, changed: Day) -> Row:
    """Count the electives that a scenario books into another room, and those that find none."""
    before = {case.id: case for case in today.cases if not case.emergency and not case.cancelled}
    cases = [case for case in changed.cases if case.id in before]
    lost = [case for case in cases if case.cancelled]
    return {
        "rebooked": sum(case.listed_room != before[case.id].listed_room for case in cases),
        "without_a_room": len(lost),
        "their_specialties": "\n".join(sorted({case.specialty or "" for case in lost})),
    }


def _compared_with_real(side: str, done: Sequence[tuple[Operation, int]], table: RunTable) -> Row:
    """Return the overtime, delays and waits of a real or replayed day, each named for its side."""
    figures = day_figures(table) | delay_figures(done) | {"has_times": bool(done)}
    return {f"{side}_{name}": value for name, value in figures.items()}
