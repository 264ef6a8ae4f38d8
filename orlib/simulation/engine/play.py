"""The engine's main loop, which plays a day from one event to the next.

Within a minute, patients leave, then any coordinator decides, then reversals begin, and then cases
begin. A case that finds a resource taken tries again at the soonest time that it could be free.
"""

from __future__ import annotations

from orlib.arrays import Ints, Records
from orlib.compiling import entry, inner, routine
from orlib.model.day import Phase
from orlib.simulation.engine import queues
from orlib.simulation.engine.coordinator import load_arrivals, look
from orlib.simulation.engine.costing import add_up_figures
from orlib.simulation.engine.queues import NO_EVENT, Event
from orlib.simulation.engine.records import NEVER, NOBODY, Draws, Runs, Stands, State, Tables
from orlib.simulation.engine.waiting import extend_holds, may_have_to_wait, next_try, take_holds


@entry
def play(
    tables: Tables, state: State, plans: Records, draws: Draws, runs: Ints, results: Runs
) -> None:
    """Play the rest of the day under each plan, once for each of the numbers in `runs`.

    This fills in those runs of `results`, and uses `state` as working space.
    """
    for plan in range(len(plans)):
        for run in runs:
            # A coordinator changes the queues, so they have to be made anew for every run.
            if run == runs[0] or len(tables.rules):
                _load_plan(tables, state, plans[plan], draws.cases[run])
                load_arrivals(tables, state, draws.arrivals[run])
            _begin_run(tables, state, draws.cases[run], draws.first_delays[run])
            _load_the_past(tables, state)
            _play_out(tables, state, draws.has_habits[run])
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
        queues.set_claim(state, index, decision["group"], decision["minute"])
        case["due"] = max(decision["announced"], slot["earliest"])
        case["planned"] = slot["planned"] + decision["offset"]
        case["appears"], case["offset"] = decision["appears"], decision["offset"]
        case["withdrawn"], case["standing"] = decision["withdrawn"], decision["standing"]
        case["deadline"], case["booked"] = slot["deadline"], slot["booked"]
        case["moves"], case["kind"], case["is_absent"] = slot["moves"], NOBODY, False
        if draws[index]["is_off"]:
            case["withdrawn"], case["is_absent"] = 0, True
        if tables.facts[index]["start"] == NEVER and case["standing"] == Stands.PLACED:
            case["withdrawn"] = min(case["withdrawn"], slot["expires"])
            queues.join_queue(state, index)


@inner
def _begin_run(tables: Tables, state: State, draws: Records, first_delays: Ints) -> None:
    """Reset the state for a new run, and copy that run's draws into it."""
    for room, delay in zip(state.rooms, first_delays):  # noqa: B905
        room["free"], room["occupants"], room["last"], room["first_delay"] = 0, 0, NOBODY, delay
    state.events[:] = NO_EVENT
    state.logged[:] = 0
    state.counts[:] = 0
    for index, case in enumerate(state.cases):
        drawn, slot, case["has_started"] = draws[index], tables.slots[case["slot"]], False
        case["length"], case["turnover"] = drawn["length"], drawn["turnover"]
        case["before_moved"], case["before_queued"] = drawn["before_moved"], drawn["before_queued"]
        state.entries[slot["holds"] : slot["holds_end"]] = NOBODY


@inner
def _load_the_past(tables: Tables, state: State) -> None:
    """Enter the cases that have already started."""
    spare_event = len(state.rooms)
    for index in tables.past:
        fact, event = tables.facts[index], state.cases[index]["room"]
        _set_times(tables, state, index, fact["start"])
        _postpone(state, index, Phase.REVERSAL, fact["reversal_wait"])
        _postpone(state, index, Phase.LEFT, fact["bed_wait"])
        slot = tables.slots[state.cases[index]["slot"]]
        reverses = _begin(tables, state, index)
        if fact["is_done"]:
            take_holds(tables, state, index, slot["reversal_holds"], slot["holds_end"])
            _leave(state, index)
            continue
        if reverses and state.times[index, Phase.REVERSAL] < tables.now:
            take_holds(tables, state, index, slot["reversal_holds"], slot["leaving_holds"])
            reverses = False
        if state.events[event] != NO_EVENT:  # A case list can have two patients in one room.
            event, spare_event = spare_event, spare_event + 1
        queues.schedule_patient(state, event, index, reverses)


@inner
def _play_out(tables: Tables, state: State, has_habits: bool) -> None:
    """Handle events in order until none is left. A case that never starts gets `NEVER`."""
    for room in range(len(state.rooms)):
        queues.schedule_next_case(state, room, tables.now)
    next_look = tables.now if len(tables.rules) else NEVER
    while True:
        key = queues.next_event(state)
        if next_look < NEVER and queues.event_key(next_look, Event.DECIDES, 0) < key:
            next_look = look(tables, state, next_look, has_habits)
            continue
        if key >= NO_EVENT:
            break
        now, kind, case = queues.read_event(key)
        if kind == Event.BEGINS:
            _try_to_begin(tables, state, case, now)
        elif _try_to_go_on(tables, state, key) and has_habits:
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
        queues.schedule_next_case(state, room, min(retry_at, state.rooms[room]["queue_changes"]))
    else:
        queues.schedule_patient(state, room, case, _begin(tables, state, case))


@inner
def _try_to_go_on(tables: Tables, state: State, key: int) -> bool:
    """Let a patient in a room begin the reversal or leave the room, as an event's key says.

    If a resource is taken, the patient is held and tries again later. Return true if they left.
    """
    now, kind, case = queues.read_event(key)
    slot, reverses = tables.slots[state.cases[case]["slot"]], kind == Event.REVERSES
    event = state.cases[case]["room"]
    while state.events[event] != key:  # It is in its room's row, or else in a spare one.
        event = (event + 1) % len(state.events)
    first = slot["reversal_holds"] if reverses else slot["leaving_holds"]
    last = slot["leaving_holds"] if reverses else slot["holds_end"]
    retry_at = next_try(tables, state, case, first, last, now)
    if retry_at > now:
        _postpone(state, case, Phase.REVERSAL if reverses else Phase.LEFT, retry_at - now)
        extend_holds(tables, state, case)
        queues.schedule_patient(state, event, case, reverses)
        return False
    take_holds(tables, state, case, first, last)
    if reverses:
        queues.schedule_patient(state, event, case, False)
    else:
        _leave(state, case)
        state.events[event] = NO_EVENT
        queues.schedule_next_case(state, state.cases[case]["room"], now)
    return not reverses


@inner
def _set_times(tables: Tables, state: State, case: int, start: int) -> None:
    """Set the time of each of a case's phases, for this start and with no waiting."""
    slot, length = tables.slots[state.cases[case]["slot"]], state.cases[case]["length"]
    times, end = state.times[case], start + length
    times[Phase.START] = start
    times[Phase.INDUCED] = start + min(slot["induction"], length)
    times[Phase.SURGERY_END] = times[Phase.REVERSAL] = end - min(slot["reversal"], length)
    times[Phase.AWAKE] = times[Phase.LEFT] = end
    times[Phase.CLEANED] = end + state.cases[case]["turnover"]


@inner
def _postpone(state: State, case: int, phase: Phase, minutes: int) -> None:
    """Put a phase of a case, and every phase after it, later by so many minutes."""
    for later in range(phase.value, Phase.CLEANED + 1):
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
def _leave(state: State, case: int) -> None:
    """Take a patient out of their room, which is free again once it has been cleaned."""
    room = state.rooms[state.cases[case]["room"]]
    room["occupants"] -= 1
    room["free"] = max(room["free"], state.times[case, Phase.CLEANED])


@inner
def _keep_times(state: State, results: Runs, plan: int, run: int) -> None:
    """Copy a run's starts into the results, and its slots and other times if those are wanted."""
    for case in range(len(state.cases)):
        results.starts[plan, run, case] = state.times[case, Phase.START]
        if results.times.shape[1]:
            results.slots[plan, run, case] = state.cases[case]["slot"]
            for phase in range(Phase.CLEANED + 1):
                results.times[plan, run, case, phase] = state.times[case, phase]
