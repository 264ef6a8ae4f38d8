"""Finds every room and position that an emergency could take, and simulates the day with each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.advice.safeguards import Safeguards, undone_choice
from orlib.arrays import Floats, Ints
from orlib.model.case import Case
from orlib.model.change import soonest_start
from orlib.model.clock import duration
from orlib.model.day import Day, Operation, Phase
from orlib.model.schedule import Schedule
from orlib.model.view import with_case
from orlib.scoring.rule import Limit
from orlib.scoring.rules import RULES
from orlib.scoring.score import TIE
from orlib.scoring.stakeholder import StartCost
from orlib.scoring.stakeholders import costs_of
from orlib.scoring.violations import describe_miss, limits
from orlib.simulation.engine.records import NEVER, Draws
from orlib.simulation.played import AS_LATE, Load, totals_of
from orlib.simulation.rollouts import Rollouts, play_plans, runs_for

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
    figures are filled in by simulating the day many times. Times are minutes from midnight.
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
    undoes: str | None
    """A case whose turn a person chose, if this place alters that."""
    has_deadline: bool
    pinned_later: tuple[str, ...] = ()
    """The pinned cases that would start later."""
    lateness: float = 0
    """How badly the day's deadlines are missed on average. See `Safeguards.lateness`."""
    waiting_longer: tuple[str, ...] = ()
    """The emergencies, this one included, whose wait grows by more than is allowed."""
    outcome: float = 0
    likely_start: int = 0
    missed_deadline: float = 0
    """The chance that the emergency misses its deadline."""
    is_rough: bool = False
    """Whether it fell behind in the first runs, so that its figures come from those alone."""

    @cached_property
    def scored(self) -> ScheduleAfterChanges:
        """The scored schedule that would stand with the emergency here."""
        return ScheduleAfterChanges.after(self.schedule, [self.room])

    @property
    def overrules_a_person(self) -> bool:
        """Whether it delays a pinned case, or alters a chosen turn with no deadline to save."""
        return bool(self.pinned_later or (self.undoes and not self.has_deadline))

    @property
    def meets_rules(self) -> bool:
        """Whether it adds no broken rule and overrules nobody."""
        return not (any(self.breach) or self.overrules_a_person)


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
        self._column = list(day.by_id).index(case.id)
        self._rollouts = Rollouts(day, runs_for(day), 0, ((case.id, room) for room in self._rooms))
        self._safeguards = Safeguards(self._rollouts.tables)
        # To play the day without the emergency, it is cancelled and not removed. It then stays in
        # view, so that radiology's work is the same with and without it.
        self._without = self._rollouts.standing.cancel(self._emergency)

    def places(self) -> tuple[Place, ...]:
        """Return the places, best first.

        Each position is offered at its soonest start, and also at a later start if that costs the
        others less. Where there are many places, only those that do well in the first runs are
        played in full.
        """
        racing, finished = self._candidates(), list[Place]()
        if not racing:
            return ()
        rounds = _ROUNDS if len(racing) > _FEW_PLACES else {}
        # The last round plays all the runs, and no place goes on from it.
        for divisor, most in (rounds | {1: 0}).items():
            ranked = _ranked(list(self._played(racing, self._rollouts.count // divisor)))
            racing, finished = ranked[:most], ranked[most:] + finished
        return tuple(sorted(finished, key=lambda place: (place.overrules_a_person, place.breach)))

    def _candidates(self) -> list[Place]:
        """Return each position at its soonest start, and at its cheapest later one if better.

        A later start is better if it costs the others less and breaks the rules no more.
        """
        positions = partial(self._without.positions, self._emergency)
        slots = [(room, position, 0) for room in self._rooms for position in positions(room)]
        soonest = {(place.room, place.position): place for place in self._as_booked(slots)}
        slots = [(*key, soonest[key].start + delay) for key in soonest for delay in _DELAYS]
        cheaper: dict[tuple[str, int], Place] = {}
        for later in self._as_booked(slots):
            key = later.room, later.position
            cheapest = cheaper.get(key, soonest[key])
            if later.cost < cheapest.cost - TIE and later.breach <= soonest[key].breach:
                cheaper[key] = later
        return [*soonest.values(), *cheaper.values()]

    def _as_booked(self, slots: list[tuple[str, int, int]]) -> Iterator[Place]:
        """Yield the place for each room, position and earliest start, played with booked lengths.

        Its cost and its breach count only what is added to the day without the emergency.
        """
        day, op, standing = self.day, self._emergency, self._rollouts.standing
        schedules = [
            standing.put(op, room, position, max(start, soonest_start(day, op, room)))
            for room, position, start in slots
        ]
        booked = AsBooked(self._rollouts, [*schedules, self._without])
        without = booked.totals[-1] - day.hospital.day.cancellation_cost
        starts = booked.starts[:, self._column]
        costs = booked.totals - _cost_of_waiting(day, op, starts) - without
        breaches = np.maximum(booked.breaches - booked.breaches[-1], 0)
        for number, (room, position, _) in enumerate(slots):
            yield Place(
                room=room,
                position=position,
                schedule=schedules[number],
                start=int(starts[number]),
                cost=float(costs[number]),
                breach=tuple(breaches[number].tolist()),
                clash=booked.worst_clash(number, -1) if breaches[number].any() else None,
                undoes=undone_choice(self._without, schedules[number], day.choices.cases - {op.id}),
                has_deadline=op.case.deadline is not None,
            )

    def _played(self, places: list[Place], runs: int) -> Iterator[Place]:
        """Yield each place with its figures from the first `runs`."""
        outcomes, starts = self._rollouts.tried([place.schedule for place in places], runs)
        without, before = self._before
        # Comparing with the same runs without the emergency takes out the luck of a few runs.
        means = without.mean() + (outcomes - without[:runs]).mean(axis=1)
        pinned_later, waiting_longer = self._safeguards.harmed(starts, before)
        lateness = self._safeguards.lateness(starts).mean(axis=1)
        names = [op.id for op in self._safeguards.watched]
        own, deadline = starts[:, :, self._column], self._emergency.case.deadline
        likely = np.quantile(own, 0.5, axis=1, method="lower")
        missed = (own > (NEVER if deadline is None else deadline)).mean(axis=1)
        for number, place in enumerate(places):
            yield replace(
                place,
                pinned_later=tuple(compress(names, pinned_later[number])),
                waiting_longer=tuple(compress(names, waiting_longer[number])),
                lateness=float(lateness[number]),
                outcome=float(means[number]),
                likely_start=int(likely[number]),
                missed_deadline=float(missed[number]),
                is_rough=runs < self._rollouts.count,
            )

    @cached_property
    def _before(self) -> tuple[Floats, Ints]:
        """For each run, the outcome without the emergency, and the starts to compare a place with.

        The other cases start as they would without the emergency, and the emergency starts as it
        would if it were left where it is.
        """
        rollouts, is_unplaced = self._rollouts, self._as_it_stands is self.day
        (outcomes,), (starts,) = rollouts.tried([self._without])
        left = rollouts if is_unplaced else Rollouts(self._as_it_stands, rollouts.count, 0)
        starts[:, self._column] = left.starts(left.standing)[:, self._column]
        return outcomes, starts


def _ranked(places: list[Place]) -> list[Place]:
    """Return the places, best first.

    Places are ranked by the rules that they break, then by deadlines, by a turn that a person chose
    and by long waits, and then by the expected outcome.
    """
    *_, least_lateness = min((p.overrules_a_person, p.breach, p.lateness) for p in places)

    def rank(place: Place) -> tuple[object, ...]:
        lateness = max(place.lateness, least_lateness + AS_LATE)
        safety = place.overrules_a_person, place.breach, lateness, bool(place.undoes)
        return *safety, bool(place.waiting_longer), round(place.outcome, 6), place.start, place.cost

    return sorted(places, key=rank)


def _cost_of_waiting(day: Day, emergency: Operation, starts: Ints) -> Floats:
    """Return the weighted cost of the emergency's wait, for each of its `starts`."""
    total = np.zeros(len(starts))
    for stakeholder, cost in costs_of(day, StartCost):
        if cost.is_wait and (since := cost.since(emergency)) is not None:
            total += day.hospital.weight(stakeholder) * cost.penalties(starts - since)
    return total


class _Broken(NamedTuple):
    """A case's limit or a resource's capacity, with the minutes by which each plan breaks it."""

    rule: str
    name: str
    minutes: Ints
    limit: Limit | None = None


class AsBooked:
    """The starts, totals and broken rules of many plans, if every case takes its expected length.

    It gives what the scorer would, without making a schedule of each plan. Its arrays have a row
    for each plan.
    """

    def __init__(self, rollouts: Rollouts, plans: Sequence[Schedule]) -> None:
        """Play each schedule once with booked lengths and no delays."""
        day = self._day = rollouts.day
        self._tables = rollouts.tables
        self._column = rollouts.standing.rows
        draws = Draws.blank(1, len(day.operations), len(day.rooms))
        draws.cases["length"] = [op.length for op in day.operations]
        draws.cases["turnover"] = day.hospital.day.turnover
        decisions, _ = rollouts.plans(plans)
        runs = play_plans(self._tables.arrays, decisions, draws, True)
        self.slots, self.times = decisions["slot"], runs.times[:, 0]
        self.starts: Ints = self.times[:, :, Phase.START]
        self.totals = totals_of(day, runs.figures[:, 0])

        self._broken = [*self._late(), *self._overloaded(draws.cases["length"])]
        self.breaches = np.zeros((len(plans), 2), np.int64)
        """For each plan, the minutes past medical deadlines and those over all other limits."""
        for broken in self._broken:
            self.breaches[:, int(not RULES[broken.rule].is_medical)] += broken.minutes

    def worst_clash(self, plan: int, against: int) -> str:
        """Return a sentence on the rule that `plan` breaks by the most minutes more than `against`.

        Both are numbers of plans. A medical deadline comes before any other rule.
        """

        def severity(broken: _Broken) -> tuple[bool, int]:
            more = int(broken.minutes[plan] - broken.minutes[against])
            return more > 0 and RULES[broken.rule].is_medical, more

        worst = max(self._broken, key=severity)
        rule, name, minutes, limit = worst
        if limit is not None:
            start = int(self.starts[plan, self._column[name]])
            return describe_miss(limit, name, start, int(minutes[plan]))
        label, unit = RULES[rule].label_of(name), RULES[rule].unit
        fault = f"is a {unit} short" if unit else "is overbooked"
        return f"{label[0].upper()}{label[1:]} {fault} for {duration(severity(worst)[1])} more."

    def _late(self) -> Iterator[_Broken]:
        """Yield each latest time of each waiting case, with the minutes by which plans miss it.

        The engine starts no case too early, so the earliest times need no check.
        """
        for slot, op in enumerate(self._tables.operations):
            if op.state != "waiting":
                continue
            column, counted = self._column[op.id], dict[str, Ints]()
            is_there = (self.slots[:, column] == slot) & (self.starts[:, column] < NEVER)
            for rule, limit in limits(self._day, op):
                if limit.is_latest:
                    # Of one rule's limits on a case, only the one that it misses most counts.
                    past = is_there * (self.times[:, column, limit.phase] - limit.time)
                    so_far = counted.get(rule, np.zeros_like(past))
                    counted[rule] = np.maximum(past, so_far)
                    yield _Broken(rule, op.id, counted[rule] - so_far, limit)

    def _overloaded(self, lengths: Ints) -> Iterator[_Broken]:
        """Yield each resource that could be overbooked, with each plan's excess in case-minutes.

        An excess that the cases which have already started cause by themselves does not count.
        """
        tables = self._tables
        has_started = np.array([[op.started] for op in self._day.operations])
        facts = np.where(has_started, self.times, NEVER)
        users = np.bincount(tables.arrays.holds["resource"])
        for (rule, name), resource in tables.resources.items():
            least = min(RULES[rule].capacity(name, self._day).counts)
            if users[resource] > least and name not in tables.unnamed:
                load = Load.of(tables, rule, name, self.times, self.slots, lengths)
                times, spans = load.times[:, :-1], np.diff(load.times)
                excess = load.cases[:, :-1] - load.capacity.each(times)
                if spans[excess > 0].any():
                    started = Load.of(tables, rule, name, facts, self.slots, lengths).at(times)
                    excess = np.minimum(excess, load.cases[:, :-1] - started).clip(0)
                    yield _Broken(rule, name, (excess * spans).sum(axis=1).astype(np.int64))
