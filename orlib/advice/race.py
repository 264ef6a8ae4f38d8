"""A race among sets of changes on the same draws, in which the poor ones drop out early."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from orlib.advice.safeguards import Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.queues import Changes
from orlib.simulation.rollouts import Rollouts

HEATS = {16: 24, 8: 12, 4: 8, 2: 4, 1: 1}
"""After a sixteenth of the runs, at most 24 candidates go on; and so on."""
_MARGIN = 0.7
"""Standard errors that are taken off a candidate's mean gain."""
_BENEFIT_OF_DOUBT = 1.5
"""Standard errors within which a candidate that is behind may still catch up."""

Judge = Callable[[Floats, Ints], tuple[Floats, Bools]]
"""From outcomes and watched starts, it gives each plan's cost by run, and whether it is allowed.

The last plan is the one to beat.
"""


def race(
    rollouts: Rollouts,
    safeguards: Safeguards,
    plans: Sequence[Changes],
    judge: Judge,
    least_gain: float,
    handicaps: Sequence[float] | None = None,
) -> tuple[int | None, Floats]:
    """The plan that most surely gains on the last one, if any; and each other plan's mean gain.

    `handicaps` are added to the outcomes of all plans but the last.
    """
    decisions, prices = rollouts.plans([list(changes.values()) for changes in plans])
    prices[:-1] += 0 if handicaps is None else np.array(handicaps)
    runs, rivals = rollouts.count, len(plans) - 1
    outcomes = np.empty((len(plans), 0))
    starts = np.empty((len(plans), 0, len(safeguards.watched)), np.int64)
    racing, means, first = np.arange(rivals), np.zeros(rivals), 0
    for part, most in HEATS.items():
        if not len(racing):
            break
        last, played = runs // part, np.append(racing, rivals)
        heat = rollouts.runs(decisions[played], first, last)
        outcomes = np.hstack([outcomes, rollouts.outcomes(heat.figures) + prices[played, None]])
        starts = np.hstack([starts, safeguards.starts(heat.starts)])
        costs, allowed = judge(outcomes, starts)
        gains = costs[-1] - costs[:-1]
        mean, error = gains.mean(axis=1), gains.std(axis=1) / np.sqrt(last)
        means[racing] = mean
        sure = mean - _MARGIN * error
        hope = sure if last == runs else mean + _BENEFIT_OF_DOUBT * error
        to_beat = sure.max(where=allowed[:-1], initial=-np.inf)
        ahead = np.flatnonzero(allowed[:-1] & (hope >= to_beat) & (hope > least_gain))
        promise = sure if last == runs else mean
        ahead = ahead[np.argsort(-promise[ahead], kind="stable")][:most]
        racing, first, kept = racing[ahead], last, np.append(ahead, -1)
        outcomes, starts = outcomes[kept], starts[kept]
    return int(racing[0]) if len(racing) else None, means
