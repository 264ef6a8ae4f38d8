"""Playing the rest of a day many times, with the same draws under every set of changes."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from orlib.arrays import Floats, Ints, Records
from orlib.model.change import Change, ChangeCount
from orlib.model.day import Day, Operation, Phase
from orlib.model.standing import queue_place
from orlib.model.view import in_room
from orlib.scoring.outcome import bed_wait_price, price_of_changes
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.draws import Draws, draw
from orlib.simulation.engine.records import (
    BED_WAIT,
    CANCELLED,
    DECISION,
    HELD,
    MISSED,
    MORE_FIGURES,
    NEVER,
    RISEN,
    WAITED,
    Runs,
    Tables,
    blank_state,
)
from orlib.simulation.played import Played
from orlib.simulation.tables import DayTables

_RUNS, _RUNS_ON_A_LARGE_DAY, _LARGE_DAY = 256, 128, 70


def runs_for(day: Day) -> int:
    """Each run of a large day takes longer, and its best changes stand out sooner."""
    return _RUNS if len(day.operations) <= _LARGE_DAY else _RUNS_ON_A_LARGE_DAY


class Rollouts:
    """Nobody decides again in a rollout, and no new emergency arrives."""

    def __init__(
        self, day: Day, runs: int, seed: int, moves: Iterable[tuple[str, str]] = ()
    ) -> None:
        """`moves` has each case and room that a change may name, besides the case's own."""
        self.day, self.draws, self._seed = day, draw(day, runs, seed), seed
        pairs = ((day.by_id[case], room) for case, room in dict.fromkeys(moves))
        elsewhere = [in_room(day, op, room) for op, room in pairs if room != op.room]
        self.tables = DayTables(day, day.operations, elsewhere)
        self._index = {op.id: index for index, op in enumerate(day.operations)}
        standing = [
            (slot, op.announced or 0, queue_place(op), 0, 0 if op.standing is None else NEVER)
            for slot, op in enumerate(day.operations)
        ]
        self._standing = np.array(standing, DECISION)

    @property
    def count(self) -> int:
        """How many runs there are."""
        return len(self.draws.cases)

    def afresh(self) -> Rollouts:
        """The same on other draws, which have had no part in choosing any change."""
        fresh = copy.copy(self)
        fresh.draws = draw(self.day, self.count, self._seed, fresh=True)
        return fresh

    @cached_property
    def _prices(self) -> Floats:
        """Of the engine's figures."""
        hospital, outcome = self.day.hospital, self.day.hospital.outcome
        prices = {
            CANCELLED: hospital.day.cancellation_cost,
            RISEN: 1,
            WAITED: outcome.emergency_hour / 60,
            MISSED: outcome.missed_deadline,
            HELD: outcome.held_hour / 60,
            BED_WAIT: bed_wait_price(self.day),
        }
        weights = map(hospital.weight, STAKEHOLDERS)
        return np.array([*weights, *(prices[figure] for figure in MORE_FIGURES)], float)

    def plans(self, each: Sequence[Sequence[Change]]) -> tuple[Records, Floats]:
        """What stands after each set of changes, and the price of announcing it."""
        plans, prices = np.tile(self._standing, (len(each), 1)), np.zeros(len(each))
        for number, changes in enumerate(each):
            count = ChangeCount()
            for change in changes:
                index, start = self._index[change.case], change.start
                if start is None:
                    plans[number, index]["withdrawn"] = 0
                else:
                    slot = self.tables.slots[change.case, change.room]
                    plans[number, index] = slot, start, start, 0, NEVER
                count.add(self.day, change)
            prices[number] = price_of_changes(self.day, count)
        return plans, prices

    def runs(self, plans: Records, first: int, last: int) -> Runs:
        """The figures and starts of each plan, in some of the runs."""
        return self._play(plans, self.draws.runs(first, last), False)

    def starts(self, changes: Sequence[Change]) -> Ints:
        """Of each case in each run, after some changes."""
        starts: Ints = self.runs(self.plans([changes])[0], 0, self.count).starts[0]
        return starts

    def totals(self, figures: Floats) -> Floats:
        return figures[..., :RISEN] @ self._prices[:RISEN]

    def outcomes(self, figures: Floats) -> Floats:
        """But for the price of announcing."""
        return figures @ self._prices

    def played(self, changes: Sequence[Change] = ()) -> Played:
        """All the runs, in full."""
        plans, (price,) = self.plans([changes])
        figures, _, times, overtimes = (part[0] for part in self._play(plans, self.draws, True))
        return Played(
            day=self.day,
            tables=self.tables,
            slots=plans[0]["slot"],
            times=times,
            figures=figures,
            overtimes=overtimes,
            totals=self.totals(figures),
            outcomes=self.outcomes(figures) + price,
        )

    def _play(self, plans: Records, draws: Draws, in_full: bool) -> Runs:
        return play_plans(self.tables.arrays, self.day.now or 0, plans, draws, in_full)


def play_plans(tables: Tables, now: int, plans: Records, draws: Draws, in_full: bool) -> Runs:
    """Runs the engine. Times and overtime are kept only if `in_full`."""
    from orlib.simulation.engine.play import play  # numba takes a second to load.

    runs, rooms = draws.first_delays.shape
    state, kept = blank_state(tables, rooms), runs if in_full else 0
    results = Runs(
        figures=np.empty((len(plans), runs, len(STAKEHOLDERS) + len(MORE_FIGURES))),
        starts=np.empty((len(plans), runs, len(state.cases)), np.int64),
        times=np.empty((len(plans), kept, *state.times.shape), np.int64),
        overtimes=np.empty((len(plans), kept, len(state.tallies)), np.int64),
    )
    orders = plans["place"].argsort(axis=1, kind="stable")
    play(tables, state, now, plans, orders, draws.cases, draws.first_delays, results)
    return results


def schedule_of(day: Day, operations: Sequence[Operation], times: Ints) -> Score:
    """One run as the scorer takes it, with each case's waits and turnover as they turned out."""
    played, starts = [], {}
    for op, own in zip(operations, times.tolist(), strict=True):
        is_off = op.state == "cancelled" or own[Phase.START] >= NEVER
        starts[op.id] = None if is_off else own[Phase.START]
        played.append(
            replace(
                op,
                reversal_wait=own[Phase.REVERSAL] - own[Phase.SURGERY_END],
                bed_wait=own[Phase.LEFT] - own[Phase.AWAKE],
                turnover=own[Phase.CLEANED] - own[Phase.LEFT],
            )
        )
    return Score(replace(day, operations=tuple(played)), starts, frozenset(day.rooms))
