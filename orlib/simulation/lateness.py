"""How badly deadlines are missed. No schedule may add to that, whatever else it gains."""

from __future__ import annotations

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.clock import DAY
from orlib.model.day import Day

_A_MISS = 60
"""A missed deadline's lateness is the minutes past it, plus this many for missing it at all."""

AS_LATE = 0.3
"""Mean lateness that differs by less than this is equal. It is a 0.5% chance of a miss."""


def lateness_of(starts: Ints, deadlines: Ints) -> Floats:
    """Return each case's minutes past its deadline, plus `_A_MISS` if it misses it at all."""
    past = np.maximum(starts - deadlines, 0)
    lateness: Floats = past + float(_A_MISS) * (past > 0)
    return lateness


def start_if_cancelled(day: Day) -> int:
    """Return the start that a cancelled case counts as having, which is two days from now."""
    return (day.now or 0) + 2 * DAY
