"""Playing the rest of a day many times, with the same draws under every schedule."""

from __future__ import annotations

import copy
import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from orlib.arrays import Floats, Ints, Records
from orlib.model.day import Day, Operation, Phase
from orlib.model.schedule import Queue, Schedule
from orlib.model.view import in_room
from orlib.scoring.outcome import bed_wait_price, price_of_changes
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.draws import Draws, draw
from orlib.simulation.engine.records import (
    BED_WAIT,
    CANCELLED,
    CHANGES,
    DECISION,
    FIGURES,
    MISSED,
    MORE_FIGURES,
    MOVES,
    NEVER,
    NEW_TIMES,
    PLACED,
    REVERSAL_WAIT,
    RISES,
    WAITED,
    Runs,
    Tables,
    blank_state,
)
from orlib.simulation.played import Played
from orlib.simulation.tables import DayTables, turn_and_claim

_WORTH_A_THREAD = 8000
"""The cases times runs that are worth a thread. Less work is done before a thread has started."""
_RUNS, _RUNS_ON_A_LARGE_DAY, _LARGE_DAY = 256, 128, 70


def runs_for(day: Day) -> int:
    """Return the number of runs on which to compare changes to a day.

    A large day gets fewer, since each run takes longer and its best changes stand out sooner.
    """
    return _RUNS if len(day.operations) <= _LARGE_DAY else _RUNS_ON_A_LARGE_DAY


class Rollouts:
    """Many runs of the rest of a day, on which any of its schedules can be played.

    In a run nobody decides again, and no new emergency arrives.
    """

    _is_replanned = False
    """Whether, in the plan, a delay counts from the start that a change gives."""

    def __init__(
        self, day: Day, runs: int, seed: int, moves: Iterable[tuple[str, str]] = ()
    ) -> None:
        """Draw the runs. `moves` has each case and other room to which a change may move it."""
        self.day, self.count, self._seed, self._is_fresh = day, runs, seed, False
        self.standing = Schedule.of(day)
        self._lay_out(moves)

    def _lay_out(self, moves: Iterable[tuple[str, str]]) -> None:
        """Make the engine's tables, with a slot for each of the `moves`."""
        self._moves = [
            (c, room) for c, room in dict.fromkeys(moves) if room != self.day.by_id[c].room
        ]
        self.tables = self._tables(self._moves)
        self._unchanged = self._as_it_stands()
        self._decisions: dict[tuple[str, Queue], tuple[Ints, Ints]] = {}

    def allowing(self, moves: Iterable[tuple[str, str]]) -> Rollouts:
        """Return the same runs, in which these moves can be played too."""
        if not (new := [move for move in moves if move not in self.tables.slots]):
            return self
        wider = copy.copy(self)
        wider._lay_out([*self._moves, *new])
        return wider

    def _draws(self, runs: int, fresh: bool) -> Draws:
        """Return the random lengths and delays of the runs. `fresh` gives a second, new set."""
        return draw(self.day, runs, self._seed, fresh)

    def _tables(self, moves: Iterable[tuple[str, str]]) -> DayTables:
        """Return the day's arrays for the engine, allowing for each (case, room) in `moves`."""
        day = self.day
        return DayTables(day, day.operations, [in_room(day, day.by_id[c], r) for c, r in moves])

    def _as_it_stands(self) -> Records:
        """Return the plan without any change, which has one decision for each case."""
        operations = self.day.operations
        plan = np.zeros(len(operations), DECISION)
        plan["slot"] = range(len(operations))
        plan["announced"] = [op.announced or 0 for op in operations]
        plan[["turn", "claim"]] = [turn_and_claim(o.case, o.announced, o.turn) for o in operations]
        plan["withdrawn"] = [0 if op.standing is None else NEVER for op in operations]
        return plan

    @cached_property
    def draws(self) -> Draws:
        return self._draws(self.count, self._is_fresh)

    def afresh(self) -> Rollouts:
        """Return a copy with other draws, which have had no part in choosing any change."""
        fresh = copy.copy(self)
        fresh._is_fresh = True
        vars(fresh).pop("draws", None)
        return fresh

    @cached_property
    def _prices(self) -> Floats:
        """The price of each figure that the engine returns."""
        hospital, outcome = self.day.hospital, self.day.hospital.outcome
        prices = {
            CANCELLED: hospital.day.cancellation_cost,
            WAITED: outcome.emergency_hour / 60,
            MISSED: outcome.missed_deadline,
            REVERSAL_WAIT: outcome.held_hour / 60,
            BED_WAIT: bed_wait_price(self.day),
            CHANGES: outcome.change,
            MOVES: outcome.change,
            NEW_TIMES: outcome.new_time,
        }
        weights, amounts = [*map(hospital.weight, STAKEHOLDERS)], [0] * len(STAKEHOLDERS)
        return np.array([*weights, *weights, *amounts, *map(prices.get, MORE_FIGURES)], float)

    def plans(self, schedules: Sequence[Schedule]) -> tuple[Records, Floats]:
        """Return the engine's plan for each schedule, and the price of announcing each.

        The plans have a row for each schedule, and a column for each case. Rooms that these runs do
        not simulate are passed over.
        """
        # Plain integers are copied several times as fast as records.
        unchanged = self._unchanged.view(np.int64).reshape(-1, len(DECISION.names or ()))
        numbers = np.tile(unchanged, (len(schedules), 1, 1))
        plans = numbers.view(DECISION)[..., 0]
        for number, schedule in enumerate(schedules):
            for room, queue in schedule.changed.items():
                if queue and room in self.day.rooms:
                    columns, decisions = self._decisions_in(schedule, room)
                    numbers[number, columns] = decisions
            for case in (case for case, room in schedule.named.items() if room is None):
                plans["withdrawn"][number, self.standing.rows[case]] = 0
        return plans, np.array([price_of_changes(self.day, one.count) for one in schedules])

    def _decisions_in(self, schedule: Schedule, room: str) -> tuple[Ints, Ints]:
        """Return the columns of a room's cases, with their decisions. Candidates share many."""
        if (key := (room, schedule.queue(room))) not in self._decisions:
            turns, rows = schedule.turns(room), []
            is_a_new_plan = self.day.at == "plan" and self._is_replanned
            for case, told, _ in schedule.queue(room):
                op, slot = self.day.by_id[case], self.tables.slots[case, room]
                offset = (told or 0) - (op.announced or 0) if is_a_new_plan else 0
                order = turn_and_claim(op.case, told, turns.get(case))
                rows.append((slot, told or 0, *order, 0, NEVER, PLACED, offset))
            columns = [self.standing.rows[case] for case in schedule.order(room)]
            self._decisions[key] = np.array(columns), np.array(rows)
        return self._decisions[key]

    def runs(self, plans: Records, first: int, last: int) -> Runs:
        """Play each plan in the runs from `first` up to `last`, keeping only figures and starts."""
        return self._play(plans, self.draws.runs(first, last), False)

    def starts(self, schedule: Schedule) -> Ints:
        """Return the starts under a schedule, with a row per run and a column per case."""
        starts: Ints = self.runs(self.plans([schedule])[0], 0, self.count).starts[0]
        return starts

    def totals(self, figures: Floats) -> Floats:
        """Return each run's total: the weighted penalties plus the cost of cancellations."""
        columns = [*range(RISES), CANCELLED]
        return figures[..., columns] @ self._prices[columns]

    def outcomes(self, figures: Floats) -> Floats:
        """Return each run's outcome, excluding the price of announcing the plan's changes."""
        return figures @ self._prices

    def played(self, schedule: Schedule | None = None) -> Played:
        """Play a schedule, by default the one that stands, and return all the runs in full."""
        plans, (price,) = self.plans([schedule or self.standing])
        figures, _, times, slots = (part[0] for part in self._play(plans, self.draws, True))
        listed = len(self.day.operations)
        return Played(
            day=self.day,
            tables=self.tables,
            slots=plans[0]["slot"][:listed],
            offsets=plans[0]["offset"][:listed],
            times_of_all=times,
            rooms_of_all=self.tables.arrays.slots["room"][slots],
            arrivals=self.draws.arrivals,
            figures=figures,
            totals=self.totals(figures),
            outcomes=self.outcomes(figures) + price,
        )

    def _play(self, plans: Records, draws: Draws, in_full: bool) -> Runs:
        """Simulate the rest of the day for each plan, with each run's draws."""
        return play_plans(self.tables.arrays, self.day.now or 0, plans, draws, in_full)


def play_plans(tables: Tables, now: int, plans: Records, draws: Draws, in_full: bool) -> Runs:
    """Play each plan in each run with the engine, on several threads if the work is large.

    The times of phases and the slots are kept only if `in_full` is set.
    """
    from orlib.simulation.engine.play import play  # numba takes a second to load.

    runs, rooms = draws.first_delays.shape
    cases, kept = len(tables.facts), runs if in_full else 0
    results = Runs(
        figures=np.empty((len(plans), runs, FIGURES)),
        starts=np.empty((len(plans), runs, cases), np.int64),
        times=np.empty((len(plans), kept, cases, len(Phase)), np.int64),
        slots=np.empty((len(plans), kept, cases), np.int64),
    )

    def play_some(first: int, last: int) -> None:
        play(tables, blank_state(tables, rooms), now, plans, draws, first, last, results)

    # Runs share no draws and no row of results, so the number of threads cannot change an answer.
    threads = min(cores(), runs, 1 + len(plans) * runs * cases // _WORTH_A_THREAD)
    edges = [runs * thread // threads for thread in range(threads + 1)]
    others = [_threads().submit(play_some, *edge) for edge in pairwise(edges[1:])]
    play_some(0, edges[1])
    for other in others:
        other.result()
    return results


def cores() -> int:
    """Return the number of cores that this process may use. A study's worker may use one."""
    if multiprocessing.parent_process() is not None:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="orlib-engine")


if hasattr(os, "register_at_fork"):  # A forked process has the pool, and none of its threads.
    os.register_at_fork(after_in_child=_threads.cache_clear)


def schedule_of(day: Day, operations: Sequence[Operation], times: Ints) -> Score:
    """Return one run as a scored schedule, with the waits and turnovers that were played."""
    played, starts = [], {}
    for op, phases in zip(operations, times.tolist(), strict=True):
        is_off = op.state == "cancelled" or phases[Phase.START] >= NEVER
        starts[op.id] = None if is_off else phases[Phase.START]
        played.append(
            replace(
                op,
                reversal_wait=phases[Phase.REVERSAL] - phases[Phase.SURGERY_END],
                bed_wait=phases[Phase.LEFT] - phases[Phase.AWAKE],
                turnover=phases[Phase.CLEANED] - phases[Phase.LEFT],
            )
        )
    return Score(replace(day, operations=tuple(played)), starts, frozenset(day.rooms))
