"""The harms that advice, placing and the built-in policies must avoid, whatever the prices are."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.names import folded
from orlib.model.schedule import Schedule
from orlib.simulation.played import AS_LATE, capped, lateness_of
from orlib.simulation.rollouts import Rollouts
from orlib.simulation.tables import DayTables

CLEARLY_LESS_LATE = 5
"""A change clearly saves a deadline if the mean lateness falls by this much."""
A_MINUTE_LATE = 10
"""The price of a minute of lateness, in outcome, when ways to save a deadline are compared."""
_AS_SOON, _AS_SOON_FOR_A_DEADLINE = 1, 3
"""The minutes by which a pinned case may start later, since any change adds a little noise.

A deadline must not be lost for what happens to a pinned case in a few unlikely runs.
"""
_RUNS_FOR_A_POLICY = 128


class Safeguards:
    """The checks that a plan, which is a schedule, does no harm to the watched cases.

    The watched cases are the waiting emergencies and the waiting cases with a deadline or a pin.
    `starts` has every case's start by plan, run and case, or by run and case for one plan. `before`
    has the starts of the one plan that they are compared with, in at least as many runs.
    """

    def __init__(self, tables: DayTables) -> None:
        """Pick out the watched cases of a simulated day."""
        day = self._day = tables.day
        self._columns = [index for index, op in enumerate(day.operations) if _is_watched(op)]
        self.watched = [day.operations[index] for index in self._columns]
        self._deadlines = tables.arrays.slots["deadline"][self._columns]
        self._is_pinned: Bools = np.array([op.pin is not None for op in self.watched], bool)
        self._is_emergency: Bools = np.array([op.case.emergency for op in self.watched], bool)

    def _watched(self, starts: Ints) -> Ints:
        return capped(self._day, starts[..., self._columns])

    def lateness(self, starts: Ints) -> Floats:
        """Return the lateness of each plan and run: the sum over the watched cases."""
        lateness: Floats = lateness_of(self._watched(starts), self._deadlines).sum(axis=-1)
        return lateness

    def at_risk(self, starts: Ints) -> list[Operation]:
        """Return the cases whose deadline is worth saving in one plan's runs, worst first."""
        lateness = lateness_of(self._watched(starts), self._deadlines).mean(axis=0)
        return [self.watched[n] for n in np.argsort(-lateness) if lateness[n] >= CLEARLY_LESS_LATE]

    def saved(self, starts: Ints, before: Ints) -> Floats:
        """Return by how much each plan lowers the mean lateness."""
        old, new = self.lateness(before[: starts.shape[-2]]), self.lateness(starts)
        saved: Floats = (old - new).mean(axis=-1)
        return saved

    def _later_by(self, starts: Ints, before: Ints) -> Floats:
        """Return the minutes by which each watched case starts later.

        The worse of the mean and the median counts, since people are shown both.
        """
        old, new = self._watched(before[: starts.shape[-2]]), self._watched(starts)
        means = new.mean(axis=-2) - old.mean(axis=0)
        later_by: Floats = np.maximum(means, np.median(new, axis=-2) - np.median(old, axis=0))
        return later_by

    def harmed(self, starts: Ints, before: Ints) -> tuple[Bools, Bools]:
        """Return which pinned cases start later, and which emergencies wait too much longer.

        Both are by plan and watched case.
        """
        later_by = self._later_by(starts, before)
        is_too_long = later_by > self._day.hospital.emergencies.max_extra_wait
        return self._is_pinned & (later_by > _AS_SOON), self._is_emergency & is_too_long

    def keeps_pins(self, starts: Ints, before: Ints) -> Bools:
        """Return whether each plan delays the pinned cases no more than a deadline is worth."""
        is_later = self._later_by(starts, before) > _AS_SOON_FOR_A_DEADLINE
        return np.logical_not((self._is_pinned & is_later).any(axis=-1))

    def saves(self, starts: Ints, before: Ints) -> Bools:
        """Return whether each plan clearly saves a deadline, and may be advised for that."""
        return (self.saved(starts, before) >= CLEARLY_LESS_LATE) & self.keeps_pins(starts, before)

    def allows(self, starts: Ints, before: Ints) -> Bools:
        """Return whether each plan may be advised, given that it saves no deadline.

        It must not delay a pinned case, add too much to an emergency's wait, or add lateness.
        """
        is_harmful = np.any(self.harmed(starts, before), axis=(0, -1))
        return np.where(is_harmful, False, self.saved(starts, before) >= -AS_LATE)

    def is_safe(self, starts: Ints, before: Ints) -> bool:
        """Return whether one plan may be advised, because it saves a deadline or does no harm."""
        return bool(self.saves(starts, before) or self.allows(starts, before))


def _is_watched(op: Operation) -> bool:
    """Return whether a case is still waiting and is an emergency, has a deadline or is pinned."""
    matters = op.case.emergency or op.case.deadline is not None or op.pin is not None
    return op.state == "waiting" and matters


def does_such_work(day: Day, room: str, op: Operation) -> bool:
    """Return whether an elective may go to a room, which needs a list of its specialty today."""
    listed = {folded(other.case.specialty or "") for other in day.by_room[room]}
    is_bound = op.is_placed and op.case.specialty and not op.case.emergency
    has_such_a_list = folded(op.case.specialty or "") in listed
    return day.may_take(room, op.case) and (has_such_a_list or not is_bound)


def undone_choice(before: Schedule, after: Schedule, chosen: Collection[str]) -> str | None:
    """Return the first `chosen` case whose room, time or turn differs in two schedules, if any.

    A case may move up because one ahead of it has gone to another room.
    """
    for op in (after.day.by_id[case] for case in sorted(chosen) if case in after.day.by_id):
        if op.id in after.named:
            return op.id
        if op.state == "waiting" and before.queue(op.room) != after.queue(op.room):
            old, new = before.order(op.room), after.order(op.room)
            if {*old[: old.index(op.id)]} & {*new} != {*new[: new.index(op.id)]}:
                return op.id
    return None


def within_safeguards(day: Day, changes: list[Change], seed: int) -> list[Change]:
    """Return a policy's changes, leaving out those of any room where they would do harm.

    This is for the policies that do not simulate the day themselves.
    """
    if not changes or not any(map(_is_watched, day.operations)):
        return changes
    rollouts = Rollouts(day, _RUNS_FOR_A_POLICY, seed, ((c.case, c.room) for c in changes))
    safeguards, before = Safeguards(rollouts.tables), rollouts.starts(rollouts.standing)

    def is_safe(tried: list[Change]) -> bool:
        return safeguards.is_safe(rollouts.starts(rollouts.standing.after(tried)), before)

    if is_safe(changes):
        return changes
    kept: list[Change] = []
    for room in dict.fromkeys(change.room for change in changes):
        with_this_room = kept + [change for change in changes if change.room == room]
        kept = with_this_room if is_safe(with_this_room) else kept
    return kept
