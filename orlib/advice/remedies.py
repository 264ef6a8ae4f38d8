"""What would be enough when no schedule meets every rule. A remedy is tried before it is told."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from orlib.errors import InputError, listed
from orlib.model.clock import clock, duration
from orlib.model.day import Day, Operation
from orlib.model.view import with_case
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.violations import Violation
from orlib.search.enumerator import best_for_room
from orlib.search.problem import announced_order

_LONGER_BY = (15, 30, 60, 120, 240)
_ANY_ORDER_UP_TO = 5
_MOST_TRIED = 6
"""Of each kind of remedy, so that advice comes quickly however large the day."""


def for_room(fallback: Score, room: str) -> list[str]:
    day, clashes = fallback.day, fallback.own_clashes
    involved = _involved(day, clashes)
    tries = (
        _longer_break(day, room),
        _another_order(day, room),
        _moving_another(day, room, involved),
        _cancelling(day, room),
        _unpinning(day, room),
    )
    found = [remedy for kind in tries for remedy in islice(kind, 1)]
    found += _other_rooms([op for op in involved if op.room == room], day)
    return found or list(_giving_way(clashes))


def for_department(fallback: Score, keep_order: bool) -> list[str]:
    day = fallback.day
    involved = _involved(day, fallback.clashes)
    stuck = list(dict.fromkeys(op.room for op in involved))[:_MOST_TRIED]
    settled = day.standing_as(fallback.starts)
    found = list(_other_rooms(involved, day))
    for room in stuck:
        found += islice(_unpinning(day, room), 1)
        if keep_order:
            found += islice(_another_order(settled, room), 1)
    return [*found, *_giving_way(fallback.clashes)]


def _involved(day: Day, clashes: Iterable[Violation]) -> list[Operation]:
    cases = dict.fromkeys(case for clash in clashes for case in clash.cases)
    return [day.by_id[case] for case in cases if day.by_id[case].state == "waiting"]


def _option(
    day: Day, room: str, max_break: int | None = None, unordered: Collection[str] = ()
) -> Score | None:
    in_order = announced_order(op for op in day.queue(room) if op.id not in unordered)
    try:
        found = best_for_room(
            day, room, 1, max_break=max_break, in_order=in_order, with_fallback=False
        )
    except InputError:  # Too many cases to try in every order.
        return None
    return next(iter(found.options), None)


def _queue(score: Score, room: str) -> list[tuple[Operation, int]]:
    held = ((op, start) for op, start in score.held() if op.room == room and not op.started)
    return sorted(held, key=lambda pair: pair[1])


def _times(score: Score, room: str) -> str:
    return listed(f"{op.id} at {clock(start)}" for op, start in _queue(score, room))


def _longer_break(day: Day, room: str) -> Iterator[str]:
    usual = day.hospital.day.max_break
    if _option(day, room, usual + _LONGER_BY[-1]):
        for longest in (usual + more for more in _LONGER_BY):
            if option := _option(day, room, longest):
                yield f"A longer break, of up to {duration(longest)}: {_times(option, room)}."


def _another_order(day: Day, room: str) -> Iterator[str]:
    cases = [op.id for op in day.queue(room)]
    choices = [cases] if len(cases) <= _ANY_ORDER_UP_TO else [[c] for c in cases[:_MOST_TRIED]]
    for unordered in choices if len(cases) > 1 else ():
        if option := _option(day, room, unordered=unordered):
            yield f"Another order in room {room}: {_times(option, room)}."


def _moving_another(day: Day, room: str, involved: list[Operation]) -> Iterator[str]:
    for other in list(dict.fromkeys(op.room for op in involved if op.room != room))[:_MOST_TRIED]:
        theirs = day.queue(other)
        ours = _option(day.standing_as({op.id: None for op in theirs}), room)
        starts = ours and {op.id: start for op, start in _queue(ours, room)}
        if ours and starts and (both := _option(day.standing_as(starts), other)):
            moves = (f"{op.id} to {clock(s)}" for op, s in _queue(both, other) if s != op.standing)
            yield f"Moving {listed(moves)} in room {other}; then here {_times(ours, room)}."


def _cancelling(day: Day, room: str) -> Iterator[str]:
    last_first = sorted(day.queue(room), key=lambda op: -(op.standing or 0))
    for op in [op for op in last_first if op.cancellable][:_MOST_TRIED]:
        if _option(day.standing_as({op.id: None}), room):
            yield f"Cancelling {op.id}."


def _unpinning(day: Day, room: str) -> Iterator[str]:
    for op in [op for op in day.queue(room) if op.pin is not None][:_MOST_TRIED]:
        if option := _option(with_case(day, replace(op.case, pinned=False)), room):
            yield f"Unpinning {op.id}: {_times(option, room)}."


def _other_rooms(involved: list[Operation], day: Day) -> Iterator[str]:
    for op in [op for op in involved if op.case.emergency][:_MOST_TRIED]:
        rooms = [room for room in day.rooms if room != op.room and day.rooms[room].takes(op.case)]
        offers = []
        for room in sorted(rooms, key=day.free_from)[:_MOST_TRIED]:
            moved = replace(op.case, room=room, announced_start=None, pinned=False)
            option = _option(with_case(day, moved), room)
            if option and (start := option.starts.get(op.id)) is not None:
                offers.append((start, room))
        if offers:
            places = ", ".join(f"room {r} at {clock(start)}" for start, r in sorted(offers)[:3])
            yield f"Another room could take {op.id} within the rules: {places}."


def _giving_way(clashes: Iterable[Violation]) -> Iterator[str]:
    """When no change of schedule helps, a limit has to give."""
    for clash in clashes:
        rule = RULES[clash.rule]
        label = rule.label.format(clash.resource)
        if clash.is_overload:
            yield f"Extra cover for {label} from {clock(clash.start)} to {clock(clash.end)}."
        elif rule.is_medical:
            late = f"{clash.cases[0]} can wait {duration(clash.minutes)} longer"
            yield f"A clinician's decision that {late}, or another room and team for it."
        else:
            yield f"{duration(clash.minutes)} more in the hours of {label}, for {clash.cases[0]}."
