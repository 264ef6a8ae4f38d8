"""Putting a room back at its cheapest times, by dynamic programming. Compiled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orlib.compiling import inner, routine, unsigned
from orlib.search.annealing.board import cost_at, marked, one_of, put, read
from orlib.search.annealing.records import LATE_MINUTE, NONE, Board

MINUTE = 1e-7
"""The price of a minute's movement: enough to break a tie, and too little to do more."""
ANY_TIME = np.int64(1 << 20)


@routine
def place(board: Board, order: Any, reach: Any, noise: float, over_price: float) -> bool:
    """Puts lifted tasks of one room on the board in this order. False if they do not fit.

    None goes more than `reach` minutes later than it was, or has to. `noise` blurs the prices,
    and `over_price` is for a minute over a capacity.
    """
    if not choose_starts(board, order, reach):
        return False
    price(board, order, over_price)
    tasks, starts = board.tasks, board.starts
    for position in range(len(order)):
        task, earlier = tasks[order[position]], tasks[order[max(position - 1, 0)]]
        blur, least, best = one_of(board.tally[0], len(board.noise)), math.inf, NONE
        behind = earlier["first"]
        for index in range(task["first"], task["last"]):
            start = starts[index]
            start["price"] += MINUTE * start["movement"]
            start["price"] -= noise * board.noise[(blur + index) & (len(board.noise) - 1)]
            if position:
                latest = start["time"] - earlier["gap"]
                while behind < earlier["last"] and starts[behind]["time"] <= latest:
                    if starts[behind]["price"] < least:
                        least, best = starts[behind]["price"], behind
                    behind += 1
                start["price"] += least
                start["follows"] = best
    for position in range(len(order) - 1, -1, -1):
        task = tasks[order[position]]
        if position == len(order) - 1:
            chosen = task["first"]
            for index in range(task["first"], task["last"]):
                chosen = index if starts[index]["price"] < starts[chosen]["price"] else chosen
        put(board, order[position], chosen - task["starts"])
        chosen = starts[chosen]["follows"]
    return True


@routine
def choose_starts(board: Board, order: Any, reach: Any) -> bool:
    starts, free = board.starts, -ANY_TIME
    for index in order:
        task = board.tasks[index]
        first = task["starts"]
        while first < task["starts_end"] and starts[first]["time"] < free:
            first += 1
        if first == task["starts_end"]:
            return False
        last, until = first, max(starts[first]["time"], task["was"]) + reach
        while last < task["starts_end"] and starts[last]["time"] <= until:
            last += 1
        task["first"], task["last"] = first, last
        free = starts[first]["time"] + task["gap"]
    return True


@routine
def price(board: Board, order: Any, over_price: float) -> None:
    """For lifted tasks of one room, what each chosen start would add; swaps and the room aside.

    That is exact for one task. Of several, the last on each group is charged for it, and they
    are not charged for crowding each other.
    """
    _sum_units(board, order, over_price)
    breach = board.tally[0]["over_price"]
    for position in range(len(order) - 1, -1, -1):
        task = board.tasks[order[position]]
        starts = board.starts[task["first"] : task["last"]]
        for start in starts:
            start["price"] = start["cost"] + breach * (start["over"] + LATE_MINUTE * start["late"])
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            sums, begins, ends = (
                board.sums[board.units[hold["unit"]]["row"]],
                hold["begins"],
                hold["ends"],
            )
            for start in starts:
                time = start["time"]
                start["price"] += sums[unsigned(time + ends)] - sums[unsigned(time + begins)]
        for member in board.members[task["members"] : task["members_end"]]:
            group = read(board, member["group"])
            if not group["is_charged"]:
                group["is_charged"] = True
                _charge(board, task, member, group)
    for index in order:
        task = board.tasks[index]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            board.units[hold["unit"]]["row"] = NONE
        for member in board.members[task["members"] : task["members_end"]]:
            board.groups[member["group"]]["is_charged"] = False


@inner
def _sum_units(board: Board, order: Any, over_price: float) -> None:
    """Running sums of what one more case costs, over the minutes that the tasks may reach."""
    rows = 0
    for index in order:
        task = board.tasks[index]
        first, last = board.starts[task["first"]]["time"], board.starts[task["last"] - 1]["time"]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            unit = board.units[hold["unit"]]
            if unit["row"] == NONE:
                unit["row"], unit["first"], unit["last"] = rows, ANY_TIME, 0
                rows += 1
            unit["first"] = min(unit["first"], first + hold["begins"])
            unit["last"] = max(unit["last"], last + hold["ends"])
    summed = 0
    for index in order:
        task = board.tasks[index]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            unit = board.units[hold["unit"]]
            if unit["row"] == summed:
                cells = board.cells[hold["unit"], unit["first"] : unit["last"]]
                sums, total = board.sums[summed, unit["first"] :], 0.0
                sums[0] = total
                for minute in range(len(cells)):
                    level = board.levels[unsigned(cells[minute])]
                    total += level["more"] + over_price * level["over"]
                    sums[minute + 1] = total
                summed += 1


@inner
def _charge(board: Board, task: Any, member: Any, group: Any) -> None:
    for index in range(task["first"], task["last"]):
        amount, latest = group["amount"], group["latest"]
        if group["unit"] == NONE:
            marks = board.marks[member["marks"] + index - task["starts"]]
            amount, latest = marked(group, amount, latest, marks)
        else:
            amount += _longer_presence(board, task, group, board.starts[index]["time"])
        if amount != group["amount"] or latest != group["latest"]:
            cost = cost_at(board.steps, group, amount, latest)
            board.starts[index]["price"] += cost - group["cost"]


@inner
def _longer_presence(board: Board, task: Any, group: Any, time: int) -> int:
    """The task keeps one more of the staff until its last minute with so many others at work."""
    cells, more, busy_until = board.cells[group["unit"]], 0, ANY_TIME
    for others, one in enumerate(board.staff[group["staff"] : group["staff_end"]]):
        leaves = one["leaves"]
        for hold in board.holds[task["holds"] : task["holds_end"]]:
            if hold["unit"] == group["unit"]:
                end, since = (
                    min(time + hold["ends"], busy_until),
                    max(time + hold["begins"], leaves),
                )
                while end > since and board.levels[cells[end - 1]]["load"] < others:
                    end -= 1
                leaves = end if end > since else leaves
        more += leaves - one["leaves"]
        busy_until = one["leaves"]
    return more
