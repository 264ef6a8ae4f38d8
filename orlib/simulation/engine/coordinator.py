"""What a coordinator does without a tool: finding rooms for new cases, and two habits.

A room that has come free calls its next case forward, and a room with nothing left takes the most
urgent emergency. The coordinator knows booked lengths, and never a length that was drawn.
"""

from __future__ import annotations

from orlib.arrays import Ints, Records
from orlib.compiling import inner, routine
from orlib.model.standing import UNANNOUNCED
from orlib.simulation.engine.queues import call_next, join_queue, leave_queue, rank_of
from orlib.simulation.engine.records import (
    CHANGES,
    FROM_LIST,
    FROM_QUEUE,
    FROM_ROOM,
    IN_A_QUEUE,
    LEFT,
    MOVES,
    NEVER,
    NEW_TIMES,
    NOBODY,
    PLACED,
    START,
    TO_COME,
    WITHOUT_A_ROOM,
    State,
    Tables,
)

EVERY = 15
"""Besides whenever there is news, the coordinator looks at the day this often."""
MOST_MOVES = 2
_NEXT_NEWS = 0


@routine
def take_in_arrivals(tables: Tables, state: State, arrivals: Records) -> None:
    """Gives the day's last cases the times of one run's arrivals."""
    first = len(state.cases) - len(arrivals)
    for number, arrival in enumerate(arrivals):
        case, at, deadline = state.cases[first + number], arrival["at"], arrival["deadline"]
        case["appears"], case["offset"], case["deadline"] = at, at, deadline
        case["booked"], case["kind"] = arrival["booked"], arrival["kind"]
        case["ready"] = min(at + tables.rules[0]["preparation"], deadline) if at > 0 else 0
        place = at + UNANNOUNCED if deadline == NEVER else deadline - UNANNOUNCED
        case["rank"] = rank_of(min(place, 2 * UNANNOUNCED), first + number)
        case["is_absent"] = at == NEVER
        case["gone"] = 0 if at == NEVER else NEVER


@routine
def look(tables: Tables, state: State, now: int, has_habits: bool, first_delays: Ints) -> int:
    """Does what there is to do at this minute, and gives the time of the next look."""
    if now >= state.counts[_NEXT_NEWS]:
        _place_new_cases(tables, state, now, first_delays)
    if has_habits and now >= tables.rules[0]["first_look"]:
        _follow_habits(tables, state, now, first_delays)
    news = int(state.counts[_NEXT_NEWS])
    if has_habits and _is_any_to_come(state, now):
        return min(news, (now // EVERY + 1) * EVERY)
    return news


@inner
def _is_any_to_come(state: State, now: int) -> bool:
    index = len(state.cases) - 1
    while index >= 0 and (state.cases[index]["has_started"] or state.cases[index]["gone"] <= now):
        index -= 1
    return index >= 0


@inner
def _waits(state: State, index: int, now: int) -> bool:
    case = state.cases[index]
    return bool(not case["has_started"] and case["appears"] <= now < case["gone"])


@inner
def _head(state: State, room: int, now: int) -> int:
    head = int(state.rooms[room]["first"])
    while head != NOBODY and not _waits(state, head, now):
        head = state.cases[head]["behind"]
    return head


@inner
def _slot_in(tables: Tables, state: State, index: int, room: int, now: int) -> int:
    """`NOBODY` if the room may not take the case."""
    kind = state.cases[index]["kind"]
    if tables.rooms[room]["staffed_from"] > now or (kind >= 0 and not tables.takes[kind, room]):
        return NOBODY
    return int(tables.choices[index, room])


@inner
def _earliest(tables: Tables, state: State, index: int, slot: int) -> int:
    case, rules, earliest = state.cases[index], tables.rules[0], tables.slots[slot]["earliest"]
    if case["kind"] >= 0:  # A case of the night does not wait for its room to open.
        is_at_night = case["deadline"] < earliest or case["appears"] > rules["last_start"]
        return int(max(case["ready"], 0 if is_at_night else earliest))
    if tables.slots[slot]["planned"] < NEVER:
        return int(max(earliest, tables.slots[slot]["planned"] + case["offset"] - rules["forward"]))
    return int(earliest)


@routine
def _give_room(
    tables: Tables, state: State, index: int, slot: int, now: int, first_delays: Ints
) -> None:
    case, there = state.cases[index], tables.slots[slot]
    room, home = there["room"], there["home"]
    case["slot"], case["room"], case["standing"] = slot, room, PLACED
    case["source"] = FROM_QUEUE if home == NOBODY else FROM_LIST if home == room else FROM_ROOM
    case["due"] = max(case["announced"], _earliest(tables, state, index, slot))
    case["gone"] = min(case["gone"], there["expires"])
    state.entries[there["holds"] : there["holds_end"]] = NOBODY
    join_queue(state, index)
    _call_again(state, room, now, first_delays)


@inner
def _call_again(state: State, room: int, now: int, first_delays: Ints) -> None:
    if state.rooms[room]["occupants"] == 0:
        call_next(state, room, now, first_delays[room])


# Cases that have no room


@routine
def _place_new_cases(tables: Tables, state: State, now: int, first_delays: Ints) -> None:
    """In their standing order. It also notes when a case next appears or is cancelled."""
    while True:
        first, news = NOBODY, NEVER
        for index, case in enumerate(state.cases):
            if case["has_started"] or case["gone"] <= now:
                continue
            news = min(news, case["appears"] if case["appears"] > now else case["gone"])
            is_new = case["standing"] >= WITHOUT_A_ROOM and case["appears"] <= now
            if is_new and (first == NOBODY or case["rank"] < state.cases[first]["rank"]):
                first = index
        if first == NOBODY:
            state.counts[_NEXT_NEWS] = news
            return
        _give_room(tables, state, first, _first_free(tables, state, first, now), now, first_delays)


@routine
def _first_free(tables: Tables, state: State, index: int, now: int) -> int:
    """The slot in the room that comes free first. With no room to take it, it keeps its slot."""
    best, soonest, emptiest = int(state.cases[index]["slot"]), NEVER, NEVER
    for room in range(len(state.rooms)):
        slot = _slot_in(tables, state, index, room, now)
        if slot != NOBODY:
            free = _booked_free(tables, state, room, now)
            start = _booked_start(tables, state, index, slot, free, now)
            if start < soonest or (start == soonest and free < emptiest):
                best, soonest, emptiest = slot, start, free
    return best


@inner
def _booked_free(tables: Tables, state: State, room: int, now: int) -> int:
    last = state.rooms[room]["last"]
    if last == NOBODY:
        return 0
    left = state.times[last, LEFT]
    if state.rooms[room]["occupants"]:
        left = max(state.times[last, START] + state.cases[last]["booked"], now + 1)
    return int(left + tables.rules[0]["turnover"])


@inner
def _booked_start(tables: Tables, state: State, index: int, slot: int, free: int, now: int) -> int:
    """When a case would start in a slot's room, if every case took as long as booked.

    A case from a queue also counts the delay that it causes. A case still to come counts as the
    last, since hospitals give such a case to the room whose list is shortest.
    """
    case, turnover = state.cases[index], tables.rules[0]["turnover"]
    due = max(case["announced"], _earliest(tables, state, index, slot), now)
    start, delays, without = NEVER, 0, free
    other = state.rooms[tables.slots[slot]["room"]]["first"]
    while other != NOBODY:
        queued = state.cases[other]
        if _waits(state, other, now):
            if start == NEVER and case["standing"] != TO_COME and case["rank"] < queued["rank"]:
                start = max(due, free)
                free = start + case["booked"] + turnover
            free, without = max(free, queued["due"], now), max(without, queued["due"], now)
            delays += free - without
            free, without = (
                free + queued["booked"] + turnover,
                without + queued["booked"] + turnover,
            )
        other = queued["behind"]
    start = max(due, free) if start == NEVER else start
    return int(start + delays if case["standing"] == IN_A_QUEUE else start)


# The habits


@routine
def _follow_habits(tables: Tables, state: State, now: int, first_delays: Ints) -> None:
    has_idle = False
    for index, room in enumerate(state.rooms):
        room["is_idle"], room["head"] = False, NOBODY
        if room["occupants"] == 0 and tables.rooms[index]["opens"] <= now:
            head = room["head"] = _head(state, index, now)
            room["is_idle"] = head == NOBODY
            has_idle |= head == NOBODY
            if head != NOBODY and room["last"] != NOBODY:
                _call_forward(tables, state, head, now, first_delays)
    if has_idle:
        _fill_idle_rooms(tables, state, now, first_delays)


@inner
def _soonest_call(tables: Tables, state: State, index: int, now: int) -> int:
    case, rules = state.cases[index], tables.rules[0]
    notice = 0 if tables.slots[case["slot"]]["is_emergency"] else rules["notice"]
    notice = max(notice, rules["moving"] if case["moves"] > 0 else 0)
    earliest = _earliest(tables, state, index, case["slot"])
    return int(max(earliest, now, min(now + notice, case["announced"])))


@inner
def _call_forward(tables: Tables, state: State, index: int, now: int, first_delays: Ints) -> None:
    case, start = state.cases[index], _soonest_call(tables, state, index, now)
    slot = tables.slots[case["slot"]]
    if start < case["announced"] and slot["pin"] == NEVER:  # noqa: SIM102
        if not _is_needed(tables, state, index, case["slot"], now):
            state.counts[NEW_TIMES] += not slot["is_emergency"]
            _announce(tables, state, index, case["slot"], start, now, first_delays)


@inner
def _announce(
    tables: Tables, state: State, index: int, slot: int, start: int, now: int, first_delays: Ints
) -> None:
    case, room = state.cases[index], state.cases[index]["room"]
    leave_queue(state, index)
    case["announced"], case["rank"] = start, rank_of(start, index)
    _give_room(tables, state, index, slot, now, first_delays)
    _call_again(state, room, now, first_delays)
    state.counts[CHANGES] += 1


@routine
def _fill_idle_rooms(tables: Tables, state: State, now: int, first_delays: Ints) -> None:
    count = _line_up_emergencies(tables, state, now)
    for room in range(len(state.rooms) if count else 0):
        for index in state.urgent[: count if state.rooms[room]["is_idle"] else 0]:
            case, slot = state.cases[index], _slot_in(tables, state, index, room, now)
            if slot == NOBODY or state.rooms[case["room"]]["head"] == index:
                continue
            if _is_operating(tables, state, index, now) or _is_needed(
                tables, state, index, slot, now
            ):
                continue
            has_a_room = case["moves"] >= 0
            case["moves"] += 1
            state.counts[MOVES] += has_a_room
            start = now + (tables.rules[0]["moving"] if has_a_room else 0)
            _announce(tables, state, index, slot, start, now, first_delays)
            state.rooms[room]["head"] = index
            break


@inner
def _line_up_emergencies(tables: Tables, state: State, now: int) -> int:
    """Puts those that may still be moved in `state.urgent`, by deadline and then by arrival."""
    count = 0
    for index in tables.emergencies:
        case = state.cases[index]
        if _waits(state, index, now) and case["moves"] < MOST_MOVES:
            turn = count
            while turn and _urgency(tables, state, state.urgent[turn - 1]) > _urgency(
                tables, state, index
            ):
                state.urgent[turn] = state.urgent[turn - 1]
                turn -= 1
            state.urgent[turn] = index
            count += 1
    return count


@inner
def _urgency(tables: Tables, state: State, index: int) -> tuple[int, int]:
    case = state.cases[index]
    arrival = tables.slots[case["slot"]]["arrival"]
    return case["deadline"], 0 if arrival == NEVER else arrival + case["offset"]


@routine
def _is_operating(tables: Tables, state: State, index: int, now: int) -> bool:
    """Whether a case's surgeon has a patient in a room, or one that is next and could go in."""
    surgeon = tables.slots[state.cases[index]["slot"]]["surgeon"]
    for room in state.rooms if surgeon != NOBODY else state.rooms[:0]:
        other = room["last"] if room["occupants"] else room["head"]
        if other != NOBODY and tables.slots[state.cases[other]["slot"]]["surgeon"] == surgeon:
            is_due = room["is_idle"] or _soonest_call(tables, state, other, now) <= now
            if room["occupants"] or is_due:
                return True
    return False


@routine
def _is_needed(tables: Tables, state: State, index: int, slot: int, now: int) -> bool:
    """Whether a case would keep a surgeon or anaesthetist from a pinned or more urgent one.

    That is a case in another room whose pin or deadline comes before this one would be over.
    """
    case, ours = state.cases[index], tables.slots[slot]
    for other in tables.watched:
        theirs = tables.slots[state.cases[other]["slot"]]
        due = min(theirs["pin"], state.cases[other]["deadline"])
        is_sooner = due < min(now + case["booked"], case["deadline"])
        if is_sooner and theirs["room"] != ours["room"] and _waits(state, other, now):
            surgeon, anaesthetist = ours["surgeon"], ours["anaesthetist"]
            if NOBODY != surgeon == theirs["surgeon"] or (
                NOBODY != anaesthetist == theirs["anaesthetist"]
            ):
                return True
    return False
