"""Chooses changes one at a time: first to save deadlines, and then to lower the outcome."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from orlib.advice.candidates import Candidate, Candidates
from orlib.advice.race import Judge, race
from orlib.advice.safeguards import A_MINUTE_LATE, CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.past import without_the_past
from orlib.simulation.played import AS_LATE
from orlib.simulation.rollouts import Rollouts, moves_in, runs_for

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
    nothing = Steps(Schedule.of(day))
    if not day.waiting:
        return nothing
    search = _Search(day, seed)
    saved, saving = nothing, [nothing, *search.saving(nothing)]
    if len(saving) > 1:
        _, starts = search.afresh(saving)
        saves = search.safeguards.saved(starts, starts[0]) > AS_LATE
        saves &= search.safeguards.keeps_pins(starts, starts[0])
        saved = saving[np.flatnonzero(saves).max(initial=0)]
    paying = [saved, *islice(search.paying(saved), max(_MOST_STEPS - len(saved.steps), 0))]
    if len(paying) == 1:
        return saved
    outcomes, starts = search.afresh(paying)
    is_safe = search.safeguards.allows(starts, starts[0])
    return paying[int(np.where(is_safe, outcomes.mean(axis=1), np.inf).argmin())]


class _Search:
    """A greedy search for steps on one set of draws, with a second set to confirm them on."""

    def __init__(self, day: Day, seed: int) -> None:
        self._day, self._seed, self._candidates = day, seed, Candidates(day)
        self._ahead = without_the_past(day)
        self._rollouts = Rollouts(self._ahead, runs_for(day), seed, self._candidates.moves)
        self.safeguards = Safeguards(self._rollouts.tables)

    def saving(self, found: Steps) -> Iterator[Steps]:
        """Try once to save each deadline at risk, and yield what is found after each new step."""
        safeguards, tried = self.safeguards, set[str]()
        if all(op.case.deadline is None for op in safeguards.watched):
            return
        left_alone = so_far = self._rollouts.starts(found.schedule)

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            saved, enough = safeguards.saved(starts, starts[-1]), float(CLEARLY_LESS_LATE)
            allowed = safeguards.keeps_pins(starts, left_alone)
            if starts.shape[1] < len(left_alone):  # The first few runs may not show all the risk.
                enough = min(enough, saved[allowed].max(initial=0) / 2)
            costs = A_MINUTE_LATE * safeguards.lateness(starts) + outcomes
            return costs, allowed & (saved >= enough)

        while at_risk := [op for op in safeguards.at_risk(so_far) if op.id not in tried]:
            tried.add(at_risk[0].id)
            tries = self._candidates.to_save(at_risk[0], found.schedule)
            winner, _ = self._race(tries, found, judge, -np.inf)
            if winner is not None:
                yield (found := self._taken(found, winner))
                so_far = self._rollouts.starts(found.schedule)

    def paying(self, found: Steps) -> Iterator[Steps]:
        """Add steps that lower the outcome, and yield what is found after each new one."""
        first, rollouts, pruned = found, self._rollouts, set[tuple[str, str, object]]()
        may_cancel = self._most_to_gain() > self._day.hospital.day.cancellation_cost
        at_first = cache(lambda: rollouts.starts(first.schedule))

        def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
            # Harms count from before the first of these steps, which at first is the plan to beat.
            before = starts[-1] if found is first else at_first()
            return outcomes, self.safeguards.allows(starts, before)

        while True:
            candidates = self._candidates(found.schedule, may_cancel)
            tries = (one for one in candidates if one.key not in pruned)
            winner, gains = self._race(tries, found, judge, _LEAST_GAIN)
            if winner is None:
                return
            rooms = winner.room, found.schedule.room_of(self._day.by_id[winner.case])
            cutoff = max(_PRUNE_BELOW, sorted(gains.values())[-_MOST_KEPT:][0])
            pruned |= {candidate.key for candidate, gain in gains.items() if gain < cutoff}
            pruned = {key for key in pruned if key[1] not in rooms}
            yield (found := self._taken(found, winner))

    def afresh(self, found: list[Steps]) -> tuple[Floats, Ints]:
        """Return the outcomes and the starts of some steps, on draws that did not choose them."""
        schedules, runs = [steps.schedule for steps in found], self._rollouts.count
        fresh = Rollouts(self._ahead, runs, self._seed, moves_in(schedules), fresh=True)
        return fresh.tried(schedules)

    def _race(
        self, tries: Iterable[Candidate], found: Steps, judge: Judge, least_gain: float
    ) -> tuple[Candidate | None, dict[Candidate, float]]:
        """Return the candidate that best improves on what is found, if any, and each one's gain."""
        by_plan = {candidate.schedule: candidate for candidate in tries}
        handicaps = {plan: candidate.handicap for plan, candidate in by_plan.items()}
        winner, gains = race(self._rollouts, handicaps, found.schedule, judge, least_gain)
        return by_plan[winner] if winner else None, {by_plan[plan]: gains[plan] for plan in gains}

    def _taken(self, found: Steps, winner: Candidate) -> Steps:
        """Add a step. A case with no room may then stand in one that no candidate has tried."""
        found = found.then(winner.case, winner.schedule)
        self._rollouts = self._rollouts.allowing(found.schedule.moves)
        return found

    def _most_to_gain(self) -> float:
        """Return more than a change can gain: a bad run's outcome, less earlier cancellations."""
        cancelled = sum(op.state == "cancelled" for op in self._day.operations)
        outcomes, _ = self._rollouts.tried([self._rollouts.standing], _RUNS_FOR_A_BAD_ONE)
        return float(outcomes.max()) - cancelled * self._day.hospital.day.cancellation_cost
