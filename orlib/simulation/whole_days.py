"""Playing a day with the cases that are still to come, and with a coordinator at work."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from orlib.arrays import Floats, Records
from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.view import in_room, operation_in, view_with
from orlib.scoring.rules.teams import RULE as TEAMS
from orlib.simulation import arrivals
from orlib.simulation.coordinating import coordinated, rooms_for
from orlib.simulation.draws import Draws, draw_turnovers, shares_by_case
from orlib.simulation.engine.records import DECISION, DRAW, NEVER, TO_COME
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts, runs_for
from orlib.simulation.tables import DayTables

_ARRIVALS, _CANCELLATIONS = 1000, 2000
"""The numbers of two random streams, which keep them apart from those of `draw`."""


class WholeDays(Rollouts):
    """Runs of a day in which further cases arrive, and listed cases may be cancelled.

    The engine's coordinator gives every arrival a room. In the share `with_habits` of the runs, it
    also calls cases forward and moves emergencies, as a good coordinator would.
    """

    _is_replanned = True

    def __init__(
        self,
        day: Day,
        runs: int,
        seed: int,
        moves: Iterable[tuple[str, str]] = (),
        *,
        with_habits: float = 1,
    ) -> None:
        """Draw the arrivals of each run. `moves` are the (case, room) pairs a plan may use."""
        self._with_habits = with_habits
        self._to_come = {fresh: _draw_to_come(day, runs, seed, fresh) for fresh in (False, True)}
        self._most_arrivals = max(drawn.arrivals.shape[1] for drawn in self._to_come.values())
        super().__init__(day, runs, seed, moves)

    def _draws(self, runs: int, fresh: bool) -> Draws:
        """Return the draws of the listed cases, followed by those of the cases to come.

        The fresh and the ordinary draws are padded to as many arrivals, to fit the same tables.
        """
        listed = super()._draws(runs, fresh)
        to_come, arrival_draws = self._to_come[fresh]
        if (chances := _chance_of_cancelling(self.day)).any():
            shares = shares_by_case(self.day, runs, self._seed, _CANCELLATIONS + fresh)
            listed.cases["is_off"] = shares < chances
        spare = self._most_arrivals - to_come.shape[1]
        absent = np.zeros((runs, spare), to_come.dtype)
        absent["at"] = absent["deadline"] = NEVER
        cases = np.hstack([listed.cases, arrival_draws, np.zeros((runs, spare), DRAW)])
        # The runs with habits are spread evenly, so that the first few runs have both kinds.
        has_habits = np.diff(np.floor(np.arange(runs + 1) * self._with_habits)).astype(np.int64)
        return Draws(cases, listed.first_delays, np.hstack([to_come, absent]), has_habits)

    def with_enough_teams(self) -> Played | None:
        """Play the same runs with no limit on teams, or return `None` if there is no limit."""
        resources = self.tables.arrays.resources.copy()
        teams = [
            number for (rule, _), number in self.tables.resources.items() if rule == TEAMS.name
        ]
        if not teams:
            return None
        resources["least"][teams] = NEVER  # The engine looks no further at such a resource.
        unlimited = copy.copy(self)
        unlimited.tables = copy.copy(self.tables)
        unlimited.tables.arrays = self.tables.arrays._replace(resources=resources)
        return unlimited.played()

    def _tables(self, moves: Iterable[tuple[str, str]]) -> DayTables:
        """Return the day's arrays for the engine, with spare cases for those that may arrive."""
        day = self.day
        if day.at == "plan" and day.hospital.day.max_forward is not None:
            # The engine counts `max_forward` from the planned start, which a new plan may change.
            settings = day.hospital.day.model_copy(update={"max_forward": None})
            day = view_with(day, hospital=day.hospital.model_copy(update={"day": settings}))
        takes = np.array([arrivals.rooms_that_take(day, kind) for kind in arrivals.kinds(day)])
        anywhere = [
            room
            for room, is_used in zip(day.rooms, np.asarray(takes.any(axis=0)), strict=True)
            if is_used
        ]
        cases = [
            *day.operations,
            *(_to_come(day, n, anywhere[0]) for n in range(self._most_arrivals)),
        ]
        allowed = {
            number: rooms_for(day, day.rooms, op.case) if op.id in day.by_id else anywhere
            for number, op in enumerate(cases)
            if op.case.emergency and op.state == "waiting"
        }
        elsewhere = [in_room(day, day.by_id[case], room) for case, room in moves]
        return coordinated(self.day, cases, elsewhere, allowed, partial(in_room, day), takes=takes)

    def _as_it_stands(self) -> Records:
        """Return the plan with no changes, followed by a row for each case that may arrive."""
        listed = super()._as_it_stands()
        to_come = np.zeros(self._most_arrivals, DECISION)
        to_come["slot"], to_come["standing"] = len(listed) + np.arange(self._most_arrivals), TO_COME
        to_come["withdrawn"] = NEVER
        return np.concatenate([listed, to_come])


class _ToCome(NamedTuple):
    """The cases that are added to a day's list in each run."""

    arrivals: Records
    draws: Records
    """The lengths and turnovers of the arrivals."""


def _draw_to_come(day: Day, runs: int, seed: int, fresh: bool) -> _ToCome:
    """Draw each run's arrivals, with their lengths and turnovers."""
    random = np.random.default_rng([seed, _ARRIVALS + fresh])
    to_come, lengths = arrivals.draw_arrivals(day, runs if day.rooms else 0, random)
    arrival_draws = np.zeros(to_come.shape, DRAW)
    arrival_draws["length"] = lengths
    draw_turnovers(
        arrival_draws, day.hospital, [None], np.asarray(random.random(arrival_draws.shape))
    )
    return _ToCome(to_come, arrival_draws)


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


def _chance_of_cancelling(day: Day) -> Floats:
    """Return each case's chance of being cancelled, which falls to 0 as its start comes near."""
    share, opens = day.hospital.arrivals.cancelled or 0, day.first_open

    def share_left(op: Operation) -> float:
        if op.state != "waiting" or not op.case.may_be_cancelled:
            return 0
        start, now = op.standing or 0, day.now or 0
        return 1 if now < opens else max(start - now, 0) / max(start - opens, 1)

    return np.array([share * share_left(op) for op in day.operations], float)


def for_a_forecast(
    day: Day, seed: int = 0, runs: int | None = None, moves: Iterable[tuple[str, str]] = ()
) -> WholeDays:
    """Return the runs for a forecast, whose ranges need more runs than a comparison does."""
    return cast(WholeDays, WholeDays(day, runs or 2 * runs_for(day), seed, moves).afresh())


def for_the_figures(
    day: Day, seed: int = 0, runs: int | None = None, moves: Iterable[tuple[str, str]] = ()
) -> Rollouts:
    """Return the runs from which the board, advice and `risk` all take their figures.

    For a plan they are those of the forecast. At a clock time they have only the known cases, and
    nobody decides again. Their draws have no part in choosing advice, which they would flatter.
    """
    if day.at == "plan":
        return for_a_forecast(day, seed, runs, moves)
    return Rollouts(day, runs or runs_for(day), seed, moves).afresh()


def likely_days(day: Day, seed: int = 0, runs: int | None = None) -> Played:
    """Play the runs of a forecast, with no change to the day."""
    return for_a_forecast(day, seed, runs).played()


def for_a_plan(day: Day, seed: int, moves: Iterable[tuple[str, str]] = ()) -> WholeDays:
    """Return the runs on which a plan's changes are chosen.

    The coordinator has habits in half of them, since nobody knows yet how actively the day will be
    run.
    """
    return WholeDays(day, runs_for(day), seed, moves, with_habits=0.5)
