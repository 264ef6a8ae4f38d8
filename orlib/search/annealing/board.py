"""A schedule being worked on: tasks are lifted and put back, and the costs follow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.scoring.stakeholder import PERIOD
from orlib.search.group_costs import GroupCost, Reading
from orlib.search.problem import Picks, Problem
from orlib.search.tasks import CANCELLED, Task
from orlib.search.units import Unit


class _CostTable:
    """What each minute of a unit costs at each load, as one table to look up."""

    def __init__(self, unit: Unit, over: float) -> None:
        # Minutes with the same ceiling and the same charge share a row.
        kinds, row = np.unique(unit.ceiling * 2 + unit.counted, return_inverse=True)
        loads = np.arange(unit.fixed.max() + len(unit.spans) + 2)
        crowding = np.outer(kinds % 2, unit.weight * unit.curve.each(loads) / PERIOD)
        excess = np.maximum(loads - kinds[:, None] // 2, 0)
        table = crowding + over * excess
        self.more_crowding, self.more_excess = np.diff(crowding.ravel()), np.diff(excess.ravel())
        self.row: Ints = row * len(loads)
        self.cost: Floats = table.ravel()
        self.one_more: Floats = np.diff(self.cost)
        self.fixed = float(self.cost[self.row + unit.fixed].sum())


class Board:
    """Its `energy` is the total, plus minutes of breach at prices that no total comes near."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        steepest = max((task.cost.max() for task in problem.tasks), default=0)
        tops = [(g.room, g.weight * max(g.curve.costs, default=0)) for g in problem.group_costs]
        steepest += max((top for room, top in tops if room), default=0)
        steepest += sum(top for room, top in tops if not room)
        self.over_price = 10 * (1 + problem.cancellation_cost + problem.swap_cost + steepest)
        self.own = {
            task: task.cost + self.over_price * (task.over + 1000.0 * task.late)
            for task in problem.tasks
        }
        self.picks: Picks = dict.fromkeys(problem.tasks, CANCELLED)
        self.loads = {unit: unit.fixed.copy() for unit in problem.units}
        self._cost_tables = {unit: _CostTable(unit, self.over_price) for unit in problem.units}
        self._holds = {
            task: [
                (unit, task.starts + begins - problem.origin, task.starts + ends - problem.origin)
                for unit in problem.units_of[task]
                for begins, ends in unit.spans[task]
            ]
            for task in problem.tasks
        }
        self._parts_of: dict[Task, list[Unit | GroupCost | str]] = {
            task: [*problem.units_of[task], *problem.group_costs_of[task], task.op.room]
            for task in problem.tasks
        }
        self._parts: dict[Unit | GroupCost | str, float] = {}
        self._stale: dict[Unit | GroupCost | str, None] = dict.fromkeys(problem.rooms)

    def put(self, task: Task, pick: int) -> None:
        """Moves a task to one of its starts, or lifts it off with `CANCELLED`."""
        old = self.picks[task]
        if old == pick:
            return
        for unit, begins, ends in self._holds[task]:
            load = self.loads[unit]
            if old != CANCELLED:
                load[begins[old] : ends[old]] -= 1
            if pick != CANCELLED:
                load[begins[pick] : ends[pick]] += 1
        self.picks[task] = pick
        self._stale.update(dict.fromkeys(self._parts_of[task]))

    def put_all(self, picks: Picks) -> None:
        for task, pick in picks.items():
            self.put(task, pick)

    def order(self, room: str) -> list[Task]:
        """The room's tasks that are on the board, as they go."""
        held = (task for task in self.problem.rooms[room] if self.picks[task] != CANCELLED)
        return sorted(held, key=self.start)

    def start(self, task: Task) -> int:
        return int(task.starts[self.picks[task]])

    def movement(self, tasks: Iterable[Task]) -> int:
        return sum(t.movement.item(self.picks[t]) for t in tasks if self.picks[t] != CANCELLED)

    def energy(self) -> float:
        for part in self._stale:
            self._parts[part] = self._energy_of(part)
        self._stale.clear()
        return self.problem.fixed_cost + sum(self._parts.values())

    def _energy_of(self, part: Unit | GroupCost | str) -> float:
        if isinstance(part, Unit):
            table = self._cost_tables[part]
            return float(table.cost.take(table.row + self.loads[part]).sum()) - table.fixed
        if isinstance(part, GroupCost):
            return part.weight * part.penalty(self.reading(part))
        order = self.order(part)
        cancelled = len(self.problem.rooms[part]) - len(order)
        swaps = sum(later.swaps_with(earlier) for earlier, later in combinations(order, 2))
        own = sum(self.own[task].item(self.picks[task]) for task in order)
        return own + cancelled * self.problem.cancellation_cost + swaps * self.problem.swap_cost

    def is_clean(self) -> bool:
        """Whether the schedule breaks no rule."""
        held = ((task, pick) for task, pick in self.picks.items() if pick != CANCELLED)
        return not any(task.late[pick] or task.over[pick] for task, pick in held) and all(
            (load <= unit.ceiling).all() for unit, load in self.loads.items()
        )

    def in_the_way(self, task: Task) -> Iterator[list[str]]:
        """For each span in which the task takes a unit over its ceiling, the other rooms there."""
        for unit, begins, ends in self._holds[task]:
            first, last = begins[self.picks[task]], ends[self.picks[task]]
            over = self.loads[unit][first:last] > unit.ceiling[first:last]
            if over.any():
                minute = first + int(over.argmax()) + self.problem.origin
                held = (other for other in unit.spans if self.picks[other] != CANCELLED)
                yield [
                    other.op.room
                    for other in held
                    if other.op.room != task.op.room
                    and any(a <= minute - self.start(other) < b for a, b in unit.spans[other])
                ]

    def reading(self, group: GroupCost) -> Reading:
        return group.read(self.picks, self.loads)

    def prices(self, order: Sequence[Task], over_price: float | None = None) -> list[Floats]:
        """For lifted tasks of one room, what each start would add; swaps and the room aside.

        That is exact for one task. Of several, the last on each group is charged for it, and
        they are not charged for crowding each other. `over_price` is for a minute over a capacity.
        """
        sums: dict[Unit, Floats] = {}
        charged: set[GroupCost] = set()
        prices = []
        for task in reversed(order):
            price = self.own[task].copy()
            for unit, begins, ends in self._holds[task]:
                if unit not in sums:
                    table, sums[unit] = self._cost_tables[unit], np.zeros(len(unit.fixed) + 1)
                    more = table.one_more
                    if over_price is not None:
                        more = table.more_crowding + over_price * table.more_excess
                    more.take(table.row + self.loads[unit]).cumsum(out=sums[unit][1:])
                price += sums[unit].take(ends)
                price -= sums[unit].take(begins)
            for group in self.problem.group_costs_of[task]:
                if group not in charged:
                    charged.add(group)
                    price += group.prices(self.reading(group), group.marks_beside(task, self.loads))
            prices.append(price)
        return prices[::-1]


def cheapest_times(order: Sequence[Task], prices: Sequence[Floats]) -> Picks | None:
    """The cheapest starts for one room's tasks in this order, or `None` if they do not fit."""
    totals: list[Floats] = []
    befores: list[Ints] = []
    for position, (task, price) in enumerate(zip(order, prices, strict=True)):
        if position:
            earlier = order[position - 1]
            # For each start, how many of the earlier task's starts leave the room free in time.
            befores.append(earlier.starts.searchsorted(task.starts - earlier.gap, "right"))
            least = np.empty(len(earlier.starts) + 1)
            least[0] = np.inf
            np.minimum.accumulate(totals[-1], out=least[1:])
            price = price + least.take(befores[-1])
        totals.append(price)
    picks: Picks = {}
    within = None
    for position in reversed(range(len(order))):
        picks[order[position]] = pick = int(totals[position][:within].argmin())
        if totals[position][pick] == np.inf:
            return None
        within = befores[position - 1][pick] if position else None
    return picks
