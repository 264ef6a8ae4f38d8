"""Playing the rest of a day many times, with the same draws under every schedule."""

from __future__ import annotations

import copy
import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from orlib.arrays import Floats, Ints, Records
from orlib.model.day import Day, Phase
from orlib.model.schedule import Schedule
from orlib.model.view import in_room
from orlib.scoring.outcome import bed_wait_price, price_of_changes
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.draws import Draws, draw
from orlib.simulation.engine import records
from orlib.simulation.engine.records import NEVER, PLACED, TO_COME, Runs, Tables, blank_state
from orlib.simulation.played import Played
from orlib.simulation.tables import DayTables, plan_of, turn_and_claim

Moves = Iterable[tuple[str, str]]
"""Pairs of a case and another room, to which a schedule may move it."""

_WORTH_A_THREAD = 8000
"""The cases times runs that are worth a thread. Less work is done before a thread has started."""
_RUNS, _RUNS_ON_A_LARGE_DAY, _LARGE_DAY = 256, 128, 70


def runs_for(day: Day) -> int:
    """Return the number of runs on which to compare changes to a day.

    A large day gets fewer, since each run takes longer and its best changes stand out sooner.
    """
    return _RUNS if len(day.operations) <= _LARGE_DAY else _RUNS_ON_A_LARGE_DAY


def moves_in(schedules: Iterable[Schedule]) -> Moves:
    """Return every move that some schedules make."""
    return (move for schedule in schedules for move in schedule.moves)


class Rollouts:
    """Many runs of the rest of a day, on which any of its schedules can be played.

    In a run nobody decides again, and no new emergency arrives.
    """

    def __init__(
        self, day: Day, runs: int, seed: int, moves: Moves = (), *, fresh: bool = False
    ) -> None:
        """Draw the runs. `fresh` draws are independent of those on which changes are chosen."""
        self.day, self.count, self.standing = day, runs, Schedule.of(day)
        self.draws = self._draws(seed, fresh)
        self._lay_out(moves)

    def _draws(self, seed: int, fresh: bool) -> Draws:
        return draw(self.day, self.count, seed, fresh)

    def _tables(self, moves: Moves) -> DayTables:
        elsewhere = [in_room(self.day, self.day.by_id[case], room) for case, room in moves]
        return DayTables(self.day, self.day.operations, elsewhere)

    def _lay_out(self, moves: Moves) -> None:
        """Make the engine's tables, with a slot for each of the `moves`, and the standing plan."""
        self._moves = [(c, r) for c, r in dict.fromkeys(moves) if r != self.day.by_id[c].room]
        self.tables = self._tables(self._moves)
        cases = self.tables.operations[: self.draws.cases.shape[1]]
        self._unchanged = plan_of(cases, (op.turn for op in cases))
        self._unchanged["withdrawn"] = [0 if op.standing is None else NEVER for op in cases]
        self._unchanged["standing"][len(self.day.operations) :] = TO_COME

    def allowing(self, moves: Moves) -> Rollouts:
        """Return the same runs, in which these moves can be played too."""
        if not (new := [move for move in moves if move not in self.tables.slots]):
            return self
        wider = copy.copy(self)
        wider._lay_out([*self._moves, *new])
        return wider

    @cached_property
    def _prices(self) -> Floats:
        """The price of each figure that the engine returns."""
        hospital, outcome = self.day.hospital, self.day.hospital.outcome
        prices = {
            records.CANCELLED: hospital.day.cancellation_cost,
            records.WAITED: outcome.emergency_hour / 60,
            records.MISSED: outcome.missed_deadline,
            records.REVERSAL_WAIT: outcome.held_hour / 60,
            records.BED_WAIT: bed_wait_price(self.day),
            records.CHANGES: outcome.change,
            records.MOVES: outcome.change,
            records.NEW_TIMES: outcome.new_time,
        }
        weights, amounts = [*map(hospital.weight, STAKEHOLDERS)], [0] * len(STAKEHOLDERS)
        others = map(prices.get, records.MORE_FIGURES)
        return np.array([*weights, *weights, *amounts, *others], float)

    def plans(self, schedules: Sequence[Schedule]) -> tuple[Records, Floats]:
        """Return the engine's plan for each schedule, and the price of announcing each.

        The plans have a row for each schedule, and a column for each case. Rooms that these runs do
        not simulate are passed over.
        """
        plans, rows = self._unchanged[None].repeat(len(schedules), axis=0), self.standing.rows
        for plan, schedule in zip(plans, schedules, strict=True):
            for room in schedule.changed.keys() & self.day.rooms.keys():
                turns = schedule.turns(room)
                for case, told, _ in schedule.queue(room):
                    op, slot = self.day.by_id[case], self.tables.slots[case, room]
                    # In a plan, a delay counts from the start that a change gives.
                    offset = (told or 0) - (op.announced or 0) if self.day.at == "plan" else 0
                    order = turn_and_claim(op.case, told, turns.get(case))
                    plan[rows[case]] = slot, told or 0, *order, 0, NEVER, PLACED, offset
            for case in (case for case, room in schedule.named.items() if room is None):
                plan["withdrawn"][rows[case]] = 0
        return plans, np.array([price_of_changes(self.day, one.count) for one in schedules])

    def runs(self, plans: Records, first: int, last: int) -> Runs:
        """Play each plan in the runs from `first` up to `last`, keeping only figures and starts."""
        draws = self.draws.runs(first, last)
        return play_plans(self.tables.arrays, self.day.now or 0, plans, draws, False)

    def tried(self, schedules: Sequence[Schedule], runs: int | None = None) -> tuple[Floats, Ints]:
        """Play some schedules in the first `runs`, or in all, and return the outcomes and starts.

        The outcomes are by schedule and run, and the starts by schedule, run and case.
        """
        plans, prices = self.plans(schedules)
        figures, starts, _, _ = self.runs(plans, 0, runs or self.count)
        return self.outcomes(figures) + prices[:, None], starts

    def starts(self, schedule: Schedule) -> Ints:
        """Return the starts under a schedule, with a row per run and a column per case."""
        starts: Ints = self.tried([schedule])[1][0]
        return starts

    def totals(self, figures: Floats) -> Floats:
        """Return each run's total: the weighted penalties plus the cost of cancellations."""
        columns = [*range(records.RISES), records.CANCELLED]
        return figures[..., columns] @ self._prices[columns]

    def outcomes(self, figures: Floats) -> Floats:
        """Return each run's outcome, excluding the price of announcing the plan's changes."""
        return figures @ self._prices

    def played(self, schedule: Schedule | None = None) -> Played:
        """Play a schedule, by default the one that stands, and return all the runs in full."""
        plans, (price,) = self.plans([schedule or self.standing])
        runs = play_plans(self.tables.arrays, self.day.now or 0, plans, self.draws, True)
        figures, _, times, slots = (part[0] for part in runs)
        return Played(
            day=self.day,
            tables=self.tables,
            plan=plans[0, : len(self.day.operations)],
            times_of_all=times,
            rooms_of_all=self.tables.arrays.slots["room"][slots],
            draws=self.draws,
            figures=figures,
            totals=self.totals(figures),
            outcomes=self.outcomes(figures) + price,
        )


def play_plans(tables: Tables, now: int, plans: Records, draws: Draws, in_full: bool) -> Runs:
    """Play each plan in each run with the engine, on several threads if the work is large.

    The times of phases and the slots are kept only if `in_full` is set.
    """
    from orlib.simulation.engine.play import play  # numba takes a second to load.

    runs, rooms = draws.first_delays.shape
    cases, kept = len(tables.facts), runs if in_full else 0
    results = Runs(
        figures=np.empty((len(plans), runs, records.FIGURES)),
        starts=np.empty((len(plans), runs, cases), np.int64),
        times=np.empty((len(plans), kept, cases, len(Phase)), np.int64),
        slots=np.empty((len(plans), kept, cases), np.int64),
    )

    def play_some(first: int, last: int) -> None:
        play(tables, blank_state(tables, rooms), now, plans, draws, first, last, results)

    # Runs share no draws and no row of results, so the number of threads cannot change an answer.
    threads = min(cores(), runs, 1 + len(plans) * runs * cases // _WORTH_A_THREAD)
    edges = [runs * thread // threads for thread in range(threads + 1)]
    with ThreadPoolExecutor(threads, "orlib-engine") as pool:
        others = pool.map(play_some, edges[1:-1], edges[2:])
        play_some(0, edges[1])
        list(others)  # This raises any error of another thread.
    return results


def cores() -> int:
    """Return the number of cores that this process may use. A study's worker may use one."""
    if multiprocessing.parent_process() is not None:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
