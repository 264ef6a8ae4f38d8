"""The small functions that settings can hold: cost curves, rosters and distributions of delays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Curve:
    """A cost that jumps at thresholds. Call it with an amount to get that amount's cost.

    An amount of more than `thresholds[k]` costs `costs[k]`. An amount up to the first threshold is
    free.
    """

    thresholds: tuple[float, ...] = ()
    costs: tuple[float, ...] = ()

    def __call__(self, amount: float) -> float:
        """Return the penalty for an amount."""
        passed = bisect_left(self.thresholds, amount)
        return self.costs[passed - 1] if passed else 0.0

    def each(self, amounts: ArrayLike) -> NDArray[np.float64]:
        """Return the cost of each amount in an array."""
        return np.array((0.0, *self.costs))[np.searchsorted(self.thresholds, amounts)]

    def rises(self) -> list[tuple[float, float]]:
        """Return each threshold at which the cost goes up, and by how much it does."""
        steps = zip(self.thresholds, pairwise((0.0, *self.costs)), strict=True)
        return [(threshold, cost - before) for threshold, (before, cost) in steps if cost > before]


@dataclass(frozen=True)
class Roster:
    """A number, such as the nurses on duty, that changes through the day. Call it with a time.

    `counts[k]` applies from `times[k]` until the next time. The first count also applies before its
    time.
    """

    times: tuple[int, ...]
    counts: tuple[float, ...]

    @classmethod
    def constant(cls, count: float) -> Roster:
        """Return a roster that has the same count all day."""
        return cls((0,), (count,))

    def __call__(self, minute: int) -> float:
        """Return the roster's count at a time of day."""
        return self.counts[max(bisect_right(self.times, minute) - 1, 0)]

    def each(self, minutes: ArrayLike) -> NDArray[np.float64]:
        """Return the count at each time in an array."""
        shift = np.searchsorted(self.times[1:], minutes, side="right")
        return np.array(self.counts, dtype=float)[shift]


@dataclass(frozen=True)
class Percentiles:
    """The distribution of a delay, which is at most `minutes[k]` in `per_cents[k]` % of cases.

    Between two points the delay is interpolated along a straight line. Below the first point and
    above the last it is constant.
    """

    per_cents: tuple[float, ...]
    minutes: tuple[float, ...]

    @cached_property
    def median(self) -> float:
        return float(np.interp(50, self.per_cents, self.minutes))

    def draw(
        self, shares: NDArray[np.float64], at_least: ArrayLike = 0, factor: ArrayLike = 1
    ) -> NDArray[np.int64]:
        """Return a delay in whole minutes for each random number from 0 to 1 in `shares`.

        All delays are first multiplied by `factor`. If a delay has already lasted `at_least`
        minutes, its length is drawn from the delays that last at least as long. Either may be an
        array, with a value for each column of `shares`.
        """
        least = np.subtract(at_least, 0.5) / np.maximum(factor, 1e-9)
        # The per cent of all delays that round to less than `at_least`.
        too_short = np.where(
            least > self.minutes[0], np.interp(least, self.minutes, self.per_cents), 0
        )
        minutes = np.interp(too_short + shares * (100 - too_short), self.per_cents, self.minutes)
        rounded = np.floor(np.multiply(minutes, factor) + 0.5)
        return np.asarray(np.maximum(rounded, at_least), np.int64)
