"""The harms that advice, placing and the built-in policies must avoid, whatever the prices are."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.change import Change
from orlib.model.day import Day, Operation, Refusal
from orlib.model.names import folded
from orlib.model.schedule import Schedule
from orlib.model.surgeons import UnnamedSurgeons
from orlib.simulation.lateness import AS_LATE, lateness_of, start_if_cancelled
from orlib.simulation.rollouts import Rollouts

CLEARLY_LESS_LATE = 5
"""A change clearly saves a deadline if the mean lateness falls by this much."""
A_MINUTE_LATE = 10
"""The price of a minute of lateness, in outcome, when ways to save a deadline are compared."""
_AS_SOON, _AS_SOON_FOR_A_DEADLINE = 1, 3
"""The minutes by which a pinned case may start later, since any change adds a little noise.

A deadline must not be lost for what happens to a pinned case in a few unlikely runs.
"""
_MOST_MOVES = 2
"""How often a patient's room may change, unless a deadline is at stake."""
_RUNS_FOR_A_POLICY = 128


class Baseline(NamedTuple):
    """The lateness and the starts that a plan is compared with."""

    lateness: float
    means: Floats
    """The mean start of each watched case."""
    medians: Floats
    """The median start of each watched case."""


class Safeguards:
    """The checks that a plan, which is a schedule, does no harm to the watched cases.

    The watched cases are the waiting emergencies and the waiting cases with a deadline or a pin.
    Arrays of starts have the shape (plans, runs, watched cases), or (runs, watched cases) for one
    plan.
    """

    def __init__(self, rollouts: Rollouts) -> None:
        """Pick out the watched cases of the day that `rollouts` simulates."""
        day = rollouts.day
        self.columns = [index for index, op in enumerate(day.operations) if _is_watched(op)]
        self.watched = [day.operations[index] for index in self.columns]
        self._deadlines = rollouts.tables.arrays.slots["deadline"][self.columns]
        self._is_pinned: Bools = np.array([op.pin is not None for op in self.watched], bool)
        self._is_emergency: Bools = np.array([op.case.emergency for op in self.watched], bool)
        self._extra_wait = day.hospital.emergencies.max_extra_wait
        self._start_if_cancelled = start_if_cancelled(day)

    def starts(self, of_all_cases: Ints) -> Ints:
        """Return the watched cases' starts. A case that is cancelled starts two days from now."""
        return np.minimum(of_all_cases[..., self.columns], self._start_if_cancelled)

    def lateness(self, starts: Ints) -> Floats:
        """Return the lateness of each plan and run: the sum over the watched cases."""
        lateness: Floats = lateness_of(starts, self._deadlines).sum(axis=-1)
        return lateness

    def at_risk(self, starts: Ints) -> list[Operation]:
        """Return the cases whose deadline is worth saving in one plan's runs, worst first."""
        lateness = lateness_of(starts, self._deadlines).mean(axis=0)
        return [self.watched[n] for n in np.argsort(-lateness) if lateness[n] >= CLEARLY_LESS_LATE]

    def baseline(self, starts: Ints) -> Baseline:
        """Return the baseline that the runs of one plan give."""
        lateness = float(self.lateness(starts).mean())
        return Baseline(lateness, starts.mean(axis=0), np.median(starts, axis=0))

    def pinned_later(self, starts: Ints, baseline: Baseline, is_saving: bool = False) -> Bools:
        """Return, by plan and watched case, whether a pinned case starts later than it did."""
        minutes = _AS_SOON_FOR_A_DEADLINE if is_saving else _AS_SOON
        return self._is_pinned & self._is_later(starts, baseline, minutes)

    def waiting_too_long(self, starts: Ints, baseline: Baseline) -> Bools:
        """Return, by plan and watched case, whether an emergency's wait grows by too much."""
        return self._is_emergency & self._is_later(starts, baseline, self._extra_wait)

    def allows(self, starts: Ints, baseline: Baseline) -> Bools:
        """Return whether each plan may be advised, given that it saves no deadline.

        It must not delay a pinned case, add too much to an emergency's wait, or add lateness.
        """
        harmed = self.pinned_later(starts, baseline) | self.waiting_too_long(starts, baseline)
        is_in_time = self.lateness(starts).mean(axis=-1) <= baseline.lateness + AS_LATE
        allowed: Bools = is_in_time & ~harmed.any(axis=-1)
        return allowed

    @staticmethod
    def _is_later(starts: Ints, baseline: Baseline, minutes: int) -> Bools:
        """Return whether each case starts more than `minutes` later than in the baseline.

        Either the mean or the median is enough, since people are shown both.
        """
        means, medians = starts.mean(axis=-2), np.median(starts, axis=-2)
        is_later: Bools = np.maximum(means - baseline.means, medians - baseline.medians) > minutes
        return is_later


def _is_watched(op: Operation) -> bool:
    """Return whether a case is still waiting and is an emergency, has a deadline or is pinned."""
    matters = op.case.emergency or op.case.deadline is not None or op.pin is not None
    return op.state == "waiting" and matters


def times_moved(day: Day, op: Operation) -> int:
    """Return how often a case has changed rooms. Being given a first room is not a move."""
    return sum(room in day.rooms for room in op.case.earlier_rooms)


def may_move_again(day: Day, op: Operation) -> bool:
    """Return whether a case has changed rooms fewer than `_MOST_MOVES` times."""
    return times_moved(day, op) < _MOST_MOVES


def does_such_work(day: Day, room: str, op: Operation) -> bool:
    """Return whether an elective may go to a room, which needs a list of its specialty today."""
    listed = {folded(other.case.specialty or "") for other in day.by_room[room]}
    is_bound = op.is_placed and op.case.specialty and not op.case.emergency
    return day.may_take(room, op.case) and (
        not is_bound or folded(op.case.specialty or "") in listed
    )


def surgeon_free_from(day: Day, op: Operation) -> int:
    """Return the soonest start in another room that leaves an unnamed surgeon in one place.

    The next patient can be put to sleep while the last one wakes.
    """
    elsewhere = UnnamedSurgeons(day.by_room[op.room]).others(op)
    return max(((o.standing or 0) + o.length - op.induction for o in elsewhere), default=0)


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


def repeats(refusal: Refusal, case: str, schedule: Schedule) -> bool:
    """Return whether a schedule, which was tried for `case`, does what a person has refused."""
    if case == refusal.case:
        return case in schedule.named and schedule.named[case] == refusal.room
    # Putting one case behind another is the same as putting the other ahead.
    return case in refusal.passes and refusal.case in schedule.passed(schedule.day.by_id[case])


def within_safeguards(day: Day, changes: list[Change], seed: int) -> list[Change]:
    """Return a policy's changes, leaving out those of any room where they would do harm.

    This is for the policies that do not simulate the day themselves.
    """
    if not changes or not any(map(_is_watched, day.operations)):
        return changes
    rollouts = Rollouts(day, _RUNS_FOR_A_POLICY, seed, ((c.case, c.room) for c in changes))
    safeguards = Safeguards(rollouts)
    baseline = safeguards.baseline(safeguards.starts(rollouts.starts(rollouts.standing)))

    def is_safe(tried: list[Change]) -> bool:
        starts = safeguards.starts(rollouts.starts(rollouts.standing.after(tried)))
        if safeguards.lateness(starts).mean() <= baseline.lateness - CLEARLY_LESS_LATE:
            return not safeguards.pinned_later(starts, baseline, is_saving=True).any()
        return bool(safeguards.allows(starts, baseline))

    if is_safe(changes):
        return changes
    kept: list[Change] = []
    for room in dict.fromkeys(change.room for change in changes):
        with_this_room = kept + [change for change in changes if change.room == room]
        kept = with_this_room if is_safe(with_this_room) else kept
    return kept
