"""What would be enough when no schedule meets every rule. A remedy is tried before it is told."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from orlib.errors import InputError
from orlib.model.day import Day, Operation
from orlib.model.view import with_case
from orlib.scoring.score import Score
from orlib.scoring.violations import Violation
from orlib.search.problem import announced_order
from orlib.search.room.enumerator import best_for_room

_LONGER_BY = (15, 30, 60, 120, 240)
_ANY_ORDER_UP_TO = 5
_MOST_TRIED = 6
"""Of each kind of remedy, so that advice comes quickly however large the day."""


@dataclass(frozen=True)
class Remedy:
    code: Literal[
        "longer break", "order", "other cases", "cancel", "unpin", "other room", "give way"
    ]
    subject: str = ""
    """The room or the case that it is about."""
    starts: Sequence[tuple[str, int]] = ()
    """By case, what it would allow; for another room, by room."""
    moves: Sequence[tuple[str, int]] = ()
    minutes: int = 0
    clash: Violation | None = None


def for_room(fallback: Score, room: str) -> list[Remedy]:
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


def for_department(fallback: Score, keep_order: bool) -> list[Remedy]:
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


def _times(score: Score, room: str) -> list[tuple[str, int]]:
    return [(op.id, start) for op, start in _queue(score, room)]


def _longer_break(day: Day, room: str) -> Iterator[Remedy]:
    usual = day.hospital.day.max_break
    if _option(day, room, usual + _LONGER_BY[-1]):
        for longest in (usual + more for more in _LONGER_BY):
            if option := _option(day, room, longest):
                yield Remedy("longer break", room, _times(option, room), minutes=longest)


def _another_order(day: Day, room: str) -> Iterator[Remedy]:
    cases = [op.id for op in day.queue(room)]
    choices = [cases] if len(cases) <= _ANY_ORDER_UP_TO else [[c] for c in cases[:_MOST_TRIED]]
    for unordered in choices if len(cases) > 1 else ():
        if option := _option(day, room, unordered=unordered):
            yield Remedy("order", room, _times(option, room))


def _moving_another(day: Day, room: str, involved: list[Operation]) -> Iterator[Remedy]:
    for other in list(dict.fromkeys(op.room for op in involved if op.room != room))[:_MOST_TRIED]:
        theirs = day.queue(other)
        ours = _option(day.standing_as({op.id: None for op in theirs}), room)
        starts = ours and {op.id: start for op, start in _queue(ours, room)}
        if ours and starts and (both := _option(day.standing_as(starts), other)):
            moves = [(op.id, s) for op, s in _queue(both, other) if s != op.standing]
            yield Remedy("other cases", other, _times(ours, room), moves)


def _cancelling(day: Day, room: str) -> Iterator[Remedy]:
    last_first = sorted(day.queue(room), key=lambda op: -(op.standing or 0))
    for op in [op for op in last_first if op.cancellable][:_MOST_TRIED]:
        if _option(day.standing_as({op.id: None}), room):
            yield Remedy("cancel", op.id)


def _unpinning(day: Day, room: str) -> Iterator[Remedy]:
    for op in [op for op in day.queue(room) if op.pin is not None][:_MOST_TRIED]:
        if option := _option(with_case(day, replace(op.case, pinned=False)), room):
            yield Remedy("unpin", op.id, _times(option, room))


def _other_rooms(involved: list[Operation], day: Day) -> Iterator[Remedy]:
    for op in [op for op in involved if op.case.emergency][:_MOST_TRIED]:
        rooms = [room for room in day.rooms if room != op.room and day.may_take(room, op.case)]
        offers = []
        for room in sorted(rooms, key=day.free_from)[:_MOST_TRIED]:
            moved = replace(op.case.standing_in(room), announced_start=None, pinned=False)
            option = _option(with_case(day, moved), room)
            if option and (start := option.starts.get(op.id)) is not None:
                offers.append((start, room))
        if offers:
            yield Remedy("other room", op.id, [(room, start) for start, room in sorted(offers)[:3]])


def _giving_way(clashes: Iterable[Violation]) -> Iterator[Remedy]:
    """When no change of schedule helps, a limit has to give."""
    return (Remedy("give way", clash=clash) for clash in clashes)
