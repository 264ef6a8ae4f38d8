"""Chooses changes one at a time: first to save deadlines, and then to lower the outcome."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from orlib.advice.candidates import Candidate, Candidates
from orlib.advice.race import Judge, distinct, race
from orlib.advice.safeguards import A_MINUTE_LATE, CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.lateness import AS_LATE
from orlib.simulation.past import without_the_past
from orlib.simulation.rollouts import Rollouts, runs_for

_MOST_STEPS = 6
"""The most steps that are advised, unless more are needed to save deadlines."""
_LEAST_GAIN = 0.06
"""The least gain in outcome for which a step is advised.

Smaller gains seldom come true, since the runs know nothing of later arrivals and decisions.
"""
_RUNS_FOR_A_BAD_ONE = 12
"""The runs of which the worst shows whether a cancellation could pay."""
_PRUNE_BELOW, _MOST_KEPT = -0.02, 40
"""A candidate is pruned if it gains less than this, or is not among this many best.

It is not tried again until a step changes its room.
"""


class Steps(NamedTuple):
    """A schedule, with the cases that it names divided into steps that can be taken one by one."""

    schedule: Schedule
    steps: tuple[tuple[str, ...], ...] = ()

    def then(self, case: str, schedule: Schedule) -> Steps:
        """Return the steps that lead to `schedule`, whose latest change is about `case`.

        That is a new last step, unless an earlier one was about the same case.
        """
        earlier = {other for step in self.steps for other in step}
        latest = case, *(other for other in schedule.named if other not in {*earlier, case})
        steps = {step[0]: tuple(other for other in step if other != case) for step in self.steps}
        steps[case] = latest + steps.get(case, ())
        kept = (tuple(one for one in step if one in schedule.named) for step in steps.values())
        return Steps(schedule.settled(), tuple(filter(None, kept)))


def best_steps(day: Day, seed: int) -> Steps:
    """Return the schedule to advise, and the steps that lead to it.

    Steps that save a deadline come first. The last steps are taken back if they do not hold up on
    fresh draws.
    """
    if not day.waiting:
        return Steps(Schedule.of(day))
    search = _Search(day, seed)
    saved = next(filter(search.saves_afresh, reversed(list(search.saving()))), search.nothing)
    paying = list(islice(search.paying(saved), max(_MOST_STEPS - len(saved.steps), 0)))
    return search.best_afresh([saved, *paying])


class _Search:
    """A greedy search for steps on one set of draws, with a second set to confirm them on."""

    def __init__(self, day: Day, seed: int) -> None:
        self._day, self._candidates = day, Candidates(day)
        self._rollouts = Rollouts(
            without_the_past(day), runs_for(day), seed, self._candidates.moves
        )
        self._safeguards = Safeguards(self._rollouts)
        self.nothing = Steps(Schedule.of(day))
        self._starts = cache(self._played_starts)

    def saving(self) -> Iterator[Steps]:
        """Try once to save each deadline at risk, and yield what is found after each new step."""
        safeguards, found = self._safeguards, self.nothing
        if all(op.case.deadline is None for op in safeguards.watched):
            return
        left_alone = self._starts(self._rollouts, found.schedule)

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            runs, lateness = starts.shape[1], safeguards.lateness(starts)
            pinned = safeguards.pinned_later(
                starts, safeguards.baseline(left_alone[:runs]), is_saving=True
            )
            saved = (lateness[-1] - lateness).mean(axis=1)
            allowed, enough = ~pinned.any(axis=1), float(CLEARLY_LESS_LATE)
            if runs < self._rollouts.count:  # The first few runs may not show all of the risk.
                enough = min(enough, saved[allowed].max(initial=0) / 2)
            return A_MINUTE_LATE * lateness + outcomes, allowed & (saved >= enough)

        tried: set[str] = set()
        while at_risk := [
            op
            for op in safeguards.at_risk(self._starts(self._rollouts, found.schedule))
            if op.id not in tried
        ]:
            tried.add(at_risk[0].id)
            tries = _distinct(self._candidates.to_save(at_risk[0], found.schedule), found.schedule)
            winner, _ = self._race(tries, found, judge, -np.inf)
            if winner is not None:
                yield (found := self._taken(found, winner))

    def paying(self, found: Steps) -> Iterator[Steps]:
        """Add steps that lower the outcome, and yield what is found after each new one."""
        safeguards, first, rollouts = self._safeguards, found, self._rollouts
        may_cancel = self._most_to_gain() > self._day.hospital.day.cancellation_cost

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            # Harms count from before the first of these steps, which at first is the plan to beat.
            before = starts[-1] if found is first else self._starts(rollouts, first.schedule)
            return outcomes, safeguards.allows(
                starts, safeguards.baseline(before[: starts.shape[1]])
            )

        pruned: set[tuple[str, str, object]] = set()
        while True:
            candidates = self._candidates(found.schedule, may_cancel)
            tries = _distinct((one for one in candidates if one.key not in pruned), found.schedule)
            winner, gains = self._race(tries, found, judge, _LEAST_GAIN)
            if winner is None:
                return
            rooms = winner.room, found.schedule.room_of(self._day.by_id[winner.case])
            cutoff = max(_PRUNE_BELOW, np.sort(gains)[-_MOST_KEPT:][0])
            pruned |= {tries[index].key for index in np.flatnonzero(gains < cutoff)}
            pruned = {key for key in pruned if key[1] not in rooms}
            yield (found := self._taken(found, winner))

    def _race(
        self, tries: list[Candidate], found: Steps, judge: Judge, least_gain: float
    ) -> tuple[Candidate | None, Floats]:
        """Return the candidate that best improves on what is found, if any, and each one's gain."""
        plans = [*(candidate.schedule for candidate in tries), found.schedule]
        handicaps = [candidate.handicap for candidate in tries]
        winner, gains = race(self._rollouts, self._safeguards, plans, judge, least_gain, handicaps)
        return None if winner is None else tries[winner], gains

    def _taken(self, found: Steps, winner: Candidate) -> Steps:
        """Add a step. A case with no room may then stand in one that no candidate has tried."""
        found = found.then(winner.case, winner.schedule)
        self._rollouts = self._rollouts.allowing(found.schedule.moves)
        return found

    @cached_property
    def _fresh(self) -> Rollouts:
        return self._rollouts.afresh()

    def saves_afresh(self, found: Steps) -> bool:
        """Return whether, on the fresh draws, the steps lower lateness and delay no pinned case."""
        safeguards, fresh = self._safeguards, self._fresh
        starts = self._starts(fresh, found.schedule)
        baseline = safeguards.baseline(self._starts(fresh, self.nothing.schedule))
        saves = safeguards.lateness(starts).mean() < baseline.lateness - AS_LATE
        return bool(saves and not safeguards.pinned_later(starts, baseline, is_saving=True).any())

    def best_afresh(self, longer_and_longer: list[Steps]) -> Steps:
        """Return those steps that do best on the fresh draws, and no harm beside the first."""
        if len(longer_and_longer) == 1:
            return longer_and_longer[0]
        moves = (move for found in longer_and_longer for move in found.schedule.moves)
        safeguards, fresh = self._safeguards, self._fresh.allowing(moves)
        plans, prices = fresh.plans([found.schedule for found in longer_and_longer])
        runs = fresh.runs(plans, 0, fresh.count)
        outcomes = fresh.outcomes(runs.figures).mean(axis=1) + prices
        starts = safeguards.starts(runs.starts)
        is_safe = safeguards.allows(starts, safeguards.baseline(starts[0]))
        return longer_and_longer[int(np.where(is_safe, outcomes, np.inf).argmin())]

    def _played_starts(self, rollouts: Rollouts, schedule: Schedule) -> Ints:
        """Return the watched cases' starts in each run of a schedule."""
        if not self._safeguards.watched:
            return np.zeros((rollouts.count, 0), np.int64)
        return self._safeguards.starts(rollouts.starts(schedule))

    def _most_to_gain(self) -> float:
        """Return more than a change can gain: a bad run's outcome, less earlier cancellations."""
        rollouts, day = self._rollouts, self._day
        cancelled = sum(op.state == "cancelled" for op in day.operations)
        runs = rollouts.runs(rollouts.plans([rollouts.standing])[0], 0, _RUNS_FOR_A_BAD_ONE)
        worst = float(rollouts.outcomes(runs.figures).max())
        return worst - cancelled * day.hospital.day.cancellation_cost


def _distinct(candidates: Iterable[Candidate], so_far: Schedule) -> list[Candidate]:
    """Return one candidate for each schedule that differs from the one chosen so far."""
    return distinct(candidates, lambda candidate: candidate.schedule, so_far)
