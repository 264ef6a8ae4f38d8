"""How long a running case will take, given how long it has taken."""

from __future__ import annotations

import math
from statistics import NormalDist

from orlib.model.case import Case
from orlib.model.hospital import Durations


def likely_length(case: Case, elapsed: int, durations: Durations) -> int:
    """The median length of cases like this one that have lasted `elapsed` minutes."""
    length = case.expected_duration * durations.bias
    if elapsed > 0 and durations.spread > 0:
        deviations = math.log(elapsed / length) / durations.spread
        # The share that lasts longer, from erfc, which stays exact far into the tail.
        longer = math.erfc(deviations / math.sqrt(2)) / 2
        if longer > 1e-300:
            length *= math.exp(-durations.spread * NormalDist().inv_cdf(longer / 2))
    return max(math.floor(length + 0.5), elapsed + 1)
