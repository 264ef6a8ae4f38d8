"""Finds every room and position that an emergency could take, and simulates the day with each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from orlib.advice.safeguards import Safeguards, undone_choice
from orlib.arrays import Floats, Ints
from orlib.model.case import Case
from orlib.model.change import soonest_start
from orlib.model.day import Day, Operation
from orlib.model.schedule import Schedule
from orlib.model.view import with_case
from orlib.scoring.score import TIE
from orlib.scoring.stakeholder import StartCost
from orlib.scoring.stakeholders import costs_of
from orlib.simulation.as_booked import AsBooked
from orlib.simulation.engine.records import NEVER
from orlib.simulation.lateness import AS_LATE
from orlib.simulation.rollouts import Rollouts, runs_for

_DELAYS = (15, 30)
"""The minutes after a position's soonest start at which a later start is also tried."""
_FEW_PLACES = 40
"""Up to this many places are all played in full. More are thinned out in `_ROUNDS`."""
_ROUNDS = {16: 20, 4: 6}
"""The best 20 places go on after a sixteenth of the runs, and the best 6 after a quarter."""


@dataclass(frozen=True, kw_only=True)
class Place:
    """One room and position for an emergency, and what would come of it.

    `start`, `cost`, `breach` and `clash` assume that every case takes as long as booked. The other
    figures come from simulating the day many times. Times are minutes from midnight.
    """

    room: str
    position: int
    """The position among the room's waiting cases, counted from 1."""
    schedule: Schedule
    start: int
    cost: float
    """What the other cases and units pay, compared with the day without the emergency."""
    breach: tuple[int, int]
    """The minutes that the emergency adds past medical deadlines, and past other limits."""
    clash: str | None
    """A sentence on the worst rule that it breaks, if any."""
    pinned_later: tuple[str, ...]
    """The pinned cases that would start later."""
    undoes: str | None
    """A case whose turn a person chose, if this place alters that."""
    has_deadline: bool
    lateness: float
    """How badly the day's deadlines are missed on average. See `Safeguards.lateness`."""
    waiting_longer: tuple[str, ...]
    """The emergencies, this one included, whose wait grows by more than is allowed."""
    outcome: float
    likely_start: int
    missed_deadline: float
    """The chance that the emergency misses its deadline."""
    is_rough: bool
    """Whether it fell behind in the first runs, so that its figures come from those alone."""

    @property
    def overrules_a_person(self) -> bool:
        """Whether it delays a pinned case, or alters a chosen turn with no deadline to save."""
        return bool(self.pinned_later or (self.undoes and not self.has_deadline))

    @property
    def meets_rules(self) -> bool:
        """Whether it adds no broken rule and overrules nobody."""
        return not (any(self.breach) or self.overrules_a_person)


class _Slot(NamedTuple):
    """A room and position for the emergency, with the schedule that has it there."""

    room: str
    position: int
    """The position in the room's queue, counted from 1."""
    schedule: Schedule


class Placing:
    """The search for one emergency's places, whether or not it already has a room."""

    def __init__(self, day: Day, case: Case) -> None:
        """Prepare to place the emergency `case`, which need not be among the day's cases yet."""
        self._as_it_stands = day if case.id in day.by_id else with_case(day, case)
        self._rooms = [room for room in day.rooms if self._as_it_stands.may_take(room, case)]
        seen, day = day, self._as_it_stands
        if case.listed_room is not None or case.announced is not None:
            unplaced = replace(case.standing_in(None), announced_start=None, pinned=False)
            day = with_case(day, unplaced)
        # The other cases with no room stay where the user sees them, until a place displaces them.
        kept = {op.id: op for op in seen.waiting if not op.is_placed and op.id != case.id}
        if kept:
            day = replace(day, operations=tuple(kept.get(op.id, op) for op in day.operations))
        self.day = day
        """The day with the emergency in view, but taken out of any room that it had."""
        self._emergency = day.by_id[case.id]
        self._chosen = day.choices.cases - {case.id}
        self._column = list(day.by_id).index(case.id)
        self._rollouts = Rollouts(day, runs_for(day), 0, ((case.id, room) for room in self._rooms))
        self._safeguards = Safeguards(self._rollouts)
        # To play the day without the emergency, it is cancelled and not removed. It then stays in
        # view, so that radiology's work is the same with and without it.
        self._without = self._rollouts.standing.cancel(self._emergency)

    def places(self) -> tuple[Place, ...]:
        """Return the places, best first.

        Each position is offered at its soonest start, and also at a later start if that costs the
        others less. Where there are many places, only those that do well in the first runs are
        played in full.
        """
        if not (slots := self._slots()):
            return ()
        booked, costs, breaches = self._as_booked(slots)
        partial_places = [
            partial(
                Place,
                room=slot.room,
                position=slot.position,
                schedule=slot.schedule,
                start=int(booked.starts[number, self._column]),
                cost=float(costs[number]),
                breach=tuple(breaches[number].tolist()),
                clash=booked.worst_clash(number, -1) if breaches[number].any() else None,
                undoes=undone_choice(self._without, slot.schedule, self._chosen),
                has_deadline=self._emergency.case.deadline is not None,
            )
            for number, slot in enumerate(slots)
        ]
        racing, finished = list(range(len(slots))), list[Place]()
        rounds = _ROUNDS if len(slots) > _FEW_PLACES else {}
        # The last round plays all the runs, and no place goes on from it.
        for divisor, most in (rounds | {1: 0}).items():
            played = self._played([slots[n] for n in racing], self._rollouts.count // divisor)
            places = [
                partial_places[number](**figures, is_rough=divisor > 1)
                for number, figures in zip(racing, played, strict=True)
            ]
            order = _ranking(places)
            racing = [racing[n] for n in order[:most]]
            finished = [places[n] for n in order[most:]] + finished
        return tuple(sorted(finished, key=lambda place: (place.overrules_a_person, place.breach)))

    def _played(self, slots: list[_Slot], count: int) -> Iterator[dict[str, Any]]:
        """Play each slot in the first `count` runs, and yield the resulting `Place` fields."""
        rollouts, safeguards = self._rollouts, self._safeguards
        plans, prices = rollouts.plans([slot.schedule for slot in slots])
        runs = rollouts.runs(plans, 0, count)
        without, before = self._before
        # Comparing with the same runs without the emergency takes out the luck of a few runs.
        added = (rollouts.outcomes(runs.figures) - without[:count]).mean(axis=1)
        watched, baseline = safeguards.starts(runs.starts), safeguards.baseline(before[:count])
        names = np.array([op.id for op in safeguards.watched], object)
        starts, deadline = runs.starts[:, :, self._column], self._emergency.case.deadline
        is_late = starts > (NEVER if deadline is None else deadline)
        pinned_later = safeguards.pinned_later(watched, baseline)
        waiting_longer = safeguards.waiting_too_long(watched, baseline)
        fields = {
            "outcome": (without.mean() + added + prices).tolist(),
            "lateness": safeguards.lateness(watched).mean(axis=1).tolist(),
            "pinned_later": [tuple(names[mask]) for mask in pinned_later],
            "waiting_longer": [tuple(names[mask]) for mask in waiting_longer],
            "likely_start": np.quantile(starts, 0.5, axis=1, method="lower").tolist(),
            "missed_deadline": is_late.mean(axis=1).tolist(),
        }
        return (dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))

    def _slot(self, room: str, position: int, not_before: int) -> _Slot:
        start = max(not_before, soonest_start(self.day, self._emergency, room))
        schedule = self._rollouts.standing.put(self._emergency, room, position, start)
        return _Slot(room, position, schedule)

    def _slots(self) -> list[_Slot]:
        """Return each position's soonest slot, and its cheapest later slot if that is better.

        A later slot is better if it costs the others less and breaks the rules no more.
        """
        soonest = [
            self._slot(room, position, 0)
            for room in self._rooms
            for position in self._without.positions(self._emergency, room)
        ]
        booked, costs, breaches = self._as_booked(soonest)
        later = [
            (number, self._slot(room, position, int(booked.starts[number, self._column]) + delay))
            for number, (room, position, _) in enumerate(soonest)
            for delay in _DELAYS
        ]
        _, later_costs, later_breaches = self._as_booked([slot for _, slot in later])
        cheaper: dict[int, _Slot] = {}
        for (number, slot), cost, breach in zip(later, later_costs, later_breaches, strict=True):
            if cost < costs[number] - TIE and tuple(breach) <= tuple(breaches[number]):
                cheaper[number], costs[number] = slot, cost
        return [*soonest, *cheaper.values()]

    def _as_booked(self, slots: list[_Slot]) -> tuple[AsBooked, Floats, Ints]:
        """Play the slots with booked lengths, and return that with their costs and breaches.

        A slot's cost is what the others pay, and its breach is the minutes of broken rules. Both
        count only what is added to the day without the emergency.
        """
        booked = AsBooked(self._rollouts, [*(slot.schedule for slot in slots), self._without])
        without = booked.totals[-1] - self.day.hospital.day.cancellation_cost
        waiting = _cost_of_waiting(self.day, self._emergency, booked.starts[:-1, self._column])
        breaches = np.maximum(booked.breaches[:-1] - booked.breaches[-1], 0)
        return booked, booked.totals[:-1] - waiting - without, breaches

    @cached_property
    def _before(self) -> tuple[Floats, Ints]:
        """For each run, the outcome without the emergency, and the starts to compare a place with.

        The starts are those of the watched cases. The other cases start as they would without the
        emergency, and the emergency starts as it would if it were left where it is.
        """
        rollouts = self._rollouts
        runs = rollouts.runs(rollouts.plans([self._without])[0], 0, rollouts.count)
        is_unplaced = self._as_it_stands is self.day
        left = rollouts if is_unplaced else Rollouts(self._as_it_stands, rollouts.count, 0)
        starts = runs.starts[0]
        starts[:, self._column] = left.starts(left.standing)[:, self._column]
        return rollouts.outcomes(runs.figures[0]), self._safeguards.starts(starts)


def _ranking(places: list[Place]) -> list[int]:
    """Return the indices of the places, best first.

    Places are ranked by the rules that they break, then by deadlines, by a turn that a person chose
    and by long waits, and then by the expected outcome.
    """
    least_lateness = min(
        places, key=lambda p: (p.overrules_a_person, p.breach, p.lateness)
    ).lateness

    def rank(number: int) -> tuple[object, ...]:
        place = places[number]
        lateness = max(place.lateness, least_lateness + AS_LATE)
        safety = place.overrules_a_person, place.breach, lateness, bool(place.undoes)
        return *safety, bool(place.waiting_longer), round(place.outcome, 6), place.start, place.cost

    return sorted(range(len(places)), key=rank)


def _cost_of_waiting(day: Day, emergency: Operation, starts: Ints) -> Floats:
    """Return the weighted cost of the emergency's wait, for each of its `starts`."""
    total = np.zeros(len(starts))
    for stakeholder, cost in costs_of(day, StartCost):
        if cost.is_wait and (since := cost.since(emergency)) is not None:
            total += day.hospital.weight(stakeholder) * cost.penalties(starts - since)
    return total
