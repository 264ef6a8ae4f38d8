"""Advice on a plan: new planned starts and orders, found room by room.

A plan is judged on simulated days that include the cases still to come. Half of those days are left
alone, and half are run by the policy `habit`, because a plan that suits only one way of running the
day can do much harm under the other.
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
"""The minutes by which a planned start may be moved. Negative is earlier."""
_MOST_CHANGED = 0.4
"""The share of the electives that may be changed, since each means a phone call."""
_GAIN_PER_CASE = 0.01
"""The gain that each changed case must bring, beyond the price of changing it."""
_LEAST_GAIN = 0.01
"""The least gain in outcome for which a room's list is changed."""
_OTHER_ROOMS = 2
"""The number of other rooms in which a list's last case is tried."""
_A_BREAK = 60
"""A gap of more than this many minutes splits a room's list into separate sessions."""

Slot = tuple[Operation, int]
"""A case with its planned start."""


def plan_steps(day: Day, seed: int) -> list[Step]:
    """Return the advised changes as one `Step` for each room, with the greatest gain first."""
    if not any(op.is_placed for op in day.waiting):
        return []
    return _Planning(day, seed).steps()


class _Planning:
    """The search for a better plan. `_changes` holds the changes that are chosen so far."""

    def __init__(self, day: Day, seed: int) -> None:
        """Start from the plan as booked. `seed` fixes the random draws of the simulated runs."""
        self._day, self._moves = day, _moves(day)
        self._rollouts = for_a_plan(day, seed, self._moves)
        self._safeguards = Safeguards(self._rollouts)
        self._booked_starts = self._safeguards.starts(self._rollouts.starts(()))
        self._changes: Changes = {}
        self._soonest = {
            case: start for room in day.rooms for case, start in _soonest_starts(day, room)
        }
        self._most_changes = max(int(_MOST_CHANGED * len(day.waiting)), min(len(day.waiting), 2))

    def steps(self) -> list[Step]:
        """Improve one room's list at a time until none gains, and return each room's changes.

        The room that gained most when it was last tried is tried next. Its best change is taken if
        it gains at least half as much as the next room last did. Otherwise it waits for its turn.
        """
        rooms_by_gain = [
            (-np.inf, number, room) for number, room in enumerate(self._day.waiting_rooms)
        ]
        while rooms_by_gain:
            _, number, room = heapq.heappop(rooms_by_gain)
            gain, changes = self._best_in(room)
            if changes is None:
                continue
            if not rooms_by_gain or gain >= -rooms_by_gain[0][0] / 2:
                self._changes = changes
            heapq.heappush(rooms_by_gain, (-gain, number, room))
        return self._steps_that_hold_up()

    def _best_in(self, room: str) -> tuple[float, Changes | None]:
        """Find a room's best new list, and return its gain per changed case and all the changes.

        The changes include those chosen so far. They are `None` if no new list gains enough.
        """
        tried = {frozenset(changes.values()): changes for changes in self._candidates(room)}
        plans = [
            changes
            for changes in tried.values()
            if changes != self._changes and len(changes) <= self._most_changes
        ]
        added = [len(changes) - len(self._changes) for changes in plans]
        winner, gains = race(
            self._rollouts,
            self._safeguards,
            [*plans, self._changes],
            self._judge,
            _LEAST_GAIN,
            [_GAIN_PER_CASE * count for count in added],
        )
        if winner is None:
            return 0, None
        return float(gains[winner]) / max(added[winner], 1), plans[winner]

    def _judge(self, outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
        """Judge plans by their outcomes, and allow those within the safeguards. See `Judge`."""
        baseline = self._safeguards.baseline(self._booked_starts[: starts.shape[1]])
        return outcomes, self._safeguards.allows(starts, baseline)

    def _steps_that_hold_up(self) -> list[Step]:
        """Return the rooms' steps that also gain on fresh draws, with the greatest gain first.

        Among many tries, some gain on the search's draws by luck. Nobody should be phoned for that.
        """
        fresh, safeguards = self._rollouts.afresh(), self._safeguards
        rooms: dict[str, list[Change]] = {}
        for change in sorted(self._changes.values(), key=lambda change: change.start or 0):
            rooms.setdefault(self._day.by_id[change.case].room, []).append(change)

        def played(change_sets: Sequence[Sequence[Change]]) -> tuple[Floats, Ints]:
            """Return each set's gain, and the watched starts under each set and then under none."""
            plans, prices = fresh.plans([*change_sets, ()])
            runs = fresh.runs(plans, 0, fresh.count)
            outcomes = fresh.outcomes(runs.figures).mean(axis=1) + prices
            return outcomes[-1] - outcomes[:-1], safeguards.starts(runs.starts)

        steps = [tuple(changes) for changes in rooms.values()]
        gains, _ = played(steps)
        kept = [steps[index] for index in np.argsort(-gains, kind="stable") if gains[index] > 0]
        all_kept = [change for step in kept for change in step]
        (gain,), (starts, as_booked) = played([all_kept])
        is_safe = safeguards.allows(starts, safeguards.baseline(as_booked))
        return kept if gain > 0 and is_safe else []

    # The new lists that are tried

    def _list_of(self, room: str) -> list[Slot]:
        """Return a room's list in order, after the changes so far.

        A case that has not been given a room is in no list.
        """
        placed = (op for op in self._day.waiting if op.is_placed)
        current = (
            (op, self._changes.get(op.id) or Change(op.id, op.room, op.preferred)) for op in placed
        )
        slots = ((op, change.start or 0) for op, change in current if change.room == room)
        return sorted(slots, key=lambda slot: slot[1])

    def _candidates(self, room: str) -> Iterator[Changes]:
        """Yield the changes so far, extended by each new list that could be booked for a room."""
        slots = self._list_of(room)
        choices = self._day.choices
        settled = {*choices.cases, *(refusal.case for refusal in choices.refused)}
        if any(op.id in settled for op, _ in slots):
            return  # A person has chosen this room's list, or refused to change it.
        if any(op.room != room for op, _ in slots):
            return  # A room that takes over a case keeps its list, so each step stands by itself.
        for new_list in (*_retimed(slots), *_reordered(slots)):
            if self._can_be_booked(room, slots, new_list):
                yield self._changes_with(room, new_list)
        for case, other_room in self._moves:
            if slots and case == slots[-1][0].id:
                yield from self._moved(slots[-1][0], other_room)

    def _changes_with(self, room: str, slots: Iterable[Slot]) -> Changes:
        """Return the changes so far with `slots` added, less any that leave a case as booked."""
        changes = self._changes | {op.id: Change(op.id, room, start) for op, start in slots}
        booked = (Change(op.id, op.room, op.preferred) for op in self._day.waiting)
        unchanged = {change.case for change in booked if changes.get(change.case) == change}
        return {case: change for case, change in changes.items() if case not in unchanged}

    def _moved(self, op: Operation, room: str) -> Iterator[Changes]:
        """Yield the changes that put a case at the end of another room's list, if it fits."""
        slots, settings = self._list_of(room), self._day.hospital.day
        if any(other.id in self._changes for other in self._day.queue(room)):
            return
        free = max((start + other.length + settings.turnover for other, start in slots), default=0)
        start = max(free + -free % settings.step, self._day.rooms[room].open)
        moved = [*slots, (in_room(self._day, op, room), start)]
        if self._can_be_booked(room, slots, moved):
            yield self._changes_with(room, moved[-1:])

    def _can_be_booked(self, room: str, old: Sequence[Slot], new: Sequence[Slot]) -> bool:
        """Return whether the new list can be booked: it breaks nothing that the old one keeps."""
        old_starts, turnover = {op.id: start for op, start in old}, self._day.hospital.day.turnover
        changed = [(op, start) for op, start in new if old_starts.get(op.id) != start]
        if any(op.pin is not None for op, _ in changed):
            return False
        if _overlap(new, turnover) > _overlap(old, turnover):
            return False
        last_end = max([start + op.length for op, start in old], default=0)
        return all(
            start + op.length <= max(op.closes or 0, last_end)
            and self._is_within_limits(op, start, old_starts.get(op.id))
            and self._surgeon_is_free(op, start, old_starts.get(op.id))
            for op, start in changed
        )

    def _is_within_limits(self, op: Operation, start: int, old_start: int | None) -> bool:
        """Return whether a start is not too soon, and misses no limit by more than the old did."""
        # When the patient can be in depends on the plan, unless the case's row says so itself.
        bounds = (limit for rule, limit in limits(self._day, op) if rule != "ready")
        return start >= max(op.case.ready or 0, self._soonest[op.id]) and all(
            limit.missed_by(op, start)
            <= (0 if old_start is None else max(limit.missed_by(op, old_start), 0))
            for limit in bounds
        )

    def _surgeon_is_free(self, op: Operation, start: int, old_start: int | None) -> bool:
        """Return whether a new start clashes no more than the old with the surgeon's other rooms.

        Their bookings count both with and without the changes to those rooms.
        """
        if op.case.surgeon is None:
            return True
        other_bookings = [
            (other, time)
            for other in self._day.waiting
            if {*other.case.surgeons} & {*op.case.surgeons}
            and other.room != op.room
            and other.id != op.id
            for time in {other.preferred, getattr(self._changes.get(other.id), "start", None)}
            if time is not None
        ]

        def minutes_of_clash(start: int) -> int:
            first, last = _surgery(op, start)
            spans = (_surgery(*slot) for slot in other_bookings)
            return sum(max(min(last, ends) - max(first, begins), 0) for begins, ends in spans)

        return minutes_of_clash(start) <= (0 if old_start is None else minutes_of_clash(old_start))


def _soonest_starts(day: Day, room: str) -> Iterator[tuple[str, int]]:
    """Yield each of a room's cases with the soonest start that may be planned for it.

    That is shortly before its session begins, where a session is a run of cases with no long gap. A
    long gap in a list usually has a reason that no export shows, such as a surgeon's clinic.
    """
    session_start, free = 0, None
    for op in sorted(day.queue(room), key=lambda op: op.preferred):
        if free is None or op.preferred - free > _A_BREAK:
            session_start = op.preferred
        free = max(free or 0, op.preferred + op.length)
        yield op.id, session_start + min(_SHIFTS)


def _surgery(op: Operation, start: int) -> tuple[int, int]:
    """Return when the surgery itself begins and ends, if the case starts at `start`."""
    return start + op.phases[Phase.INDUCED], start + op.phases[Phase.SURGERY_END]


def _overlap(slots: Sequence[Slot], turnover: int) -> int:
    """Return the total minutes by which cases and their turnovers run into the next case."""
    pairs = pairwise(slots)
    return sum(
        max(start + op.length + turnover - next_start, 0) for (op, start), (_, next_start) in pairs
    )


def _retimed(slots: list[Slot]) -> Iterator[list[Slot]]:
    """Yield the list with one case shifted in time, by itself or with all those behind it."""
    for first in range(len(slots)):
        for last in {first + 1, len(slots)}:
            for shift in _SHIFTS:
                shifted = [(op, start + shift) for op, start in slots[first:last]]
                yield [*slots[:first], *shifted, *slots[last:]]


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
    gaps = [
        next_start - start - op.length
        for (op, start), (_, next_start) in pairwise(slots[first:last])
    ]
    start, swapped = slots[first][1], list[Slot]()
    for (op, _), gap in zip([*slots[middle:last], *slots[first:middle]], [*gaps, 0], strict=True):
        swapped.append((op, start))
        start += op.length + gap
    return [*slots[:first], *swapped, *slots[last:]]


def _moves(day: Day) -> list[tuple[str, str]]:
    """Return the pairs of a case and another room to try, if electives may change rooms.

    Only a list's last case is moved, to the lists that end soonest and before its planned start. A
    case whose surgeon has other cases in its room stays with those.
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
                other
                for other in day.rooms
                if ends(other) < last.preferred and day.may_take(other, last.case)
            )
            moves += [(last.id, other) for other in sorted(sooner, key=ends)[:_OTHER_ROOMS]]
    return moves
