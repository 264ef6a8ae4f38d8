"""Every room and position that an emergency could take, each played to the end of the day."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from orlib.advice.safeguards import AS_LATE, Safeguards, undone_choice
from orlib.arrays import Floats, Ints
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.queues import Queues
from orlib.model.view import with_case
from orlib.results.placements import Place
from orlib.scoring.score import TIE
from orlib.scoring.stakeholder import StartCost
from orlib.scoring.stakeholders import costs_of
from orlib.simulation.as_booked import AsBooked
from orlib.simulation.engine.records import NEVER
from orlib.simulation.rollouts import Rollouts, runs_for

_HOLDS = (15, 30)
_FEW, _HEATS = 40, {16: 20, 4: 6}
"""Of more than a few places, 20 go on after a sixteenth of the runs, and 6 after a quarter."""


class _Slot(NamedTuple):
    room: str
    position: int
    """From 0."""
    changes: tuple[Change, ...]


class Placing:
    """The places for one emergency, whether or not it has a room so far."""

    def __init__(self, day: Day, case: Case) -> None:
        self._as_it_stands = day if case.id in day.by_id else with_case(day, case)
        self._rooms = [room for room in day.rooms if self._as_it_stands.may_take(room, case)]
        day = self._as_it_stands
        if case.listed_room is not None or case.announced is not None:
            unplaced = replace(case.standing_in(None), announced_start=None, pinned=False)
            day = with_case(day, unplaced)
        self.day = day
        """With the emergency taken out of its room."""
        self._emergency, self._chosen = day.by_id[case.id], day.choices.cases - {case.id}
        self._column, self._queues = list(day.by_id).index(case.id), Queues(day)
        self._rollouts = Rollouts(day, runs_for(day), 0, ((case.id, room) for room in self._rooms))
        self._safeguards = Safeguards(self._rollouts)
        # Cancelled, it stays in view, so that radiology's work is the same with and without it.
        self._without = (Change(case.id, self._emergency.room, None),)

    def places(self) -> tuple[Place, ...]:
        """Best first: each position's soonest start, and a later one that is cheaper for others.

        Where there are many, only those that do well in the first runs are played in full.
        """
        if not (slots := self._slots()):
            return ()
        booked, costs, breaches = self._as_booked(slots)
        as_booked = [
            partial(
                Place,
                room=slot.room,
                position=slot.position + 1,
                changes=slot.changes,
                start=int(booked.starts[number, self._column]),
                cost=float(costs[number]),
                breach=tuple(breaches[number].tolist()),
                clash=booked.worst_clash(number, -1) if breaches[number].any() else None,
                undoes=undone_choice(self.day, slot.changes, self._chosen),
            )
            for number, slot in enumerate(slots)
        ]
        racing, out = list(range(len(slots))), list[Place]()
        heats = _HEATS if len(slots) > _FEW else {}
        for part, most in (heats | {1: 0}).items():
            played = self._played([slots[n] for n in racing], self._rollouts.count // part)
            found = [
                as_booked[number](**figures, is_rough=part > 1)
                for number, figures in zip(racing, played, strict=True)
            ]
            order = _ranking(found)
            racing, out = [racing[n] for n in order[:most]], [found[n] for n in order[most:]] + out
        return tuple(sorted(out, key=lambda place: (place.overrules_a_person, place.breach)))

    def _played(self, slots: list[_Slot], count: int) -> Iterator[dict[str, Any]]:
        """The fields of each `Place` that come from playing it so many times."""
        rollouts, safeguards = self._rollouts, self._safeguards
        plans, prices = rollouts.plans([slot.changes for slot in slots])
        runs, (without, before) = rollouts.runs(plans, 0, count), self._before
        # The luck of a few runs is taken out by setting them against the same runs without it.
        more = (rollouts.outcomes(runs.figures) - without[:count]).mean(axis=1)
        watched, baseline = safeguards.starts(runs.starts), safeguards.baseline(before[:count])
        names = np.array([op.id for op in safeguards.watched], object)
        starts, deadline = runs.starts[:, :, self._column], self._emergency.case.deadline
        fields = {
            "outcome": (without.mean() + more + prices).tolist(),
            "lateness": safeguards.lateness(watched).mean(axis=1).tolist(),
            "pinned_later": [tuple(names[n]) for n in safeguards.pinned_later(watched, baseline)],
            "waiting_longer": [
                tuple(names[n]) for n in safeguards.waiting_too_long(watched, baseline)
            ],
            "likely_start": np.quantile(starts, 0.5, axis=1, method="lower").tolist(),
            "missed_deadline": (starts > (NEVER if deadline is None else deadline))
            .mean(1)
            .tolist(),
        }
        return (dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))

    def _slot(self, room: str, position: int, not_before: int) -> _Slot | None:
        if (found := self._queues.put(self._emergency, room, position, not_before)) is None:
            return None
        changes = sorted(found.values(), key=lambda change: change.case != self._emergency.id)
        return _Slot(room, position, tuple(changes))

    def _slots(self) -> list[_Slot]:
        soonest = [
            slot
            for room in self._rooms
            for position in range(len(self._queues.others(room, self._emergency)) + 1)
            if (slot := self._slot(room, position, 0))
        ]
        booked, costs, breaches = self._as_booked(soonest)
        later = [
            (number, held)
            for number, (room, position, _) in enumerate(soonest)
            for hold in _HOLDS
            if (held := self._slot(room, position, int(booked.starts[number, self._column]) + hold))
        ]
        _, later_costs, later_breaches = self._as_booked([slot for _, slot in later])
        cheaper: dict[int, _Slot] = {}
        for (number, slot), cost, breach in zip(later, later_costs, later_breaches, strict=True):
            if cost < costs[number] - TIE and tuple(breach) <= tuple(breaches[number]):
                cheaper[number], costs[number] = slot, cost
        return [*soonest, *cheaper.values()]

    def _as_booked(self, slots: list[_Slot]) -> tuple[AsBooked, Floats, Ints]:
        """With what each slot costs the others and breaks, against the day without the case."""
        booked = AsBooked(self._rollouts, [*(slot.changes for slot in slots), self._without])
        without = booked.totals[-1] - self.day.hospital.day.cancellation_cost
        waiting = _cost_of_waiting(self.day, self._emergency, booked.starts[:-1, self._column])
        breaches = np.maximum(booked.breaches[:-1] - booked.breaches[-1], 0)
        return booked, booked.totals[:-1] - waiting - without, breaches

    @cached_property
    def _before(self) -> tuple[Floats, Ints]:
        """For each run, the outcome without the emergency, and the starts to hold a place against.

        The others' are as they would be without the emergency, and its own is as it stands.
        """
        rollouts = self._rollouts
        runs = rollouts.runs(rollouts.plans([self._without])[0], 0, rollouts.count)
        is_unplaced = self._as_it_stands is self.day
        standing = rollouts if is_unplaced else Rollouts(self._as_it_stands, rollouts.count, 0)
        starts = runs.starts[0]
        starts[:, self._column] = standing.starts(())[:, self._column]
        return rollouts.outcomes(runs.figures[0]), self._safeguards.starts(starts)


def _ranking(places: list[Place]) -> list[int]:
    """Within the rules first; then by deadlines and long waits; then by the outcome to expect."""
    least = min(places, key=lambda p: (p.overrules_a_person, p.breach, p.lateness)).lateness

    def rank(number: int) -> tuple[object, ...]:
        place = places[number]
        lateness = max(place.lateness, least + AS_LATE)
        safety = place.overrules_a_person, place.breach, lateness, bool(place.waiting_longer)
        return *safety, round(place.outcome, 6), place.start, place.cost

    return sorted(range(len(places)), key=rank)


def _cost_of_waiting(day: Day, emergency: Operation, starts: Ints) -> Floats:
    total = np.zeros(len(starts))
    for who, cost in costs_of(day, StartCost):
        if cost.is_wait and (since := cost.since(emergency)) is not None:
            total += day.hospital.weight(who) * cost.penalties(starts - since)
    return total
