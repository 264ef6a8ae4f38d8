"""Each room's queue, and the event at which its next case tries to begin.

A queue is a linked list of cases, in the order that `orlib.model.order` defines. An event is one
integer, its key. From the highest bits down, the key has the minute, the kind of event, and a
number that breaks ties. The least key is therefore the next event.
"""

from __future__ import annotations

from orlib.compiling import inner
from orlib.simulation.engine.records import FROM_QUEUE, FROM_ROOM, NEVER, NOBODY, State

LEAVES, DECIDES, REVERSES, BEGINS = range(4)
"""The kinds of event, in the order in which they happen within a minute.

A patient leaves a room, the coordinator decides, a reversal begins, and a case begins.
"""

MINUTE_SHIFT, KIND_SHIFT = 36, 34
"""The lowest bit of the minute, and that of the kind of event, in an event's key."""
NO_EVENT = NEVER << MINUTE_SHIFT
_CASE_BITS = 12
CASE_MASK = (1 << _CASE_BITS) - 1
"""The lowest bits of an event's key, which hold the number of its case."""


@inner
def event_key(minute: int, kind: int, tie_break: int) -> int:
    """Return the key that sorts events by minute, then by kind, and then by `tie_break`."""
    return minute << MINUTE_SHIFT | kind << KIND_SHIFT | tie_break


@inner
def set_claim(state: State, index: int, claim: int) -> None:
    """Give a case its claim. Between equal claims, the list's order decides."""
    state.cases[index]["claim"] = claim << _CASE_BITS | index


@inner
def goes_before(state: State, index: int, other: int) -> bool:
    """Return whether a room would take one case before another."""
    one, two = state.cases[index], state.cases[other]
    return bool((one["turn"], one["claim"]) < (two["turn"], two["claim"]))


@inner
def join_queue(state: State, index: int) -> None:
    """Insert a case into its room's queue, at its turn."""
    case = state.cases[index]
    ahead, behind = NOBODY, state.rooms[case["room"]]["first"]
    while behind != NOBODY and goes_before(state, behind, index):
        ahead, behind = behind, state.cases[behind]["next_in_queue"]
    case["next_in_queue"] = behind
    if ahead == NOBODY:
        state.rooms[case["room"]]["first"] = index
    else:
        state.cases[ahead]["next_in_queue"] = index


@inner
def leave_queue(state: State, index: int) -> None:
    """Remove a case from its room's queue."""
    room, behind = state.rooms[state.cases[index]["room"]], state.cases[index]["next_in_queue"]
    if room["first"] == index:
        room["first"] = behind
        return
    ahead = room["first"]
    while state.cases[ahead]["next_in_queue"] != index:
        ahead = state.cases[ahead]["next_in_queue"]
    state.cases[ahead]["next_in_queue"] = behind


@inner
def schedule_next_case(state: State, room_index: int, now: int) -> None:
    """Schedule the event at which an empty room's next case tries to begin, if it has one.

    The next case is the first in the queue that has appeared, and is neither started nor withdrawn.
    If it is withdrawn before it is due, or a case ahead of it appears by then, the queue is read
    again as it stands at that time. A room with a patient in it is left as it is.
    """
    room = state.rooms[room_index]
    if room["occupants"]:
        return
    now = max(now, room["free"])
    state.events[room_index], state.event_cases[room_index] = NO_EVENT, NOBODY
    while now < NEVER:
        head, queue_changes = room["first"], NEVER
        while head != NOBODY:
            case = state.cases[head]
            if not case["has_started"] and case["withdrawn"] > now:
                if case["appears"] <= now:
                    queue_changes = min(queue_changes, case["withdrawn"])
                    due = max(now, _soonest_start(state, room_index, head))
                    if due < queue_changes:
                        room["queue_changes"], state.event_cases[room_index] = queue_changes, head
                        state.events[room_index] = event_key(due, BEGINS, case["claim"])
                        return
                    break
                queue_changes = min(queue_changes, case["appears"])
            head = case["next_in_queue"]
        now = queue_changes


@inner
def _soonest_start(state: State, room: int, index: int) -> int:
    """Return the soonest that a case could begin as the next in its room.

    A room's first case begins late. A case from another room or from a queue needs a longer
    turnover than usual.
    """
    case, last = state.cases[index], state.rooms[room]["last"]
    if last == NOBODY:
        return int(case["due"] + state.rooms[room]["first_delay"])
    set_up = state.rooms[room]["free"]
    if case["source"] == FROM_ROOM:
        set_up += state.cases[last]["before_moved"]
    elif case["source"] == FROM_QUEUE:
        set_up += state.cases[last]["before_queued"]
    return int(max(case["due"], set_up))
