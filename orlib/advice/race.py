"""Compares schedules on the same random draws, and drops the poor ones after a few runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from orlib.advice.safeguards import Safeguards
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
Try = TypeVar("Try")
Judge = Callable[[Floats, Ints], tuple[Floats, Bools]]
"""A function that says what each plan costs in each run, and whether each plan is allowed.

It is given the outcomes by plan and run, and the watched cases' starts by plan, run and case. The
last plan is the one to beat.
"""


def race(
    rollouts: Rollouts,
    safeguards: Safeguards,
    plans: Sequence[Schedule],
    judge: Judge,
    least_gain: float,
    handicaps: Sequence[float] | None = None,
) -> tuple[int | None, Floats]:
    """Return the index of the plan that most surely beats the last plan, and the mean gains.

    A plan is a schedule. The index is `None` if no plan that `judge` allows surely gains more
    than `least_gain`. There is a mean gain for each plan but the last, from the runs that it played
    before it dropped out. `handicaps` are added to the outcomes of those plans.

    Where a gain is asked for, a plan must also be worth a phone call. One that only moves a harm
    from one room or patient to another is not.
    """
    decisions, prices = rollouts.plans(plans)
    prices[:-1] += 0 if handicaps is None else np.array(handicaps)
    runs = rollouts.count
    rivals = len(plans) - 1  # This is also the index of the plan to beat.
    outcomes = np.empty((len(plans), 0))
    starts = np.empty((len(plans), 0, len(safeguards.watched)), np.int64)
    minutes, worth = np.zeros((len(plans), len(_IN_MINUTES))), _worth(rollouts.day)
    calls = np.array([_calls(plan) for plan in plans])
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
        starts = np.hstack([starts, safeguards.starts(new_runs.starts)])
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
    return int(racing[0]) if len(racing) else None, means


def _calls(plan: Schedule) -> int:
    """Count a plan's phone calls. To move an elective takes two rooms and its surgeon."""
    return len(plan.named) + 2 * sum(not plan.day.by_id[c].case.emergency for c, _ in plan.moves)


def _worth(day: Day) -> list[int]:
    """Return the values of `_IN_MINUTES`, with 0 for a stakeholder who has no priority."""
    ignored = {AMOUNTS + n for n, who in enumerate(STAKEHOLDERS) if not day.hospital.weight(who)}
    return [0 if figure in ignored else minutes for figure, minutes in _IN_MINUTES.items()]


def distinct(
    tries: Iterable[Try], plan_of: Callable[[Try], Schedule], so_far: Schedule
) -> list[Try]:
    """Return one of the tries for each plan that differs from the one chosen so far."""
    by_plan = {frozenset(plan_of(one).changed.items()): one for one in tries}
    by_plan.pop(frozenset(so_far.changed.items()), None)
    return list(by_plan.values())


def _ties_in_order(ranked: Ints, gains: Floats, numbers: Ints) -> Ints:
    """Return the ranked plans, with those that tie for the lead in the order of their `numbers`.

    Otherwise the luck of the draws would choose between them, and another seed would choose anew.
    """
    behind = gains[ranked[0]] - gains[ranked]
    is_tied = behind.mean(axis=1) <= _NEAR_TIE * behind.std(axis=1) / np.sqrt(gains.shape[1])
    tied = ranked[is_tied]
    return np.concatenate([tied[numbers[tied].argsort()], ranked[~is_tied]])
