"""Compares schedules on the same random draws, and drops the poor ones after a few runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.scoring.concerns import CONCERNS
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.engine.records import AMOUNTS, BED_WAIT, CANCELLED, MISSED, WAITED
from orlib.simulation.rollouts import Rollouts

_ROUNDS = {32: 48, 16: 24, 8: 12, 4: 8, 2: 4, 1: 1}
"""The most plans that go on after each round: 48 after a 32nd of the runs, and so on."""
_MARGIN = 0.7
"""The standard errors that are taken off a plan's mean gain, to give its sure gain."""
_BENEFIT_OF_DOUBT = 1.5
"""The standard errors that are added to a plan's mean gain, to see whether it may catch up."""
_NEAR_TIE, _RUNS_FOR_A_TIE = 1.5, 64
"""A plan ties with the best if it is within this many standard errors, after this many runs."""
_WORTH_A_CALL = 10
"""A change is worth a phone call if it saves one concern this many minutes, all told."""
_IN_MINUTES = {MISSED: 500, CANCELLED: 500, WAITED: 1, BED_WAIT: 1} | {
    AMOUNTS + number: 1 if "minutes" in CONCERNS[who].unit else 20
    for number, who in enumerate(STAKEHOLDERS)
}
"""By a figure of a run, the minutes that one of it is worth."""
Judge = Callable[[Floats, Ints], tuple[Floats, Bools]]
"""A function that says what each plan costs in each run, and whether each plan is allowed.

It is given the outcomes by plan and run, and the starts by plan, run and case. The
last plan is the one to beat.
"""


def race(
    rollouts: Rollouts,
    handicaps: Mapping[Schedule, float],
    so_far: Schedule,
    judge: Judge,
    least_gain: float,
) -> tuple[Schedule | None, dict[Schedule, float]]:
    """Return the plan that most surely beats the one chosen so far, and each plan's mean gain.

    A plan is a schedule. `handicaps` has those to try, each with what is added to its outcome. The
    winner is `None` if no plan that `judge` allows surely gains more than `least_gain`. A mean gain
    is from the runs that the plan played before it dropped out.

    Where a gain is asked for, a plan must also be worth a phone call. One that only moves a harm
    from one room or patient to another is not.
    """
    plans = distinct(handicaps, so_far)
    decisions, prices = rollouts.plans([*plans, so_far])
    prices[:-1] += [handicaps[plan] for plan in plans]
    runs, rivals = rollouts.count, len(plans)  # `rivals` is also the index of the plan to beat.
    outcomes = np.empty((rivals + 1, 0))
    starts = np.empty((rivals + 1, 0, decisions.shape[1]), np.int64)
    minutes, worth = np.zeros((rivals + 1, len(_IN_MINUTES))), _worth(rollouts.day)
    # To move an elective takes two more calls: to the other room, and to its surgeon.
    counts = (plan.count for plan in (*plans, so_far))
    calls = np.array([count.changes + 2 * count.electives_moved for count in counts])
    calls = (calls - calls[-1]).clip(1)
    racing, means = np.arange(rivals), np.zeros(rivals)
    first = 0  # Each round plays the runs from `first` up to `last`.
    for divisor, most in _ROUNDS.items():
        if not len(racing):
            break
        if divisor == max(_ROUNDS) and len(racing) <= most:
            continue  # So few runs are worth heeding only to thin out a crowd.
        last, played = runs // divisor, np.append(racing, rivals)
        new_runs = rollouts.runs(decisions.take(played, axis=0), first, last)
        outcomes = np.hstack([outcomes, rollouts.outcomes(new_runs.figures) + prices[played, None]])
        starts = np.hstack([starts, new_runs.starts])
        costs, allowed = judge(outcomes, starts)
        minutes += new_runs.figures[..., [*_IN_MINUTES]].sum(axis=1) * worth
        if least_gain > 0:  # The first few runs may not show all of a saving.
            enough = _WORTH_A_CALL * calls[played] * min(2 * last / runs, 1)
            allowed = allowed & ((minutes[-1] - minutes).max(axis=1) >= enough * last)
        gains = costs[-1] - costs[:-1]
        mean, error = gains.mean(axis=1), gains.std(axis=1) / np.sqrt(last)
        means[racing] = mean
        sure_gain = mean - _MARGIN * error
        possible_gain = sure_gain if last == runs else mean + _BENEFIT_OF_DOUBT * error
        to_beat = sure_gain.max(where=allowed[:-1] & (last < runs), initial=-np.inf)
        is_ahead = allowed[:-1] & (possible_gain >= to_beat) & (possible_gain > least_gain)
        ahead = np.flatnonzero(is_ahead | (divisor == max(_ROUNDS)))
        rank_by = sure_gain if last == runs else mean
        ahead = ahead[np.argsort(-rank_by[ahead], kind="stable")]
        if len(ahead) and last >= _RUNS_FOR_A_TIE:
            ahead = _ties_in_order(ahead, gains, racing)
        ahead = ahead[:most]
        racing, first = racing[ahead], last
        kept = np.append(ahead, -1)
        outcomes, starts, minutes = outcomes[kept], starts[kept], minutes[kept]
    return plans[racing[0]] if len(racing) else None, dict(zip(plans, means, strict=True))


def _worth(day: Day) -> list[int]:
    """Return the values of `_IN_MINUTES`, with 0 for a stakeholder who has no priority."""
    ignored = {AMOUNTS + n for n, who in enumerate(STAKEHOLDERS) if not day.hospital.weight(who)}
    return [0 if figure in ignored else minutes for figure, minutes in _IN_MINUTES.items()]


def distinct(plans: Iterable[Schedule], so_far: Schedule) -> list[Schedule]:
    """Return one of each set of equal plans, leaving out those like the one chosen so far."""
    by_queues = {frozenset(plan.changed.items()): plan for plan in plans}
    by_queues.pop(frozenset(so_far.changed.items()), None)
    return list(by_queues.values())


def _ties_in_order(ranked: Ints, gains: Floats, numbers: Ints) -> Ints:
    """Return the ranked plans, with those that tie for the lead in the order of their `numbers`.

    Otherwise the luck of the draws would choose between them, and another seed would choose anew.
    """
    behind = gains[ranked[0]] - gains[ranked]
    is_tied = behind.mean(axis=1) <= _NEAR_TIE * behind.std(axis=1) / np.sqrt(gains.shape[1])
    tied = ranked[is_tied]
    return np.concatenate([tied[numbers[tied].argsort()], ranked[~is_tied]])
