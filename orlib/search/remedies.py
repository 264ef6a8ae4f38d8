"""Remedies: sentences on what would be enough when no schedule meets every rule.

Each change of schedule is tried with the enumerator before it is suggested.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from orlib.errors import InputError, listed
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation
from orlib.model.names import the_room
from orlib.model.view import with_case
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.violations import Violation
from orlib.search.problem import announced_order
from orlib.search.room.enumerator import best_for_room

_LONGER_BY = (15, 30, 60, 120, 240)
"""The minutes by which a longer break is tried."""
_ANY_ORDER_UP_TO = 5
"""A room with up to this many cases is tried in every order. In a larger one, one case moves."""
_MOST_TRIED = 6
"""The most tries of each kind of remedy, so that the answer is quick however large the day."""


def for_room(fallback: Score, room: str) -> list[str]:
    """Return the remedies for a room that has no option: the first of each kind that works.

    Another room is suggested for each emergency that one could take. If no remedy works, the limits
    that have to give way are returned.
    """
    day, clashes = fallback.day, fallback.own_clashes
    involved = _involved(day, clashes)
    tries = (
        _longer_break(day, room),
        _another_order(day, room),
        _moving_another(day, room, involved),
        _cancelling(day, room),
        _unpinning(day, room),
    )
    remedies = [remedy for kind in tries for remedy in islice(kind, 1)]
    remedies += _other_rooms([op for op in involved if op.room == room], day)
    return remedies or [*map(_giving_way, clashes)]


def for_department(fallback: Score, keep_order: bool) -> list[str]:
    """Return the remedies for a day with no schedule that meets every rule.

    The list ends with the limits that would have to give way for the fallback.
    """
    day = fallback.day
    involved = _involved(day, fallback.clashes)
    clashing_rooms = list(dict.fromkeys(op.room for op in involved))[:_MOST_TRIED]
    as_fallback = day.standing_as(fallback.starts)
    remedies = list(_other_rooms(involved, day))
    for room in clashing_rooms:
        remedies += islice(_unpinning(day, room), 1)
        if keep_order:
            remedies += islice(_another_order(as_fallback, room), 1)
    return [*remedies, *map(_giving_way, fallback.clashes)]


def _involved(day: Day, clashes: Iterable[Violation]) -> list[Operation]:
    """Return the waiting cases that have a part in any of the clashes."""
    cases = dict.fromkeys(case for clash in clashes for case in clash.cases)
    return [day.by_id[case] for case in cases if day.by_id[case].state == "waiting"]


def _option(
    day: Day, room: str, max_break: int | None = None, unordered: Collection[str] = ()
) -> Score | None:
    """Return a room's best option, or `None`. The cases `unordered` may go in any position."""
    in_order = announced_order(op for op in day.queue(room) if op.id not in unordered)
    try:
        options = best_for_room(day, room, 1, max_break, in_order, with_fallback=False).options
    except InputError:  # Too many cases to try in every order.
        return None
    return next(iter(options), None)


def _queue(score: Score, room: str) -> list[tuple[Operation, int]]:
    """Return a room's cases that are still to start, each with its start, in order."""
    waiting = ((op, t) for op, t in score.going_ahead() if op.room == room and not op.started)
    return sorted(waiting, key=lambda pair: pair[1])


def _times(score: Score, room: str) -> str:
    """Return the name and start of each case in a room's queue, as a phrase."""
    return listed(f"{op.id} at {time_of_day(start)}" for op, start in _queue(score, room))


def _longer_break(day: Day, room: str) -> Iterator[str]:
    """Yield a remedy for each longer limit on breaks that gives the room an option."""
    usual = day.hospital.day.max_break
    if _option(day, room, usual + _LONGER_BY[-1]):
        for longest in (usual + more for more in _LONGER_BY):
            if option := _option(day, room, longest):
                yield f"A longer break, of up to {duration(longest)}: {_times(option, room)}."


def _another_order(day: Day, room: str) -> Iterator[str]:
    """Yield a remedy for each way of freeing the room's order that gives it an option."""
    cases = [op.id for op in day.queue(room)]
    choices = [cases] if len(cases) <= _ANY_ORDER_UP_TO else [[c] for c in cases[:_MOST_TRIED]]
    for unordered in choices if len(cases) > 1 else ():
        if option := _option(day, room, unordered=unordered):
            yield f"Another order in {the_room(room)}: {_times(option, room)}."


def _moving_another(day: Day, room: str, involved: list[Operation]) -> Iterator[str]:
    """Yield a remedy for each other room that could make way by moving its cases.

    The room is scheduled as if the other had no waiting cases, and then the other around it.
    """
    for other in list(dict.fromkeys(op.room for op in involved if op.room != room))[:_MOST_TRIED]:
        other_queue = day.queue(other)
        option = _option(day.standing_as({op.id: None for op in other_queue}), room)
        starts = option and {op.id: start for op, start in _queue(option, room)}
        if option and starts and (other_option := _option(day.standing_as(starts), other)):
            moved = ((op, s) for op, s in _queue(other_option, other) if s != op.standing)
            moves = listed(f"{op.id} to {time_of_day(start)}" for op, start in moved)
            yield f"Moving {moves} in {the_room(other)}; then here {_times(option, room)}."


def _cancelling(day: Day, room: str) -> Iterator[str]:
    """Yield a remedy for each case whose cancellation gives the room an option, latest first."""
    last_first = sorted(day.queue(room), key=lambda op: -(op.standing or 0))
    for op in [op for op in last_first if op.cancellable][:_MOST_TRIED]:
        if _option(day.standing_as({op.id: None}), room):
            yield f"Cancelling {op.id}."


def _unpinning(day: Day, room: str) -> Iterator[str]:
    """Yield a remedy for each pin without which the room has an option."""
    for op in [op for op in day.queue(room) if op.pin is not None][:_MOST_TRIED]:
        if option := _option(with_case(day, replace(op.case, pinned=False)), room):
            yield f"Unpinning {op.id}: {_times(option, room)}."


def _other_rooms(involved: list[Operation], day: Day) -> Iterator[str]:
    """Yield a remedy for each emergency that other rooms could take, with the three soonest."""
    for op in [op for op in involved if op.case.emergency][:_MOST_TRIED]:
        rooms = [room for room in day.rooms if room != op.room and day.may_take(room, op.case)]
        offers = []
        for room in sorted(rooms, key=day.free_from)[:_MOST_TRIED]:
            moved = replace(op.case.standing_in(room), announced_start=None, pinned=False)
            option = _option(with_case(day, moved), room)
            if option and (start := option.starts.get(op.id)) is not None:
                offers.append((start, room))
        if soonest := [f"{the_room(r)} at {time_of_day(start)}" for start, r in sorted(offers)[:3]]:
            yield f"Another room could take {op.id} within the rules: {', '.join(soonest)}."


def _giving_way(clash: Violation) -> str:
    """Return a sentence on how a broken rule could be relaxed to allow the schedule."""
    label = RULES[clash.rule].label_of(clash.resource)
    if clash.is_overload:
        period = f"from {time_of_day(clash.start)} to {time_of_day(clash.end)}"
        return f"Extra cover for {label} {period}."
    if RULES[clash.rule].is_medical:
        late = f"{clash.cases[0]} can wait {duration(clash.minutes)} longer"
        return f"A clinician's decision that {late}, or another room and team for it."
    return f"{duration(clash.minutes)} more in the hours of {label}, for {clash.cases[0]}."
