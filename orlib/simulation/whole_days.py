"""Playing a day with the cases that are still to come, and with a coordinator at work."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.schedule import Schedule
from orlib.model.view import in_room, operation_in, view_with
from orlib.simulation import arrivals
from orlib.simulation.draws import draw_turnovers, shares_by_case
from orlib.simulation.engine.records import DRAW, Draws
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Moves, Rollouts, moves_in, runs_for
from orlib.simulation.tables import DayTables, rooms_for

_ARRIVALS, _CANCELLED = 1000, 2000
"""The numbers of two random streams, which keep them apart from those of `draw`."""


class WholeDays(Rollouts):
    """Runs of a day in which further cases arrive, and listed cases may be cancelled.

    The engine's coordinator gives every arrival a room. In the share `with_habits` of the runs, it
    also calls cases forward and moves emergencies, as a good coordinator would.
    """

    with_habits: float = 1

    def _draws(self) -> Draws:
        """Return the draws of the listed cases, followed by those of the cases to come."""
        day, runs, seed, fresh = self.day, self.count, self._seed, self._fresh
        listed = super()._draws()
        if any(chances := [_chance_of_cancelling(day, op) for op in day.operations]):
            listed.cases["is_off"] = shares_by_case(day, runs, seed, _CANCELLED + fresh) < chances
        random = np.random.default_rng([seed, _ARRIVALS + fresh])
        to_come, lengths = arrivals.draw_arrivals(day, runs, random)
        added = np.zeros(to_come.shape, DRAW)
        added["length"] = lengths
        draw_turnovers(added, day, [None], np.asarray(random.random(added.shape)))
        # The runs with habits are spread evenly, so that the first few runs have both kinds.
        has_habits = np.diff(np.floor(np.arange(runs + 1) * self.with_habits)).astype(np.int64)
        return Draws(np.hstack([listed.cases, added]), listed.first_delays, to_come, has_habits)

    def _tables(self) -> DayTables:
        """Return the day's arrays for the engine, with spare cases for those that may arrive."""
        day = without_max_forward(self.day)
        takes = np.array([arrivals.rooms_that_take(day, kind) for kind in arrivals.kinds(day)])
        anywhere = [room for column, room in enumerate(day.rooms) if takes[:, column].any()]
        most_arrivals = self.draws.arrivals.shape[1]
        cases = [*day.operations, *(_to_come(day, n, anywhere[0]) for n in range(most_arrivals))]
        allowed = {
            number: rooms_for(day, day.rooms, op.case) if op.id in day.by_id else anywhere
            for number, op in enumerate(cases)
            if op.case.emergency and op.state == "waiting"
        }
        tables = DayTables(self.day, cases, self._moved(day), allowed)
        tables.add_coordinator(partial(in_room, day), {}, takes)
        return tables


class PlannedDays(WholeDays):
    """The runs on which a plan's changes are chosen.

    The coordinator has habits in half of them, since nobody knows yet how actively the day will be
    run.
    """

    with_habits = 0.5


def without_max_forward(day: Day) -> Day:
    """Return a plan without the limit on how early its cases may start.

    The engine keeps that limit by itself, from the planned start, which a new plan may change.
    """
    if day.at != "plan" or day.hospital.day.max_forward is None:
        return day
    settings = day.hospital.day.model_copy(update={"max_forward": None})
    return view_with(day, hospital=day.hospital.model_copy(update={"day": settings}))


def _to_come(day: Day, number: int, room: str) -> Operation:
    """Return a stand-in for whichever case is the arrival with this number in a run.

    Its times count from its arrival.
    """

    def is_among(share: float | None, offset: float) -> bool:
        """Return whether this number is in a share that is spread evenly over the numbers."""
        return int((number + 1) * (share or 0) + offset) > int(number * (share or 0) + offset)

    table = day.hospital.arrivals
    case = Case(id=f"\n{number}", expected_duration=60, emergency=True, arrival=0, ready=0)
    case = replace(case, xray=is_among(table.xray, 0.5), tissue=is_among(table.tissue, 0.4))
    return operation_in(day, case.standing_in(room), "plan")


def _chance_of_cancelling(day: Day, op: Operation) -> float:
    """Return a case's chance of being cancelled, which falls to 0 as its start comes near."""
    if op.state != "waiting" or not op.case.may_be_cancelled:
        return 0
    start, now, opens = op.standing or 0, day.now or 0, day.first_open
    share_left = 1 if now < opens else max(start - now, 0) / max(start - opens, 1)
    return (day.hospital.arrivals.cancelled or 0) * share_left


def for_a_forecast(day: Day, seed: int = 0, runs: int | None = None, moves: Moves = ()) -> Rollouts:
    """Return the runs for a forecast, whose ranges need more runs than a comparison does."""
    return WholeDays(day, runs or 2 * runs_for(day), seed, moves, fresh=True)


def for_the_figures(
    day: Day, seed: int = 0, runs: int | None = None, schedules: Iterable[Schedule] = ()
) -> Rollouts:
    """Return the runs from which the board, advice and `risk` all take their figures.

    For a plan they are those of the forecast. At a clock time they have only the known cases, and
    nobody decides again. Their draws have no part in choosing advice, which they would flatter.
    Any of `schedules` can be played on them.
    """
    if day.at == "plan":
        return for_a_forecast(day, seed, runs, moves_in(schedules))
    return Rollouts(day, runs or runs_for(day), seed, moves_in(schedules), fresh=True)


def likely_days(day: Day, seed: int = 0, runs: int | None = None) -> Played:
    """Play the runs of a forecast, with no change to the day."""
    return for_a_forecast(day, seed, runs).played()
