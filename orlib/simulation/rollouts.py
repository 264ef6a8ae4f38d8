"""Playing the rest of a day many times, with the same draws under every schedule."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from orlib.arrays import Floats, Ints, Records
from orlib.model.day import Day, Operation, Phase
from orlib.model.schedule import Schedule
from orlib.model.view import in_room
from orlib.scoring.outcome import bed_wait_price, price_of_changes
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.draws import draw
from orlib.simulation.engine import records
from orlib.simulation.engine.records import NEVER, Draws, Runs, Stands, Tables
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
        self._seed, self._fresh = seed, fresh
        self._moves = [(c, r) for c, r in dict.fromkeys(moves) if r != day.by_id[c].room]
        self.draws = self._draws()
        self.tables = self._tables()
        cases = self.tables.operations[: self.draws.cases.shape[1]]
        self._unchanged = plan_of(cases, (op.turn for op in cases))
        self._unchanged["withdrawn"] = [0 if op.standing is None else NEVER for op in cases]
        self._unchanged["standing"][len(day.operations) :] = Stands.TO_COME

    def _draws(self) -> Draws:
        return draw(self.day, self.count, self._seed, self._fresh)

    def _tables(self) -> DayTables:
        """Return the day's arrays for the engine, with a slot for each of the moves."""
        return DayTables(self.day, self.day.operations, self._moved(self.day))

    def _moved(self, day: Day) -> list[Operation]:
        return [in_room(day, day.by_id[case], room) for case, room in self._moves]

    def allowing(self, moves: Moves) -> Rollouts:
        """Return the same runs, in which these moves can be played too."""
        if not (new := [move for move in moves if move not in self.tables.slots]):
            return self
        return type(self)(self.day, self.count, self._seed, self._moves + new, fresh=self._fresh)

    @cached_property
    def _prices(self) -> Floats:
        """The price of each figure that the engine returns."""
        hospital, outcome = self.day.hospital, self.day.hospital.outcome
        prices = np.zeros((), records.FIGURES)
        prices["penalties"] = prices["rises"] = [*map(hospital.weight, STAKEHOLDERS)]
        prices["cancelled"] = hospital.day.cancellation_cost
        prices["waited"], prices["missed"] = outcome.emergency_hour / 60, outcome.missed_deadline
        prices["reversal_wait"] = outcome.held_hour / 60
        prices["bed_wait"] = bed_wait_price(self.day)
        prices["changes"] = outcome.change, outcome.change, outcome.new_time
        return records.as_numbers(prices)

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
                    plan[rows[case]] = slot, told or 0, *order, 0, NEVER, Stands.PLACED, offset
            for case in (case for case, room in schedule.named.items() if room is None):
                plan["withdrawn"][rows[case]] = 0
        return plans, np.array([price_of_changes(self.day, one.count) for one in schedules])

    def runs(self, plans: Records, first: int, last: int) -> Runs:
        """Play each plan in the runs from `first` up to `last`, keeping only figures and starts."""
        return play_plans(self.tables.arrays, plans, self.draws.runs(first, last), False)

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

    def outcomes(self, figures: Records) -> Floats:
        """Return each run's outcome, excluding the price of announcing the plan's changes."""
        return records.as_numbers(figures) @ self._prices

    def played(self, schedule: Schedule | None = None) -> Played:
        """Play a schedule, by default the one that stands, and return all the runs in full."""
        plans, (price,) = self.plans([schedule or self.standing])
        runs = play_plans(self.tables.arrays, plans, self.draws, True)
        figures, _, times, slots = (part[0] for part in runs)
        plan, outcomes = plans[0, : len(self.day.operations)], self.outcomes(figures) + price
        return Played(self.day, self.tables, self.draws, plan, times, slots, figures, outcomes)


def play_plans(tables: Tables, plans: Records, draws: Draws, in_full: bool) -> Runs:
    """Play each plan in each run with the engine, on several threads if the work is large.

    The times of phases and the slots are kept only if `in_full` is set.
    """
    from orlib.simulation.engine.play import play  # numba takes a second to load.

    runs, rooms = draws.first_delays.shape
    cases, kept = len(tables.facts), runs if in_full else 0
    results = Runs(
        figures=np.zeros((len(plans), runs), records.FIGURES),
        starts=np.empty((len(plans), runs, cases), np.int64),
        times=np.empty((len(plans), kept, cases, len(Phase)), np.int64),
        slots=np.empty((len(plans), kept, cases), np.int64),
    )

    def play_some(numbers: Ints) -> None:
        play(tables, records.blank_state(tables, rooms), plans, draws, numbers, results)

    # Runs share no draws and no row of results, so the number of threads cannot change an answer.
    threads = min(cores(), runs, 1 + len(plans) * runs * cases // _WORTH_A_THREAD)
    first, *rest = np.array_split(np.arange(runs), threads)
    with ThreadPoolExecutor(threads, "orlib-engine") as pool:
        others = pool.map(play_some, rest)
        play_some(first)
        list(others)  # This raises any error of another thread.
    return results


def cores() -> int:
    """Return the number of cores that this process may use. A study's worker may use one."""
    if multiprocessing.parent_process() is not None:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
