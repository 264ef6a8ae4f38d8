"""Among schedules of the same total, moving cases as close to their announced starts as they go."""

from __future__ import annotations

import time
from itertools import takewhile

import numpy as np

from orlib.search.annealing.board import Board, cheapest_times
from orlib.search.annealing.local_search import MINUTE
from orlib.search.problem import Picks
from orlib.search.tasks import CANCELLED, Task

_NO_WORSE = 1e-7


def least_movement(board: Board, picks: Picks, deadline: float) -> Picks:
    """Given time, no single case can then move closer without raising the total or a breach."""

    def in_time(_: object) -> bool:
        return time.perf_counter() < deadline

    board.put_all(picks)
    for room in takewhile(in_time, board.problem.rooms):
        _move_room_closer(board, room)
    while sum(_move_task_closer(board, task) for task in takewhile(in_time, board.problem.tasks)):
        pass
    return dict(board.picks)


def _move_room_closer(board: Board, room: str) -> None:
    """Cases in a row hold each other in place, so first they move together."""
    order = board.order(room)
    before = {task: board.picks[task] for task in order}
    energy, movement = board.energy(), board.movement(order)
    if not movement:
        return
    board.put_all(dict.fromkeys(order, CANCELLED))
    prices = [p + MINUTE * t.movement for t, p in zip(order, board.prices(order), strict=True)]
    board.put_all(cheapest_times(order, prices) or before)
    if board.energy() > energy + _NO_WORSE or board.movement(order) >= movement:
        board.put_all(before)


def _move_task_closer(board: Board, task: Task) -> bool:
    pick = board.picks[task]
    if pick == CANCELLED:
        return False
    closer = task.movement < task.movement[pick]
    swaps = np.zeros(len(task.starts))
    chain = board.problem.chains[task.op.room]
    for other in board.order(task.op.room) if closer.any() else ():
        if other is not task:
            before = task.starts + task.gap <= board.start(other)
            after = task.starts >= board.start(other) + other.gap
            in_chain = task in chain and other in chain
            closer &= (before if before[pick] else after) if in_chain else before | after
            swaps += before * other.swaps_with(task) + after * task.swaps_with(other)
    if not closer.any():
        return False

    board.put(task, CANCELLED)
    price = board.prices([task])[0] + board.problem.swap_cost * swaps
    better = np.flatnonzero(closer & (price <= price[pick] + _NO_WORSE))
    board.put(task, int(better[task.movement[better].argmin()]) if len(better) else pick)
    return len(better) > 0
