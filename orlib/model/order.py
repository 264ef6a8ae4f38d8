"""The order in which a room takes its waiting cases. No other file knows how it is coded.

Each waiting case has a *place*: a whole number by which the room's cases are sorted, lowest first.
The order is a number, and not a list, so that the compiled engine can compare two cases at once,
and so that announcing a start for a case also sets its turn. Places lie in three bands:

- The front band has the emergencies with a deadline and no announced start, soonest deadline
  first. Their place is the deadline minus a million.
- The middle band has the cases with an announced start. Their place is that start, in minutes from
  midnight.
- The back band has the emergencies with neither, in order of arrival. Their place is the arrival
  plus a million.

So only a place in the middle band is also a time. In every band, one more than a place is the place
directly behind it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from orlib.model.day import Operation

_BAND_DISTANCE = 1_000_000
"""The distance between two bands. It is far more minutes than any time has, so they never meet."""
_PLACE_WITHOUT_ARRIVAL = _BAND_DISTANCE - _BAND_DISTANCE // 4
"""The place of an emergency that has no arrival time either. It is the first of the back band."""

BEFORE_EVERY_PLACE = -2 * _BAND_DISTANCE
AFTER_EVERY_PLACE = 2 * _BAND_DISTANCE


def place_by_deadline(deadline: int) -> int:
    """Return the place, in the front band, of an emergency that has a deadline and no start.

    The engine compiles this function and the next, so they must stay plain arithmetic.
    """
    return deadline - _BAND_DISTANCE


def place_by_arrival(arrival: int) -> int:
    """Return the place, in the back band, of an emergency that has no deadline and no start."""
    return arrival + _BAND_DISTANCE


def is_in_back_band(place: int) -> bool:
    """Return whether a place lies behind every case that has an announced start."""
    return place > _BAND_DISTANCE // 2


def queue_place(op: Operation) -> int:
    """Return the key that sorts a room's waiting cases into their order if nobody decides."""
    if op.place is not None:
        return op.place
    if op.announced is not None:
        return op.announced
    if op.case.urgency is not None:  # Its class is unknown, and may be the most urgent of all.
        return place_by_deadline(-40_000)
    if op.case.deadline is not None:
        return place_by_deadline(op.case.deadline)
    if op.case.arrival is not None:
        return place_by_arrival(op.case.arrival)
    return _PLACE_WITHOUT_ARRIVAL


def in_set_order(room: Sequence[Operation]) -> list[Operation]:
    """Return a room's cases, with a `place` for each waiting case whose turn a person has set.

    Each stays as near to its usual place as the set order allows, so that a case that is new to the
    room still finds its turn among them by its start or its deadline.
    """
    ordered = [op for op in room if op.state == "waiting" and op.case.place_in_queue is not None]
    ordered.sort(key=lambda op: op.case.place_in_queue or 0)
    places = {}
    previous = BEFORE_EVERY_PLACE
    for turn, op in enumerate(ordered, 1):
        usual = queue_place(op)
        if op.pin is not None:
            # Places also decide who gets a shared anaesthetist first. A case that is pinned later
            # than planned must not lose that claim, so it keeps the place of its planned start.
            usual = min(usual, queue_place(replace(op, announced=op.case.planned)))
        places_behind = map(queue_place, ordered[turn:])
        if is_in_back_band(usual) and not all(map(is_in_back_band, places_behind)):
            usual = 0  # It was put ahead of a case of an earlier band, so it joins the middle band.
        places[op.id] = previous = max(usual, previous + 1)
    return [replace(op, place=places[op.id]) if op.id in places else op for op in room]
