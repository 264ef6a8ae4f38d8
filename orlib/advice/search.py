"""Choosing changes one at a time: first those that save a deadline, and then those that pay."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice

import numpy as np

from orlib.advice.candidates import Candidate
from orlib.advice.race import HEATS, race
from orlib.advice.safeguards import AS_LATE, CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.change import Change
from orlib.model.day import Day, Operation
from orlib.model.queues import Changes, Queues
from orlib.simulation.evidence import Step
from orlib.simulation.rollouts import Rollouts, runs_for

_MOST_STEPS = 6
"""There are more only where all of them save a deadline."""
_LEAST_GAIN = 0.06
"""Smaller gains seldom come true, since the runs know nothing of later arrivals and decisions."""
_A_MINUTE_LATE = 10
"""In choosing between ways to save a deadline, a minute of lateness outweighs so much outcome."""
_HOPELESS, _MOST_HOPEFUL = -0.02, 40
"""One that gains less, or is not among so many best, is not tried again until its room changes."""

CandidatesFor = Callable[[Queues, bool], Iterable[Candidate]]
"""Its second argument says whether a cancellation could pay."""
CandidatesToSave = Callable[[Operation, Queues], Iterable[Candidate]]


def best_steps(
    day: Day,
    seed: int,
    candidates: CandidatesFor,
    moves: Iterable[tuple[str, str]] = (),
    to_save: CandidatesToSave | None = None,
) -> list[Step]:
    """Without `to_save`, a deadline has only the usual candidates. `moves` is as for `Rollouts`.

    Steps that do not hold up on fresh draws are taken back, the last one first.
    """
    if not day.waiting:
        return []
    search = _Search(Rollouts(day, runs_for(day), seed, moves))
    saving = search.saving(to_save or (lambda op, queues: candidates(queues, False)))
    steps = next(filter(search.saves_afresh, reversed(list(saving))), [])
    paying = list(islice(search.paying(steps, candidates), max(_MOST_STEPS - len(steps), 0)))
    return next((more for more in reversed(paying) if search.pays_afresh(more, steps)), steps)


class _Search:
    """`saving` and `paying` give all the steps so far each time that they find one more."""

    def __init__(self, rollouts: Rollouts) -> None:
        self._rollouts, self._day, self._safeguards = rollouts, rollouts.day, Safeguards(rollouts)
        self._fresh = rollouts.afresh()
        self._starts = cache(self._played_starts)

    def saving(self, candidates: CandidatesToSave) -> Iterator[list[Step]]:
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
            tries = _distinct(candidates(at_risk[0], queues), queues)
            plans = [*(changes for _, changes in tries), queues.changes]
            winner, _ = race(self._rollouts, safeguards, plans, judge, -np.inf)
            if winner is not None:
                steps = _with_step(steps, tries[winner][0].case, plans[winner])
                yield steps

    def paying(self, steps: list[Step], candidates: CandidatesFor) -> Iterator[list[Step]]:
        safeguards, before = self._safeguards, self._starts(self._rollouts, *steps)
        may_cancel = self._at_stake() > self._day.hospital.day.cancellation_cost

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            baseline = safeguards.baseline(before[: starts.shape[1]])
            return outcomes, safeguards.allows(starts, baseline)

        hopeless: set[tuple[str, str, object]] = set()
        while True:
            queues = Queues(self._day, _changes(steps))
            hopeful = (one for one in candidates(queues, may_cancel) if one.key not in hopeless)
            tries = _distinct(hopeful, queues)
            plans = [*(changes for _, changes in tries), queues.changes]
            handicaps = [candidate.reluctance for candidate, _ in tries]
            winner, gains = race(self._rollouts, safeguards, plans, judge, _LEAST_GAIN, handicaps)
            if winner is None:
                return
            case, room, _ = tries[winner][0].key
            least = max(_HOPELESS, np.sort(gains)[-_MOST_HOPEFUL:][0])
            hopeless |= {tries[index][0].key for index in np.flatnonzero(gains < least)}
            hopeless = {key for key in hopeless if key[1] not in (room, queues.room[case])}
            steps = _with_step(steps, case, plans[winner])
            yield steps

    def saves_afresh(self, steps: list[Step]) -> bool:
        safeguards, starts = self._safeguards, self._starts(self._fresh, *steps)
        baseline = safeguards.baseline(self._starts(self._fresh))
        saves = safeguards.lateness(starts).mean() < baseline.lateness - AS_LATE
        return bool(saves and not safeguards.pinned_later(starts, baseline).any())

    def pays_afresh(self, steps: list[Step], saving: list[Step]) -> bool:
        safeguards, fresh = self._safeguards, self._fresh
        plans, prices = fresh.plans([_changes(steps), _changes(saving)])
        runs = fresh.runs(plans, 0, fresh.count)
        with_them, without = fresh.outcomes(runs.figures).mean(axis=1) + prices
        starts, before = safeguards.starts(runs.starts)
        return bool(with_them < without and safeguards.allows(starts, safeguards.baseline(before)))

    def _played_starts(self, rollouts: Rollouts, *steps: Step) -> Ints:
        if not self._safeguards.watched:
            return np.zeros((rollouts.count, 0), np.int64)
        return self._safeguards.starts(rollouts.starts(_changes(steps)))

    def _at_stake(self) -> float:
        """More than any change can gain: a bad run's outcome, but for earlier cancellations."""
        rollouts, day = self._rollouts, self._day
        cancelled = sum(op.state == "cancelled" for op in day.operations)
        runs = rollouts.runs(rollouts.plans([()])[0], 0, rollouts.count // max(HEATS))
        worst = float(rollouts.outcomes(runs.figures).max())
        return worst - cancelled * day.hospital.day.cancellation_cost


def _changes(steps: Iterable[Step]) -> list[Change]:
    return list(chain.from_iterable(steps))


def _distinct(candidates: Iterable[Candidate], queues: Queues) -> list[tuple[Candidate, Changes]]:
    """One candidate for each set of changes that differs from what is chosen so far."""
    distinct = {
        frozenset(changes.values()): (candidate, changes)
        for candidate in candidates
        if (changes := candidate.changes) is not None and changes != queues.changes
    }
    return list(distinct.values())


def _with_step(steps: list[Step], case: str, changes: Changes) -> list[Step]:
    """The steps that make up `changes`, of which the last is about `case`.

    An earlier step stays about its own case, even where the new one gives that case another time.
    """
    earlier = [step for step in steps if step[0].case != case and step[0].case in changes]
    kept = [
        (changes[first.case], *(one for one in rest if changes.get(one.case) == one))
        for first, *rest in earlier
    ]
    new = [one for one in changes.values() if not any(one in step for step in kept)]
    return [step for step in (*kept, tuple(sorted(new, key=lambda c: c.case != case))) if step]
