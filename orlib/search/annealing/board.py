"""Putting tasks on the board and lifting them off, with the costs following. Compiled."""

from __future__ import annotations

from typing import Any

from orlib.compiling import inner, routine, unsigned
from orlib.search.annealing.records import LATE_MINUTE, NONE, Board
from orlib.search.tasks import CANCELLED


@inner
def start_of(starts: Any, task: Any) -> Any:
    return starts[task["starts"] + task["pick"]]


@inner
def is_swap(earlier: Any, later: Any) -> bool:
    return bool(NONE < later["planned"] < earlier["planned"])


@routine
def put(board: Board, index: int, pick: int) -> None:
    """Moves a task to one of its starts, or lifts it off with `CANCELLED`."""
    task = board.tasks[index]
    if task["pick"] == pick:
        return
    for sign in (-1, 1):
        if task["pick"] != CANCELLED:
            _count(board, index, sign)
        task["pick"] = pick
    for member in board.members[task["members"] : task["members_end"]]:
        board.groups[member["group"]]["is_stale"] = True


@inner
def _count(board: Board, index: int, sign: int) -> None:
    """Adds the task at its pick to the loads and the tally, or takes it off them."""
    tally, task, levels = board.tally[0], board.tasks[index], board.levels
    start, room = start_of(board.starts, task), board.rooms[task["room"]]
    time, cost, over = start["time"], start["cost"] - tally["cancellation_cost"], start["over"]
    for hold in board.holds[task["holds"] : task["holds_end"]]:
        cells = board.cells[hold["unit"], time + hold["begins"] : time + hold["ends"]]
        for minute in range(len(cells)):
            level = levels[unsigned(cells[minute] + min(sign, 0))]
            cost += level["more"]
            over += level["over"]
            cells[minute] += sign
    for other in board.tasks[room["tasks"] : room["tasks_end"]]:
        if other["pick"] != CANCELLED:
            later = start_of(board.starts, other)["time"] - time
            is_swapped = (later > 0 and is_swap(task, other)) or (
                later < 0 and is_swap(other, task)
            )
            cost += tally["swap_cost"] * is_swapped
    task["was"] = time
    tally["cost"] += sign * cost
    tally["over"] += sign * over
    tally["late"] += sign * start["late"]


@routine
def energy(board: Board) -> float:
    tally = board.tally[0]
    total: float = tally["cost"] + tally["over_price"] * (
        tally["over"] + LATE_MINUTE * tally["late"]
    )
    for index in range(len(board.groups)):
        total += read(board, index)["cost"]
    return total


@inner
def read(board: Board, index: int) -> Any:
    """A group, brought up to date."""
    if board.groups[index]["is_stale"]:
        _read_again(board, index)
    return board.groups[index]


@routine
def _read_again(board: Board, index: int) -> None:
    group = board.groups[index]
    if group["unit"] == NONE:
        amount, latest = group["base"], group["base_latest"]
        for number in board.by_group[group["members"] : group["members_end"]]:
            member = board.members[number]
            pick = board.tasks[member["task"]]["pick"]
            if pick != CANCELLED:
                amount, latest = marked(group, amount, latest, board.marks[member["marks"] + pick])
    else:
        amount = latest = 0
        cells = board.cells[group["unit"]]
        end = len(cells)
        for others, one in enumerate(board.staff[group["staff"] : group["staff_end"]]):
            while end > 0 and board.levels[cells[end - 1]]["load"] <= others:
                end -= 1
            one["leaves"] = max(one["stays"], end) if end else one["stays"]
            amount += one["leaves"]
    group["amount"], group["latest"], group["is_stale"] = amount, latest, False
    group["cost"] = cost_at(board.steps, group, amount, latest)


@inner
def marked(group: Any, amount: int, latest: int, marks: Any) -> tuple[int, int]:
    """An overtime's reading with one more task."""
    return amount + marks[0] if group["adds"] else max(amount, marks[0]), max(latest, marks[1])


@inner
def cost_at(steps: Any, group: Any, amount: int, latest: int) -> float:
    if group["unit"] != NONE:
        figure = group["times"] * (amount - group["absent"]) / group["divisor"] - group["less"]
    else:
        figure = max(amount * group["work"], latest) if group["work"] else amount
    cost: float = 0.0
    for step in steps[group["steps"] : group["steps_end"]]:
        cost = step["cost"] if figure > step["threshold"] else cost
    return float(cost - group["base_cost"])


@routine
def order_of(board: Board, room: int, order: Any) -> int:
    """Writes the room's tasks that are on the board as they go, and gives their number."""
    count, tasks = 0, board.tasks
    for index in range(board.rooms[room]["tasks"], board.rooms[room]["tasks_end"]):
        if tasks[index]["pick"] != CANCELLED:
            time, at = start_of(board.starts, tasks[index])["time"], count
            while at and start_of(board.starts, tasks[order[at - 1]])["time"] > time:
                order[at] = order[at - 1]
                at -= 1
            order[at] = index
            count += 1
    return count


@inner
def chance(tally: Any) -> float:
    """From 0 up to 1, by a linear congruential generator (Knuth's)."""
    tally["random"] = tally["random"] * 6364136223846793005 + 1442695040888963407
    return float((tally["random"] >> 32) & 0xFFFFFFFF) / 2.0**32


@inner
def one_of(tally: Any, count: int) -> int:
    return int(chance(tally) * count)
