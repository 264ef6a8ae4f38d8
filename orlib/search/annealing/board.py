"""Compiled code that puts tasks on the board and lifts them off, and keeps the costs up to date."""

from __future__ import annotations

from typing import Any

from orlib.compiling import inner, routine, unsigned
from orlib.search.annealing.layout import LATE_MINUTE, NONE, OFF, Board
from orlib.search.tasks import CANCELLED


@inner
def start_of(starts: Any, task: Any) -> Any:
    """Return the record of the start that a task on the board has."""
    return starts[task["starts"] + task["pick"]]


@inner
def is_swap(earlier: Any, later: Any) -> bool:
    """Return whether two tasks that go in this order were planned the other way round."""
    return bool(NONE < later["planned"] < earlier["planned"])


@inner
def breach_of(record: Any) -> Any:
    """Return a start's or a tally's minutes past deadlines and over limits, as one number."""
    return record["over"] + LATE_MINUTE * record["late"]


@routine
def put(board: Board, index: int, pick: int) -> None:
    """Move a task to the start `pick`, or lift it off the board if that is `CANCELLED`."""
    task = board.tasks[index]
    if task["pick"] == pick:
        return
    # The first pass takes the old start off the counts, and the second adds the new one.
    for sign in (-1, 1):
        if task["pick"] != CANCELLED:
            _count_start(board, index, sign)
        task["pick"] = pick
    for member in board.members[task["members"] : task["members_end"]]:
        board.groups[member["group"]]["is_stale"] = True


@inner
def _count_start(board: Board, index: int, sign: int) -> None:
    """Add a task's start to the loads and the tally, or take it off them if `sign` is -1."""
    tally, task, levels = board.tally[0], board.tasks[index], board.levels
    start, room = start_of(board.starts, task), board.rooms[task["room"]]
    time, cost, over = start["time"], start["cost"] - tally["cancellation_cost"], start["over"]
    for hold in board.holds[task["holds"] : task["holds_end"]]:
        cells = board.cells[hold["unit"], time + hold["begins"] : time + hold["ends"]]
        for minute in range(len(cells)):
            # This is the level of the minute without the task.
            level = levels[unsigned(cells[minute] + min(sign, 0))]
            cost += level["added_cost"]
            over += level["over"]
            cells[minute] += sign
    for other in board.tasks[room["tasks"] : room["tasks_end"]]:
        if other["pick"] != CANCELLED:
            later = start_of(board.starts, other)["time"] - time
            is_swapped = is_swap(task, other) if later > 0 else later < 0 and is_swap(other, task)
            cost += tally["swap_cost"] * is_swapped
    task["previous_time"] = time
    tally["cost"] += sign * cost
    tally["over"] += sign * over
    tally["late"] += sign * start["late"]


@routine
def energy(board: Board) -> float:
    """Return the energy of the schedule that is now on the board."""
    tally = board.tally[0]
    total: float = tally["cost"] + tally["over_price"] * breach_of(tally)
    for index in range(len(board.groups)):
        total += updated_group(board, index)["cost"]
    return total


@inner
def updated_group(board: Board, index: int) -> Any:
    """Return a group, after working out its reading again if that is stale."""
    if board.groups[index]["is_stale"]:
        _update_group(board, index)
    return board.groups[index]


@routine
def _update_group(board: Board, index: int) -> None:
    """Work out a group's reading and cost from the tasks that are on the board."""
    group = board.groups[index]
    if group["unit"] == NONE:
        amount, latest = group["base"], group["base_latest"]
        for member in board.by_group[group["members"] : group["members_end"]]:
            pick = board.tasks[member["task"]]["pick"]
            if pick != CANCELLED:
                marks = board.marks[member["marks"] + pick]
                amount, latest = with_marks(group, amount, latest, marks)
    else:
        amount = latest = 0
        cells = board.cells[group["unit"]]
        end = len(cells)
        # Each person leaves after the last minute with a load of more than `others`.
        for others, person in enumerate(board.staff[group["staff"] : group["staff_end"]]):
            while end > 0 and board.levels[cells[end - 1]]["load"] <= others:
                end -= 1
            person["leaves"] = max(person["base_leaves"], end) if end else person["base_leaves"]
            amount += person["leaves"]
    group["amount"], group["latest"], group["is_stale"] = amount, latest, False
    group["cost"] = cost_at(board.thresholds, group, amount, latest)


@inner
def with_marks(group: Any, amount: int, latest: int, marks: Any) -> tuple[int, int]:
    """Return an overtime's reading after the marks of one more start have joined it."""
    return amount + marks[0] if group["is_sum"] else max(amount, marks[0]), max(latest, marks[1])


@inner
def cost_at(thresholds: Any, group: Any, amount: int, latest: int) -> float:
    """Return a group's weighted cost at a reading, less its cost with no task on the board."""
    minutes, cost = max(amount * group["work"], latest) if group["work"] else amount, 0.0
    for threshold in thresholds[group["thresholds"] : group["thresholds_end"]]:
        cost = threshold["cost"] if minutes > threshold["allowance"] else cost
    return cost


@routine
def lift_room(board: Board, room: int) -> None:
    """Lift a room's tasks off the board, and note their order."""
    count, tasks, order = 0, board.tasks, board.orders[room]
    for index in range(board.rooms[room]["tasks"], board.rooms[room]["tasks_end"]):
        if tasks[index]["pick"] != CANCELLED:
            time, position = start_of(board.starts, tasks[index])["time"], count
            while position and start_of(board.starts, tasks[order[position - 1]])["time"] > time:
                order[position] = order[position - 1]
                position -= 1
            order[position] = index
            count += 1
    board.rooms[room]["count"] = count
    for index in order[:count]:
        put(board, index, OFF)
