"""The new lists that advice on a plan tries for a room, and whether the rules allow them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from orlib.advice.safeguards import does_such_work
from orlib.advice.sentences import knock_on
from orlib.arrays import Floats
from orlib.model.change import Change
from orlib.model.clock import DAY
from orlib.model.day import Day, Operation
from orlib.model.schedule import Schedule
from orlib.model.surgeons import UnnamedSurgeons
from orlib.model.view import in_room
from orlib.scoring.resources import Resource, resources
from orlib.scoring.rules import RULES
from orlib.scoring.violations import limits

_SHIFTS = (-30, -15, 15, 30, 45, 60)
"""The minutes by which a planned start may be moved. Negative is earlier."""
_OTHER_ROOMS = 2
"""The number of other rooms in which a list's last case is tried."""
_A_BREAK = 60
"""A gap of more than this many minutes splits a room's list into separate sessions."""
WAITED_FOR = {"anaesthetist", "holding", "recovery", "radiology", "teams"}
"""The rules whose resources a plan does not book, because a case waits its turn for them.

The runs put a price on that wait. Forbidding it at the booked times would only lose good plans.
"""
_MINUTES = np.arange(-DAY, 3 * DAY)
"""The minutes in which a plan's cases can hold a resource, counted from the day's first."""

Slot = tuple[Operation, int]
"""A case with its planned start."""
Load = dict[tuple[str, str], Floats]
"""By a resource's rule and name, how many cases hold it in each of `_MINUTES`."""


class Lists:
    """Every room's list while a plan is improved. `schedule` has the changes chosen so far."""

    def __init__(self, day: Day) -> None:
        """Start from the plan as booked."""
        self._day, self._surgeons = day, UnnamedSurgeons(day.operations)
        self.schedule = Schedule.of(day)
        self._soonest = dict(_soonest_starts(day))
        self._needs: dict[tuple[str, str], list[Resource]] = {}
        """By case and room, the resources that a plan books."""
        self._loads = {room: self._booked_load(room) for room in day.rooms}

    def candidates(self, room: str, moves: Iterable[tuple[str, str]]) -> Iterator[Schedule]:
        """Yield the schedule so far with each new list that could be booked for a room.

        `moves` has the pairs of a case and another room that may be tried.
        """
        slots, choices = self._list_of(room), self._day.choices
        settled = {*choices.cases, *(refusal.case for refusal in choices.refused)}
        if any(op.id in settled for op, _ in slots):
            return  # A person has chosen this room's list, or refused to change it.
        if any(self._day.by_id[op.id].room != room for op, _ in slots):
            return  # A room that takes over a case keeps its list, so each step stands by itself.
        yield from self._bookable(slots, [*_retimed(slots), *_reordered(slots)])
        for case, other_room in moves:
            if slots and case == slots[-1][0].id:
                yield from self._moved(slots, other_room)

    def take(self, schedule: Schedule) -> None:
        """Make a candidate the chosen schedule."""
        rooms = {change.room for change in {*schedule.changes} - {*self.schedule.changes}}
        self.schedule = schedule
        # A planner may take one room's list and leave another's, so the old list counts as well.
        for room in rooms:
            load = self._booked_load(room)
            for resource, held in self._load(self._list_of(room)).items():
                load[resource] = np.maximum(load[resource], held)
            self._loads[room] = load

    def _list_of(self, room: str) -> list[Slot]:
        """Return a room's list in order, after the changes so far.

        A case that has not been given a room is in no list.
        """
        queue = ((self._day.by_id[case], told) for case, told, _ in self.schedule.queue(room))
        return [
            (op if op.room == room else in_room(self._day, op, room), told or 0)
            for op, told in queue
            if op.is_placed
        ]

    def _moved(self, slots: list[Slot], room: str) -> Iterator[Schedule]:
        """Yield the schedule with a list's last case at the end of another, if it fits there."""
        others, settings = self._list_of(room), self._day.hospital.day
        if any(other.id in self.schedule.named for other in self._day.queue(room)):
            return
        free = max((start + op.length + settings.turnover for op, start in others), default=0)
        soonest = max(free + -free % settings.step, self._day.rooms[room].open)
        op, was = in_room(self._day, slots[-1][0], room), slots[-1][1]
        if not any(rule.forbids(op, self._day) for rule in RULES.values()):
            # The sooner starts may be too soon for a surgeon who comes from the first room.
            starts = {soonest} | {max(soonest, was + min(shift, 0)) for shift in _SHIFTS}
            moved = [[*slots[:-1], *others, (op, start)] for start in sorted(starts)]
            yield from self._bookable([*slots, *others], moved)

    def _bookable(self, old: list[Slot], new_lists: list[list[Slot]]) -> Iterator[Schedule]:
        """Yield the schedule with each new list that overbooks nothing more than the old one."""
        rooms = {op.room for slots in (old, *new_lists) for op, _ in slots}
        needed = self._load(old)
        spare = {}
        for rule, name in {*needed, *(key for slots in new_lists[:1] for key in self._load(slots))}:
            others = (load for room, load in self._loads.items() if room not in rooms)
            held = sum(load[rule, name] for load in others if (rule, name) in load)
            capacity = RULES[rule].capacity(name, self._day).each(_MINUTES)
            spare[rule, name] = np.maximum(capacity - held, 0)

        def excess(load: Load) -> Floats:
            """Return, for each resource, the minutes times cases too many."""
            return np.array([np.maximum(load[key] - free, 0).sum() for key, free in spare.items()])

        allowed, was = excess(needed), {(op.id, op.room): start for op, start in old}
        for new in new_lists:
            if self._day.hospital.plan.first_stays and _displaces_a_first(old, new):
                continue
            changed = [(op, start) for op, start in new if was.get((op.id, op.room)) != start]
            is_in_time = all(self._may_start(op, start, old) for op, start in changed)
            if is_in_time and (excess(self._load(new)) <= allowed).all():
                plan = self.schedule.after(Change(op.id, op.room, start) for op, start in changed)
                # Where a case with no room waits is only a guess, so no gain may rest on that.
                if not knock_on(plan):
                    yield plan

    def _may_start(self, op: Operation, start: int, old: Sequence[Slot]) -> bool:
        """Return whether a case may get a new start, which misses no limit by more than the old."""
        in_its_room = [(other, begins) for other, begins in old if other.room == op.room]
        last_end = max((begins + other.length for other, begins in in_its_room), default=0)
        old_starts = [begins for other, begins in in_its_room if other.id == op.id]
        # When the patient can be in depends on the plan, unless the case's row says so itself.
        bounds = (limit for rule, limit in limits(self._day, op) if rule != "ready")
        return (
            op.pin is None
            and not op.case.emergency
            and start <= self._day.by_id[op.id].preferred + self._day.hospital.plan.max_postponement
            and start >= max(op.case.ready or 0, self._soonest[op.id])
            and start + op.length <= max(op.closes or 0, last_end)
            and all(
                limit.missed_by(op, start) <= sum(limit.missed_by(op, was) for was in old_starts)
                for limit in bounds
            )
        )

    def _booked_load(self, room: str) -> Load:
        return self._load((op, op.preferred) for op in self._day.queue(room))

    def _load(self, slots: Iterable[Slot]) -> Load:
        """Return what some cases hold in each minute, as the rules declare it."""
        load: Load = defaultdict(lambda: np.zeros(len(_MINUTES)))
        for op, start in slots:
            if (op.id, op.room) not in self._needs:
                needs = resources(replace(self._day, operations=(self._surgeons.named(op),)))
                self._needs[op.id, op.room] = [one for one in needs if one.rule not in WAITED_FOR]
            for resource in self._needs[op.id, op.room]:
                for begins, ends in _MINUTES.searchsorted(np.add(resource.spans[op.id], start)):
                    load[resource.rule, resource.name][begins:ends] += 1
        return load


def _displaces_a_first(old: list[Slot], new: list[Slot]) -> bool:
    """Return whether a room's first patient would no longer be first, or would be postponed."""
    was, now = ({op.room: (op.id, start) for op, start in reversed(one)} for one in (old, new))
    return any(
        room not in now or now[room][0] != case or now[room][1] > start
        for room, (case, start) in was.items()
    )


def _soonest_starts(day: Day) -> Iterator[tuple[str, int]]:
    """Yield each waiting case with the soonest start that may be planned for it.

    That is shortly before its session begins, where a session is a run of cases with no long gap. A
    long gap in a list usually has a reason that no export shows, such as a surgeon's clinic.
    """
    for room in day.rooms:
        session_start, free = 0, None
        for op in sorted(day.queue(room), key=lambda op: op.preferred):
            if free is None or op.preferred - free > _A_BREAK:
                session_start = op.preferred
            free = max(free or 0, op.preferred + op.length)
            yield op.id, session_start + min(_SHIFTS)


def _retimed(slots: list[Slot]) -> Iterator[list[Slot]]:
    """Yield the list with one case shifted in time, by itself or with all those behind it.

    The cases keep their order.
    """
    for first in range(len(slots)):
        for last in {first + 1, len(slots)}:
            for shift in _SHIFTS:
                shifted = [(op, start + shift) for op, start in slots[first:last]]
                retimed = [*slots[:first], *shifted, *slots[last:]]
                if all(one <= other for (_, one), (_, other) in pairwise(retimed)):
                    yield retimed


def _reordered(slots: list[Slot]) -> Iterator[list[Slot]]:
    """Yield the list in other orders.

    A block is one surgeon's consecutive cases. Two neighbouring blocks are swapped, or one case
    moves within its block. Where the list names no surgeon, a specialty's consecutive cases are a
    block, which is never swapped with another.
    """
    by_surgeon = groupby(slots, lambda slot: slot[0].case.surgeon or slot[0].case.specialty)
    blocks = [[*block] for _, block in by_surgeon]
    edges = np.cumsum([0, *map(len, blocks)]).tolist()
    for first, middle, last in zip(edges, edges[1:], edges[2:], strict=False):
        if all(op.case.surgeon for op, _ in slots[first:last]):
            yield _swapped(slots, first, middle, last)
    for begins, ends in pairwise(edges):
        for first in range(begins, ends):
            for last in range(first + 2, ends + 1):
                yield _swapped(slots, first, first + 1, last)
                yield _swapped(slots, first, last - 1, last)


def _swapped(slots: list[Slot], first: int, middle: int, last: int) -> list[Slot]:
    """Return the list with `slots[first:middle]` and `slots[middle:last]` swapped and retimed.

    The gaps between the cases keep their lengths and their order.
    """
    gaps = [then - start - op.length for (op, start), (_, then) in pairwise(slots[first:last])]
    start, swapped = slots[first][1], list[Slot]()
    for (op, _), gap in zip([*slots[middle:last], *slots[first:middle]], [*gaps, 0], strict=True):
        swapped.append((op, start))
        start += op.length + gap
    return [*slots[:first], *swapped, *slots[last:]]


def moves_to_try(day: Day) -> list[tuple[str, str]]:
    """Return the pairs of a case and another room to try, if electives may change rooms.

    Only a list's last case is moved, to the lists that end soonest and before its planned start.
    """
    if day.hospital.outcome.room_change is None:
        return []

    def ends(room: str) -> int:
        booked = (op.preferred + op.length for op in day.queue(room))
        return max(booked, default=day.rooms[room].open)

    moves, by_end = [], sorted(day.rooms, key=ends)
    for room in day.waiting_rooms:
        last = max(day.queue(room), key=lambda op: op.preferred)
        if not last.case.emergency and last.pin is None and last.is_placed:
            sooner = (other for other in by_end if ends(other) < last.preferred)
            suitable = [other for other in sooner if does_such_work(day, other, last)]
            moves += [(last.id, other) for other in suitable[:_OTHER_ROOMS]]
    return moves
