"""The public function `replay`, which plays a past day again under a policy."""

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
"""A policy is asked at this interval in minutes, and also whenever something happens."""


def replay(
    day: Day,
    policy: str | Policy = "none",
    *,
    times: Sequence[ClockTime] = SET_TIMES,
    time_limit: float = 2,
    keep_cancellations: bool = True,
    seed: int = 0,
) -> Replay:
    """Play the whole of a past day again under a policy, with its true lengths and arrivals.

    Parameters
    ----------
    day
        Any view of the past day.
    policy
        The name of a built-in policy, or a function that is given the day at each clock time. The
        function returns advice, a schedule, `None`, or a dict by case. The dict's values are a new
        start, `None` to cancel, or `{"room": ..., "start": ...}`.
    times
        The set times at which some of the built-in policies act.
    time_limit
        The seconds allowed for each search of the department by a built-in policy.
    keep_cancellations
        If false, the electives that were really cancelled go ahead unless the policy cancels them.
    seed
        The seed for the draws of `[delays]` and of advice.

    Returns
    -------
    Replay
        The day as it would have gone, with its score and outcome.

    Raises
    ------
    InputError
        If the policy is unknown, raises an error, or asks for what cannot be done.

    Examples
    --------
    >>> orlib.replay(day, "none").new_times
    0
    """
    check_seed(seed)
    built_in = BuiltIn([minutes_of(time, "times") for time in times], time_limit, seed)
    decide = built_in.named(policy) if isinstance(policy, str) else policy
    name = policy_name(policy)
    record = view_with(replace(day, known_ends=False), at="hindsight")
    simulator = DaySimulator(record, keep_cancellations, seed, has_habits=policy == "habit")
    first_asked = record.first_open - BEFORE_OPENING
    while policy != "habit" and (next_event := simulator.next_news()) is not None:
        now = simulator.now
        is_asked = now in built_in.times or first_asked <= now < LATEST
        if decide is not nothing and is_asked and simulator.has_waiting:
            seen = simulator.view()
            simulator.decide(_ask(decide, name, seen), seen)
            next_event = simulator.next_news() or next_event
        simulator.go_to(
            next_event if decide is nothing else min(next_event, _next_time(now, built_in.times))
        )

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
    """Return the name under which a policy is shown."""
    return policy if isinstance(policy, str) else getattr(policy, "__name__", "own policy")


def _next_time(now: int, set_times: Collection[int]) -> int:
    """Return the first time after `now` that is a set time or a multiple of `EVERY`."""
    return min([(now // EVERY + 1) * EVERY, *(time for time in set_times if time > now)])


def _ask(policy: Policy, name: str, seen: Day) -> list[Change]:
    """Return a policy's changes for a view. Any failure becomes an `InputError` with the time."""
    who = f"The policy {quoted(name)} at {seen.at_text}"
    try:
        return changes_in(policy(seen), seen)
    except InputError as error:
        raise InputError(error.faults, who) from error
    except Exception as error:
        problem = f"it raised {type(error).__name__}: {error}".rstrip(". :")
        remedy = "Call it yourself on that view to see where."
        raise InputError.of(problem, remedy, who) from error
