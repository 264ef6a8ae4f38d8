"""Each room's queue, and the event at which its next case tries to begin.

A queue is a linked list of cases, in the order that `orlib.model.order` defines. An event is one
integer, its key. From the highest bits down, the key has the minute, the kind of event, and a
number that breaks ties and ends with the event's case. The least key is the next event.
"""

from __future__ import annotations

from enum import IntEnum

from orlib.compiling import inner
from orlib.model.day import Phase
from orlib.simulation.engine.records import NEVER, NOBODY, ComesFrom, State


class Event(IntEnum):
    """The kinds of event, in the order in which they happen within a minute.

    A patient leaves a room, the coordinator decides, a reversal begins, and a case begins.
    """

    LEAVES, DECIDES, REVERSES, BEGINS = range(4)


_MINUTE_SHIFT, _KIND_SHIFT, _WAIT_SHIFT, _CASE_BITS = 36, 34, 20, 12
"""In a key: the lowest bits of the minute, the kind and a patient's wait, and the case's bits."""
_LONGEST_WAIT = (1 << (_KIND_SHIFT - _WAIT_SHIFT)) - 1
NO_EVENT = NEVER << _MINUTE_SHIFT


@inner
def event_key(minute: int, kind: int, tie_break: int) -> int:
    """Return the key that sorts events by minute, then by kind, and then by `tie_break`."""
    return minute << _MINUTE_SHIFT | kind << _KIND_SHIFT | tie_break


@inner
def read_event(key: int) -> tuple[int, int, int]:
    """Return the minute, the kind and the case of an event."""
    return key >> _MINUTE_SHIFT, (key >> _KIND_SHIFT) & 3, key & ((1 << _CASE_BITS) - 1)


@inner
def next_event(state: State) -> int:
    """Return the key of the next event."""
    least = NO_EVENT
    for event in range(len(state.events)):  # A bare minimum compiles to vector instructions.
        least = min(least, state.events[event])
    return least


@inner
def schedule_patient(state: State, event: int, case: int, reverses: bool) -> None:
    """Schedule a patient's next event: the reversal if `reverses`, or else leaving the room.

    Within a minute, whoever has waited longest goes first, and then the list's order decides.
    """
    times, kind = state.times[case], Event.REVERSES if reverses else Event.LEAVES
    minute = times[Phase.REVERSAL if reverses else Phase.LEFT]
    waited = minute - times[Phase.SURGERY_END if reverses else Phase.AWAKE]
    # The least key goes first, so a longer wait has to give a lower number.
    priority = _LONGEST_WAIT - min(waited, _LONGEST_WAIT)
    state.events[event] = event_key(minute, kind, priority << _WAIT_SHIFT | case)


@inner
def set_claim(state: State, index: int, group: int, minute: int) -> None:
    """Give a case its place in the standing order as one number, which is least for the first.

    Of the cases that could begin in the same minute, the one with the least claim is tried first,
    and so gets a shared anaesthetist. A set turn plays no part. The list's order breaks a tie.
    """
    half = 1 << 19
    claim = group << 20 | min(max(minute, -half), half - 1) + half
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
    state.events[room_index] = NO_EVENT
    while now < NEVER:
        head, queue_changes = room["first"], NEVER
        while head != NOBODY:
            case = state.cases[head]
            if not case["has_started"] and case["withdrawn"] > now:
                if case["appears"] <= now:
                    queue_changes = min(queue_changes, case["withdrawn"])
                    due = max(now, _soonest_start(state, room_index, head))
                    if due < queue_changes:
                        room["queue_changes"] = queue_changes
                        state.events[room_index] = event_key(due, Event.BEGINS, case["claim"])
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
    if case["source"] == ComesFrom.ROOM:
        set_up += state.cases[last]["before_moved"]
    elif case["source"] == ComesFrom.QUEUE:
        set_up += state.cases[last]["before_queued"]
    return int(max(case["due"], set_up))
