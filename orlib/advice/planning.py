"""Advice on a plan: new planned starts and orders, found room by room.

A plan is judged on simulated days that include the cases still to come. Half of those days are left
alone, and half are run by the policy `habit`, because a plan that suits only one way of running the
day can do much harm under the other.
"""

from __future__ import annotations

import heapq
import time
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from orlib.advice.new_lists import Lists, moves_to_try
from orlib.advice.parts import parts_of, runs_of_part
from orlib.advice.race import race
from orlib.advice.safeguards import Safeguards
from orlib.advice.search import Steps
from orlib.arrays import Bools, Floats, Ints
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.simulation.rollouts import Rollouts, runs_for
from orlib.simulation.whole_days import PlannedDays, for_the_figures

_MOST_CHANGED = 0.4
"""The share of the electives that may be changed, since each means a phone call."""
_GAIN_PER_CASE = 0.01
"""The gain that each changed case must bring, beyond the price of changing it."""
_GAIN_PER_HOUR = 0.12
"""The gain that each hour of postponement must bring, since the runs count from the new plan."""
_LEAST_GAIN = 0.01
"""The least gain in outcome for which a room's list is changed."""


def plan_steps(day: Day, seed: int, time_limit: float) -> tuple[Steps, bool]:
    """Return a plan with a step for each changed room, and whether the time limit cut it short.

    The step with the greatest gain is first. The limit is on this thread's processor time, so that
    other work on the computer cannot change the answer.
    """
    if not any(op.is_placed for op in day.waiting):
        return Steps(Schedule.of(day)), False
    parts = [(part, moves_to_try(part)) for part in parts_of(day)]
    whole = PlannedDays(day, runs_for(day), seed, chain.from_iterable(moves for _, moves in parts))
    whole.tried([whole.standing], 1)  # Compiling the engine does not count towards the limit.
    began = time.thread_time()
    whole.tried([whole.standing])
    # A step is played on fresh runs, and then twice on the forecast's, which are twice as many.
    seconds_per_step = 5 * (time.thread_time() - began)

    lists, is_cut_short = Lists(day), False
    searches = (
        _turns(lists, whole if part is day else runs_of_part(whole, part, seed, moves), moves)
        for part, moves in parts
    )
    for _ in chain.from_iterable(searches):
        still_to_spend = seconds_per_step * (len(lists.schedule.changed) + 2)
        if is_cut_short := time.thread_time() - began + still_to_spend > time_limit:
            break
    fresh = PlannedDays(day, whole.count, seed, lists.schedule.moves, fresh=True)
    found = _that_hold_up(fresh, _by_room(lists.schedule))
    # The runs that users see all have a coordinator, and a step has to gain in those too.
    shown = for_the_figures(day, seed, schedules=[found.schedule])
    return _that_hold_up(shown, found), is_cut_short


def _by_room(schedule: Schedule) -> Steps:
    """Divide a plan's changes into one step for each room in which their cases were booked."""
    rooms: dict[str, list[str]] = {}
    for change in sorted(schedule.changes, key=lambda change: change.start or 0):
        rooms.setdefault(schedule.day.by_id[change.case].room, []).append(change.case)
    return Steps(schedule, tuple(map(tuple, rooms.values())))


def _handicap(plan: Schedule) -> float:
    """Return the gain that a plan must bring for the cases that it changes and postpones."""
    later = ((change.start or 0) - plan.day.by_id[change.case].preferred for change in plan.changes)
    return sum(_GAIN_PER_CASE + _GAIN_PER_HOUR * max(minutes, 0) / 60 for minutes in later)


def _turns(lists: Lists, rollouts: Rollouts, moves: list[tuple[str, str]]) -> Iterator[None]:
    """Improve the simulated rooms' lists, one at a time until none gains. Pause before each try.

    The room that gained most for each changed case when it was last tried is tried next. Its best
    change is taken if it gains at least half as much as the next room last did. Otherwise it waits
    for its turn.
    """
    safeguards, as_booked = Safeguards(rollouts.tables), rollouts.starts(rollouts.standing)
    waiting = len(rollouts.day.waiting)
    most_changes = len(lists.schedule.named) + max(int(_MOST_CHANGED * waiting), min(waiting, 2))

    def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
        return outcomes, safeguards.allows(starts, as_booked)

    by_gain = [(-np.inf, number, room) for number, room in enumerate(rollouts.day.waiting_rooms)]
    while by_gain:
        yield
        (_, number, room), chosen = heapq.heappop(by_gain), lists.schedule
        plans = (plan for plan in lists.candidates(room, moves) if len(plan.named) <= most_changes)
        so_far = _handicap(chosen)
        handicaps = {plan: _handicap(plan) - so_far for plan in plans}
        winner, gains = race(rollouts, handicaps, chosen, judge, _LEAST_GAIN)
        if winner is not None:
            gain = gains[winner] / max(len(winner.named) - len(chosen.named), 1)
            if not by_gain or gain >= -by_gain[0][0] / 2:
                lists.take(winner)
            heapq.heappush(by_gain, (-gain, number, room))


def _that_hold_up(fresh: Rollouts, found: Steps) -> Steps:
    """Return the steps that also gain on fresh draws of the whole hospital, the greatest first.

    Among many tries, some gain on the search's draws by luck. Nobody should be phoned for that. If
    the steps do not hold up together, they are taken back, the last one first.
    """
    safeguards, (as_booked, booked_starts) = Safeguards(fresh.tables), fresh.tried([fresh.standing])

    def gain(cases: Sequence[str]) -> float:
        """Return what the changes to some cases gain, or 0 if the safeguards forbid them."""
        outcomes, starts = fresh.tried([found.schedule.only(cases)])
        is_safe = safeguards.allows(starts[0], booked_starts[0])
        return float(as_booked.mean() - outcomes.mean()) if is_safe else 0

    gains = {step: gain(step) for step in found.steps}
    kept = sorted((step for step in gains if gains[step] > 0), key=lambda step: -gains[step])
    while kept and gain([*chain.from_iterable(kept)]) <= 0:
        kept.pop()
    return Steps(found.schedule.only([*chain.from_iterable(kept)]), tuple(kept))
