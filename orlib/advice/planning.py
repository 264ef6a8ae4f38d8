"""Advice on a plan: new starts and orders, found room by room.

A plan is judged on days with cases still to come, half of them left alone and half run by habit. A
plan that suits only one way of running the day can do much harm under the other.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from orlib.advice.race import race
from orlib.advice.safeguards import Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.change import Change
from orlib.model.day import Day, Operation, Phase
from orlib.model.queues import Changes
from orlib.model.view import in_room
from orlib.scoring.violations import limits
from orlib.simulation.evidence import Step
from orlib.simulation.whole_days import for_a_plan

_SHIFTS = (-30, -15, 15, 30, 45, 60)
_MOST_CHANGED = 0.4
"""The share of the electives that may be changed, since each means a phone call."""
_RELUCTANCE = 0.01
"""What each changed case has to gain beyond its price."""
_LEAST_GAIN = 0.01
_OTHER_ROOMS, _A_BREAK = 2, 60

Slot = tuple[Operation, int]
"""A case with its planned start."""


def plan_steps(day: Day, seed: int) -> list[Step]:
    """A step for each room whose list should change, with the greatest gain first."""
    if not any(op.is_placed for op in day.waiting):
        return []
    return _Planning(day, seed).steps()


class _Planning:
    def __init__(self, day: Day, seed: int) -> None:
        self._day, self._moves = day, _moves(day)
        self._rollouts = for_a_plan(day, seed, self._moves)
        self._safeguards = Safeguards(self._rollouts)
        self._as_booked = self._safeguards.starts(self._rollouts.starts(()))
        self._changes: Changes = {}
        self._soonest = {c: t for room in day.rooms for c, t in _soonest_starts(day, room)}
        self._most = max(int(_MOST_CHANGED * len(day.waiting)), min(len(day.waiting), 2))

    def steps(self) -> list[Step]:
        """The room that gained most when it was last tried is tried again first."""
        hopes = [(-np.inf, number, room) for number, room in enumerate(self._day.waiting_rooms)]
        while hopes:
            _, number, room = heapq.heappop(hopes)
            gain, changes = self._best_in(room)
            if changes is None:
                continue
            if not hopes or gain >= -hopes[0][0] / 2:
                self._changes = changes
            heapq.heappush(hopes, (-gain, number, room))
        return self._steps_that_hold_up()

    def _best_in(self, room: str) -> tuple[float, Changes | None]:
        tried = {frozenset(changes.values()): changes for changes in self._candidates(room)}
        plans = [c for c in tried.values() if c != self._changes and len(c) <= self._most]
        more = [len(changes) - len(self._changes) for changes in plans]
        winner, gains = race(
            self._rollouts,
            self._safeguards,
            [*plans, self._changes],
            self._judge,
            _LEAST_GAIN,
            [_RELUCTANCE * count for count in more],
        )
        if winner is None:
            return 0, None
        return float(gains[winner]) / max(more[winner], 1), plans[winner]

    def _judge(self, outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
        baseline = self._safeguards.baseline(self._as_booked[: starts.shape[1]])
        return outcomes, self._safeguards.allows(starts, baseline)

    def _steps_that_hold_up(self) -> list[Step]:
        """Return the rooms' steps that also gain on fresh draws, with the greatest gain first.

        Among many tries, some gain on the search's draws by luck. Nobody should be phoned for that.
        """
        fresh, safeguards = self._rollouts.afresh(), self._safeguards
        rooms: dict[str, list[Change]] = {}
        for change in sorted(self._changes.values(), key=lambda change: change.start or 0):
            rooms.setdefault(self._day.by_id[change.case].room, []).append(change)

        def played(each: Sequence[Sequence[Change]]) -> tuple[Floats, Ints]:
            """Return the gain of each set of changes, and their starts followed by the booked."""
            plans, prices = fresh.plans([*each, ()])
            runs = fresh.runs(plans, 0, fresh.count)
            outcomes = fresh.outcomes(runs.figures).mean(axis=1) + prices
            return outcomes[-1] - outcomes[:-1], safeguards.starts(runs.starts)

        steps = [tuple(changes) for changes in rooms.values()]
        gains, _ = played(steps)
        kept = [steps[index] for index in np.argsort(-gains, kind="stable") if gains[index] > 0]
        (gain,), (starts, as_booked) = played([[change for step in kept for change in step]])
        is_safe = safeguards.allows(starts, safeguards.baseline(as_booked))
        return kept if gain > 0 and is_safe else []

    # What is tried

    def _list_of(self, room: str) -> list[Slot]:
        """As it is so far. A case from a queue has no place in a list yet."""
        placed = (op for op in self._day.waiting if op.is_placed)
        now = (
            (op, self._changes.get(op.id) or Change(op.id, op.room, op.preferred)) for op in placed
        )
        slots = ((op, change.start or 0) for op, change in now if change.room == room)
        return sorted(slots, key=lambda slot: slot[1])

    def _candidates(self, room: str) -> Iterator[Changes]:
        slots = self._list_of(room)
        choices = self._day.choices
        settled = {*choices.cases, *(refusal.case for refusal in choices.refused)}
        if any(op.id in settled for op, _ in slots):
            return  # A person has chosen this room's list, or refused to change it.
        if any(op.room != room for op, _ in slots):
            return  # A room that takes over a case keeps its list, so each step stands by itself.
        for other in (*_retimed(slots), *_reordered(slots)):
            if self._can_be_booked(room, slots, other):
                yield self._with(room, other)
        for case, there in self._moves:
            if slots and case == slots[-1][0].id:
                yield from self._moved(slots[-1][0], there)

    def _with(self, room: str, slots: Iterable[Slot]) -> Changes:
        changes = self._changes | {op.id: Change(op.id, room, start) for op, start in slots}
        booked = (Change(op.id, op.room, op.preferred) for op in self._day.waiting)
        unchanged = {change.case for change in booked if changes.get(change.case) == change}
        return {case: change for case, change in changes.items() if case not in unchanged}

    def _moved(self, op: Operation, room: str) -> Iterator[Changes]:
        slots, settings = self._list_of(room), self._day.hospital.day
        if any(other.id in self._changes for other in self._day.queue(room)):
            return
        free = max((start + other.length + settings.turnover for other, start in slots), default=0)
        start = max(free + -free % settings.step, self._day.rooms[room].open)
        moved = [*slots, (in_room(self._day, op, room), start)]
        if self._can_be_booked(room, slots, moved):
            yield self._with(room, moved[-1:])

    def _can_be_booked(self, room: str, old: Sequence[Slot], new: Sequence[Slot]) -> bool:
        """Whether a planner could book the new list: it breaks nothing that the old one keeps."""
        was, turnover = {op.id: start for op, start in old}, self._day.hospital.day.turnover
        changed = [(op, start) for op, start in new if was.get(op.id) != start]
        if any(op.pin is not None for op, _ in changed):
            return False
        if _overlap(new, turnover) > _overlap(old, turnover):
            return False
        last_end = max([start + op.length for op, start in old], default=0)
        return all(
            start + op.length <= max(op.closes or 0, last_end)
            and self._is_within_limits(op, start, was.get(op.id))
            and self._surgeon_is_free(op, start, was.get(op.id))
            for op, start in changed
        )

    def _is_within_limits(self, op: Operation, start: int, was: int | None) -> bool:
        # When the patient can be in depends on the plan, unless the case's row says so itself.
        bounds = (limit for rule, limit in limits(self._day, op) if rule != "ready")
        return start >= max(op.case.ready or 0, self._soonest[op.id]) and all(
            limit.missed_by(op, start) <= (0 if was is None else max(limit.missed_by(op, was), 0))
            for limit in bounds
        )

    def _surgeon_is_free(self, op: Operation, start: int, was: int | None) -> bool:
        """Of bookings in other rooms, with or without the changes to those rooms."""
        if op.case.surgeon is None:
            return True
        theirs = [
            (other, time)
            for other in self._day.waiting
            if {*other.case.surgeons} & {*op.case.surgeons}
            and other.room != op.room
            and other.id != op.id
            for time in {other.preferred, getattr(self._changes.get(other.id), "start", None)}
            if time is not None
        ]

        def clash(start: int) -> int:
            ours = _surgery(op, start)
            spans = (_surgery(*slot) for slot in theirs)
            return sum(max(min(ours[1], ends) - max(ours[0], begins), 0) for begins, ends in spans)

        return clash(start) <= (0 if was is None else clash(was))


def _soonest_starts(day: Day, room: str) -> Iterator[tuple[str, int]]:
    """No case is planned long before the run of cases that it belongs to.

    A long gap in a list usually has a reason that no export shows, such as a surgeon's clinic.
    """
    begins, free = 0, None
    for op in sorted(day.queue(room), key=lambda op: op.preferred):
        if free is None or op.preferred - free > _A_BREAK:
            begins = op.preferred
        free = max(free or 0, op.preferred + op.length)
        yield op.id, begins + min(_SHIFTS)


def _surgery(op: Operation, start: int) -> tuple[int, int]:
    return start + op.phases[Phase.INDUCED], start + op.phases[Phase.SURGERY_END]


def _overlap(slots: Sequence[Slot], turnover: int) -> int:
    pairs = pairwise(slots)
    return sum(max(start + op.length + turnover - then, 0) for (op, start), (_, then) in pairs)


def _retimed(slots: list[Slot]) -> Iterator[list[Slot]]:
    """Each case at another time, by itself or with all those behind it."""
    for first in range(len(slots)):
        for last in {first + 1, len(slots)}:
            for shift in _SHIFTS:
                shifted = [(op, start + shift) for op, start in slots[first:last]]
                yield [*slots[:first], *shifted, *slots[last:]]


def _reordered(slots: list[Slot]) -> Iterator[list[Slot]]:
    """Two of a surgeon's cases in another order, and two surgeons' neighbouring blocks swapped.

    Where the list names no surgeon, a specialty's cases count as one block that keeps its turn.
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
    """Two neighbouring runs of cases change places. The gaps between cases stay where they are."""
    gaps = [then - start - op.length for (op, start), (_, then) in pairwise(slots[first:last])]
    start, swapped = slots[first][1], list[Slot]()
    for (op, _), gap in zip([*slots[middle:last], *slots[first:middle]], [*gaps, 0], strict=True):
        swapped.append((op, start))
        start += op.length + gap
    return [*slots[:first], *swapped, *slots[last:]]


def _moves(day: Day) -> list[tuple[str, str]]:
    """Where electives may change rooms: a list's last case, to the lists that end soonest.

    A case whose surgeon has others in its room stays with those.
    """
    if day.hospital.outcome.room_change is None:
        return []

    def ends(room: str) -> int:
        booked = (op.preferred + op.length for op in day.queue(room))
        return max(booked, default=day.rooms[room].open)

    moves = []
    for room in day.waiting_rooms:
        *others, last = sorted(day.queue(room), key=lambda op: op.preferred)
        is_alone = last.case.surgeon not in {op.case.surgeon for op in others} - {None}
        if is_alone and last.pin is None and last.is_placed:
            sooner = (
                r for r in day.rooms if ends(r) < last.preferred and day.may_take(r, last.case)
            )
            moves += [(last.id, other) for other in sorted(sooner, key=ends)[:_OTHER_ROOMS]]
    return moves
