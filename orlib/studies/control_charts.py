"""XmR control charts, which tell a change in a weekly figure from its usual variation.

The four rules are those that NHS boards use, as in the R package NHSRplotthedots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats

LEAST_WEEKS, MOST_WEEKS = 8, 20
"""The fewest and the most weeks that make a baseline."""
_RUN = 7
_BY_CHANCE = 0.02
"""The chance of calling a steady figure changed, which is shared among the weeks to judge."""


class Limits(NamedTuple):
    """A figure's usual level and limits, and what they say of each week."""

    mean: float
    low: float
    high: float
    signals: Bools
    changed_from: int | None
    """The week from which the figure has had another level, if it has."""


def limits(values: Floats, baseline: int) -> Limits:
    """Judge the weeks that follow the first `baseline` ones.

    Over several figures and weeks, some rule often fires by chance. So a signal is only called a
    change if two or more weeks since then also differ from the baseline in a t-test.
    """
    from scipy.special import stdtr  # Slow to import.

    before, moves = values[:baseline], np.abs(np.diff(values[:baseline]))
    usual_move = moves[moves <= 3.267 * moves.mean()].mean()  # A freak week would widen the limits.
    mean, reach = float(before.mean()), float(2.66 * (usual_move or moves.mean()))
    signals = _signals(values - mean, reach) & (np.arange(len(values)) >= baseline)
    chances = {}
    for week in np.flatnonzero(signals).tolist():
        # A change began when the figure crossed its mean, which may be before a rule fired.
        while week > baseline and (values[week - 1] - mean) * (values[week] - mean) > 0:
            week -= 1
        if len(since := values[week:]) < 2:
            continue
        squares = before.var() * baseline + since.var() * len(since)
        freedom = baseline + len(since) - 2
        error = np.sqrt(squares / freedom * (1 / baseline + 1 / len(since)))
        chances[week] = 2 * stdtr(freedom, -abs(since.mean() - mean) / max(error, 1e-9))
    clear = [week for week in chances if chances[week] < _BY_CHANCE / (len(values) - baseline)]
    changed_from = min(clear, key=chances.__getitem__, default=None)
    return Limits(mean, mean - reach, mean + reach, signals, changed_from)


def _signals(distances: Floats, reach: float) -> Bools:
    """Return which points break a rule, from their distances to the mean."""
    signals: Bools = np.abs(distances) > reach + 1e-9
    for side in (distances, -distances):
        is_far = side > reach * 2 / 3 + 1e-9
        for first in range(len(side)):
            run, three = slice(first, first + _RUN), slice(first, first + 3)
            is_a_run = (side[run] > 1e-9).all() or (np.diff(side[run]) > 0).all()
            signals[run] |= is_a_run and len(side[run]) == _RUN
            signals[three] |= is_far[three] & (is_far[three].sum() >= 2) & (side[three] > 0).all()
    return signals
