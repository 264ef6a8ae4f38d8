"""The rules of play, from one event to the next.

Within a minute patients leave, then reversals begin, and then cases do. Whoever finds a resource
taken tries again at the soonest that it could be free.
"""

from __future__ import annotations

from orlib.arrays import Ints, Records
from orlib.compiling import entry, inner
from orlib.simulation.engine.costing import add_up
from orlib.simulation.engine.records import (
    AWAKE,
    CLEANED,
    FROM_QUEUE,
    FROM_ROOM,
    INDUCED,
    LEFT,
    NEVER,
    NOBODY,
    REVERSAL,
    START,
    SURGERY_END,
    Runs,
    State,
    Tables,
)
from orlib.simulation.engine.waiting import hold_longer, next_try, still_needs, take

_LEAVES, _REVERSES, _BEGINS = range(3)

# An event's key has, from its highest bits: the minute, what happens, who has waited longest, and
# the case's rank. So the least key is the next event.
_MINUTE, _WHAT, _WAITED = 36, 34, 20
_LONGEST_WAIT = (1 << (_WHAT - _WAITED)) - 1
_NOTHING = NEVER << _MINUTE


@entry
def play(
    tables: Tables,
    state: State,
    now: int,
    plans: Records,
    orders: Ints,
    draws: Records,
    first_delays: Ints,
    results: Runs,
) -> None:
    """Plays the day from `now` under each plan, once for each row of the draws.

    `orders` has each plan's cases in the standing order.
    """
    for plan in range(len(plans)):
        _line_up(tables, state, plans[plan], orders[plan])
        for run in range(len(draws)):
            _take_in_the_past(tables, state, now, draws[run])
            _play_out(tables, state, now, draws[run], first_delays[run])
            add_up(tables, state, results.figures[plan, run])
            for case in range(len(state.cases)):
                results.starts[plan, run, case] = state.times[case, START]
            if results.times.shape[1]:
                _record(state, results.times[plan, run], results.overtimes[plan, run])


@inner
def _line_up(tables: Tables, state: State, plan: Records, order: Ints) -> None:
    for room in state.rooms:
        room["first"] = NOBODY
    for rank in range(len(order) - 1, -1, -1):
        case, decision = state.cases[order[rank]], plan[order[rank]]
        slot = tables.slots[decision["slot"]]
        case["slot"], case["room"], case["rank"] = decision["slot"], slot["room"], rank
        case["source"] = slot["source"]
        case["due"] = max(decision["announced"], slot["earliest"])
        case["appears"] = decision["appears"]
        case["gone"] = min(decision["withdrawn"], slot["expires"])
        if tables.facts[order[rank]]["start"] == NEVER:
            case["behind"] = state.rooms[slot["room"]]["first"]
            state.rooms[slot["room"]]["first"] = order[rank]


@inner
def _take_in_the_past(tables: Tables, state: State, now: int, draws: Records) -> None:
    for room in state.rooms:
        room["free"], room["occupants"], room["last"] = 0, 0, NOBODY
    state.events[:] = _NOTHING
    state.subjects[:] = NOBODY
    state.logged[:] = 0
    for index, case in enumerate(state.cases):
        case["length"], case["has_started"] = draws[index]["length"], False
        case["before_moved"] = draws[index]["before_moved"]
        case["before_queued"] = draws[index]["before_queued"]
        slot = tables.slots[case["slot"]]
        state.entries[slot["holds"] : slot["holds_end"]] = NOBODY

    spare = len(state.rooms)
    for index in tables.past:
        fact, event = tables.facts[index], state.cases[index]["room"]
        room = state.rooms[event]
        _set_times(tables, state, index, fact["start"], draws[index]["turnover"])
        _postpone(state, index, REVERSAL, fact["reversal_wait"])
        _postpone(state, index, LEFT, fact["bed_wait"])
        slot = tables.slots[state.cases[index]["slot"]]
        reverses = _begin(tables, state, index)
        if fact["is_done"]:
            take(tables, state, index, slot["reversal_holds"], slot["holds_end"])
            room["occupants"] -= 1
            room["free"] = max(room["free"], state.times[index, CLEANED])
            continue
        if reverses and state.times[index, REVERSAL] < now:
            take(tables, state, index, slot["reversal_holds"], slot["leaving_holds"])
            reverses = False
        if state.subjects[event] != NOBODY:  # A log can have two patients in one room.
            event, spare = spare, spare + 1
        _schedule_patient(state, event, index, reverses)


@inner
def _play_out(tables: Tables, state: State, now: int, draws: Records, first_delays: Ints) -> None:
    for room in range(len(state.rooms)):
        if state.rooms[room]["occupants"] == 0:
            _call_next(state, room, now, first_delays[room])
    while True:
        event, key = _next_event(state)
        if key >= _NOTHING:
            break
        now, what, case = key >> _MINUTE, (key >> _WHAT) & 3, state.subjects[event]
        if what == _BEGINS:
            _set_times(tables, state, case, now, draws[case]["turnover"])
            _try_to_begin(tables, state, case, now, first_delays[event])
        else:
            _try_to_go_on(tables, state, event, now, what == _REVERSES)
    for index in range(len(state.cases)):
        if not state.cases[index]["has_started"]:
            _set_times(tables, state, index, NEVER, 0)


@inner
def _try_to_begin(tables: Tables, state: State, case: int, now: int, first_delay: int) -> None:
    slot, room = tables.slots[state.cases[case]["slot"]], state.cases[case]["room"]
    then = next_try(tables, state, case, slot["holds"], slot["reversal_holds"], now)
    if then > now:
        _call_next(state, room, min(then, state.rooms[room]["changes"]), first_delay)
    else:
        _schedule_patient(state, room, case, _begin(tables, state, case))


@inner
def _try_to_go_on(tables: Tables, state: State, event: int, now: int, reverses: bool) -> None:
    """For a patient in a room: to begin the reversal, or else to leave."""
    case = state.subjects[event]
    slot = tables.slots[state.cases[case]["slot"]]
    first = slot["reversal_holds"] if reverses else slot["leaving_holds"]
    last = slot["leaving_holds"] if reverses else slot["holds_end"]
    then = next_try(tables, state, case, first, last, now)
    if then > now:
        _postpone(state, case, REVERSAL if reverses else LEFT, then - now)
        hold_longer(tables, state, case)
        _schedule_patient(state, event, case, reverses)
        return
    take(tables, state, case, first, last)
    if reverses:
        _schedule_patient(state, event, case, False)
    else:
        _leave(state, event, case, now)


@inner
def _next_event(state: State) -> tuple[int, int]:
    first, least = 0, _NOTHING
    for event in range(len(state.events)):
        key = state.events[event]
        first, least = event if key < least else first, min(key, least)
    return first, least


@inner
def _schedule(state: State, event: int, minute: int, what: int, waited: int, rank: int) -> None:
    patience = _LONGEST_WAIT - min(waited, _LONGEST_WAIT)
    state.events[event] = minute << _MINUTE | what << _WHAT | patience << _WAITED | rank


@inner
def _call_next(state: State, index: int, now: int, first_delay: int) -> None:
    """Schedules the first try of an empty room's next case."""
    room = state.rooms[index]
    now = max(now, room["free"])
    state.events[index], state.subjects[index] = _NOTHING, NOBODY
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
                        _schedule(state, index, due, _BEGINS, 0, case["rank"])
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


@inner
def _set_times(tables: Tables, state: State, case: int, start: int, turnover: int) -> None:
    slot, length = tables.slots[state.cases[case]["slot"]], state.cases[case]["length"]
    times, end = state.times[case], start + length
    times[START] = start
    times[INDUCED] = start + min(slot["induction"], length)
    times[SURGERY_END] = times[REVERSAL] = end - min(slot["reversal"], length)
    times[AWAKE] = times[LEFT] = end
    times[CLEANED] = end + turnover


@inner
def _postpone(state: State, case: int, phase: int, minutes: int) -> None:
    for later in range(phase, CLEANED + 1):
        state.times[case, later] += minutes


@inner
def _begin(tables: Tables, state: State, index: int) -> bool:
    """Puts a patient in the room, and says whether their reversal may have to wait."""
    case = state.cases[index]
    room, slot = state.rooms[case["room"]], tables.slots[case["slot"]]
    case["has_started"], case["after"], room["last"] = True, room["last"], index
    room["occupants"] += 1
    take(tables, state, index, slot["holds"], slot["reversal_holds"])
    return still_needs(tables, state, index, slot["reversal_holds"], slot["leaving_holds"])


@inner
def _schedule_patient(state: State, event: int, case: int, reverses: bool) -> None:
    times, state.subjects[event] = state.times[case], case
    if reverses:
        waited = times[REVERSAL] - times[SURGERY_END]
        _schedule(state, event, times[REVERSAL], _REVERSES, waited, case)
    else:
        _schedule(state, event, times[LEFT], _LEAVES, times[LEFT] - times[AWAKE], case)


@inner
def _leave(state: State, event: int, case: int, now: int) -> None:
    index = state.cases[case]["room"]
    room = state.rooms[index]
    room["occupants"] -= 1
    room["free"] = max(room["free"], state.times[case, CLEANED])
    state.events[event], state.subjects[event] = _NOTHING, NOBODY
    if room["occupants"] == 0:
        _call_next(state, index, now, 0)


@inner
def _record(state: State, times: Ints, overtimes: Ints) -> None:
    for case in range(len(times)):
        for phase in range(CLEANED + 1):
            times[case, phase] = state.times[case, phase]
    for index in range(len(overtimes)):
        overtimes[index] = state.tallies[index]["minutes"]
