"""A good schedule at once, by annealing on one core or two."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from orlib.arrays import Ints
from orlib.search.annealing.layout import lay_out, tasks_by_room
from orlib.search.annealing.least_movement import settle
from orlib.search.annealing.records import Board
from orlib.search.annealing.steps import anneal
from orlib.search.problem import Picks, Problem, fits
from orlib.search.tasks import CANCELLED, Task

_STEPS_AT_ONCE = 100


class LocalSearch:
    """The same seed and the same steps give the same schedule."""

    def __init__(self, problem: Problem, board: Board | None = None, seed: int = 0) -> None:
        """`board` is the problem's, with every task off it."""
        self.problem, self.board = problem, (board or lay_out(problem)).copy()
        self._tasks, self._tally = tasks_by_room(problem), self.board.tally[0]
        self._tally["random"] = seed
        self.offer(_first_schedule(problem))

    @property
    def best(self) -> Picks:
        return self._as_picks(self.board.tasks["best"])

    @property
    def best_energy(self) -> float:
        return float(self._tally["best_energy"])

    @property
    def best_is_clean(self) -> bool:
        return bool(self._tally["is_best_clean"])

    def _as_picks(self, picks: Ints) -> Picks:
        return dict(zip(self._tasks, picks.tolist(), strict=True))

    def _as_array(self, picks: Picks) -> Ints:
        return np.array([picks[task] for task in self._tasks], np.int64)

    def offer(self, picks: Picks) -> None:
        """Keeps a schedule from elsewhere if it is the best so far."""
        anneal(self.board, self._as_array(picks), 0, 0.0, 0.0)

    def cool(
        self, steps_per_task: float, heat: float, deadline: float = math.inf
    ) -> Iterator[None]:
        """One cooling from the best so far, a little at a time. It hurries if it must."""
        steps, began = int(steps_per_task * len(self._tasks)), time.perf_counter()
        picks = self.board.tasks["best"].copy()
        for step in range(0, steps, _STEPS_AT_ONCE):
            hurry = (time.perf_counter() - began) / max(0.95 * (deadline - began), 1e-3)
            if hurry >= 1 or (self.best_is_clean and self.best_energy < 1e-9):
                break
            now = heat * (1 - max(step / steps, hurry))
            anneal(self.board, picks, min(_STEPS_AT_ONCE, steps - step), now, heat / steps)
            yield

    def settled(self, picks: Picks) -> tuple[Picks, float]:
        """The same or better, with the least movement; and its energy."""
        settle(self.board, own := self._as_array(picks))
        return self._as_picks(own), float(self._tally["energy"])


def _first_schedule(problem: Problem) -> Picks:
    """Each case at the start that stands, or as near to it as the cases around it allow."""
    picks = dict.fromkeys(problem.tasks, CANCELLED)
    for room in problem.rooms:
        order, latest, until = _first_order(problem, room), {}, math.inf
        for task in reversed(order):
            latest[task] = int(task.starts.searchsorted(until - task.gap, "right")) - 1
            until = task.starts[latest[task]]
        free = 0
        for task in order:
            wanted = max(free, task.op.preferred if task.op.standing is None else task.op.standing)
            picks[task] = min(int(task.starts.searchsorted(wanted)), latest[task])
            free = task.starts[picks[task]] + task.gap
    return picks


def _first_order(problem: Problem, room: str) -> list[Task]:
    """The standing order, bent as far as the pins and the order to keep require."""
    tasks, chain = problem.rooms[room], problem.chains[room]
    standing = sorted(
        tasks, key=lambda t: t.op.preferred if t.op.standing is None else t.op.standing
    )
    in_turn = iter(chain)
    order = [next(in_turn) if task in chain else task for task in standing]
    if fits(order):
        return order
    # The pins and what may not leave the chain always fit. The rest go where there is room.
    needed = [task for task in chain if not task.cancellable]
    pinned = [task for task in standing if len(task.starts) == 1 and task not in chain]
    order = [*sorted(pinned, key=lambda task: task.starts[0]), *needed]
    for task in standing:
        if task not in order and task not in chain:
            places = ([*order[:at], task, *order[at:]] for at in range(len(order), -1, -1))
            order = next(filter(fits, places), order)
    return order
