"""Chooses changes one at a time: first to save deadlines, and then to lower the outcome.

Each choice is a race, in which the candidates meet the same draws and the poor ones soon drop out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from orlib.advice.candidates import Candidate, Candidates
from orlib.advice.safeguards import A_MINUTE_LATE, CLEARLY_LESS_LATE, Safeguards
from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.scoring.concerns import CONCERNS
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.engine.records import FIGURES, as_numbers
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
Judge = Callable[[Floats, Ints], tuple[Floats, Bools]]
"""A function that says what each plan costs in each run, and whether each plan is allowed.

It is given the outcomes by plan and run, and the starts by plan, run and case. The
last plan is the one to beat.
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
    saved = Steps(Schedule.of(day))
    if not day.waiting:
        return saved
    search = _Search(day, seed)
    saving = [saved, *search.saving(saved)]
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
            winner, _ = race(self._rollouts, tries, found.schedule, judge, -np.inf)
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
            winner, gains = race(self._rollouts, tries, found.schedule, judge, _LEAST_GAIN)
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


def race(
    rollouts: Rollouts, tries: Iterable[Candidate], so_far: Schedule, judge: Judge, to_gain: float
) -> tuple[Candidate | None, dict[Candidate, float]]:
    """Return the candidate that most surely beats the plan so far, and each one's mean gain.

    A plan is a schedule. The winner is `None` if no plan that `judge` allows surely gains more than
    `to_gain`. A mean gain is from the runs that the plan played before it dropped out.

    Where a gain is asked for, a plan must also be worth a phone call. One that only moves a harm
    from one room or patient to another is not.
    """
    by_plan = {candidate.schedule: candidate for candidate in tries}
    plans = distinct(by_plan, so_far)
    rivals = [by_plan[plan] for plan in plans]
    decisions, prices = rollouts.plans([*plans, so_far])
    prices[:-1] += [rival.handicap for rival in rivals]
    runs, worth = rollouts.count, _in_minutes(rollouts.day)
    outcomes, minutes = np.empty((len(prices), 0)), np.zeros((len(prices), len(worth)))
    starts = np.empty((len(prices), 0, decisions.shape[1]), np.int64)
    # To move an elective takes two more calls: to the other room, and to its surgeon.
    counts = (plan.count for plan in (*plans, so_far))
    calls = np.array([count.changes + 2 * count.electives_moved for count in counts])
    calls = (calls - calls[-1]).clip(1)
    racing, means = np.arange(len(rivals)), np.zeros(len(rivals))
    first = 0  # Each round plays the runs from `first` up to `last`.
    for divisor, most in _ROUNDS.items():
        if not len(racing):
            break
        if divisor == max(_ROUNDS) and len(racing) <= most:
            continue  # So few runs are worth heeding only to thin out a crowd.
        last, played = runs // divisor, np.append(racing, -1)  # The plan to beat is the last.
        new_runs = rollouts.runs(decisions.take(played, axis=0), first, last)
        outcomes = np.hstack([outcomes, rollouts.outcomes(new_runs.figures) + prices[played, None]])
        starts = np.hstack([starts, new_runs.starts])
        costs, allowed = judge(outcomes, starts)
        minutes += as_numbers(new_runs.figures).sum(axis=1) * worth
        if to_gain > 0:  # The first few runs may not show all of a saving.
            enough = _WORTH_A_CALL * calls[played] * min(2 * last / runs, 1)
            allowed = allowed & ((minutes[-1] - minutes).max(axis=1) >= enough * last)
        gains = costs[-1] - costs[:-1]
        mean, error = gains.mean(axis=1), gains.std(axis=1) / np.sqrt(last)
        means[racing] = mean
        sure_gain = mean - _MARGIN * error
        possible_gain = sure_gain if last == runs else mean + _BENEFIT_OF_DOUBT * error
        to_beat = sure_gain.max(where=allowed[:-1] & (last < runs), initial=-np.inf)
        is_ahead = allowed[:-1] & (possible_gain >= to_beat) & (possible_gain > to_gain)
        ahead = np.flatnonzero(is_ahead | (divisor == max(_ROUNDS)))
        rank_by = sure_gain if last == runs else mean
        ahead = ahead[np.argsort(-rank_by[ahead], kind="stable")]
        if len(ahead) and last >= _RUNS_FOR_A_TIE:
            ahead = _ties_in_order(ahead, gains, racing)
        ahead = ahead[:most]
        racing, first = racing[ahead], last
        kept = np.append(ahead, -1)
        outcomes, starts, minutes = outcomes[kept], starts[kept], minutes[kept]
    return rivals[racing[0]] if len(racing) else None, dict(zip(rivals, means, strict=True))


def _in_minutes(day: Day) -> Floats:
    """Return the minutes that one of each figure is worth. A stakeholder needs a priority."""
    worth = np.zeros((), FIGURES)
    worth[["missed", "cancelled", "waited", "bed_wait"]] = 500, 500, 1, 1
    minutes = [1 if "minutes" in CONCERNS[who].unit else 20 for who in STAKEHOLDERS]
    worth["amounts"] = np.where([*map(day.hospital.weight, STAKEHOLDERS)], minutes, 0)
    return as_numbers(worth)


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
