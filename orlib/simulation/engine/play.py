"""The engine's main loop, which plays a day from one event to the next.

Within a minute, patients leave, then any coordinator decides, then reversals begin, and then cases
begin. A case that finds a resource taken tries again at the soonest time that it could be free.
"""

from __future__ import annotations

from orlib.arrays import Ints, Records
from orlib.compiling import entry, inner, routine
from orlib.simulation.engine.coordinator import load_arrivals, look
from orlib.simulation.engine.costing import add_up_figures
from orlib.simulation.engine.queues import (
    BEGINS,
    CASE_MASK,
    DECIDES,
    KIND_SHIFT,
    LEAVES,
    MINUTE_SHIFT,
    NO_EVENT,
    REVERSES,
    event_key,
    join_queue,
    schedule_next_case,
    set_claim,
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
from orlib.simulation.engine.waiting import extend_holds, may_have_to_wait, next_try, take_holds

_WAIT_SHIFT = 20
"""The lowest bit of the wait in the key of a patient in a room.

Within a minute, whoever has waited longest goes first, and then the list's order decides.
"""
_LONGEST_WAIT = (1 << (KIND_SHIFT - _WAIT_SHIFT)) - 1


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
    """Play the day from `now` under each plan, once for each run from `first` up to `last`.

    This fills in those runs of `results`, and uses `state` as working space.
    """
    for plan in range(len(plans)):
        for run in range(first, last):
            # A coordinator changes the queues, so they have to be made anew for every run.
            if run == first or len(tables.rules):
                _load_plan(tables, state, plans[plan], draws.cases[run])
                load_arrivals(tables, state, draws.arrivals[run])
            _begin_run(tables, state, draws.cases[run], draws.first_delays[run])
            _load_the_past(tables, state, now)
            _play_out(tables, state, now, draws.has_habits[run])
            add_up_figures(tables, state, results.figures[plan, run])
            _keep_times(state, results, plan, run)


@routine
def _load_plan(tables: Tables, state: State, plan: Records, draws: Records) -> None:
    """Copy a plan into the state, and queue each case that has a room and has not started."""
    for room in state.rooms:
        room["first"] = NOBODY
    for index in range(len(plan) - 1, -1, -1):
        case, decision = state.cases[index], plan[index]
        slot = tables.slots[decision["slot"]]
        case["slot"], case["room"], case["source"] = decision["slot"], slot["room"], slot["source"]
        case["turn"], case["announced"] = decision["turn"], decision["announced"]
        set_claim(state, index, decision["claim"])
        case["due"] = max(decision["announced"], slot["earliest"])
        case["appears"], case["offset"] = decision["appears"], decision["offset"]
        case["withdrawn"], case["standing"] = decision["withdrawn"], decision["standing"]
        case["deadline"], case["booked"] = slot["deadline"], slot["booked"]
        case["moves"], case["kind"], case["is_absent"] = slot["moves"], NOBODY, False
        if draws[index]["is_off"]:
            case["withdrawn"], case["is_absent"] = 0, True
        if tables.facts[index]["start"] == NEVER and case["standing"] == PLACED:
            case["withdrawn"] = min(case["withdrawn"], slot["expires"])
            join_queue(state, index)


@inner
def _begin_run(tables: Tables, state: State, draws: Records, first_delays: Ints) -> None:
    """Reset the state for a new run, and copy that run's draws into it."""
    for room, delay in zip(state.rooms, first_delays):  # noqa: B905
        room["free"], room["occupants"], room["last"], room["first_delay"] = 0, 0, NOBODY, delay
    state.events[:] = NO_EVENT
    state.event_cases[:] = NOBODY
    state.logged[:] = 0
    state.counts[:] = 0
    for index, case in enumerate(state.cases):
        drawn, slot, case["has_started"] = draws[index], tables.slots[case["slot"]], False
        case["length"], case["turnover"] = drawn["length"], drawn["turnover"]
        case["before_moved"], case["before_queued"] = drawn["before_moved"], drawn["before_queued"]
        state.entries[slot["holds"] : slot["holds_end"]] = NOBODY


@inner
def _load_the_past(tables: Tables, state: State, now: int) -> None:
    """Enter the cases that started before `now`."""
    spare_event = len(state.rooms)
    for index in tables.past:
        fact, event = tables.facts[index], state.cases[index]["room"]
        _set_times(tables, state, index, fact["start"])
        _postpone(state, index, REVERSAL, fact["reversal_wait"])
        _postpone(state, index, LEFT, fact["bed_wait"])
        slot = tables.slots[state.cases[index]["slot"]]
        reverses = _begin(tables, state, index)
        if fact["is_done"]:
            take_holds(tables, state, index, slot["reversal_holds"], slot["holds_end"])
            _leave(state, index)
            continue
        if reverses and state.times[index, REVERSAL] < now:
            take_holds(tables, state, index, slot["reversal_holds"], slot["leaving_holds"])
            reverses = False
        if state.event_cases[event] != NOBODY:  # A case list can have two patients in one room.
            event, spare_event = spare_event, spare_event + 1
        _schedule_patient(state, event, index, reverses)


@inner
def _play_out(tables: Tables, state: State, now: int, has_habits: bool) -> None:
    """Handle events in order until none is left. A case that never starts gets `NEVER`."""
    for room in range(len(state.rooms)):
        schedule_next_case(state, room, now)
    next_look = now if len(tables.rules) else NEVER
    while True:
        event, key = _next_event(state)
        if next_look < NEVER and event_key(next_look, DECIDES, 0) < key:
            next_look = look(tables, state, next_look, has_habits)
            continue
        if key >= NO_EVENT:
            break
        now, kind, case = key >> MINUTE_SHIFT, (key >> KIND_SHIFT) & 3, state.event_cases[event]
        if kind == BEGINS:
            _try_to_begin(tables, state, case, now)
        elif _try_to_go_on(tables, state, event, now, kind == REVERSES) and has_habits:
            next_look = now  # A patient has left, so the coordinator looks again at once.
    for index in range(len(state.cases)):
        if not state.cases[index]["has_started"]:
            _set_times(tables, state, index, NEVER)


@inner
def _try_to_begin(tables: Tables, state: State, case: int, now: int) -> None:
    """Begin a case if its resources are free, or else schedule its room's next try."""
    slot, room = tables.slots[state.cases[case]["slot"]], state.cases[case]["room"]
    _set_times(tables, state, case, now)
    retry_at = next_try(tables, state, case, slot["holds"], slot["reversal_holds"], now)
    if retry_at > now:
        schedule_next_case(state, room, min(retry_at, state.rooms[room]["queue_changes"]))
    else:
        _schedule_patient(state, room, case, _begin(tables, state, case))


@inner
def _try_to_go_on(tables: Tables, state: State, event: int, now: int, reverses: bool) -> bool:
    """Let a patient in a room begin the reversal if `reverses`, or else leave the room.

    If a resource is taken, the patient is held and tries again later. Return true if they left.
    """
    case = state.event_cases[event]
    slot = tables.slots[state.cases[case]["slot"]]
    first = slot["reversal_holds"] if reverses else slot["leaving_holds"]
    last = slot["leaving_holds"] if reverses else slot["holds_end"]
    retry_at = next_try(tables, state, case, first, last, now)
    if retry_at > now:
        _postpone(state, case, REVERSAL if reverses else LEFT, retry_at - now)
        extend_holds(tables, state, case)
        _schedule_patient(state, event, case, reverses)
        return False
    take_holds(tables, state, case, first, last)
    if reverses:
        _schedule_patient(state, event, case, False)
    else:
        _leave(state, case)
        state.events[event], state.event_cases[event] = NO_EVENT, NOBODY
        schedule_next_case(state, state.cases[case]["room"], now)
    return not reverses


@inner
def _next_event(state: State) -> tuple[int, int]:
    """Return the row and the key of the next event."""
    least = NO_EVENT
    for event in range(len(state.events)):  # A bare minimum compiles to vector instructions.
        least = min(least, state.events[event])
    if least >= NO_EVENT:
        return 0, least
    # The key ends with its case, whose event is in its room's row or else in a spare row.
    row = int(state.cases[least & CASE_MASK]["room"])
    while state.events[row] != least:
        row = (row + 1) % len(state.events)
    return row, least


@inner
def _set_times(tables: Tables, state: State, case: int, start: int) -> None:
    """Set the time of each of a case's phases, for this start and with no waiting."""
    slot, length = tables.slots[state.cases[case]["slot"]], state.cases[case]["length"]
    times, end = state.times[case], start + length
    times[START] = start
    times[INDUCED] = start + min(slot["induction"], length)
    times[SURGERY_END] = times[REVERSAL] = end - min(slot["reversal"], length)
    times[AWAKE] = times[LEFT] = end
    times[CLEANED] = end + state.cases[case]["turnover"]


@inner
def _postpone(state: State, case: int, phase: int, minutes: int) -> None:
    """Put a phase of a case, and every phase after it, later by so many minutes."""
    for later in range(phase, CLEANED + 1):
        state.times[case, later] += minutes


@inner
def _begin(tables: Tables, state: State, index: int) -> bool:
    """Put a patient in their room, and return whether their reversal may have to wait."""
    case = state.cases[index]
    room, slot = state.rooms[case["room"]], tables.slots[case["slot"]]
    case["has_started"], case["previous_in_room"], room["last"] = True, room["last"], index
    room["occupants"] += 1
    take_holds(tables, state, index, slot["holds"], slot["reversal_holds"])
    return may_have_to_wait(tables, state, index, slot["reversal_holds"], slot["leaving_holds"])


@inner
def _schedule_patient(state: State, event: int, case: int, reverses: bool) -> None:
    """Schedule a patient's next event: the reversal if `reverses`, or else leaving the room."""
    times, state.event_cases[event] = state.times[case], case
    if reverses:
        minute, kind, waited = times[REVERSAL], REVERSES, times[REVERSAL] - times[SURGERY_END]
    else:
        minute, kind, waited = times[LEFT], LEAVES, times[LEFT] - times[AWAKE]
    # The least key goes first, so a longer wait has to give a lower number.
    priority = _LONGEST_WAIT - min(waited, _LONGEST_WAIT)
    state.events[event] = event_key(minute, kind, priority << _WAIT_SHIFT | case)


@inner
def _leave(state: State, case: int) -> None:
    """Take a patient out of their room, which is free again once it has been cleaned."""
    room = state.rooms[state.cases[case]["room"]]
    room["occupants"] -= 1
    room["free"] = max(room["free"], state.times[case, CLEANED])


@inner
def _keep_times(state: State, results: Runs, plan: int, run: int) -> None:
    """Copy a run's starts into the results, and its slots and other times if those are wanted."""
    for case in range(len(state.cases)):
        results.starts[plan, run, case] = state.times[case, START]
        if results.times.shape[1]:
            results.slots[plan, run, case] = state.cases[case]["slot"]
            for phase in range(CLEANED + 1):
                results.times[plan, run, case, phase] = state.times[case, phase]
