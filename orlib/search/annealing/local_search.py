"""The annealing as Python sees it: a first schedule, coolings, and the best schedule so far."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from orlib.search.annealing.iterations import anneal, settle
from orlib.search.annealing.layout import Board, lay_out
from orlib.search.problem import Picks, Problem, fits
from orlib.search.tasks import CANCELLED, Task

_ITERATIONS_AT_ONCE = 100
"""The iterations between two looks at the clock."""


class LocalSearch:
    """One annealing, for one core. The same seed and iterations give the same schedule."""

    def __init__(self, problem: Problem, board: Board | None = None, seed: int = 0) -> None:
        """Start from the standing schedule. `board` is what `lay_out` gives, and it is copied."""
        self.board = (board or lay_out(problem)).copy()
        self._tally = self.board.tally[0]
        self._tally["random"] = seed
        self.offer(_first_schedule(problem))

    @property
    def best(self) -> Picks:
        """The best schedule so far."""
        return list(self.board.tasks["best"])

    @property
    def best_energy(self) -> float:
        """The energy of the best schedule, which is its total if it meets every rule."""
        return float(self._tally["best_energy"])

    @property
    def best_is_feasible(self) -> bool:
        """Whether the best schedule meets every rule."""
        return bool(self._tally["is_best_feasible"])

    def offer(self, picks: Picks) -> None:
        """Keep a schedule from elsewhere if it is the best so far."""
        anneal(self.board, np.array(picks, np.int64), 0, 0.0, 0.0)

    def cool(
        self, iterations_per_task: float, temperature: float, deadline: float = math.inf
    ) -> Iterator[None]:
        """Anneal from the best schedule so far, and yield after every few iterations.

        The relative temperature falls from `temperature`, which is at most 1, to 0. It falls faster
        if the iterations would not end by the deadline, which is a time of `time.perf_counter`.
        """
        iterations = int(iterations_per_task * len(self.board.tasks))
        began = time.perf_counter()
        picks = self.board.tasks["best"].copy()
        for done in range(0, iterations, _ITERATIONS_AT_ONCE):
            # The cooling aims to end with 5% of its time to spare.
            time_used = (time.perf_counter() - began) / max(0.95 * (deadline - began), 1e-3)
            if time_used >= 1 or (self.best_is_feasible and self.best_energy < 1e-9):
                break
            current = temperature * (1 - max(done / iterations, time_used))
            count = min(_ITERATIONS_AT_ONCE, iterations - done)
            anneal(self.board, picks, count, current, temperature / iterations)
            yield

    def settled(self, picks: Picks) -> tuple[Picks, float]:
        """Return a schedule that is no worse but has the least movement, and its energy."""
        array = np.array(picks, np.int64)
        settle(self.board, array)
        return array.tolist(), float(self._tally["energy"])


def _standing(task: Task) -> int:
    return task.op.preferred if task.op.standing is None else task.op.standing


def _first_schedule(problem: Problem) -> Picks:
    """Return a schedule with each case as near to its standing start as its room allows."""
    picks = dict.fromkeys(problem.tasks, CANCELLED)
    for room in problem.rooms:
        order = _first_order(problem, room)
        # Going backwards gives each task the last start that leaves time for those after it.
        latest, until = {}, math.inf
        for task in reversed(order):
            latest[task] = int(task.starts.searchsorted(until - task.gap, "right")) - 1
            until = task.starts[latest[task]]
        free = 0
        for task in order:
            wanted = max(free, _standing(task))
            picks[task] = min(int(task.starts.searchsorted(wanted)), latest[task])
            free = task.starts[picks[task]] + task.gap
    return list(picks.values())


def _first_order(problem: Problem, room: str) -> list[Task]:
    """Return a room's standing order, changed as far as the pins and the kept order require.

    A task that fits nowhere is left out, and so starts as cancelled.
    """
    standing, chain = sorted(problem.rooms[room], key=_standing), problem.chains[room]
    in_turn = iter(chain)
    order = [next(in_turn) if task in chain else task for task in standing]
    if fits(order):
        return order
    # The pinned tasks always fit, and so do those of the chain that may not be cancelled. Each
    # task outside the chain then takes the last position at which it fits.
    needed = [task for task in chain if not task.cancellable]
    pinned = [task for task in standing if len(task.starts) == 1 and task not in chain]
    order = [*sorted(pinned, key=lambda task: task.starts[0]), *needed]
    for task in standing:
        if task not in order and task not in chain:
            places = ([*order[:at], task, *order[at:]] for at in range(len(order), -1, -1))
            order = next(filter(fits, places), order)
    return order
