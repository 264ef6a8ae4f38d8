"""What happens to people under one set of changes and under another, in minutes and chances."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from orlib.model.day import Operation, Phase
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import costs_of
from orlib.scoring.violations import limits, reason_for
from orlib.simulation.played import AS_LATE, Played


class Measure(StrEnum):
    """Something that a change can make better or worse. Less of it is always better.

    Each has the `least` difference that counts as an effect, the minutes of waiting that one unit
    of it is `worth` when effects are ordered by size, and the `words` for a harm. Those with a
    `least` of over 1 are mean minutes, `COST` is in the total's points, and the rest are chances.
    """

    DEADLINE = "deadline", 0.005, 120, "{who}'s chance of starting too late {changes}: {about}"
    OVERDUE = "overdue", 3, 1, "{who} starts {by} {further} past its deadline"
    CANCELLED = "cancelled", 0.01, 1440, "{who}'s chance of being cancelled {changes}"
    LIMIT = "limit", 0.01, 120, "{who}'s chance of running too late {changes}: {about}"
    WAIT = "wait", 3, 1, "{who} waits {by} {longer}"
    OVERTIME = "overtime", 3, 1, "{who:room} has {by} {more} overtime"
    LATE = "late", 5, 1, "{who} starts {by} {later}"
    BEHIND_PLAN = "behind plan", 5, 1, "{who} waits {by} {longer} past the planned start"
    POSTPONED = "postponed", 5, 1, "{who} is postponed by {by}"
    EARLY = "early", 5, 0.5, "{who} starts {by} {further} ahead of plan"
    CROWDING = "crowding", 3, 0.5, "{who} is crowded for {by} {longer}"
    HELD = "held", 3, 1, "patients are held in rooms for {by} {longer}"
    COST = "cost", 0.005, 1, "the cost {rises} for {who}"

    least: float
    worth: float
    words: str

    def __new__(cls, name: str, least: float, worth: float, words: str) -> Measure:
        """Make a measure that is equal to its name."""
        measure = str.__new__(cls, name)
        measure._value_, measure.least, measure.worth, measure.words = name, least, worth, words
        return measure


Key = tuple[Measure, str, str]
"""An effect's `measure`, `who` and `about`."""
OF_DEADLINES = (Measure.DEADLINE, Measure.OVERDUE)
"""The measures that concern a medical deadline."""
_LEAST_SHIFT = 10
"""A patient is named if their start changes by at least this many minutes."""


@dataclass(frozen=True, slots=True)
class Effect:
    """One measure that some changes make better or worse. Of every measure, less is better."""

    measure: Measure
    who: str
    """A case, a room, a resource or a stakeholder."""
    about: str
    """For a limit on a case's time, the reason for that limit. Otherwise it is empty."""
    before: float
    after: float

    @property
    def key(self) -> Key:
        """What the effect is about, which is its key in `measures`."""
        return self.measure, self.who, self.about

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """A sort key that puts deadlines first, then the greatest effects, and last the costs."""
        size = abs(self.after - self.before) * self.measure.worth
        return self.measure not in OF_DEADLINES, self.measure is Measure.COST, -size


class Shift(NamedTuple):
    """A patient's room and likely start, before and after. No start means a cancellation."""

    case: str
    rooms: tuple[str, str]
    before: int | None
    after: int | None
    later_by: int
    """The mean minutes by which the start is later, or 0 if either start is a cancellation."""


@dataclass(frozen=True)
class Comparison:
    """The same runs of a day, `before` and `after` some changes."""

    before: Played
    after: Played

    @property
    def gain(self) -> float:
        """How much the changes lower the mean outcome. A loss is negative."""
        return float((self.before.outcomes - self.after.outcomes).mean())

    @property
    def verdict(self) -> Literal["better", "no different", "worse"]:
        """What the changes do to the outcome."""
        gains = self.before.outcomes - self.after.outcomes
        # A gain or a loss must be more than the draws could account for.
        if abs(self.gain) <= max(2 * gains.std() / np.sqrt(len(gains)), Measure.COST.least):
            return "no different"
        return "better" if self.gain > 0 else "worse"

    @property
    def adds_lateness(self) -> bool:
        """Whether the changes put deadlines at more risk than advice may."""
        return self.after.lateness > self.before.lateness + AS_LATE

    @cached_property
    def _effects(self) -> list[Effect]:
        """The differences that are large enough to count, in the order of their rank."""
        before, after = measures(self.before), measures(self.after)
        both = (Effect(*key, before.get(key, 0), after.get(key, 0)) for key in {**before, **after})
        noticed = {e.key: e for e in both if abs(e.after - e.before) >= e.measure.least}
        for _, case, about in [key for key in noticed if key[0] is Measure.DEADLINE]:
            noticed.pop((Measure.OVERDUE, case, about), None)  # The chance says it already.
        return sorted(noticed.values(), key=lambda effect: effect.rank)

    @cached_property
    def shifts(self) -> list[Shift]:
        """The patients whose room changes, or whose start changes by much. The worst is first."""
        waiting = (n for n, op in enumerate(self.before.operations) if op.state == "waiting")

        def is_much(shift: Shift) -> bool:
            likely_later_by = (shift.after or 0) - (shift.before or 0)
            is_moved = shift.rooms[0] != shift.rooms[1]
            return max(abs(shift.later_by), abs(likely_later_by)) >= _LEAST_SHIFT or is_moved

        much = filter(is_much, map(self._shift, waiting))
        return sorted(much, key=lambda shift: (shift.after is not None, -shift.later_by))

    def _shift(self, column: int) -> Shift:
        """Return how the room and the start of the case in some column change."""
        old, new = self.before.operations[column], self.after.operations[column]
        rooms = old.room, new.room
        if self.before.day.at == "plan":  # What counts is the time that the patient is told.
            return Shift(old.id, rooms, old.preferred, new.preferred, new.preferred - old.preferred)
        before, after = self.before.likely_start(old.id), self.after.likely_start(old.id)
        in_both = self.before.goes_ahead[:, column] & self.after.goes_ahead[:, column]
        later = (self.after.starts[:, column] - self.before.starts[:, column])[in_both]
        is_done = before is not None and after is not None and in_both.any()
        return Shift(old.id, rooms, before, after, round(later.mean()) if is_done else 0)

    @property
    def gains(self) -> list[Effect]:
        """The effects for the better: those on deadlines first, and then the greatest."""
        return [effect for effect in self._effects if effect.after < effect.before]

    @property
    def harms(self) -> list[Effect]:
        """The effects for the worse: those on deadlines first, and then the greatest."""
        return [effect for effect in self._effects if effect.after > effect.before]


def whom(effects: Iterable[Effect], *of: Measure) -> list[str]:
    """Return whom the effects are about, taking only those `of` some measures."""
    return [effect.who for effect in effects if effect.measure in of]


def measures(played: Played) -> dict[Key, float]:
    """Return the mean over the runs of everything on which a change can be a gain or a harm.

    That covers the waiting cases, each room's overtime, crowding, and the waits of cases to come.
    """
    means: dict[Key, float] = {}
    for column, op in enumerate(played.operations):
        if op.state == "waiting":
            means.update(_measures_of_case(played, op, column))
    for room, minutes in zip(played.day.rooms, played.overtime.mean(axis=0).tolist(), strict=True):
        means[Measure.OVERTIME, room, ""] = minutes
    for _, cost in costs_of(played.day, CrowdingCost):
        for name in (name for rule, name in played.tables.resources if rule == cost.rule):
            load, label = played.load(cost.rule, name), RULES[cost.rule].label_of(name)
            lengths = np.diff(np.maximum(load.times, cost.counts_from or 0))
            crowded = lengths.sum(axis=1, where=cost.curve.each(load.cases[:, :-1]) > 0)
            means[Measure.CROWDING, label, ""] = crowded.mean().item()
    if np.isfinite(waits := played.table.waits[:, len(played.operations) :]).any():
        means[Measure.WAIT, "an emergency still to come", ""] = np.nanmean(waits).item()
    means[Measure.HELD, "", ""] = played.held.mean().item()
    return means | {(Measure.COST, who, ""): amount for who, amount in played.costs.items()}


def _measures_of_case(played: Played, op: Operation, column: int) -> Iterator[tuple[Key, float]]:
    """Yield a waiting case's measures: its chance of cancellation, its limits and its delay."""
    goes_ahead = played.goes_ahead[:, column]
    yield (Measure.CANCELLED, op.id, ""), 1 - goes_ahead.mean().item()
    if not goes_ahead.any():
        return
    times = played.times[goes_ahead, column]
    for rule, limit in limits(played.day, op):
        if limit.is_latest:
            measure = Measure.DEADLINE if RULES[rule].is_medical else Measure.LIMIT
            past = np.maximum(times[:, limit.phase] - limit.time, 0)
            yield (measure, op.id, reason_for(limit)), np.count_nonzero(past) / len(goes_ahead)
            if measure is Measure.DEADLINE:
                yield (Measure.OVERDUE, op.id, reason_for(limit)), past.mean().item()
    starts, as_planned = times[:, Phase.START], played.day.by_id[op.id]
    if op.case.planned is None:
        since = (played.day.now or 0) if op.case.arrival is None else op.case.arrival
        yield (Measure.WAIT, op.id, ""), starts.mean().item() - since
    else:
        measure = Measure.BEHIND_PLAN if played.day.at == "plan" else Measure.LATE
        yield (measure, op.id, ""), np.maximum(starts - op.case.planned, 0).mean().item()
        yield (Measure.POSTPONED, op.id, ""), max(op.preferred - as_planned.preferred, 0)
        yield (Measure.EARLY, op.id, ""), np.maximum(op.case.planned - starts, 0).mean().item()
