"""Small functions in the settings: what an amount costs, staff by the time, and delays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Curve:
    """More than `thresholds[k]` costs `costs[k]`; up to the first threshold is free."""

    thresholds: tuple[float, ...] = ()
    costs: tuple[float, ...] = ()

    def __call__(self, amount: float) -> float:
        passed = bisect_left(self.thresholds, amount)
        return self.costs[passed - 1] if passed else 0.0

    def each(self, amounts: ArrayLike) -> NDArray[np.float64]:
        return np.array((0.0, *self.costs))[np.searchsorted(self.thresholds, amounts)]

    def rises(self) -> Iterator[tuple[float, float]]:
        """Each threshold at which the cost goes up, and by how much."""
        before = 0.0
        for threshold, cost in zip(self.thresholds, self.costs, strict=True):
            if cost > before:
                yield threshold, cost - before
            before = cost


@dataclass(frozen=True)
class Roster:
    """A number that holds from each of `times` on; the first also holds before its time."""

    times: tuple[int, ...]
    counts: tuple[float, ...]

    @classmethod
    def constant(cls, count: float) -> Roster:
        return cls((0,), (count,))

    def __call__(self, minute: int) -> float:
        return self.counts[max(bisect_right(self.times, minute) - 1, 0)]

    def each(self, minutes: ArrayLike) -> NDArray[np.float64]:
        shift = np.searchsorted(self.times[1:], minutes, side="right")
        return np.array(self.counts, dtype=float)[shift]


@dataclass(frozen=True)
class Percentiles:
    """A delay that is at most `minutes[k]` in `per_cents[k]` of a hundred times.

    Between two points it is a straight line, and outside them level.
    """

    per_cents: tuple[float, ...]
    minutes: tuple[float, ...]

    @property
    def median(self) -> float:
        return float(np.interp(50, self.per_cents, self.minutes))

    def draw(
        self, shares: NDArray[np.float64], at_least: int = 0, factor: float = 1
    ) -> NDArray[np.int64]:
        """Whole minutes for shares from 0 to 1, among the delays of `at_least` or more."""
        passed, points = 0.0, [factor * minutes for minutes in self.minutes]
        if at_least > points[0]:
            passed = float(np.interp(at_least - 0.5, points, self.per_cents))
        minutes = np.interp(passed + shares * (100 - passed), self.per_cents, points)
        return np.maximum(np.floor(minutes + 0.5), at_least).astype(np.int64)
