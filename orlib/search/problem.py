"""A day in the numeric form that the enumerator, the annealing and the integer program share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from orlib.model.clock import time_of_day
from orlib.model.day import Day, Operation
from orlib.model.names import room_name, the_room
from orlib.scoring.resources import Resource
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost, PresenceCost, SwapCost
from orlib.scoring.stakeholders import costs, costs_of
from orlib.search.group_costs import group_costs
from orlib.search.tasks import CANCELLED, Task, make_task, permitted_starts
from orlib.search.units import can_bind, make_units

Picks = dict[Task, int]
"""A schedule: for each task, the index of its start, or `CANCELLED`."""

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
        self.rooms: dict[str, list[Task]] = {}
        self.chains: dict[str, list[Task]] = {}
        """By room, the tasks that have to keep their order, in that order."""
        fixed = Score(day, {**day.standing, **{op.id: None for op in movable}}, frozenset())
        self.cancellation_cost = day.hospital.day.cancellation_cost
        self.fixed_cost = fixed.total - self.cancellation_cost * len(movable)
        self.fixed_penalties = fixed.penalties
        self._costs = list(costs(day))
        self.swap_penalties = [(who, cost.price) for who, cost in costs_of(day, SwapCost)]
        self.swap_cost = sum(day.hospital.weight(who) * p for who, p in self.swap_penalties)

        by_room: dict[str, list[Operation]] = {}
        for op in movable:
            by_room.setdefault(op.room, []).append(op)
        night = _end_of_night(day, movable, fixed)
        for room, ops in by_room.items():
            self._add_room(room, ops, in_order, may_cancel, max_break, night)
        by_id = {task.op.id: task for tasks in self.rooms.values() for task in tasks}
        self.tasks = [by_id[op.id] for op in movable]
        self.ranks = {task: n for chain in self.chains.values() for n, task in enumerate(chain)}
        """The place of each task that has to keep its order, in its room's chain."""

        users = {res: [by_id[case] for case in res.spans if case in by_id] for res in fixed.loads}
        self.minutes = _timeline(users, self.tasks)
        self.origin = int(self.minutes[0])
        crowding = costs_of(day, CrowdingCost)
        staffed = {cost.rule for _, cost in costs_of(day, PresenceCost)}
        self.units = [
            unit
            for resource, tasks in users.items()
            if tasks and not RULES[resource.rule].is_queue
            for unit in make_units(
                day, resource, fixed.loads[resource], tasks, self.minutes, crowding
            )
            if resource.rule in staffed or can_bind(unit, self.origin)
        ]
        self.group_costs = list(group_costs(day, fixed, self.rooms, self.units, self.origin))

    def _add_room(
        self,
        room: str,
        ops: list[Operation],
        in_order: Sequence[Operation],
        may_cancel: bool,
        max_break: int | None,
        night: int,
    ) -> None:
        """Make the tasks of one room, and the chain of those that keep their order."""
        day, settings = self.day, self.day.hospital.day
        pins = self._keepable_pins(room, ops)
        known = (t for op in ops for t in (op.earliest, op.case.planned, op.standing, op.pin))
        pause = settings.step if max_break is None else max_break
        queue_minutes = sum(op.length + settings.turnover + pause for op in ops)
        # By this time the room could do its whole queue, even after the latest known time.
        all_done_by = max(day.free_from(room), *(time or 0 for time in known)) + queue_minutes
        tasks = []
        for op in ops:
            until = all_done_by
            if max_break is None:
                until = max(all_done_by - op.length + _FALLBACK_SLACK, op.last_start)
                until = until if op.keeps_hours else max(until, night)
            starts = np.array([pins[op.id]]) if op.id in pins else permitted_starts(day, op, until)
            tasks.append(make_task(day, op, starts, may_cancel, self._costs))
        self.rooms[room] = tasks

        by_id = {task.op.id: task for task in tasks}
        chain = [by_id[op.id] for op in in_order if op.id in by_id]
        if not fits([task for task in chain if not task.cancellable]):
            chain = [task for task in chain if task.op.id not in pins]
            self.concessions.append(f"{room_name(room)} cannot keep both its order and its pins.")
        self.chains[room] = chain

    def _keepable_pins(self, room: str, ops: list[Operation]) -> dict[str, int]:
        """Return the pinned starts that can be kept, by case, and note a concession for the rest.

        A pin cannot be kept if the case or its room is not ready by then.
        """
        pins, free = {}, self.day.free_from(room)
        pinned = [(op.pin, op) for op in ops if op.pin is not None]
        for pin, op in sorted(pinned, key=lambda pair: pair[0]):
            if pin >= max(free, op.earliest):
                pins[op.id], free = pin, pin + op.length + self.day.hospital.day.turnover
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

    def starts(self, picks: Picks) -> dict[str, int | None]:
        """Return the start of every case of the day under these picks, or `None` if cancelled."""
        moved = {t.op.id: None if k == CANCELLED else int(t.starts[k]) for t, k in picks.items()}
        return {**self.day.standing, **moved}


def announced_order(ops: Iterable[Operation]) -> list[Operation]:
    """Return the cases in their announced order, without emergencies that have no time yet."""
    return sorted((op for op in ops if op.announced is not None), key=lambda op: op.preferred)


def fits(order: Sequence[Task]) -> bool:
    """Return whether one room can take the tasks in this order."""
    free = 0
    for task in order:
        if (first := task.starts.searchsorted(free)) == len(task.starts):
            return False
        free = task.starts[first] + task.gap
    return True


def _timeline(users: Mapping[Resource, list[Task]], tasks: Sequence[Task]) -> np.ndarray:
    """Return every minute from the first to the last at which a task could hold a resource."""

    def edges() -> Iterator[int]:
        for resource, holders in users.items():
            for task in holders:
                spans = resource.spans[task.op.id]
                yield min(task.op.earliest, task.starts[0] + spans[0][0])
                yield task.starts[-1] + spans[-1][1]

    reached = list(edges()) if tasks else [0]
    return np.arange(min(reached), max(reached) + 1)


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
