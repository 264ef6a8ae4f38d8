"""Simulated annealing: lift a few rooms, and put each back at its cheapest times. Compiled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import entry, inner, routine
from orlib.search.annealing.board import chance, energy, one_of, order_of, put, start_of
from orlib.search.annealing.placing import ANY_TIME, place
from orlib.search.annealing.records import MOST_LIFTED, NONE, OFF, Board
from orlib.search.tasks import CANCELLED

HOT, COLD = 4.0, 0.07
"""Temperatures, in small steps on a curve."""
NOISE = 1.0
"""Of the temperature, how much blurs the prices of starts."""
REORDER = 0.3
"""The chance that a step changes a room's order."""
PUSH = 0.7
"""The chance that a step lets one room push others aside, in place of lifting them beforehand."""
SOFT = 0.3
"""The most that such a room pays for a minute in another's way, in small steps on a curve."""
NEAR = 0.6
"""The chance that a further room is one that shares staff with the first."""
REACH, FAR = 100, 0.1
"""How much later a step may put a case, and the chance that there is no such limit."""


@entry
def anneal(board: Board, picks: Any, steps: int, heat: float, cooling: float) -> None:
    """Goes on from `picks`. `heat` is 1 for a bold search, and falls by `cooling` in each step."""
    tally = board.tally[0]
    for index in range(len(picks)):
        put(board, index, picks[index])
    tally["energy"] = energy(board)
    _keep_if_best(board)
    for number in range(steps):
        temperature = tally["scale"] * HOT * (COLD / HOT) ** (1 - heat + number * cooling)
        cost = tally["cost"]
        allowed = tally["energy"] - temperature * math.log(1 - chance(tally))
        found = energy(board) if _step(board, temperature * NOISE) else math.inf
        if found <= allowed:
            tally["energy"] = found
            _keep_if_best(board)
        else:
            for lifted in board.lifted[: tally["lifted"]]:
                room = board.rooms[lifted["room"]]
                for index in range(room["tasks"], room["tasks_end"]):
                    put(board, index, picks[index])
            tally["cost"] = cost  # Rounding errors should not add up.
        for lifted in board.lifted[: tally["lifted"]]:
            room = board.rooms[lifted["room"]]
            for index in range(room["tasks"], room["tasks_end"]):
                picks[index] = board.tasks[index]["pick"]


@inner
def _keep_if_best(board: Board) -> None:
    tally = board.tally[0]
    if tally["energy"] < tally["best_energy"] - 1e-9:
        tally["best_energy"] = tally["energy"]
        tally["is_best_clean"] = not (tally["over"] or tally["late"])
        for task in board.tasks:
            task["best"] = task["pick"]


@inner
def _step(board: Board, noise: float) -> bool:
    tally = board.tally[0]
    tally["lifted"], room = 0, _room_to_try(board)
    reach = ANY_TIME if chance(tally) < FAR else np.int64(REACH)
    is_changed = chance(tally) < REORDER
    _lift(board, room)
    if is_changed:
        _change_order(board, room)
    order, pushes = board.orders[0, : board.lifted[0]["count"]], chance(tally) < PUSH
    over_price = tally["scale"] * SOFT * chance(tally) if pushes else tally["over_price"]
    for _ in range(0 if pushes else int(2 * chance(tally) + 0.5)):
        _lift(board, _another_room(board, room))
    if not place(board, order, reach, noise, over_price):
        return False
    # The room has taken the times it likes, and the rooms in its way go where they can.
    for index in order[: len(order) * pushes]:
        task = board.tasks[index]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            _lift(board, _in_the_way(board, task, hold))
    for number in range(1, tally["lifted"]):
        other = board.orders[number, : board.lifted[number]["count"]]
        if not place(board, other, reach, noise / (1 + pushes), tally["over_price"]):
            return False
    if not pushes or tally["lifted"] == 1:
        return True
    for index in order:
        put(board, index, OFF)
    return place(board, order, reach, 0.0, tally["over_price"])


@inner
def _room_to_try(board: Board) -> int:
    """While a rule is broken, mostly a room that has a part in that."""
    tally = board.tally[0]
    for _ in range(50 if (tally["over"] or tally["late"]) and chance(tally) < 0.7 else 0):
        task = board.tasks[one_of(tally, len(board.tasks))]
        if task["pick"] != CANCELLED:
            start = start_of(board.starts, task)
            is_broken = start["over"] > 0 or start["late"] > 0
            for hold in board.holds[task["holds"] : task["holds_end"]]:
                is_broken |= _first_over(board, task, hold) != NONE
            if is_broken:
                return int(task["room"])
    return one_of(tally, len(board.rooms))


@routine
def _lift(board: Board, room: int) -> None:
    tally = board.tally[0]
    if room == NONE or tally["lifted"] == MOST_LIFTED:
        return
    for lifted in board.lifted[: tally["lifted"]]:
        if lifted["room"] == room:
            return
    lifted, order = board.lifted[tally["lifted"]], board.orders[tally["lifted"]]
    lifted["room"], lifted["count"] = room, order_of(board, room, order)
    tally["lifted"] += 1
    for index in order[: lifted["count"]]:
        put(board, index, OFF)


@inner
def _another_room(board: Board, room: int) -> int:
    near, count = board.near[room], 0
    while near[count] != NONE:
        count += 1
    if count and chance(board.tally[0]) < NEAR:
        return int(near[one_of(board.tally[0], count)])
    return one_of(board.tally[0], len(board.rooms))


@inner
def _first_over(board: Board, task: Any, hold: Any) -> int:
    time, cells = start_of(board.starts, task)["time"], board.cells[hold["unit"]]
    for minute in range(time + hold["begins"], time + hold["ends"]):
        if board.levels[cells[minute] - 1]["over"]:
            return minute
    return NONE


@inner
def _in_the_way(board: Board, task: Any, hold: Any) -> int:
    """One of the other rooms that are there when the hold first takes its unit over the limit."""
    minute, unit, found, seen = _first_over(board, task, hold), board.units[hold["unit"]], NONE, 0
    if minute == NONE:
        return NONE
    for number in board.holders[unit["holders"] : unit["holders_end"]]:
        held = board.holds[number]
        other = board.tasks[held["task"]]
        if other["pick"] != CANCELLED and other["room"] != task["room"]:
            since = minute - start_of(board.starts, other)["time"]
            if held["begins"] <= since < held["ends"]:
                seen += 1
                found = found if one_of(board.tally[0], seen) else other["room"]
    return found


@inner
def _change_order(board: Board, number: int) -> None:
    """One case moved, cancelled or brought back, within the order that has to be kept."""
    tally, room, tasks = board.tally[0], board.rooms[number], board.tasks
    lifted, order = board.lifted[0], board.orders[0]
    # Moving an elective costs a swap, so it seldom pays.
    for _ in range(8 if chance(tally) < 0.8 else 1):
        index = room["tasks"] + one_of(tally, room["tasks_end"] - room["tasks"])
        at = lifted["count"] - 1
        while at >= 0 and order[at] != index:
            at -= 1
        if at < 0 or tasks[index]["planned"] == NONE:
            break
    task = tasks[index]
    if at >= 0:
        _take_out(lifted, order, at)
        if task["cancellable"] and chance(tally) < (0.05 if tally["is_best_clean"] else 0.3):
            return
    elif lifted["count"] and chance(tally) < 0.3:
        out = one_of(tally, lifted["count"])
        if tasks[order[out]]["cancellable"]:
            _take_out(lifted, order, out)
    first, last = 0, lifted["count"]
    for position in range(lifted["count"] if task["rank"] != NONE else 0):
        rank = tasks[order[position]]["rank"]
        first = position + 1 if NONE < rank < task["rank"] else first
        last = min(last, position) if rank > task["rank"] else last
    at = first + one_of(tally, last - first + 1)
    for position in range(lifted["count"], at, -1):
        order[position] = order[position - 1]
    order[at] = index
    lifted["count"] += 1


@inner
def _take_out(lifted: Any, order: Any, at: int) -> None:
    lifted["count"] -= 1
    for position in range(at, lifted["count"]):
        order[position] = order[position + 1]
