"""Choosing changes one at a time, each by a race among the candidates on the same draws."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from orlib.advice.candidates import Candidate
from orlib.arrays import Floats
from orlib.model.day import Day
from orlib.model.queues import Changes, Queues
from orlib.simulation.evidence import Step
from orlib.simulation.rollouts import Rollouts

_RUNS, _RUNS_ON_A_LARGE_DAY, _LARGE_DAY = 256, 128, 70
_HEATS = {16: 24, 8: 12, 4: 8, 2: 4, 1: 1}
"""After a sixteenth of the runs, at most 24 candidates go on; and so on."""
_MOST_STEPS = 6
_MARGIN = 0.7
"""Standard errors that are taken off a candidate's mean gain."""
_LEAST_GAIN = 0.01
_BENEFIT_OF_DOUBT = 1.5
"""Standard errors within which a candidate that is behind may still catch up."""
_HOPELESS, _MOST_HOPEFUL = -0.02, 40
"""One that gains less, or is not among so many best, is not tried again until its room changes."""


def runs_for(day: Day) -> int:
    """Each run of a large day takes longer, and its best changes stand out sooner."""
    return _RUNS if len(day.operations) <= _LARGE_DAY else _RUNS_ON_A_LARGE_DAY


def best_steps(
    day: Day,
    seed: int,
    candidates: Callable[[Queues, bool], Iterable[Candidate]],
    moves: Iterable[tuple[str, str]] = (),
) -> list[Step]:
    """`candidates` is told whether a cancellation could pay. `moves` is as for `Rollouts`."""
    if not day.waiting:
        return []
    rollouts, queues = Rollouts(day, runs_for(day), seed, moves), Queues(day)
    may_cancel = _at_stake(rollouts) > day.hospital.day.cancellation_cost
    steps: list[Step] = []
    hopeless: set[tuple[str, str, object]] = set()
    for _ in range(_MOST_STEPS):
        distinct = {
            frozenset(changes.values()): ((case, room, variant), changes)
            for case, room, variant, changes in candidates(queues, may_cancel)
            if changes is not None and changes != queues.changes
            if (case, room, variant) not in hopeless
        }
        tries = list(distinct.values())
        winner, gains = _race(rollouts, queues.changes, [changes for _, changes in tries])
        if winner is None:
            break
        (case, room, _), changes = tries[winner]
        least = max(_HOPELESS, np.sort(gains)[-_MOST_HOPEFUL:][0])
        hopeless |= {key for (key, _), gain in zip(tries, gains, strict=True) if gain < least}
        hopeless = {key for key in hopeless if key[1] not in (room, queues.room[case])}
        steps, queues = _with_step(steps, case, changes), Queues(day, changes.values())
    return steps


def _at_stake(rollouts: Rollouts) -> float:
    """More than any change can gain: a bad run's outcome, but for earlier cancellations."""
    day, (plans, _) = rollouts.day, rollouts.plans([()])
    cancelled = sum(op.state == "cancelled" for op in day.operations)
    worst = rollouts.outcomes(rollouts.runs(plans, 0, runs_for(day) // max(_HEATS)).figures).max()
    return float(worst) - cancelled * day.hospital.day.cancellation_cost


def _race(rollouts: Rollouts, so_far: Changes, tries: list[Changes]) -> tuple[int | None, Floats]:
    """The try that most surely gains on what is decided, if any; and each one's mean gain."""
    plans, prices = rollouts.plans([list(changes.values()) for changes in (*tries, so_far)])
    runs = runs_for(rollouts.day)
    gains, means = np.zeros((len(tries), runs)), np.zeros(len(tries))
    racing, first = np.arange(len(tries)), 0
    for part, most in _HEATS.items():
        last = runs // part
        if not len(racing):
            break
        played = np.append(racing, len(tries))
        outcomes = rollouts.outcomes(rollouts.runs(plans[played], first, last).figures)
        outcomes += prices[played, None]
        gains[racing, first:last] = outcomes[-1] - outcomes[:-1]
        means[racing] = gains[racing, :last].mean(axis=1)
        errors = gains[racing, :last].std(axis=1) / np.sqrt(last)
        sure = means[racing] - _MARGIN * errors
        hope = sure if last == runs else means[racing] + _BENEFIT_OF_DOUBT * errors
        ahead = np.flatnonzero((hope >= sure.max()) & (hope > _LEAST_GAIN))
        promise = sure if last == runs else means[racing]
        racing, first = racing[ahead[np.argsort(-promise[ahead], kind="stable")][:most]], last
    return int(racing[0]) if len(racing) else None, means


def _with_step(steps: list[Step], case: str, changes: Changes) -> list[Step]:
    """The steps that make up `changes`, of which the last is about `case`."""
    kept = [tuple(own for own in step if changes.get(own.case) == own) for step in steps]
    new = [own for own in changes.values() if not any(own in step for step in kept)]
    kept.append(tuple(sorted(new, key=lambda change: change.case != case)))
    return [step for step in kept if step]
