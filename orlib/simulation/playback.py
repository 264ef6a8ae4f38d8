"""Replaying a past day under a policy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from numbers import Integral

from orlib.api import Time, minutes_of
from orlib.errors import InputError
from orlib.model.clock import LATEST
from orlib.model.day import Day, Starts
from orlib.model.schedule import Schedule
from orlib.model.view import seen_again
from orlib.results.replayed import Replay
from orlib.simulation.floor import Floor
from orlib.simulation.policies import SET_TIMES, BuiltIn, Decision, Policy, nothing

EVERY = 15
"""Besides whenever there is news, a policy is asked this often."""
BEFORE_OPENING = 30


def replay(
    day: Day,
    policy: str | Policy = "none",
    *,
    times: Sequence[Time] = SET_TIMES,
    time_limit: float = 2,
    keep_cancellations: bool = True,
) -> Replay:
    """Plays the whole of a past day again, with its true lengths and arrivals.

    `policy` is a name, or a function that gets each clock view and returns a schedule, or new
    starts by case (`None` cancels), or nothing. `times` are the set times of the named policies,
    and `time_limit` bounds each of their searches. Without `keep_cancellations`, the electives
    that were really cancelled go ahead unless the policy cancels them.
    """
    built_in = BuiltIn([minutes_of(time, "times") for time in times], time_limit)
    decide = built_in.named(policy) if isinstance(policy, str) else policy
    record = seen_again(replace(day, known_ends=False), at="hindsight")
    floor = Floor(record, keep_cancellations)
    for now in count():
        news = floor.hear(now)
        if floor.is_over:
            break
        is_day = now >= record.first_open - BEFORE_OPENING
        is_time = now in built_in.times or (is_day and (news or now % EVERY == 0))
        if decide is not nothing and is_time and floor.has_waiting and now < LATEST:
            seen = floor.view(now)
            floor.announce(_starts(decide(seen), seen), seen)
        floor.begin_cases(now)

    placed = (replace(case, room=floor.known[case.id].room) for case in record.cases)
    record = seen_again(record, placed) if any(not c.room for c in record.cases) else record
    starts = {
        op.id: None if op.state == "cancelled" else floor.known[op.id].actual_start
        for op in record.operations
    }
    name = policy_name(policy)
    return Replay(record, starts, frozenset(record.rooms), name, floor.told, (*built_in.statuses,))


def policy_name(policy: str | Policy) -> str:
    return policy if isinstance(policy, str) else getattr(policy, "__name__", "own policy")


def _starts(decision: Decision, seen: Day) -> Starts:
    if isinstance(decision, Schedule):
        decided = (op.id for op in seen.waiting if op.room in decision.rooms)
        return {case: decision.starts[case] for case in decided}
    if decision is not None and not hasattr(decision, "items"):
        remedy = "Return a schedule, such as options.best, or starts by case, or None."
        raise InputError.of(f"A policy cannot return {type(decision).__name__}", remedy)
    starts: dict[str, int | None] = {}
    for case, start in (decision or {}).items():
        op = seen.waiting_named(case)
        if start is None and not op.cancellable:
            remedy = "Emergencies and cases with a deadline or a pin go ahead."
            raise InputError.of(f"The policy cancelled {case} at {seen.at_text}", remedy)
        if isinstance(start, int | Integral):
            starts[op.id] = min(int(start), LATEST)
        else:
            starts[op.id] = None if start is None else minutes_of(start, op.id)
    return starts
