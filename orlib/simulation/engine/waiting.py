"""Who holds which resource, and how long a case has to wait for those that it needs."""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import inner
from orlib.simulation.engine.records import NEVER, NOBODY, START, State, Tables


@inner
def span(state: State, case: int, hold: Any) -> tuple[int, int]:
    """From when to when a case holds a resource, by its times so far."""
    after = hold["after"]
    if hold["share_after"] > 0:
        after = max(after, math.ceil(hold["share_after"] * state.cases[case]["length"]))
    begins = state.times[case, hold["begins"]] - hold["before"]
    return begins, state.times[case, hold["ends"]] + after


@inner
def take(tables: Tables, state: State, case: int, first: int, last: int) -> None:
    """Logs a range of a case's holds."""
    for index in range(first, last):
        if state.entries[index] == NOBODY:
            hold = tables.holds[index]
            entry = tables.resources[hold["resource"]]["log"] + state.logged[hold["resource"]]
            state.logged[hold["resource"]] += 1
            state.entries[index] = entry
            state.since[entry], state.until[entry] = span(state, case, hold)


@inner
def still_needs(tables: Tables, state: State, case: int, first: int, last: int) -> bool:
    """Whether there is anything to wait for in a range of holds.

    A case so short that two of its holds on a resource run together does not let go of it.
    """
    needs = False
    for index in range(first, last):
        hold = tables.holds[index]
        begins, ends = span(state, case, hold)
        earlier = NOBODY if hold["follows"] == NOBODY else state.entries[hold["follows"]]
        if earlier != NOBODY and state.until[earlier] >= begins:
            state.entries[index], state.until[earlier] = earlier, max(state.until[earlier], ends)
        else:
            needs |= begins < ends
    return needs


@inner
def hold_longer(tables: Tables, state: State, case: int) -> None:
    """Brings the log up to date with a case that was postponed."""
    slot = tables.slots[state.cases[case]["slot"]]
    for index in range(slot["holds"], slot["holds_end"]):
        entry = state.entries[index]
        if entry != NOBODY:
            _, ends = span(state, case, tables.holds[index])
            state.until[entry] = max(state.until[entry], ends)


@inner
def next_try(tables: Tables, state: State, case: int, first: int, last: int, now: int) -> int:
    """`now` if a range of a case's holds can be taken, and else a time before which it cannot."""
    for index in range(first, last):
        hold = tables.holds[index]
        may_be_full = state.logged[hold["resource"]] >= tables.resources[hold["resource"]]["least"]
        if not (may_be_full or hold["undivided"]) or state.entries[index] != NOBODY:
            continue
        begins, ends = span(state, case, hold)
        has_started = state.cases[case]["has_started"]
        if has_started and ends <= begins:
            continue
        then = now
        if hold["before"] > 0:
            then = _past_was_free(tables, state, hold, now)
        if then == now and (hold["before"] == 0 or ends > now):
            ahead = state.times[case, hold["begins"]] - now
            then = _comes_free(tables, state, hold["resource"], now + ahead) - ahead
        if then == now and hold["undivided"]:
            then = _no_longer_awaited(tables, state, hold["resource"], now)
        if then > now:
            # A stay that counts from an earlier phase runs out while the patient waits.
            return min(then, ends) if has_started and hold["ends"] < hold["begins"] else then
    return now


@inner
def _capacity(tables: Tables, resource: int, minute: int) -> Any:
    index = tables.resources[resource]["capacities"]
    while tables.capacities[index]["until"] <= minute:
        index += 1
    return tables.capacities[index]


@inner
def _comes_free(tables: Tables, state: State, resource: int, minute: int) -> int:
    capacity, first = _capacity(tables, resource, minute), tables.resources[resource]["log"]
    holders, changes = 0, capacity["until"]
    for until in state.until[first : first + state.logged[resource]]:
        holders += until > minute
        changes = min(changes, until if until > minute else NEVER)
    return minute if holders < capacity["count"] else changes


@inner
def _past_was_free(tables: Tables, state: State, hold: Any, now: int) -> int:
    """The first start whose stay before it misses the last full minute."""
    resource = tables.resources[hold["resource"]]
    first, last = resource["log"], resource["log"] + state.logged[hold["resource"]]
    recent = 0
    for entry in range(last - 1, first - 1, -1):
        if state.until[entry] > now - hold["before"]:
            recent, oldest = recent + 1, entry
    if recent < resource["least"]:
        return now
    for minute in range(now - 1, now - hold["before"] - 1, -1):
        holders = 0
        for entry in range(oldest if recent else last, last):
            holders += state.since[entry] <= minute < state.until[entry]
        if holders >= _capacity(tables, hold["resource"], minute)["count"]:
            return int(minute + 1 + hold["before"])
    return now


@inner
def _no_longer_awaited(tables: Tables, state: State, resource: int, now: int) -> int:
    """The soonest that every patient now in a room has begun what they need a resource for."""
    then = now
    for case in state.subjects:
        if case != NOBODY and state.cases[case]["has_started"]:
            slot = tables.slots[state.cases[case]["slot"]]
            for hold in tables.holds[slot["holds"] : slot["holds_end"]]:
                if hold["resource"] == resource and hold["begins"] != START:
                    then = max(then, state.times[case, hold["begins"]])
    return then
