"""The compiled iterations of simulated annealing.

An iteration lifts one room off the board, sometimes changes its order, and puts it back at its
cheapest times, with some noise on the prices. Other rooms move with it in one of two ways. Either
up to two of them are lifted beforehand, or the first room *pushes*: it may overload units at a low
price, and the rooms in its way are then lifted. The other rooms are put back after the first.

The new schedule is accepted by the Metropolis rule: always if its energy is no higher, and
otherwise with a chance that falls with the temperature.

At the end, `settle` moves cases closer to their announced starts, wherever that costs nothing.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import entry, inner, routine
from orlib.search.annealing.board import breach_of, energy, lift_room, put, start_of
from orlib.search.annealing.layout import MOST_LIFTED, NONE, Board
from orlib.search.annealing.placing import ANY_TIME, place_room, random_index, uniform
from orlib.search.tasks import CANCELLED

HOTTEST, COLDEST = 4.0, 0.07
"""The temperatures at the relative temperatures 1 and 0, in units of the tally's `scale`."""
NOISE = 1.0
"""The noise on the prices of starts, as a share of the temperature."""
REORDER_CHANCE = 0.3
"""The chance that an iteration changes a room's order."""
PUSH_CHANCE = 0.7
"""The chance that the first room pushes other rooms aside, in place of lifting them beforehand."""
PUSH_PRICE = 0.3
"""The most that a pushing room pays for a minute of overload, in units of the tally's `scale`."""
NEAR_CHANCE = 0.6
"""The chance that a further lifted room is one that shares staff with the first."""
REACH, FAR_CHANCE = 100, 0.1
"""The minutes by which an iteration may delay a case, and the chance that it has no such limit."""
_NO_WORSE = 1e-7
"""A rise in energy below this is a rounding error."""


@entry
def anneal(board: Board, picks: Any, iterations: int, relative: float, cooling: float) -> None:
    """Run iterations from the schedule `picks`, and leave the last accepted schedule in `picks`.

    `relative` is the relative temperature, from 0 to 1. It falls by `cooling` in each iteration, so
    the temperature itself falls geometrically. The board keeps the best schedule that it has seen.
    """
    tally = board.tally[0]
    for index in range(len(picks)):
        put(board, index, picks[index])
    tally["energy"] = energy(board)
    _keep_if_best(board)
    for iteration in range(iterations):
        cooled = 1 - relative + iteration * cooling
        temperature, cost = tally["scale"] * HOTTEST * (COLDEST / HOTTEST) ** cooled, tally["cost"]
        highest_accepted = tally["energy"] - temperature * math.log(1 - uniform(tally))
        new_energy = energy(board) if _try_a_change(board, picks, temperature * NOISE) else math.inf
        is_accepted = new_energy <= highest_accepted
        for room in board.lifted[: tally["lifted"]]:
            for index in range(board.rooms[room]["tasks"], board.rooms[room]["tasks_end"]):
                if is_accepted:
                    picks[index] = board.tasks[index]["pick"]
                else:
                    put(board, index, picks[index])
        if is_accepted:
            tally["energy"] = new_energy
            _keep_if_best(board)
        else:
            tally["cost"] = cost  # Rounding errors should not add up.


@inner
def _keep_if_best(board: Board) -> None:
    """Record the current starts as the best so far, if their energy is the lowest yet."""
    tally = board.tally[0]
    if tally["energy"] < tally["best_energy"] - 1e-9:
        tally["best_energy"] = tally["energy"]
        tally["is_best_feasible"] = not breach_of(tally)
        for task in board.tasks:
            task["best"] = task["pick"]


@inner
def _try_a_change(board: Board, picks: Any, noise: float) -> bool:
    """Lift some rooms and put them back, and return whether they all fit.

    If they do not, some tasks are left off the board, and the caller restores them.
    """
    tally = board.tally[0]
    tally["lifted"], room = 0, _room_to_try(board)
    reach = ANY_TIME if uniform(tally) < FAR_CHANCE else np.int64(REACH)
    reorders = uniform(tally) < REORDER_CHANCE
    _lift(board, room)
    if reorders:
        _change_order(board, picks, board.rooms[room], board.orders[room])
    pushes = uniform(tally) < PUSH_CHANCE
    over_price = tally["scale"] * PUSH_PRICE * uniform(tally) if pushes else tally["over_price"]
    # A room that does not push is joined by 0, 1 or 2 others.
    for _ in range(0 if pushes else int(2 * uniform(tally) + 0.5)):
        _lift(board, _another_room(board, board.rooms[room]))
    if not place_room(board, room, reach, noise, over_price):
        return False
    # A pushing room has taken the times that suit it, so now lift the rooms in its way.
    for index in board.orders[room, : board.rooms[room]["count"] * pushes]:
        task = board.tasks[index]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            _lift(board, _room_in_the_way(board, task, hold))
    noise /= 1 + pushes
    for other in board.lifted[1 : tally["lifted"]]:
        if not place_room(board, other, reach, noise, tally["over_price"]):
            return False
    # A room that has pushed others is placed once more, at the full price of an overload.
    if not pushes or tally["lifted"] == 1:
        return True
    lift_room(board, room)
    return place_room(board, room, reach, 0.0, tally["over_price"])


@inner
def _room_to_try(board: Board) -> int:
    """Return a random room. While a rule is broken, it is mostly one that has a part in that."""
    tally = board.tally[0]
    # In 70% of such iterations, up to 50 random tasks are checked for a breach.
    for _ in range(50 if breach_of(tally) and uniform(tally) < 0.7 else 0):
        task = board.tasks[random_index(tally, len(board.tasks))]
        if task["pick"] != CANCELLED:
            is_broken = breach_of(start_of(board.starts, task)) > 0
            for hold in board.holds[task["holds"] : task["holds_end"]]:
                is_broken |= _first_overload(board, task, hold) != NONE
            if is_broken:
                return int(task["room"])
    return random_index(tally, len(board.rooms))


@routine
def _lift(board: Board, room: int) -> None:
    """Lift a room off the board, and note that this iteration has done so.

    Nothing happens if the room is `NONE` or is lifted already, or if `MOST_LIFTED` rooms are.
    """
    tally = board.tally[0]
    lifted = board.lifted[: tally["lifted"]]
    if room != NONE and len(lifted) < MOST_LIFTED and room not in lifted:
        board.lifted[len(lifted)] = room
        tally["lifted"] += 1
        lift_room(board, room)


@inner
def _another_room(board: Board, room: Any) -> int:
    """Return a random room, which is often one that shares staff with this room."""
    near = board.near[room["near"] : room["near_end"]]
    if len(near) and uniform(board.tally[0]) < NEAR_CHANCE:
        return int(near[random_index(board.tally[0], len(near))])
    return random_index(board.tally[0], len(board.rooms))


@inner
def _first_overload(board: Board, task: Any, hold: Any) -> int:
    """Return the first minute of a hold in which its unit is overloaded, or `NONE`."""
    time, cells = start_of(board.starts, task)["time"], board.cells[hold["unit"]]
    for minute in range(time + hold["begins"], time + hold["ends"]):
        if board.levels[cells[minute] - 1]["over"]:
            return minute
    return NONE


@inner
def _room_in_the_way(board: Board, task: Any, hold: Any) -> int:
    """Return another room that holds the unit when this hold first overloads it, or `NONE`.

    Each other hold at that minute has the same chance of being chosen.
    """
    minute = _first_overload(board, task, hold)
    if minute == NONE:
        return NONE
    unit, chosen, seen = board.units[hold["unit"]], NONE, 0
    for other_hold in board.holders[unit["holders"] : unit["holders_end"]]:
        other = board.tasks[other_hold["task"]]
        if other["pick"] != CANCELLED and other["room"] != task["room"]:
            since = minute - start_of(board.starts, other)["time"]
            if other_hold["begins"] <= since < other_hold["ends"]:
                seen += 1
                chosen = chosen if random_index(board.tally[0], seen) else other["room"]
    return chosen


@inner
def _change_order(board: Board, picks: Any, room: Any, order: Any) -> None:
    """Move, cancel or bring back one task in a lifted room's order.

    `picks` is the schedule before the room was lifted. The order that has to be kept is respected.
    """
    tally, tasks = board.tally[0], board.tasks
    # Moving an elective costs a swap, so it seldom pays. Mostly, up to 8 tasks are drawn in search
    # of one that is cancelled or has no planned start.
    for _ in range(8 if uniform(tally) < 0.8 else 1):
        index = room["tasks"] + random_index(tally, room["tasks_end"] - room["tasks"])
        if picks[index] == CANCELLED or tasks[index]["planned"] == NONE:
            break
    task = tasks[index]
    if picks[index] != CANCELLED:
        _take_out(room, order, index)
        # Cancelling is tried more often while no schedule has met every rule.
        if task["cancellable"] and uniform(tally) < (0.05 if tally["is_best_feasible"] else 0.3):
            return
    elif room["count"] and uniform(tally) < 0.3:
        # A cancelled task that comes back sometimes takes the place of another.
        other = order[random_index(tally, room["count"])]
        if tasks[other]["cancellable"]:
            _take_out(room, order, other)
    # The task goes to a random position between its neighbours in the kept order.
    first, last = 0, room["count"]
    for position in range(room["count"] if task["rank"] != NONE else 0):
        rank = tasks[order[position]]["rank"]
        first = position + 1 if NONE < rank < task["rank"] else first
        last = min(last, position) if rank > task["rank"] else last
    chosen = first + random_index(tally, last - first + 1)
    for position in range(room["count"], chosen, -1):
        order[position] = order[position - 1]
    order[chosen] = index
    room["count"] += 1


@inner
def _take_out(room: Any, order: Any, removed: int) -> None:
    """Remove a task from a lifted room's order."""
    room["count"] -= 1
    for position in range(room["count"]):
        if order[position] == removed:  # It changes places until it is past the end.
            order[position], order[position + 1] = order[position + 1], removed


# Settling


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
    task = board.tasks[index]
    starts = board.starts[task["starts"] : task["starts_end"]]
    current = best = task["pick"]
    if current == CANCELLED or not starts[current]["movement"]:
        return False
    allowed = energy(board) + _NO_WORSE
    for pick, start in enumerate(starts):
        if start["movement"] < starts[best]["movement"] and _fits(board, index, start["time"]):
            put(board, index, pick)
            best = pick if energy(board) <= allowed else best
    put(board, index, best)
    return bool(best != current)


@inner
def _fits(board: Board, index: int, time: int) -> bool:
    """Return whether a task could start at a time with its room free, and in the kept order."""
    task, room = board.tasks[index], board.rooms[board.tasks[index]["room"]]
    for number, other in enumerate(board.tasks[room["tasks"] : room["tasks_end"]], room["tasks"]):
        if number != index and other["pick"] != CANCELLED:
            later = start_of(board.starts, other)["time"] - time
            must_precede = NONE < task["rank"] < other["rank"]
            must_follow = NONE < other["rank"] < task["rank"]
            if -other["gap"] < later < task["gap"] or (must_follow if later > 0 else must_precede):
                return False
    return True
