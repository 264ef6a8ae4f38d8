"""Chooses changes one at a time: first to save deadlines, and then to lower the outcome.

A `Step` is one advised change, followed by the changes that it needs to keep a queue in order.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice

import numpy as np

from orlib.advice.candidates import Candidate, Candidates
from orlib.advice.race import ROUNDS, race
from orlib.advice.safeguards import CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.change import Change
from orlib.model.day import Day
from orlib.model.queues import Changes, Queues
from orlib.simulation.evidence import Step
from orlib.simulation.lateness import AS_LATE
from orlib.simulation.rollouts import Rollouts, runs_for

_MOST_STEPS = 6
"""The most steps that are advised, unless more are needed to save deadlines."""
_LEAST_GAIN = 0.06
"""The least gain in outcome for which a step is advised.

Smaller gains seldom come true, since the runs know nothing of later arrivals and decisions.
"""
_A_MINUTE_LATE = 10
"""The price of a minute of lateness, in outcome, when ways to save a deadline are compared."""
_PRUNE_BELOW, _MOST_KEPT = -0.02, 40
"""A candidate is pruned if it gains less than this, or is not among this many best.

It is not tried again until a step changes its room.
"""


def best_steps(day: Day, seed: int) -> list[Step]:
    """Return the steps to advise, each of which is a change with the changes that it needs.

    Steps that save a deadline come first. Steps that do not hold up on fresh draws are taken back,
    the last one first.
    """
    if not day.waiting:
        return []
    search = _Search(day, seed)
    steps = next(filter(search.saves_afresh, reversed(list(search.saving()))), [])
    paying = list(islice(search.paying(steps), max(_MOST_STEPS - len(steps), 0)))
    confirmed = (longer for longer in reversed(paying) if search.pays_afresh(longer, steps))
    return next(confirmed, steps)


class _Search:
    """A greedy search for steps on one set of draws, with a second set to confirm them on."""

    def __init__(self, day: Day, seed: int) -> None:
        self._day, self._candidates = day, Candidates(day)
        self._rollouts = rollouts = Rollouts(day, runs_for(day), seed, self._candidates.moves)
        self._safeguards = Safeguards(rollouts)
        self._fresh = rollouts.afresh()
        self._starts = cache(self._played_starts)

    def saving(self) -> Iterator[list[Step]]:
        """Try once to save each deadline at risk, and yield all the steps after each new one."""
        safeguards, steps = self._safeguards, list[Step]()
        left_alone = self._starts(self._rollouts, *steps)

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            runs, lateness = starts.shape[1], safeguards.lateness(starts)
            pinned = safeguards.pinned_later(starts, safeguards.baseline(left_alone[:runs]))
            saved = (lateness[-1] - lateness).mean(axis=1)
            allowed, enough = ~pinned.any(axis=1), float(CLEARLY_LESS_LATE)
            if runs < self._rollouts.count:  # The first few runs may not show all of the risk.
                enough = min(enough, saved[allowed].max(initial=0) / 2)
            return _A_MINUTE_LATE * lateness + outcomes, allowed & (saved >= enough)

        tried: set[str] = set()
        while at_risk := [
            op
            for op in safeguards.at_risk(self._starts(self._rollouts, *steps))
            if op.id not in tried
        ]:
            tried.add(at_risk[0].id)
            queues = Queues(self._day, _changes(steps))
            tries = _distinct(self._candidates.to_save(at_risk[0], queues), queues)
            plans = [*(changes for _, changes in tries), queues.changes]
            winner, _ = race(self._rollouts, safeguards, plans, judge, -np.inf)
            if winner is not None:
                steps = _with_step(steps, tries[winner][0].case, plans[winner])
                yield steps

    def paying(self, steps: list[Step]) -> Iterator[list[Step]]:
        """Add steps that lower the outcome to `steps`, and yield all of them after each new one."""
        safeguards, before = self._safeguards, self._starts(self._rollouts, *steps)
        may_cancel = self._most_to_gain() > self._day.hospital.day.cancellation_cost

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            baseline = safeguards.baseline(before[: starts.shape[1]])
            return outcomes, safeguards.allows(starts, baseline)

        pruned: set[tuple[str, str, object]] = set()
        while True:
            queues = Queues(self._day, _changes(steps))
            remaining = (
                candidate
                for candidate in self._candidates(queues, may_cancel)
                if candidate.key not in pruned
            )
            tries = _distinct(remaining, queues)
            plans = [*(changes for _, changes in tries), queues.changes]
            handicaps = [candidate.handicap for candidate, _ in tries]
            winner, gains = race(self._rollouts, safeguards, plans, judge, _LEAST_GAIN, handicaps)
            if winner is None:
                return
            case, room, _ = tries[winner][0].key
            cutoff = max(_PRUNE_BELOW, np.sort(gains)[-_MOST_KEPT:][0])
            pruned |= {tries[index][0].key for index in np.flatnonzero(gains < cutoff)}
            pruned = {key for key in pruned if key[1] not in (room, queues.room[case])}
            steps = _with_step(steps, case, plans[winner])
            yield steps

    def saves_afresh(self, steps: list[Step]) -> bool:
        """Return whether, on the fresh draws, the steps lower lateness and delay no pinned case."""
        safeguards, starts = self._safeguards, self._starts(self._fresh, *steps)
        baseline = safeguards.baseline(self._starts(self._fresh))
        saves = safeguards.lateness(starts).mean() < baseline.lateness - AS_LATE
        return bool(saves and not safeguards.pinned_later(starts, baseline).any())

    def pays_afresh(self, steps: list[Step], saving: list[Step]) -> bool:
        """Return whether, on the fresh draws, `steps` safely beat the `saving` steps alone."""
        safeguards, fresh = self._safeguards, self._fresh
        plans, prices = fresh.plans([_changes(steps), _changes(saving)])
        runs = fresh.runs(plans, 0, fresh.count)
        with_them, without = fresh.outcomes(runs.figures).mean(axis=1) + prices
        starts, before = safeguards.starts(runs.starts)
        return bool(with_them < without and safeguards.allows(starts, safeguards.baseline(before)))

    def _played_starts(self, rollouts: Rollouts, *steps: Step) -> Ints:
        """Return the watched cases' starts in each run, after the steps."""
        if not self._safeguards.watched:
            return np.zeros((rollouts.count, 0), np.int64)
        return self._safeguards.starts(rollouts.starts(_changes(steps)))

    def _most_to_gain(self) -> float:
        """Return more than a change can gain: a bad run's outcome, less earlier cancellations."""
        rollouts, day = self._rollouts, self._day
        cancelled = sum(op.state == "cancelled" for op in day.operations)
        runs = rollouts.runs(rollouts.plans([()])[0], 0, rollouts.count // max(ROUNDS))
        worst = float(rollouts.outcomes(runs.figures).max())
        return worst - cancelled * day.hospital.day.cancellation_cost


def _changes(steps: Iterable[Step]) -> list[Change]:
    """Return the changes of all the steps as one list."""
    return list(chain.from_iterable(steps))


def _distinct(candidates: Iterable[Candidate], queues: Queues) -> list[tuple[Candidate, Changes]]:
    """Return one candidate for each set of changes that differs from what is chosen so far."""
    distinct = {
        frozenset(changes.values()): (candidate, changes)
        for candidate in candidates
        if (changes := candidate.changes) is not None and changes != queues.changes
    }
    return list(distinct.values())


def _with_step(steps: list[Step], case: str, changes: Changes) -> list[Step]:
    """Return `changes` divided into the earlier steps and a new last step, which is for `case`.

    An earlier step keeps the case that it was for, even where the new step gives that case another
    time.
    """
    earlier = [step for step in steps if step[0].case != case and step[0].case in changes]
    kept = [
        (changes[first.case], *(change for change in rest if changes.get(change.case) == change))
        for first, *rest in earlier
    ]
    new = [change for change in changes.values() if not any(change in step for step in kept)]
    new_step = tuple(sorted(new, key=lambda change: change.case != case))
    return [step for step in (*kept, new_step) if step]
