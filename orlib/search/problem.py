"""A day in the numeric form that the enumerator, the annealing and the integer program share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from orlib.model.clock import time_of_day
from orlib.model.day import Day, Operation
from orlib.model.names import room_name, the_room
from orlib.model.order import queue_order
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost, PresenceCost, SwapCost
from orlib.scoring.stakeholders import costs, costs_of
from orlib.search.group_costs import group_costs
from orlib.search.tasks import CANCELLED, NO_CROWDING, Task, Unit, permitted_starts

Picks = list[int]
"""A schedule: for each of a problem's tasks in turn, the index of its start, or `CANCELLED`."""

_FALLBACK_SLACK = 120
"""The extra minutes by which a fallback may delay a room's cases, to avoid another clash."""


class Problem:
    """The choice of starts for some waiting cases, while all other cases keep theirs.

    Each case in `movable` becomes a task. It has either all of a room's waiting cases or none. The
    cases `in_order` must keep that order within their rooms. `max_break` is given only by the
    enumerator, and limits how late a start can be needed.

    The tasks also have starts that break time limits, so that a fallback can be found. Costs count
    on top of `fixed_cost`, which is what the cases that do not move cost by themselves.
    """

    def __init__(
        self,
        day: Day,
        movable: Sequence[Operation],
        *,
        in_order: Sequence[Operation],
        may_cancel: bool,
        max_break: int | None = None,
    ) -> None:
        """Work out each movable case's possible starts, their costs, and what the cases share."""
        self.day = day
        self.concessions: list[str] = []
        """A sentence for each pin or order that cannot be kept. Any leaves only a fallback."""
        fixed = Score(day, {**day.standing, **{op.id: None for op in movable}}, frozenset())
        self.cancellation_cost = day.hospital.day.cancellation_cost
        self.fixed_cost = fixed.total - self.cancellation_cost * len(movable)
        self.fixed_penalties = fixed.penalties
        self.fixed_cancellations = fixed.cancellations - len(movable)
        self.swap_penalties = [(who, cost.price) for who, cost in costs_of(day, SwapCost)]
        self.swap_cost = sum(day.hospital.weight(who) * p for who, p in self.swap_penalties)

        self.rooms: dict[str, list[Task]] = {}
        self.chains: dict[str, list[Task]] = {}
        """By room, the tasks that have to keep their order, in that order."""
        by_id: dict[str, Task] = {}
        declared, night = list(costs(day)), _end_of_night(day, movable, fixed)
        for room in dict.fromkeys(op.room for op in movable):
            ops = [op for op in movable if op.room == room]
            pins = self._keepable_pins(room, ops)
            for op, until in zip(ops, _horizons(day, ops, max_break, night), strict=True):
                starts = [pins[op.id]] if op.id in pins else permitted_starts(day, op, until)
                by_id[op.id] = Task(day, op, np.array(starts), declared, may_cancel)
            chain = [by_id[op.id] for op in in_order if op.room == room]
            if not fits([task for task in chain if not task.cancellable]):
                chain = [task for task in chain if task.op.id not in pins]
                why = f"{room_name(room)} cannot keep both its order and its pins."
                self.concessions.append(why)
            self.rooms[room], self.chains[room] = [by_id[op.id] for op in ops], chain
        self.tasks = list(by_id.values())
        """The tasks, sorted by room."""
        self.ranks = {task: n for chain in self.chains.values() for n, task in enumerate(chain)}
        """The place of each task that has to keep its order, in its room's chain."""

        self._add_units(fixed, by_id)
        self.group_costs = list(group_costs(fixed, self.rooms, self.units))

    def _add_units(self, fixed: Score, by_id: dict[str, Task]) -> None:
        """Work out the minutes that the tasks can reach, and the units that they compete for."""
        users = {res: [by_id[case] for case in res.spans if case in by_id] for res in fixed.loads}
        reached = [task.op.earliest for task in self.tasks] or [0]
        for resource, tasks in users.items():
            for task in tasks:
                spans = resource.spans[task.op.id]
                reached += task.starts[0] + spans[0][0], task.starts[-1] + spans[-1][1]
        self.origin = int(min(reached))
        self.minutes = np.arange(self.origin, max(reached) + 1)
        """Every minute from the first to the last at which a task could hold a resource."""

        self.units: list[Unit] = []
        crowding = costs_of(self.day, CrowdingCost)
        staffed = {cost.rule for _, cost in costs_of(self.day, PresenceCost)}
        for resource, tasks in users.items():
            if tasks and not RULES[resource.rule].is_queue:
                charged = [(who, cost) for who, cost in crowding if cost.rule == resource.rule]
                for number, cost in enumerate(charged or [NO_CROWDING]):
                    self.units.append(Unit(resource, tasks, fixed, self.minutes, cost, not number))
        self.units = [unit for unit in self.units if unit.resource.rule in staffed or unit.can_bind]

    def _keepable_pins(self, room: str, ops: list[Operation]) -> dict[str, int]:
        """Return the pinned starts that can be kept, by case, and note a concession for the rest.

        A pin cannot be kept if the case or its room is not ready by then.
        """
        pins, free = {}, self.day.free_from(room)
        pinned = [(op.pin, op) for op in ops if op.pin is not None]
        for pin, op in sorted(pinned, key=lambda pair: pair[0]):
            if pin >= max(free, op.earliest):
                pins[op.id], free = pin, pin + op.gap
            else:
                why = f"{the_room(room)} is not free" if free > op.earliest else "it cannot start"
                self.concessions.append(
                    f"{op.id} cannot keep its pinned start of {time_of_day(pin)}: "
                    f"{why} until {time_of_day(max(free, op.earliest))}."
                )
        return pins

    def keeps_after(self, task: Task, other: Task) -> bool:
        """Return whether the kept order puts a task after another of its room."""
        return self.ranks.get(task, -1) > self.ranks.get(other, np.inf)

    def score(self, picks: Picks) -> Score:
        """Return the scorer's verdict on the whole department with the picked starts."""
        picked = zip(self.tasks, picks, strict=True)
        moved = {task.op.id: None if k == CANCELLED else int(task.starts[k]) for task, k in picked}
        return Score(self.day, {**self.day.standing, **moved}, frozenset(self.day.rooms))


def announced_order(ops: Iterable[Operation]) -> list[Operation]:
    """Return the cases in the order that stands, without emergencies that have no time yet."""
    return sorted((op for op in ops if op.announced is not None), key=queue_order)


def fits(order: Sequence[Task]) -> bool:
    """Return whether one room can take the tasks in this order."""
    free = 0
    for task in order:
        if (first := task.starts.searchsorted(free)) == len(task.starts):
            return False
        free = task.starts[first] + task.gap
    return True


def _horizons(day: Day, ops: list[Operation], max_break: int | None, night: int) -> Iterator[int]:
    """Yield the latest start that each of a room's waiting cases can need."""
    known = (t for op in ops for t in (op.earliest, op.case.planned, op.standing, op.pin))
    pause = day.hospital.day.step if max_break is None else max_break
    queue_minutes = sum(op.gap + pause for op in ops)
    # By this time the room could do its whole queue, even after the latest known time.
    all_done_by = max(day.free_from(ops[0].room), *(time or 0 for time in known)) + queue_minutes
    for op in ops:
        for_a_fallback = all_done_by - op.length + _FALLBACK_SLACK
        latest = max(for_a_fallback, op.last_start, 0 if op.keeps_hours else night)
        yield latest if max_break is None else all_done_by


def _end_of_night(day: Day, movable: Sequence[Operation], fixed: Score) -> int:
    """Return a start past which no night emergency ever needs to be put, or 0 if there is none.

    Once every other case has left and no roster changes any more, the night emergencies can go one
    by one with nothing in their way. Waiting longer can then only cost more.
    """
    night = {op.id: op for op in movable if not op.keeps_hours}
    if not night:
        return 0
    settings = day.hospital.day
    quiet = max(settings.last_start, *(op.earliest for op in night.values()))
    # By night emergency: from when to when it holds anything, counted from its start.
    reach = dict.fromkeys(night, (0, 0))
    for resource in fixed.loads:
        quiet = max(quiet, resource.capacity.times[-1])
        for case, spans in resource.spans.items():
            op = day.by_id[case]
            latest = max(op.last_start, op.standing or 0, op.pin or 0)
            quiet = max(quiet, latest + spans[-1][1])
            if case in night:
                reach[case] = min(reach[case][0], spans[0][0]), max(reach[case][1], spans[-1][1])
    return quiet + sum(ends - begins + settings.step for begins, ends in reach.values())
