"""Each room's queue, and the event at which its next case tries to begin."""

from __future__ import annotations

from orlib.compiling import inner
from orlib.simulation.engine.records import FROM_QUEUE, FROM_ROOM, NEVER, NOBODY, State

LEAVES, ASKS, REVERSES, BEGINS = range(4)
"""What can happen, in the order in which it does within a minute."""

# An event's key has, from its highest bits: the minute, what happens, and who goes first. So the
# least key is the next event.
MINUTE, WHAT = 36, 34
NOTHING = NEVER << MINUTE
_CASE_BITS, _LEAST_PLACE = 12, -(1 << 20)


@inner
def event_key(minute: int, what: int, turn: int) -> int:
    return minute << MINUTE | what << WHAT | turn


@inner
def rank_of(place: int, case: int) -> int:
    """Sorts cases by their place, and then as the list has them."""
    return (place - _LEAST_PLACE) << _CASE_BITS | case


@inner
def join_queue(state: State, index: int) -> None:
    case = state.cases[index]
    ahead, behind = NOBODY, state.rooms[case["room"]]["first"]
    while behind != NOBODY and state.cases[behind]["rank"] < case["rank"]:
        ahead, behind = behind, state.cases[behind]["behind"]
    case["behind"] = behind
    if ahead == NOBODY:
        state.rooms[case["room"]]["first"] = index
    else:
        state.cases[ahead]["behind"] = index


@inner
def leave_queue(state: State, index: int) -> None:
    room, behind = state.rooms[state.cases[index]["room"]], state.cases[index]["behind"]
    if room["first"] == index:
        room["first"] = behind
        return
    ahead = room["first"]
    while state.cases[ahead]["behind"] != index:
        ahead = state.cases[ahead]["behind"]
    state.cases[ahead]["behind"] = behind


@inner
def call_next(state: State, index: int, now: int, first_delay: int) -> None:
    """Schedules the first try of an empty room's next case."""
    room = state.rooms[index]
    now = max(now, room["free"])
    state.events[index], state.subjects[index] = NOTHING, NOBODY
    while now < NEVER:
        head, changes = room["first"], NEVER
        while head != NOBODY:
            case = state.cases[head]
            if not case["has_started"] and case["gone"] > now:
                if case["appears"] <= now:
                    changes = min(changes, case["gone"])
                    due = max(now, _due(state, index, head, first_delay))
                    if due < changes:
                        room["changes"], state.subjects[index] = changes, head
                        state.events[index] = event_key(due, BEGINS, case["rank"])
                        return
                    break
                changes = min(changes, case["appears"])
            head = case["behind"]
        now = changes


@inner
def _due(state: State, room: int, index: int, first_delay: int) -> int:
    """When a case could begin as the next in its room, but for the usual turnover."""
    case, last = state.cases[index], state.rooms[room]["last"]
    if last == NOBODY:
        return int(case["due"] + first_delay)
    set_up = state.rooms[room]["free"]
    if case["source"] == FROM_ROOM:
        set_up += state.cases[last]["before_moved"]
    elif case["source"] == FROM_QUEUE:
        set_up += state.cases[last]["before_queued"]
    return int(max(case["due"], set_up))
