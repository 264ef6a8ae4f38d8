"""Replaying a past day under a policy."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from orlib.errors import InputError, quoted
from orlib.model.change import Change
from orlib.model.clock import LATEST, ClockTime, minutes_of
from orlib.model.day import Day
from orlib.model.view import view_with
from orlib.policies.answers import Policy, changes_in
from orlib.policies.built_in import SET_TIMES, BuiltIn, nothing
from orlib.results.replay import Replay
from orlib.scoring.score import Score
from orlib.simulation.coordinating import BEFORE_OPENING
from orlib.simulation.day_simulator import DaySimulator
from orlib.simulation.draws import check_seed

EVERY = 15
"""Besides whenever there is news, a policy is asked this often."""


def replay(
    day: Day,
    policy: str | Policy = "none",
    *,
    times: Sequence[ClockTime] = SET_TIMES,
    time_limit: float = 2,
    keep_cancellations: bool = True,
    seed: int = 0,
) -> Replay:
    """Plays the whole of a past day again, with its true lengths and arrivals.

    `policy` is a name, or a function that gets each clock view. That returns advice, a schedule,
    nothing, or by case a new start, `None` to cancel, or `{"room": ..., "start": ...}`.
    `times` are the set times of the named policies, and `time_limit` bounds each of their
    searches. Without `keep_cancellations`, the electives that were really cancelled go ahead
    unless the policy cancels them. `seed` is for the draws of `[delays]` and of advice.

    Raises `InputError` if the policy raises, or asks for what cannot be done.

    >>> orlib.replay(day, "none").new_times
    0
    """
    check_seed(seed)
    built_in = BuiltIn([minutes_of(time, "times") for time in times], time_limit, seed)
    decide = built_in.named(policy) if isinstance(policy, str) else policy
    name, record = policy_name(policy), view_with(replace(day, known_ends=False), at="hindsight")
    simulator = DaySimulator(record, keep_cancellations, seed, has_habits=policy == "habit")
    first = record.first_open - BEFORE_OPENING
    while policy != "habit" and (news := simulator.next_news()) is not None:
        now = simulator.now
        is_asked = now in built_in.times or first <= now < LATEST
        if decide is not nothing and is_asked and simulator.has_waiting:
            seen = simulator.view()
            simulator.decide(_ask(decide, name, seen), seen)
            news = simulator.next_news() or news
        simulator.go_to(news if decide is nothing else min(news, _next_time(now, built_in.times)))

    played = simulator.as_played()
    return Replay(
        day=played.day,
        starts=played.starts,
        rooms=played.rooms,
        policy=name,
        new_times=simulator.count.new_times,
        searches=tuple(built_in.statuses),
        electives_moved=simulator.count.electives_moved,
        changes=simulator.count.changes,
        moves=simulator.count.moves,
        total_as_it_went=Score(record, record.standing, frozenset()).total,
    )


def policy_name(policy: str | Policy) -> str:
    return policy if isinstance(policy, str) else getattr(policy, "__name__", "own policy")


def _next_time(now: int, set_times: Collection[int]) -> int:
    return min([(now // EVERY + 1) * EVERY, *(time for time in set_times if time > now)])


def _ask(policy: Policy, name: str, seen: Day) -> list[Change]:
    who = f"The policy {quoted(name)} at {seen.at_text}"
    try:
        return changes_in(policy(seen), seen)
    except InputError as error:
        raise InputError(error.faults, who) from error
    except Exception as error:
        problem = f"it raised {type(error).__name__}: {error}".rstrip(". :")
        remedy = "Call it yourself on that view to see where."
        raise InputError.of(problem, remedy, who) from error
