"""Compiled code that puts a lifted room back at its cheapest times, by dynamic programming.

The order of the room's tasks is given. Each start is first priced against everything that is on the
board. Then, task by task, each start adds the price of the cheapest start of the previous task that
leaves the room free in time. Following those links back from the last task gives the times.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import inner, routine, unsigned
from orlib.search.annealing.board import breach_of, cost_at, put, updated_group, with_marks
from orlib.search.annealing.layout import NONE, Board

MOVEMENT_PRICE = 1e-7
"""The price of a minute of movement. It is enough to break a tie, and too little to do more."""
ANY_TIME = np.int64(1 << 20)
"""A number of minutes that is longer than any day."""


@inner
def uniform(tally: Any) -> float:
    """Return a random number from 0 up to 1, from Knuth's linear congruential generator."""
    tally["random"] = tally["random"] * 6364136223846793005 + 1442695040888963407
    return float((tally["random"] >> 32) & 0xFFFFFFFF) / 2.0**32


@inner
def random_index(tally: Any, count: int) -> int:
    """Return a random whole number from 0 to `count - 1`."""
    return int(uniform(tally) * count)


@routine
def place_room(board: Board, room: int, reach: Any, noise: float, over_price: float) -> bool:
    """Put a lifted room's tasks back on the board in their order, and return whether they fit.

    `reach` limits the starts that are tried, as in `_choose_starts`. `noise` scales the random
    noise on the prices, and `over_price` is the price of overloading a unit for a minute.
    """
    order = board.orders[room, : board.rooms[room]["count"]]
    if not _choose_starts(board, order, reach):
        return False
    _price_starts(board, order, over_price)
    tasks, starts = board.tasks, board.starts
    for position in range(len(order)):
        task, earlier = tasks[order[position]], tasks[order[max(position - 1, 0)]]
        noise_offset, least, best = random_index(board.tally[0], len(board.noise)), math.inf, NONE
        candidate = earlier["tried"]
        for index in range(task["tried"], task["tried_end"]):
            start = starts[index]
            start["price"] += MOVEMENT_PRICE * start["movement"]
            start["price"] -= noise * board.noise[(noise_offset + index) & (len(board.noise) - 1)]
            if position:
                latest = start["time"] - earlier["gap"]
                while candidate < earlier["tried_end"] and starts[candidate]["time"] <= latest:
                    if starts[candidate]["price"] < least:
                        least, best = starts[candidate]["price"], candidate
                    candidate += 1
                start["price"] += least
                start["predecessor"] = best
    # Take the cheapest start of the last task, and follow the predecessors back from it.
    for index in order[-1:]:
        chosen = tasks[index]["tried"]
        for other in range(chosen, tasks[index]["tried_end"]):
            chosen = other if starts[other]["price"] < starts[chosen]["price"] else chosen
    for index in order[::-1]:
        put(board, index, chosen - tasks[index]["starts"])
        chosen = starts[chosen]["predecessor"]
    return True


@routine
def _choose_starts(board: Board, order: Any, reach: Any) -> bool:
    """Set the range of starts to try for each task in `order`, and return whether they all fit.

    The range begins once the tasks before it could be over. It ends `reach` minutes after that, or
    after the task's previous start if that is later.
    """
    starts, free = board.starts, -ANY_TIME
    for index in order:
        task = board.tasks[index]
        first = task["starts"]
        while first < task["starts_end"] and starts[first]["time"] < free:
            first += 1
        if first == task["starts_end"]:
            return False
        last, until = first, max(starts[first]["time"], task["previous_time"]) + reach
        while last < task["starts_end"] and starts[last]["time"] <= until:
            last += 1
        task["tried"], task["tried_end"] = first, last
        free = starts[first]["time"] + task["gap"]
    return True


@routine
def _price_starts(board: Board, order: Any, over_price: float) -> None:
    """Set the price of each start that is tried for a room's lifted tasks.

    The price is what the start would add to the energy, apart from swaps and from clashes within
    the room. That is exact for one task. With several it is an estimate: only the last task in each
    group is charged for that group, and the tasks are not charged for crowding each other.
    """
    tasks, starts = board.tasks, board.starts
    # Find the minutes of each unit that the tasks may reach, and the last task of each group.
    for index in order:
        task = tasks[index]
        first, last = starts[task["tried"]]["time"], starts[task["tried_end"] - 1]["time"]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            unit = board.units[hold["unit"]]
            unit["first"] = min(unit["first"] if unit["last"] else ANY_TIME, first + hold["begins"])
            unit["last"] = max(unit["last"], last + hold["ends"])
        for member in board.members[task["members"] : task["members_end"]]:
            board.groups[member["group"]]["payer"] = index
    per_breach = board.tally[0]["over_price"]
    for index in order:
        task = tasks[index]
        tried = starts[task["tried"] : task["tried_end"]]
        for start in tried:
            start["price"] = start["cost"] + per_breach * breach_of(start)
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            _sum_unit(board, hold["unit"], over_price)
            charge_hold(tried, hold, board.sums[hold["unit"]])
        for member in board.members[task["members"] : task["members_end"]]:
            if board.groups[member["group"]]["payer"] == index:
                _charge_group(board, task, member, updated_group(board, member["group"]))


@inner
def _sum_unit(board: Board, index: int, over_price: float) -> None:
    """Fill a unit's `sums` with what one more case costs in the minutes that are still needed."""
    unit = board.units[index]
    cells = board.cells[index, unit["first"] : unit["last"]]
    sums, total = board.sums[index, unit["first"] :], 0.0
    sums[0] = total
    for minute in range(len(cells)):
        level = board.levels[unsigned(cells[minute])]
        total += level["added_cost"] + over_price * level["over"]
        sums[minute + 1] = total
    unit["last"] = 0


@inner
def charge_hold(starts: Any, hold: Any, sums: Any) -> None:
    """Add the minutes of a hold to each start's price, from the running sums of their prices."""
    begins, ends = hold["begins"], hold["ends"]
    for start in starts:
        time = start["time"]
        start["price"] += sums[unsigned(time + ends)] - sums[unsigned(time + begins)]


@inner
def _charge_group(board: Board, task: Any, member: Any, group: Any) -> None:
    """Add to the price of each of a task's tried starts what it would add to a group's cost."""
    for index in range(task["tried"], task["tried_end"]):
        amount, latest = group["amount"], group["latest"]
        if group["unit"] == NONE:
            marks = board.marks[member["marks"] + index - task["starts"]]
            amount, latest = with_marks(group, amount, latest, marks)
        else:
            amount += _longer_presence(board, task, group, board.starts[index]["time"])
        if amount != group["amount"] or latest != group["latest"]:
            cost = cost_at(board.thresholds, group, amount, latest)
            board.starts[index]["price"] += cost - group["cost"]


@inner
def _longer_presence(board: Board, task: Any, group: Any, time: int) -> int:
    """Return the minutes that a task which starts at `time` adds to the staff's leaving times.

    The task keeps each person until the last of its minutes in which at least `others` other cases
    hold the unit.
    """
    cells, added_minutes, busy_until = board.cells[group["unit"]], 0, ANY_TIME
    for others, person in enumerate(board.staff[group["staff"] : group["staff_end"]]):
        leaves = person["leaves"]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            if hold["unit"] == group["unit"]:
                since = max(time + hold["begins"], leaves)
                end = min(time + hold["ends"], busy_until)
                while end > since and board.levels[cells[end - 1]]["load"] < others:
                    end -= 1
                leaves = end if end > since else leaves
        added_minutes += leaves - person["leaves"]
        busy_until = person["leaves"]
    return added_minutes
