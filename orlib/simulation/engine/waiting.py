"""Who holds which resource, and how long a case has to wait for those that it needs.

Several functions take a range of one case's holds: the rows of `Tables.holds` from `first` up to,
but not including, `last`.
"""

from __future__ import annotations

import math
from typing import Any

from orlib.compiling import inner
from orlib.model.day import Phase
from orlib.simulation.engine.queues import NO_EVENT, read_event
from orlib.simulation.engine.records import NEVER, NOBODY, State, Tables


@inner
def hold_span(state: State, case: int, hold: Any) -> tuple[int, int]:
    """Return when a hold begins and ends, given the case's times so far."""
    after = hold["after"]
    if hold["share_after"] > 0:
        after = max(after, math.ceil(hold["share_after"] * state.cases[case]["length"]))
    begins = state.times[case, hold["begins"]] - hold["before"]
    return begins, state.times[case, hold["ends"]] + after


@inner
def take_holds(tables: Tables, state: State, case: int, first: int, last: int) -> None:
    """Write each of a range of a case's holds into its resource's log, unless it is there."""
    for index in range(first, last):
        if state.entries[index] == NOBODY:
            hold = tables.holds[index]
            entry = tables.resources[hold["resource"]]["log"] + state.logged[hold["resource"]]
            state.logged[hold["resource"]] += 1
            state.entries[index] = entry
            state.since[entry], state.until[entry] = hold_span(state, case, hold)


@inner
def may_have_to_wait(tables: Tables, state: State, case: int, first: int, last: int) -> bool:
    """Return whether a range of a case's holds has one that the case may have to wait for.

    In a very short case, two holds on one resource can run together. The case then keeps the
    resource, so this extends the earlier hold in the log and does not count the later one.
    """
    may_wait = False
    for index in range(first, last):
        hold = tables.holds[index]
        begins, ends = hold_span(state, case, hold)
        earlier = NOBODY if hold["follows"] == NOBODY else state.entries[hold["follows"]]
        if earlier != NOBODY and state.until[earlier] >= begins:
            state.entries[index], state.until[earlier] = earlier, max(state.until[earlier], ends)
        else:
            may_wait |= begins < ends
    return may_wait


@inner
def extend_holds(tables: Tables, state: State, case: int) -> None:
    """Extend a case's holds in the logs, after its later phases have been postponed."""
    slot = tables.slots[state.cases[case]["slot"]]
    for index in range(slot["holds"], slot["holds_end"]):
        entry = state.entries[index]
        if entry != NOBODY:
            _, ends = hold_span(state, case, tables.holds[index])
            state.until[entry] = max(state.until[entry], ends)


@inner
def next_try(tables: Tables, state: State, case: int, first: int, last: int, now: int) -> int:
    """Return `now` if a range of a case's holds can be taken, or else the time to try again.

    The holds cannot be taken before that time, but they may still be blocked then.
    """
    for index in range(first, last):
        hold = tables.holds[index]
        may_be_full = state.logged[hold["resource"]] >= tables.resources[hold["resource"]]["least"]
        if not (may_be_full or hold["undivided"]) or state.entries[index] != NOBODY:
            continue
        begins, ends = hold_span(state, case, hold)
        has_started = state.cases[case]["has_started"]
        if has_started and ends <= begins:
            continue
        retry_at = now
        # A stay before the start, as in holding, needs room in minutes that have passed.
        if hold["before"] > 0:
            retry_at = _start_after_free_stay(tables, state, hold, now)
        if retry_at == now and (hold["before"] == 0 or ends > now):
            # The hold may begin at a later phase, and the resource need only be free by then.
            lead_time = state.times[case, hold["begins"]] - now
            retry_at = _comes_free(tables, state, hold["resource"], now + lead_time) - lead_time
        if retry_at == now and hold["undivided"]:
            retry_at = _last_later_hold(tables, state, hold["resource"], now)
        if retry_at > now:
            # A stay that counts from an earlier phase runs out while the patient waits.
            return (
                min(retry_at, ends) if has_started and hold["ends"] < hold["begins"] else retry_at
            )
    return now


@inner
def _capacity(tables: Tables, resource: int, minute: int) -> Any:
    """Return the row of `capacities` that applies to a resource at a minute."""
    index = tables.resources[resource]["capacities"]
    while tables.capacities[index]["until"] <= minute:
        index += 1
    return tables.capacities[index]


@inner
def _comes_free(tables: Tables, state: State, resource: int, minute: int) -> int:
    """Return `minute` if the resource has room then, or else the first time that it may have.

    That is when a holder next lets go, or the capacity next changes.
    """
    capacity, first = _capacity(tables, resource, minute), tables.resources[resource]["log"]
    holders, next_change = 0, capacity["until"]
    for until in state.until[first : first + state.logged[resource]]:
        holders += until > minute
        next_change = min(next_change, until if until > minute else NEVER)
    return minute if holders < capacity["count"] else next_change


@inner
def _start_after_free_stay(tables: Tables, state: State, hold: Any, now: int) -> int:
    """Return `now` if the resource had room in each minute of the stay before a start now.

    Otherwise return the first start whose stay begins after the last minute that was full.
    """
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
def _last_later_hold(tables: Tables, state: State, resource: int, now: int) -> int:
    """Return when the last of the patients now in rooms begins a later hold on the resource.

    A complex case waits until then, so that it keeps no anaesthetist from another's reversal. The
    result is never before `now`.
    """
    last_needed = now
    for key in state.events:
        _, _, case = read_event(key)
        if key != NO_EVENT and state.cases[case]["has_started"]:
            slot = tables.slots[state.cases[case]["slot"]]
            for hold in tables.holds[slot["holds"] : slot["holds_end"]]:
                if hold["resource"] == resource and hold["begins"] != Phase.START:
                    last_needed = max(last_needed, state.times[case, hold["begins"]])
    return last_needed
