"""How long a case will take, given how long it has taken."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from orlib.model.case import Case
from orlib.model.hospital import Durations


@dataclass(frozen=True)
class LengthForecast:
    """The distribution of a case's length: `certain` minutes plus a log-normal part.

    The log-normal part has a `median` in minutes, and `spread` is the standard deviation of its
    logarithm. That part is known to be longer than `elapsed` minutes.
    """

    median: float
    spread: float
    elapsed: int = 0
    certain: int = 0

    @classmethod
    def of(cls, case: Case, durations: Durations, elapsed: int = 0) -> LengthForecast:
        """Return the forecast for a case that has been running for `elapsed` minutes."""
        bias = durations.setting("bias", case.procedure, case.specialty)
        spread = durations.setting("spread", case.procedure, case.specialty)
        return cls(case.expected_duration * bias, spread, elapsed)

    @property
    def share_left(self) -> float:
        """The share of similar cases that last longer than this one has lasted so far."""
        if self.elapsed <= 0 or not self.spread:
            return 1.0
        deviations = math.log(self.elapsed / self.median) / self.spread
        return math.erfc(deviations / math.sqrt(2)) / 2  # erfc stays exact far into the tail.

    def length(self, share: float = 0.5) -> int:
        """Return the whole minutes within which the case is over with probability `share`."""
        length = self.median
        share_longer = self.share_left * (1 - share)
        if share_longer > 1e-300:  # The inverse of the normal distribution is not defined at 0.
            length *= math.exp(-self.spread * NormalDist().inv_cdf(share_longer))
        return self.certain + max(math.floor(length + 0.5), self.elapsed + 1)
