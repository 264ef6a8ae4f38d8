"""Every room and position that an emergency could take, each played to the end of the day."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orlib.advice.safeguards import Baseline, Safeguards, undone_choice
from orlib.advice.search import runs_for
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
from orlib.simulation.rollouts import Rollouts

_HOLDS = (15, 30)


class _Slot(NamedTuple):
    room: str
    position: int
    """From 0."""
    changes: tuple[Change, ...]


class Placing:
    """The places for one emergency, whether or not it has a room so far."""

    def __init__(self, day: Day, case: Case, chosen: Collection[str]) -> None:
        """A person has `chosen` the room and turn of some cases."""
        self._as_it_stands = day if case.id in day.by_id else with_case(day, case)
        self._rooms = [room for room in day.rooms if self._as_it_stands.may_take(room, case)]
        unplaced = replace(case.standing_in(None), announced_start=None, pinned=False)
        self.day = day = with_case(day, unplaced)
        """With the emergency taken out of its room."""
        self._emergency, self._chosen = day.by_id[case.id], set(chosen) - {case.id}
        self._column, self._queues = list(day.by_id).index(case.id), Queues(day)
        self._rollouts = Rollouts(day, runs_for(day), 0, ((case.id, room) for room in self._rooms))
        # Cancelled, it stays in view, so that radiology's work is the same with and without it.
        self._without = (Change(case.id, self._emergency.room, None),)

    def places(self) -> Iterator[Place]:
        """For each position its soonest start, and a later one where that is cheaper for others."""
        if not (slots := self._slots()):
            return
        booked, costs, breaches = self._as_booked(slots)
        rollouts, safeguards = self._rollouts, Safeguards(self._rollouts)
        plans, prices = rollouts.plans([*(slot.changes for slot in slots), self._without])
        runs = rollouts.runs(plans, 0, rollouts.count)
        outcomes = rollouts.outcomes(runs.figures).mean(axis=1) + prices
        watched, starts = safeguards.starts(runs.starts[:-1]), runs.starts[:-1, :, self._column]
        baseline = self._baseline(safeguards, runs.starts[-1])
        lateness = safeguards.lateness(watched).mean(axis=1)
        extra_lateness = safeguards.beyond_the_least(lateness).tolist()
        pinned_later = safeguards.pinned_later(watched, baseline)
        too_long = safeguards.waiting_too_long(watched, baseline)
        likely = np.quantile(starts, 0.5, axis=1, method="lower").tolist()
        deadline = self._emergency.case.deadline
        missed = np.mean(starts > (np.inf if deadline is None else deadline), axis=1).tolist()
        names = np.array([op.id for op in safeguards.watched], object)
        for number, slot in enumerate(slots):
            yield Place(
                room=slot.room,
                position=slot.position + 1,
                changes=slot.changes,
                start=int(booked.starts[number, self._column]),
                cost=float(costs[number]),
                breach=tuple(breaches[number].tolist()),
                clash=booked.worst_clash(number, -1) if breaches[number].any() else None,
                pinned_later=tuple(names[pinned_later[number]]),
                undoes=undone_choice(self.day, slot.changes, self._chosen),
                lateness=extra_lateness[number],
                waiting_longer=tuple(names[too_long[number]]),
                outcome=float(outcomes[number]),
                likely_start=likely[number],
                missed_deadline=missed[number],
            )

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

    def _baseline(self, safeguards: Safeguards, without: Ints) -> Baseline:
        """The others as they would go without the emergency, and itself as it stands."""
        standing = Rollouts(self._as_it_stands, self._rollouts.count, 0).starts(())
        starts = without.copy()
        starts[:, self._column] = standing[:, self._column]
        return safeguards.baseline(safeguards.starts(starts))


def _cost_of_waiting(day: Day, emergency: Operation, starts: Ints) -> Floats:
    total = np.zeros(len(starts))
    for who, cost in costs_of(day, StartCost):
        if cost.is_wait and (since := cost.since(emergency)) is not None:
            total += day.hospital.weight(who) * cost.penalties(starts - since)
    return total
