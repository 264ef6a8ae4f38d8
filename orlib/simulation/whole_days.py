"""Playing a day with the cases that are still to come, and with a coordinator at work."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from orlib.arrays import Floats, Records
from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.view import in_room, operation_in, view_with
from orlib.simulation import arrivals
from orlib.simulation.coordinating import coordinated, rooms_for
from orlib.simulation.draws import Draws, draw, draw_turnovers
from orlib.simulation.engine.records import DECISION, DRAW, NEVER, TO_COME
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts, runs_for
from orlib.simulation.tables import DayTables

_RUNS_OF_A_FORECAST = 512
_ARRIVALS = 1000
"""Keeps the arrivals' random numbers apart from those of the listed cases."""


class WholeDays(Rollouts):
    """Every arrival is given a room. In some share of the runs the coordinator has habits too."""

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
        self._with_habits = with_habits
        self._drawn = {fresh: self._draw_all(day, runs, seed, fresh) for fresh in (False, True)}
        self._most = max(draws.arrivals.shape[1] for draws in self._drawn.values())
        super().__init__(day, runs, seed, moves)

    def _draws(self, runs: int, fresh: bool) -> Draws:
        """Both sets of draws have as many arrivals, so that they fit the same tables."""
        draws = self._drawn[fresh]
        spare = self._most - draws.arrivals.shape[1]
        absent, cases = np.zeros((runs, spare), draws.arrivals.dtype), np.zeros((runs, spare), DRAW)
        absent["at"] = absent["deadline"] = NEVER
        return draws._replace(
            cases=np.hstack([draws.cases, cases]), arrivals=np.hstack([draws.arrivals, absent])
        )

    def _draw_all(self, day: Day, runs: int, seed: int, fresh: bool) -> Draws:
        listed = draw(day, runs, seed, fresh)
        random = np.random.default_rng([seed, _ARRIVALS + fresh])
        to_come, lengths = arrivals.draw_arrivals(day, runs if day.rooms else 0, random)
        theirs = np.zeros(to_come.shape, DRAW)
        theirs["length"] = lengths
        draw_turnovers(theirs, day.hospital, None, np.asarray(random.random(theirs.shape)))
        listed.cases["is_off"] = random.random(listed.cases.shape) < _chance_of_cancelling(day)
        # Spread evenly, so that the first few runs have their share of both kinds.
        has_habits = np.diff(np.floor(np.arange(runs + 1) * self._with_habits)).astype(np.int64)
        return Draws(np.hstack([listed.cases, theirs]), listed.first_delays, to_come, has_habits)

    def _tables(self, moves: Iterable[tuple[str, str]]) -> DayTables:
        day = self.day
        if day.at == "plan" and day.hospital.day.max_forward is not None:
            # The engine counts that from the planned start, which a new plan may change.
            day = view_with(day, hospital=day.hospital.replace(day={"max_forward": None}))
        takes = np.array([arrivals.rooms_that_take(day, kind) for kind in arrivals.kinds(day)])
        anywhere = [
            room
            for room, is_used in zip(day.rooms, np.asarray(takes.any(axis=0)), strict=True)
            if is_used
        ]
        cases = [*day.operations, *(_to_come(day, n, anywhere[0]) for n in range(self._most))]
        allowed = {
            number: rooms_for(day, day.rooms, op.case) if op.id in day.by_id else anywhere
            for number, op in enumerate(cases)
            if op.case.emergency and op.state == "waiting"
        }
        elsewhere = [in_room(day, day.by_id[case], room) for case, room in moves]
        return coordinated(self.day, cases, elsewhere, allowed, partial(in_room, day), takes=takes)

    def _as_it_stands(self) -> Records:
        listed = super()._as_it_stands()
        to_come = np.zeros(self._most, DECISION)
        to_come["slot"], to_come["standing"] = len(listed) + np.arange(self._most), TO_COME
        to_come["withdrawn"] = NEVER
        return np.concatenate([listed, to_come])


def _to_come(day: Day, number: int, room: str) -> Operation:
    """Stands for whichever case arrives as this number in a run. Times count from its arrival."""

    def is_among(share: float | None, phase: float) -> bool:
        """Spreads a share evenly over the numbers."""
        return int((number + 1) * (share or 0) + phase) > int(number * (share or 0) + phase)

    table = day.hospital.arrivals
    case = Case(id=f"\n{number}", expected_duration=60, emergency=True, arrival=0, ready=0)
    case = replace(case, xray=is_among(table.xray, 0.5), tissue=is_among(table.tissue, 0.4))
    return operation_in(day, case.standing_in(room), "plan")


def _chance_of_cancelling(day: Day) -> Floats:
    """For each case. It falls to nothing as the case's start comes near."""
    share, opens = day.hospital.arrivals.cancelled or 0, day.first_open

    def left(op: Operation) -> float:
        if op.state != "waiting" or not op.case.may_be_cancelled:
            return 0
        start, now = op.standing or 0, day.now or 0
        return 1 if now < opens else max(start - now, 0) / max(start - opens, 1)

    return np.array([share * left(op) for op in day.operations], float)


def likely_days(day: Day, seed: int = 0, runs: int = _RUNS_OF_A_FORECAST) -> Played:
    """The runs behind a forecast."""
    return WholeDays(day, runs, seed).played()


def for_a_plan(day: Day, seed: int, moves: Iterable[tuple[str, str]] = ()) -> WholeDays:
    """The runs that a plan is judged on. Nobody knows yet how actively the day will be run."""
    return WholeDays(day, runs_for(day), seed, moves, with_habits=0.5)
