"""The scorer's sums for many played afternoons at once. A test holds the two together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from orlib.model.curve import Roster
from orlib.model.day import Day
from orlib.scoring.resources import PERIOD
from orlib.search.tasks import Bools, Floats, Ints
from orlib.simulation.afternoons import Afternoons
from orlib.simulation.floor import NEVER


@dataclass(frozen=True)
class Load:
    """One resource in each run: from each time to the next, how many hold it and how many may."""

    times: Ints
    cases: Ints
    capacity: Floats

    @classmethod
    def of(cls, begins: Ints, ends: Ints, capacity: Roster, mark: int | None = None) -> Load:
        marks = np.tile(np.array([*capacity.times[1:], *[mark or 0]], int), (len(begins), 1))
        # The last two bits say what happens, so that one plain sort orders everything.
        events = np.sort(np.hstack([begins * 4 + 2, ends * 4, marks * 4 + 1]), axis=1)
        times = events >> 2
        return cls(times, ((events & 3) - 1).cumsum(axis=1)[:, :-1], capacity.each(times[:, :-1]))

    @property
    def minutes(self) -> Ints:
        return np.diff(self.times, axis=1)

    def overloads(self) -> Ints:
        """The number of unbroken stretches over capacity."""
        over = (self.cases > self.capacity) & (self.minutes > 0)
        until = np.maximum.accumulate(np.where(over, self.times[:, 1:], -NEVER), axis=1)
        over[:, 1:] &= self.times[:, 1:-1] > until[:, :-1]
        counts: Ints = over.sum(axis=1)
        return counts


@dataclass(frozen=True)
class Outcomes:
    afternoons: Afternoons
    starts: Ints
    lengths: Ints

    @property
    def day(self) -> Day:
        return self.afternoons.day

    def _each(self, name: str, missing: int = 0) -> Any:
        values = (getattr(op.case, name) for op in self.day.operations)
        return np.array([missing if value is None else value for value in values], int)

    @cached_property
    def held(self) -> Bools:
        return self.starts < NEVER

    @cached_property
    def ends(self) -> Ints:
        return self.starts + self.lengths * self.held

    @cached_property
    def holding(self) -> Load:
        unit = self.day.hospital.holding
        stay = self._each("holding_stay", unit.stay) * self.held
        return Load.of(self.starts - stay, self.starts, unit.capacity, unit.penalty_from)

    @cached_property
    def recovery(self) -> Load:
        unit, own = self.day.hospital.recovery, self._each("recovery_stay", -1)
        stay = np.where(own < 0, np.maximum(unit.min_stay, (self.lengths + 1) // 2), own)
        return Load.of(self.ends, self.ends + stay * self.held, unit.capacity)

    def _loads(self, rule: str) -> Iterator[Load]:
        claims = self.afternoons.claims[rule]
        for resource, capacity in enumerate(claims.capacities):
            cases = np.flatnonzero(claims.resource == resource)
            starts, held = self.starts[:, cases, None], self.held[:, cases, None]
            spans = claims.spans(cases, self.lengths[:, cases])
            begins, ends = ((starts + edge * held).reshape(len(starts), -1) for edge in spans)
            yield Load.of(begins, ends, capacity)

    @cached_property
    def overtime(self) -> Ints:
        """Minutes, with a column per room."""
        day, room = self.day, self.afternoons.room
        closes = np.array([hours.close for hours in day.rooms.values()], int)
        past_close = np.maximum(self.ends - closes[room], 0) * self.held
        busy = day.hospital.assistants.overtime == "busy"
        minutes = np.minimum(past_close, self.lengths) if busy else past_close
        overtime = np.zeros((len(self.starts), len(closes)), np.int64)
        for case, own in enumerate(room):
            (np.add if busy else np.maximum)(
                overtime[:, own], minutes[:, case], out=overtime[:, own]
            )
        return overtime

    @cached_property
    def missed_deadlines(self) -> Bools:
        waiting = np.array([not op.started for op in self.day.operations], bool)
        missed: Bools = (self.starts > self._each("deadline", NEVER)) & self.held & waiting
        return missed

    @cached_property
    def waits(self) -> Ints:
        """Of the emergencies that have an arrival; 0 for other cases."""
        counts = self.held & (self._each("emergency") > 0) & (self._each("arrival", NEVER) < NEVER)
        waits: Ints = (self.starts - self._each("arrival")) * counts
        return waits

    @cached_property
    def overloads(self) -> Ints:
        """Stretches over any capacity, those of the past too."""
        staff = (load for rule in self.afternoons.claims for load in self._loads(rule))
        counts = [load.overloads() for load in (self.holding, self.recovery, *staff)]
        return sum(counts[1:], counts[0])

    @cached_property
    def totals(self) -> Floats:
        hospital = self.day.hospital
        counted = self.holding.times[:, :-1] >= (hospital.holding.penalty_from or -NEVER)
        holding = hospital.holding.penalty.each(self.holding.cases) * self.holding.minutes * counted
        recovery = hospital.recovery.penalty.each(self.recovery.cases) * self.recovery.minutes
        penalties = {
            "holding": holding.sum(axis=1) / PERIOD,
            "recovery": recovery.sum(axis=1) / PERIOD,
            "assistants": hospital.assistants.penalty.each(self.overtime).sum(axis=1),
            "radiology": self._radiology(),
            "pathology": self._pathology(),
            **({} if self.day.at == "plan" else self._promises()),
        }
        totals: Floats = hospital.day.cancellation_cost * (~self.held).sum(axis=1) + 0.0
        return sum((hospital.weight(who) * p for who, p in penalties.items()), totals)

    def _promises(self) -> dict[str, Floats]:
        hospital, planned = self.day.hospital, self._each("planned", NEVER)
        shift = (self.starts - planned) * (self.held & (planned < NEVER))
        curves = hospital.patient
        patient = curves.later.each(shift) + curves.earlier.each(-shift)
        swaps = np.zeros(len(shift))
        for room in range(len(self.day.rooms)):
            electives = np.flatnonzero((self.afternoons.room == room) & (planned < NEVER))
            for first, second in permutations(electives, 2):
                if planned[first] < planned[second]:
                    swaps += (self.starts[:, second] < self.starts[:, first]) & self.held[:, first]
        return {
            "patient": (patient + curves.emergency_wait.each(self.waits)).sum(axis=1),
            "ward": hospital.ward.penalty.each(np.abs(shift)).sum(axis=1),
            "logistics": hospital.logistics.swap_cost * swaps,
        }

    def _before_reversal(self, cases: Bools) -> Ints:
        reversal = self._each("reversal", self.day.hospital.day.reversal)
        minutes: Ints = np.maximum(self.lengths[:, cases] - reversal[cases], 0)
        return minutes

    def _radiology(self) -> Floats:
        settings, opening = self.day.hospital.radiology, self.day.first_open
        for load in self._loads("radiology"):
            # As many are present as are needed then or at any later time.
            needed = np.minimum(load.cases, settings.radiologists) * (load.minutes > 0)
            present = np.maximum.accumulate(needed[:, ::-1], axis=1)[:, ::-1]
            minutes = (present * np.diff(np.maximum(load.times, opening), axis=1)).sum(axis=1)
            work = self._before_reversal(self._each("xray") > 0).sum(axis=1) + PERIOD
            breaks = settings.radiologists * settings.break_minutes
            return settings.penalty.each(100 * (minutes - breaks) / work)
        return np.zeros(len(self.starts))

    def _pathology(self) -> Floats:
        settings, tissue = self.day.hospital.pathology, self._each("tissue") > 0
        arrivals = self.starts[:, tissue] + self._before_reversal(tissue)
        late = (arrivals > settings.close) & self.held[:, tissue]
        latest = ((arrivals - settings.close + settings.examination) * late).max(axis=1, initial=0)
        return settings.penalty.each(np.maximum(latest, late.sum(axis=1) * settings.examination))
