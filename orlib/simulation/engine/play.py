"""The rules of play, from one event to the next.

Within a minute patients leave, then any coordinator decides, then reversals begin, and then cases
do. Whoever finds a resource taken tries again at the soonest that it could be free.
"""

from __future__ import annotations

from orlib.arrays import Ints, Records
from orlib.compiling import entry, inner, routine
from orlib.simulation.engine.coordinator import look, take_in_arrivals
from orlib.simulation.engine.costing import add_up
from orlib.simulation.engine.queues import (
    ASKS,
    BEGINS,
    LEAVES,
    MINUTE,
    NOTHING,
    REVERSES,
    WHAT,
    call_next,
    event_key,
    join_queue,
    rank_of,
)
from orlib.simulation.engine.records import (
    AWAKE,
    CLEANED,
    INDUCED,
    LEFT,
    NEVER,
    NOBODY,
    PLACED,
    REVERSAL,
    START,
    SURGERY_END,
    Draws,
    Runs,
    State,
    Tables,
)
from orlib.simulation.engine.waiting import hold_longer, next_try, still_needs, take

_WAITED = 20
"""Among patients in rooms, whoever has waited longest goes first, and then the list's order."""
_LONGEST_WAIT = (1 << (WHAT - _WAITED)) - 1


@entry
def play(
    tables: Tables,
    state: State,
    now: int,
    plans: Records,
    draws: Draws,
    first: int,
    last: int,
    results: Runs,
) -> None:
    """Plays the day from `now` under each plan, once for each of a range of the draws."""
    for plan in range(len(plans)):
        for run in range(first, last):
            # A coordinator changes the queues, so they have to be made anew for every run.
            if run == first or len(tables.rules):
                _line_up(tables, state, plans[plan], draws.cases[run])
                take_in_arrivals(tables, state, draws.arrivals[run])
            _take_in_the_past(tables, state, now, draws.cases[run])
            _play_out(
                tables, state, now, draws.cases[run], draws.first_delays[run], draws.has_habits[run]
            )
            add_up(tables, state, results.figures[plan, run])
            for case in range(len(state.cases)):
                results.starts[plan, run, case] = state.times[case, START]
            if results.times.shape[1]:
                _record(state, results, plan, run)


@routine
def _line_up(tables: Tables, state: State, plan: Records, draws: Records) -> None:
    for room in state.rooms:
        room["first"] = NOBODY
    for index in range(len(plan) - 1, -1, -1):
        case, decision = state.cases[index], plan[index]
        slot = tables.slots[decision["slot"]]
        case["slot"], case["room"], case["source"] = decision["slot"], slot["room"], slot["source"]
        case["rank"], case["announced"] = rank_of(decision["place"], index), decision["announced"]
        case["due"] = max(decision["announced"], slot["earliest"])
        case["appears"], case["offset"] = decision["appears"], decision["offset"]
        case["gone"], case["standing"] = decision["withdrawn"], decision["standing"]
        case["deadline"], case["booked"] = slot["deadline"], slot["booked"]
        case["moves"], case["kind"], case["is_absent"] = slot["moves"], NOBODY, False
        if draws[index]["is_off"]:
            case["gone"], case["is_absent"] = 0, True
        if tables.facts[index]["start"] == NEVER and case["standing"] == PLACED:
            case["gone"] = min(case["gone"], slot["expires"])
            join_queue(state, index)


@inner
def _take_in_the_past(tables: Tables, state: State, now: int, draws: Records) -> None:
    for room in state.rooms:
        room["free"], room["occupants"], room["last"] = 0, 0, NOBODY
    state.events[:] = NOTHING
    state.subjects[:] = NOBODY
    state.logged[:] = 0
    state.counts[:] = 0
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
def _play_out(
    tables: Tables, state: State, now: int, draws: Records, first_delays: Ints, has_habits: bool
) -> None:
    for room in range(len(state.rooms)):
        if state.rooms[room]["occupants"] == 0:
            call_next(state, room, now, first_delays[room])
    next_look = now if len(tables.rules) else NEVER
    while True:
        event, key = _next_event(state)
        if next_look < NEVER and event_key(next_look, ASKS, 0) < key:
            next_look = look(tables, state, next_look, has_habits, first_delays)
            continue
        if key >= NOTHING:
            break
        now, what, case = key >> MINUTE, (key >> WHAT) & 3, state.subjects[event]
        if what == BEGINS:
            _set_times(tables, state, case, now, draws[case]["turnover"])
            _try_to_begin(tables, state, case, now, first_delays[event])
        elif _try_to_go_on(tables, state, event, now, what == REVERSES) and has_habits:
            next_look = now
    for index in range(len(state.cases)):
        if not state.cases[index]["has_started"]:
            _set_times(tables, state, index, NEVER, 0)


@inner
def _try_to_begin(tables: Tables, state: State, case: int, now: int, first_delay: int) -> None:
    slot, room = tables.slots[state.cases[case]["slot"]], state.cases[case]["room"]
    then = next_try(tables, state, case, slot["holds"], slot["reversal_holds"], now)
    if then > now:
        call_next(state, room, min(then, state.rooms[room]["changes"]), first_delay)
    else:
        _schedule_patient(state, room, case, _begin(tables, state, case))


@inner
def _try_to_go_on(tables: Tables, state: State, event: int, now: int, reverses: bool) -> bool:
    """For a patient in a room: to begin the reversal, or else to leave. True if they have left."""
    case = state.subjects[event]
    slot = tables.slots[state.cases[case]["slot"]]
    first = slot["reversal_holds"] if reverses else slot["leaving_holds"]
    last = slot["leaving_holds"] if reverses else slot["holds_end"]
    then = next_try(tables, state, case, first, last, now)
    if then > now:
        _postpone(state, case, REVERSAL if reverses else LEFT, then - now)
        hold_longer(tables, state, case)
        _schedule_patient(state, event, case, reverses)
        return False
    take(tables, state, case, first, last)
    if reverses:
        _schedule_patient(state, event, case, False)
    else:
        _leave(state, event, case, now)
    return not reverses


@inner
def _next_event(state: State) -> tuple[int, int]:
    first, least = 0, NOTHING
    for event in range(len(state.events)):
        key = state.events[event]
        first, least = event if key < least else first, min(key, least)
    return first, least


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
        minute, what, waited = times[REVERSAL], REVERSES, times[REVERSAL] - times[SURGERY_END]
    else:
        minute, what, waited = times[LEFT], LEAVES, times[LEFT] - times[AWAKE]
    patience = _LONGEST_WAIT - min(waited, _LONGEST_WAIT)
    state.events[event] = event_key(minute, what, patience << _WAITED | case)


@inner
def _leave(state: State, event: int, case: int, now: int) -> None:
    index = state.cases[case]["room"]
    room = state.rooms[index]
    room["occupants"] -= 1
    room["free"] = max(room["free"], state.times[case, CLEANED])
    state.events[event], state.subjects[event] = NOTHING, NOBODY
    if room["occupants"] == 0:
        call_next(state, index, now, 0)


@inner
def _record(state: State, results: Runs, plan: int, run: int) -> None:
    for case in range(len(state.cases)):
        results.slots[plan, run, case] = state.cases[case]["slot"]
        for phase in range(CLEANED + 1):
            results.times[plan, run, case, phase] = state.times[case, phase]
    for index in range(len(state.tallies)):
        results.overtimes[plan, run, index] = state.tallies[index]["minutes"]
