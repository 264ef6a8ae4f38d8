"""A simulated coordinator, who runs the day without any planning tool.

The coordinator finds a room for each case that has none, and may follow two habits: a room that has
come free calls its next case forward, and a room with nothing left takes the most urgent emergency.
The coordinator knows the booked lengths, but never a length that was drawn.

`index` is the number of a case, unless a function says otherwise.
"""

from __future__ import annotations

from orlib.arrays import Records
from orlib.compiling import inner, routine
from orlib.model.day import Phase
from orlib.model.order import BY_ARRIVAL, BY_DEADLINE, BY_START
from orlib.simulation.engine import queues
from orlib.simulation.engine.records import NEVER, NOBODY, ComesFrom, Stands, State, Tables

LOOK_INTERVAL = 15
"""The minutes between the regular looks of a coordinator who follows the habits."""
MOST_MOVES = 2
"""The most times that a patient's room is changed."""
_CHANGES, _MOVES, _NEW_TIMES, _NEXT_NEWS = range(4)
"""The indices in `State.counts`."""


@routine
def load_arrivals(tables: Tables, state: State, arrivals: Records) -> None:
    """Copy one run's arrivals into the cases still to come, which are the day's last cases."""
    first = len(state.cases) - len(arrivals)
    for number, arrival in enumerate(arrivals):
        case, arrives, deadline = state.cases[first + number], arrival["at"], arrival["deadline"]
        case["appears"], case["offset"], case["deadline"] = arrives, arrives, deadline
        case["booked"], case["kind"] = arrival["booked"], arrival["kind"]
        prepared = arrives + tables.rules[0]["preparation"]
        case["ready"] = min(prepared, deadline) if arrives > 0 else 0
        group, minute = (BY_ARRIVAL, arrives) if deadline == NEVER else (BY_DEADLINE, deadline)
        case["turn"] = NEVER
        queues.set_claim(state, first + number, group, minute)
        case["is_absent"] = arrives == NEVER
        case["withdrawn"] = 0 if arrives == NEVER else NEVER


@routine
def look(tables: Tables, state: State, now: int, has_habits: bool) -> int:
    """Do what the coordinator does at this minute, and return the time of the next look."""
    if now >= state.counts[_NEXT_NEWS]:
        _place_new_cases(tables, state, now)
    if has_habits and now >= tables.rules[0]["first_look"]:
        _follow_habits(tables, state, now)
    next_news = int(state.counts[_NEXT_NEWS])
    if has_habits and _is_any_to_come(state, now):
        return min(next_news, (now // LOOK_INTERVAL + 1) * LOOK_INTERVAL)
    return next_news


@inner
def _is_any_to_come(state: State, now: int) -> bool:
    """Return whether any case has yet to start and has not been withdrawn."""
    for case in state.cases[::-1]:  # noqa: SIM110
        if not case["has_started"] and case["withdrawn"] > now:
            return True
    return False


@inner
def _is_waiting(state: State, index: int, now: int) -> bool:
    """Return whether a case has appeared, and is neither started nor withdrawn."""
    case = state.cases[index]
    return bool(not case["has_started"] and case["appears"] <= now < case["withdrawn"])


@inner
def _first_waiting(state: State, room: int, now: int) -> int:
    """Return the first waiting case of a room's queue, or `NOBODY`."""
    head = int(state.rooms[room]["first"])
    while head != NOBODY and not _is_waiting(state, head, now):
        head = state.cases[head]["next_in_queue"]
    return head


@inner
def _slot_in(tables: Tables, state: State, index: int, room: int, now: int) -> int:
    """Return a case's slot in a room, or `NOBODY` if the room may not take it now."""
    kind = state.cases[index]["kind"]
    if tables.rooms[room]["staffed_from"] > now or (kind >= 0 and not tables.takes[kind, room]):
        return NOBODY
    return int(tables.choices[index, room])


@inner
def _earliest(tables: Tables, state: State, index: int, slot: int) -> int:
    """Return the earliest start that the coordinator may give a case in a slot."""
    case, rules, earliest = state.cases[index], tables.rules[0], tables.slots[slot]["earliest"]
    if case["kind"] >= 0:  # A case of the night does not wait for its room to open.
        is_at_night = case["deadline"] < earliest or case["appears"] > rules["last_start"]
        return int(max(case["ready"], 0 if is_at_night else earliest))
    if tables.slots[slot]["planned"] < NEVER:
        return int(max(earliest, case["planned"] - rules["forward"]))
    return int(earliest)


@routine
def _give_room(tables: Tables, state: State, index: int, slot: int, now: int) -> None:
    """Put a case in the queue of a slot's room, and schedule that room's next case again."""
    case, new_slot = state.cases[index], tables.slots[slot]
    room, home = new_slot["room"], new_slot["home"]
    case["slot"], case["room"], case["standing"] = slot, room, Stands.PLACED
    from_a_list = ComesFrom.LIST if home == room else ComesFrom.ROOM
    case["source"] = ComesFrom.QUEUE if home == NOBODY else from_a_list
    case["due"] = max(case["announced"], _earliest(tables, state, index, slot))
    case["withdrawn"] = min(case["withdrawn"], new_slot["expires"])
    state.entries[new_slot["holds"] : new_slot["holds_end"]] = NOBODY
    queues.join_queue(state, index)
    queues.schedule_next_case(state, room, now)


# Cases that have no room


@routine
def _place_new_cases(tables: Tables, state: State, now: int) -> None:
    """Give a room to each case that has appeared without one, in the standing order.

    This also notes the time at which a case next appears or is withdrawn.
    """
    while True:
        first, next_news = NOBODY, NEVER
        for index, case in enumerate(state.cases):
            if case["has_started"] or case["withdrawn"] <= now:
                continue
            has_appeared = case["appears"] <= now
            next_news = min(next_news, case["withdrawn"] if has_appeared else case["appears"])
            is_new = has_appeared and case["standing"] != Stands.PLACED
            if is_new and (first == NOBODY or case["claim"] < state.cases[first]["claim"]):
                first = index
        if first == NOBODY:
            state.counts[_NEXT_NEWS] = next_news
            return
        _give_room(tables, state, first, _soonest_slot(tables, state, first, now), now)


@routine
def _soonest_slot(tables: Tables, state: State, index: int, now: int) -> int:
    """Return the slot in which a case would start soonest, going by booked lengths.

    A tie goes to the room that comes free first. If no room may take the case, it keeps its slot.
    """
    best, soonest, soonest_free = int(state.cases[index]["slot"]), NEVER, NEVER
    for room in range(len(state.rooms)):
        slot = _slot_in(tables, state, index, room, now)
        if slot != NOBODY:
            free = _booked_free(tables, state, room, now)
            start = _booked_start(tables, state, index, slot, free, now)
            if start < soonest or (start == soonest and free < soonest_free):
                best, soonest, soonest_free = slot, start, free
    return best


@inner
def _booked_free(tables: Tables, state: State, room: int, now: int) -> int:
    """Return when a room is expected to be clean after its latest patient, or 0 if it had none."""
    last = state.rooms[room]["last"]
    if last == NOBODY:
        return 0
    left = state.times[last, Phase.LEFT]
    if state.rooms[room]["occupants"]:
        left = max(state.times[last, Phase.START] + state.cases[last]["booked"], now + 1)
    return int(left + tables.rules[0]["turnover"])


@inner
def _booked_start(tables: Tables, state: State, index: int, slot: int, free: int, now: int) -> int:
    """Return when a case would start in a slot's room, if every case took as long as booked.

    The room comes free at `free`. For a case from a queue, the result includes the minutes by which
    it delays the cases behind it. A case still to come is put last in the queue, since hospitals
    give such a case to the room whose list is shortest.
    """
    case, turnover = state.cases[index], tables.rules[0]["turnover"]
    due = max(case["announced"], _earliest(tables, state, index, slot), now)
    # Along the queue, `free` is when the room comes free if it takes the case, and `without`
    # is the same if it does not.
    start, delays, without, is_listed = NEVER, 0, free, case["standing"] != Stands.TO_COME
    other = state.rooms[tables.slots[slot]["room"]]["first"]
    while other != NOBODY:
        queued = state.cases[other]
        if _is_waiting(state, other, now):
            if start == NEVER and is_listed and queues.goes_before(state, index, other):
                start = max(due, free)
                free = start + case["booked"] + turnover
            begins, begins_without = max(free, queued["due"], now), max(without, queued["due"], now)
            delays += begins - begins_without
            free = begins + queued["booked"] + turnover
            without = begins_without + queued["booked"] + turnover
        other = queued["next_in_queue"]
    start = max(due, free) if start == NEVER else start
    return int(start + delays if case["standing"] == Stands.IN_A_QUEUE else start)


# The two habits


@routine
def _follow_habits(tables: Tables, state: State, now: int) -> None:
    """Call forward the next case of each room that has come free, and then fill the idle rooms."""
    has_idle = False
    for room_index, room in enumerate(state.rooms):
        room["is_idle"], room["head"] = False, NOBODY
        if room["occupants"] == 0 and tables.rooms[room_index]["opens"] <= now:
            head = room["head"] = _first_waiting(state, room_index, now)
            room["is_idle"] = head == NOBODY
            has_idle |= head == NOBODY
            if head != NOBODY and room["last"] != NOBODY:
                _call_forward(tables, state, head, now)
    if has_idle:
        _fill_idle_rooms(tables, state, now)


@inner
def _soonest_call(tables: Tables, state: State, index: int, now: int) -> int:
    """Return the soonest start that a case can be called for now, given the notice it needs."""
    case, rules = state.cases[index], tables.rules[0]
    notice = 0 if tables.slots[case["slot"]]["is_emergency"] else rules["notice"]
    notice = max(notice, rules["moving"] if case["moves"] > 0 else 0)
    earliest = _earliest(tables, state, index, case["slot"])
    return int(max(earliest, now, min(now + notice, case["announced"])))


@inner
def _call_forward(tables: Tables, state: State, index: int, now: int) -> None:
    """Announce a case for its soonest start, unless it is pinned or its staff are needed more."""
    case, start = state.cases[index], _soonest_call(tables, state, index, now)
    slot = tables.slots[case["slot"]]
    may_go_sooner = start < case["announced"] and slot["pin"] == NEVER
    if may_go_sooner and not _is_staff_needed(tables, state, index, case["slot"], now):
        state.counts[_NEW_TIMES] += not slot["is_emergency"]
        _announce(tables, state, index, case["slot"], start, now)


@inner
def _announce(tables: Tables, state: State, index: int, slot: int, start: int, now: int) -> None:
    """Give a case a new slot and a new announced start, and count the change."""
    case, room = state.cases[index], state.cases[index]["room"]
    queues.leave_queue(state, index)
    case["announced"], case["turn"] = start, case["turn"] if slot == case["slot"] else NEVER
    queues.set_claim(state, index, BY_START, start)
    _give_room(tables, state, index, slot, now)
    queues.schedule_next_case(state, room, now)
    state.counts[_CHANGES] += 1


@routine
def _fill_idle_rooms(tables: Tables, state: State, now: int) -> None:
    """Give each idle room the most urgent emergency that it may take.

    An emergency stays where it is if it is next in an empty room already, or if its surgeon is
    operating, or if its staff are needed for a pinned or more urgent case.
    """
    count = _sort_emergencies(tables, state, now)
    for room in range(len(state.rooms) if count else 0):
        for index in state.urgent[: count if state.rooms[room]["is_idle"] else 0]:
            case, slot = state.cases[index], _slot_in(tables, state, index, room, now)
            if slot == NOBODY or state.rooms[case["room"]]["head"] == index:
                continue
            is_busy = _is_surgeon_busy(tables, state, index, now)
            if is_busy or _is_staff_needed(tables, state, index, slot, now):
                continue
            has_a_room = case["moves"] >= 0
            case["moves"] += 1
            state.counts[_MOVES] += has_a_room
            start = now + (tables.rules[0]["moving"] if has_a_room else 0)
            _announce(tables, state, index, slot, start, now)
            state.rooms[room]["head"] = index
            break


@inner
def _sort_emergencies(tables: Tables, state: State, now: int) -> int:
    """Sort the emergencies that may still be moved into `state.urgent`, and return their number."""
    count = 0
    for index in tables.emergencies:
        case = state.cases[index]
        if _is_waiting(state, index, now) and case["moves"] < MOST_MOVES:
            position, urgency = count, _urgency(tables, state, index)
            while position and _urgency(tables, state, state.urgent[position - 1]) > urgency:
                state.urgent[position] = state.urgent[position - 1]
                position -= 1
            state.urgent[position] = index
            count += 1
    return count


@inner
def _urgency(tables: Tables, state: State, index: int) -> tuple[int, int]:
    """Return the key that sorts emergencies by deadline, and then by arrival."""
    case = state.cases[index]
    arrival = tables.slots[case["slot"]]["arrival"]
    return case["deadline"], 0 if arrival == NEVER else arrival + case["offset"]


@routine
def _is_surgeon_busy(tables: Tables, state: State, index: int, now: int) -> bool:
    """Return whether a case's surgeon has a patient in a room, or one who could go in now."""
    surgeon = tables.slots[state.cases[index]["slot"]]["surgeon"]
    if surgeon == NOBODY:
        return False
    for room in state.rooms:
        other = room["last"] if room["occupants"] else room["head"]
        if other != NOBODY and tables.slots[state.cases[other]["slot"]]["surgeon"] == surgeon:
            is_due = room["is_idle"] or _soonest_call(tables, state, other, now) <= now
            if room["occupants"] or is_due:
                return True
    return False


@routine
def _is_staff_needed(tables: Tables, state: State, index: int, slot: int, now: int) -> bool:
    """Return whether a case would keep its surgeon or anaesthetist from a pinned or urgent case.

    Such a case waits in another room. Its pin or deadline comes before this case would be over, and
    before this case's deadline.
    """
    case, case_slot = state.cases[index], tables.slots[slot]
    for other in tables.watched:
        other_slot = tables.slots[state.cases[other]["slot"]]
        due = min(other_slot["pin"], state.cases[other]["deadline"])
        is_sooner = due < min(now + case["booked"], case["deadline"])
        if is_sooner and other_slot["room"] != case_slot["room"] and _is_waiting(state, other, now):
            surgeon, anaesthetist = case_slot["surgeon"], case_slot["anaesthetist"]
            shares_surgeon = NOBODY != surgeon == other_slot["surgeon"]
            if shares_surgeon or NOBODY != anaesthetist == other_slot["anaesthetist"]:
                return True
    return False
