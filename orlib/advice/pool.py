"""A pool of schedules that is simulated once, and that any set of prices ranks again at once.

The outcome is linear in the prices. So with a fixed pool on fixed draws, raising a concern's price
can never choose a schedule that adds to its burden.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlib.advice.advise import Advice, found_for
from orlib.advice.after_changes import Option
from orlib.advice.options import LEAST_GAIN, look_different, ranked_for_room, shortlist_for_room
from orlib.advice.safeguards import CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Floats
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.scoring.concerns import CONCERNS, FACTORS, Prices, centres, prices_of, with_prices
from orlib.simulation.effects import Comparison
from orlib.simulation.whole_days import for_the_figures

OFFERED = 3
_NEVER_FIRST = 1e9


@dataclass(frozen=True, eq=False)
class Pool:
    """The schedules for one room, or for the department, among which the sliders choose."""

    day: Day
    """The view, with the prices that hold today."""
    room: str | None
    todays: tuple[Option, ...]
    """The answer at today's prices, best first."""
    others: tuple[Option, ...] | None = None
    """What other prices would choose. It is `None` until `widened` has searched for those."""

    @classmethod
    def for_room(cls, day: Day, room: str) -> Pool:
        return cls(day, room, tuple(ranked_for_room(day, room, OFFERED)))

    @classmethod
    def of_advice(cls, advice: Advice) -> Pool:
        """Return the pool that offers all of the advice, its first step alone, and no change."""
        evidence, day = advice.evidence, advice.day
        offers = [Option.played(evidence.schedule, day.rooms, evidence.whole)]
        if len(evidence.steps) > 1:
            first = evidence.alone(evidence.steps[0])
            offers.append(Option.played(first, day.rooms, evidence.play_alone(first)))
        if evidence.steps:
            unchanged = Comparison(evidence.whole.before, evidence.whole.before)
            offers.append(Option.played(Schedule.of(day), day.rooms, unchanged))
        return cls(day, None, tuple(offers))

    def widened(self, is_wanted: Callable[[], bool] = lambda: True) -> Pool:
        """Return the pool with the answers at both ends of each slider.

        The search stops, and the pool is returned as it was, as soon as `is_wanted` is false.
        """
        if not self.day.waiting:
            return replace(self, others=())
        standing, found = Schedule.of(self.day), []
        for hospital in (with_prices(self.day.hospital, prices) for prices in self._ends()):
            if not is_wanted():
                return self
            day = replace(self.day, hospital=hospital)
            if self.room is None:
                found.append(found_for(day)[0].schedule)
            elif day.queue(self.room):
                found += (one.schedule for one in shortlist_for_room(day, self.room, 1))
        here = (replace(standing, changed=one.changed, named=one.named) for one in found)
        return replace(self, others=tuple(self._new([standing, *here])))

    def _ends(self) -> Iterator[Prices]:
        """Yield the price at either end of each slider, and so two searches for each concern.

        A concern that the day spares has nothing to gain from a high price. That search is spent on
        all the sliders at once instead.
        """
        prices, runs = centres(prices_of(self.day.hospital)), _runs(self.todays[0])
        random = np.random.default_rng(0)
        for concern, price in prices.items():
            yield {concern: FACTORS[0] * price}
            if runs.before.burdens[concern] or runs.after.burdens[concern]:
                yield {concern: FACTORS[-1] * price}
            else:
                yield {name: middle * random.choice(FACTORS) for name, middle in prices.items()}

    def _new(self, schedules: Sequence[Schedule]) -> Iterator[Option]:
        """Play some schedules, and yield those that are safe and look like no earlier one."""
        rollouts = for_the_figures(self.day, schedules=schedules)
        safeguards, before = Safeguards(rollouts.tables), _runs(self.todays[0]).before
        seen = [np.median(_runs(option).after.starts, axis=0) for option in self.todays]
        for schedule in {frozenset(one.changed.items()): one for one in schedules}.values():
            after = rollouts.played(schedule)
            starts = np.median(after.starts, axis=0)
            is_safe = safeguards.is_safe(after.starts, before.starts)
            if is_safe and all(look_different(starts, old) for old in seen):
                seen.append(starts)
                rooms = self.day.rooms if self.room is None else [self.room]
                yield Option.played(schedule, rooms, Comparison(before, after))

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.todays, *(self.others or ()))

    @cached_property
    def _costs(self) -> tuple[Floats, Floats]:
        """Each schedule's burdens, by concern, and what it costs at any prices.

        That rest has three handicaps, which being constant cannot make a slider point the wrong
        way. A change must gain enough. None may be first that gives up a deadline which today's
        answer saves. And today's answer, with no change, leads by enough to win at today's prices.
        """
        runs = [_runs(option).after for option in self.options]
        burdens = np.array([list(played.burdens.values()) for played in runs])
        todays = burdens @ _vector(prices_of(self.day.hospital))
        outcomes, lateness = np.transpose([(one.outcomes.mean(), one.lateness) for one in runs])
        outcomes += _NEVER_FIRST * (lateness >= lateness[0] + CLEARLY_LESS_LATE)
        is_a_rival = np.array([n > 0 and bool(one.changes) for n, one in enumerate(self.options)])
        lead = (outcomes[0] - outcomes).max(where=is_a_rival, initial=0) + LEAST_GAIN
        return burdens, outcomes - todays + lead * is_a_rival

    def ranked(self, prices: Prices) -> Sequence[Option]:
        """Return the best few schedules at some prices. Until it is widened, they are today's."""
        is_todays = self.others is None or dict(prices) == prices_of(self.day.hospital)
        if is_todays or len(self.options) == 1:
            return self.todays
        burdens, rest = self._costs
        order = np.argsort(burdens @ _vector(prices) + rest, kind="stable")
        return [self.options[number] for number in order[:OFFERED]]

    def changes_at(self, prices: Prices, concern: str, tried: Iterable[float]) -> list[bool]:
        """Return whether the best schedule would be another, for each tried price of a concern."""
        if len(self.options) == 1:
            return [False for _ in tried]
        vectors = np.array([_vector(prices), *(_vector({**prices, concern: p}) for p in tried)])
        burdens, rest = self._costs
        now, *firsts = (vectors @ burdens.T + rest).argmin(axis=1).tolist()
        return [first != now for first in firsts]


def _runs(option: Option) -> Comparison:
    assert option.played_out is not None, "A pool that is ranked has a waiting case."
    return option.played_out


def _vector(prices: Prices) -> Floats:
    return np.array([prices[concern] for concern in CONCERNS])
