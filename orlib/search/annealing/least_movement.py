"""Among schedules of the same total, moving cases as close to their announced starts as they go."""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import entry, inner
from orlib.search.annealing.board import energy, is_swap, order_of, put, start_of
from orlib.search.annealing.placing import ANY_TIME, choose_starts, place, price
from orlib.search.annealing.records import NONE, OFF, Board
from orlib.search.tasks import CANCELLED

_NO_WORSE = 1e-7


@entry
def settle(board: Board, picks: Any) -> None:
    """No single case of `picks` can then move closer without raising the total or a breach."""
    for index in range(len(picks)):
        put(board, index, picks[index])
    for room in range(len(board.rooms)):
        _move_room_closer(board, room, picks)
    has_moved = True
    while has_moved:
        has_moved = False
        for index in range(len(picks)):
            has_moved |= _move_task_closer(board, index)
            picks[index] = board.tasks[index]["pick"]
    board.tally[0]["energy"] = energy(board)


@inner
def _move_room_closer(board: Board, room: int, picks: Any) -> None:
    """Cases in a row hold each other in place, so first they move together."""
    order = board.orders[0, : order_of(board, room, board.orders[0])]
    before, gained = energy(board), 0
    for index in order:
        gained += start_of(board.starts, board.tasks[index])["movement"]
        put(board, index, OFF)
    place(board, order, ANY_TIME, 0.0, board.tally[0]["over_price"])
    for index in order:
        gained -= start_of(board.starts, board.tasks[index])["movement"]
    if gained <= 0 or energy(board) > before + _NO_WORSE:
        for index in order:
            put(board, index, picks[index])


@inner
def _move_task_closer(board: Board, index: int) -> bool:
    task, starts = board.tasks[index], board.starts
    if task["pick"] == CANCELLED or not start_of(starts, task)["movement"]:
        return False
    own = best = task["starts"] + task["pick"]
    put(board, index, OFF)
    alone = board.orders[0, :1]
    alone[0] = index
    choose_starts(board, alone, ANY_TIME)
    price(board, alone, board.tally[0]["over_price"])
    now = starts[own]["time"]
    allowed = starts[own]["price"] + _in_its_room(board, task, now, now) + _NO_WORSE
    for number in range(task["first"], task["last"]):
        start = starts[number]
        is_closer = start["movement"] < starts[best]["movement"]
        if is_closer and start["price"] + _in_its_room(board, task, now, start["time"]) <= allowed:
            best = number
    put(board, index, best - task["starts"])
    return bool(best != own)


@inner
def _in_its_room(board: Board, task: Any, now: int, time: int) -> float:
    """What the swaps cost at this time. Infinite if it overlaps a case or breaks a kept order."""
    room, cost = board.rooms[task["room"]], 0.0
    for other in board.tasks[room["tasks"] : room["tasks_end"]]:
        if other["pick"] != CANCELLED:
            start = start_of(board.starts, other)["time"]
            is_before = time + task["gap"] <= start
            is_kept = task["rank"] != NONE and other["rank"] != NONE
            if (not is_before and time < start + other["gap"]) or (
                is_kept and is_before != (now < start)
            ):
                return math.inf
            is_swapped = is_swap(task, other) if is_before else is_swap(other, task)
            cost += board.tally[0]["swap_cost"] * is_swapped
    return cost
