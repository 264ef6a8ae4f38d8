"""Compiled code that moves cases closer to their announced starts, wherever that costs nothing."""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import entry, inner
from orlib.search.annealing.board import energy, is_swap, lift_room, put, start_of
from orlib.search.annealing.placing import ANY_TIME, choose_starts, place_room, price_starts
from orlib.search.annealing.records import NONE, OFF, Board
from orlib.search.tasks import CANCELLED

_NO_WORSE = 1e-7
"""A rise in energy below this is a rounding error."""


@entry
def settle(board: Board, picks: Any) -> None:
    """Change `picks` until no single case can move closer without raising the energy."""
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
    """Place a whole room again in its order, and keep that if it moves less at no cost.

    Cases that follow each other closely cannot move one at a time, so this moves them together.
    """
    energy_before, movement_saved = energy(board), 0
    lift_room(board, room)
    place_room(board, room, ANY_TIME, 0.0, board.tally[0]["over_price"])
    order = board.orders[room, : board.rooms[room]["count"]]
    for index in order:
        task = board.tasks[index]
        movement_saved += board.starts[task["starts"] + picks[index]]["movement"]
        movement_saved -= start_of(board.starts, task)["movement"]
    if movement_saved <= 0 or energy(board) > energy_before + _NO_WORSE:
        for index in order:
            put(board, index, picks[index])


@inner
def _move_task_closer(board: Board, index: int) -> bool:
    """Move one task to its closest start that costs no more, and return whether it moved."""
    task, starts = board.tasks[index], board.starts
    if task["pick"] == CANCELLED or not start_of(starts, task)["movement"]:
        return False
    current = best = task["starts"] + task["pick"]
    put(board, index, OFF)
    alone = board.orders[0, :1]
    alone[0] = index
    choose_starts(board, alone, ANY_TIME)
    price_starts(board, alone, board.tally[0]["over_price"])
    old_time = starts[current]["time"]
    allowed = starts[current]["price"] + _swap_cost_at(board, task, old_time, old_time) + _NO_WORSE
    for number in range(task["tried"], task["tried_end"]):
        start = starts[number]
        if start["movement"] < starts[best]["movement"]:
            price = start["price"] + _swap_cost_at(board, task, old_time, start["time"])
            best = number if price <= allowed else best
    put(board, index, best - task["starts"])
    return bool(best != current)


@inner
def _swap_cost_at(board: Board, task: Any, old_time: int, time: int) -> float:
    """Return the cost of a lifted task's swaps if it started at `time` instead of `old_time`.

    The cost is infinite if it would overlap another case of its room or break the kept order.
    """
    room, cost = board.rooms[task["room"]], 0.0
    for other in board.tasks[room["tasks"] : room["tasks_end"]]:
        if other["pick"] != CANCELLED:
            start = start_of(board.starts, other)["time"]
            is_before = time + task["gap"] <= start
            is_kept = task["rank"] != NONE and other["rank"] != NONE
            overlaps = not is_before and time < start + other["gap"]
            if overlaps or (is_kept and is_before != (old_time < start)):
                return math.inf
            is_swapped = is_swap(task, other) if is_before else is_swap(other, task)
            cost += board.tally[0]["swap_cost"] * is_swapped
    return cost
