"""How long a case will take, given how long it has taken."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from orlib.model.case import Case
from orlib.model.hospital import Durations


@dataclass(frozen=True)
class LengthForecast:
    """A length of `certain` minutes plus a log-normal part, which is known to pass `elapsed`."""

    median: float
    spread: float
    elapsed: int = 0
    certain: int = 0

    @classmethod
    def of(cls, case: Case, durations: Durations, elapsed: int = 0) -> LengthForecast:
        bias = durations.setting("bias", case.procedure, case.specialty)
        spread = durations.setting("spread", case.procedure, case.specialty)
        return cls(case.expected_duration * bias, spread, elapsed)

    @property
    def share_left(self) -> float:
        """The share of such cases that lasts longer than this one has."""
        if self.elapsed <= 0 or not self.spread:
            return 1.0
        deviations = math.log(self.elapsed / self.median) / self.spread
        return math.erfc(deviations / math.sqrt(2)) / 2  # erfc stays exact far into the tail.

    def length(self, share: float = 0.5) -> int:
        """The whole minutes within which this share of the cases like it is over."""
        length, longer = self.median, self.share_left * (1 - share)
        if longer > 1e-300:
            length *= math.exp(-self.spread * NormalDist().inv_cdf(longer))
        return self.certain + max(math.floor(length + 0.5), self.elapsed + 1)
