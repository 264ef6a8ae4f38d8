"""The phone calls to make: where the day now differs from what people were last told."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import polars as pl

from orlib.errors import listed
from orlib.model.case import Case
from orlib.model.clock import since_midnight, time_of_day
from orlib.model.day import Day, Operation
from orlib.model.frames import TIME
from orlib.model.names import folded, the_room
from orlib.model.order import ahead_of
from orlib.model.view import view_with
from orlib.simulation.outlook import Outlook
from orlib.workspace.decisions import Decision
from orlib.workspace.record import Prospect, Told
from orlib.workspace.standing import DecidedDay
from orlib.workspace.view import has_begun

WORTH_A_CALL = 30
"""Minutes by which a likely start must change before people have to be told."""
_NOTICEABLE = 5
"""The same limit for a case that a decision gave another turn in its room."""


@dataclass(frozen=True)
class Call:
    """A call to make about one case: what people were last told, and what holds now."""

    before: Told | None
    """This is `None` for a case that nobody has been told about."""
    now: Told
    is_decided: bool
    """Whether a decision is the cause. If not, the day is just running early or late."""
    after: str | None = None
    """The case just ahead in its room; or, if its time is open, the one that has no room yet."""
    is_about_the_plan: bool = False
    """Whether the call passes on a new planned start, before the day begins."""
    at: int = 0
    """The clock time at which the call is due."""
    places: Mapping[str, str] = field(default_factory=dict)
    """What to call each room, as `places_of` gives it."""

    @property
    def case(self) -> str:
        return self.now.case

    def place(self, room: str) -> str:
        """Return what to call a room. An earlier call may name one that the day no longer has."""
        return self.places.get(room, the_room(room))


def places_of(day: Day, word: str = "room") -> dict[str, str]:
    """Return each room's name as `the_room` writes it, with its site if the day has several."""
    has_sites = len({room.site for room in day.rooms.values()}) > 1
    return {
        name: the_room(name, word) + (f" ({room.site})" if has_sites and room.site else "")
        for name, room in day.rooms.items()
    }


def calls_to_make(
    outlook: Outlook, listed: DecidedDay, decisions: Iterable[Decision], told: Mapping[str, Told]
) -> list[Call]:
    """Return the calls that are due: first those caused by a decision, then the others.

    Each group is in order of time. `told` has the last call that was made about each case. For a
    case with no call yet, people are taken to know what the hospital's list says.

    The board shows a case that has no room yet in a room that nobody chose. So no call gives a time
    for that case, or for the cases behind it.
    """
    day = outlook.day
    if day.now is None:
        is_to_come = day.at == "plan" and not has_begun(day.cases)
        return list(_about_the_plan(day, listed, told)) if is_to_come else []
    likely_starts = {timing.op.id: timing.start for timing in outlook.timings}
    turns_given = Counter(case for decision in decisions for case in _given_a_turn(decision))
    rows = [row for row in listed.rows.values() if row.id not in listed.unlisted]
    starts_without_decisions = cache(lambda: view_with(day, rows).standing)
    placed = [op.case for op in day.operations if op.is_placed or op.started]
    starts_of_the_placed = cache(lambda: view_with(day, placed).standing)

    def put_back(op: Operation) -> int:
        """Return the minutes by which the decisions delay a case; negative if it goes sooner."""
        if not turns_given or op.standing is None:
            return 0
        return op.standing - (starts_without_decisions().get(op.id) or op.standing)

    calls, places = list(_gone(day, told)), places_of(day)
    for op in (op for op in day.operations if not op.started and not op.case.is_from_yesterday):
        now = _as_it_stands(op, likely_starts.get(op.id), turns_given[op.id])
        before = told.get(op.id)
        if before is None and op.id not in listed.unlisted:
            before = _as_listed(day, op, listed.rows[op.id])
        ahead = ahead_of(day, op)
        if unplaced := [other for other in (*ahead, op) if not other.is_placed]:
            if now.prospect != "cancelled":
                now, ahead = replace(now, prospect="goes ahead", start=None), unplaced[:1]
            # People must still hear of a delay that holds wherever the unplaced cases go.
            soonest = starts_of_the_placed().get(op.id) or 0
            drift = soonest - before.start if before and before.start is not None else 0
        elif before and before.start is None and op.id not in told:
            # An emergency that was told no time still needs a call if a decision delays it a lot.
            drift = put_back(op)
        else:
            drift = _drift(before, now) if before else 0
        is_decided = _is_decided(before, now)
        if is_decided or drift >= WORTH_A_CALL:
            is_decided = is_decided or abs(put_back(op)) >= WORTH_A_CALL
            after = ahead[-1].id if ahead else None
            calls.append(Call(before, now, is_decided, after, at=day.now, places=places))
    return sorted(calls, key=lambda call: (not call.is_decided, call.now.start or 0))


def _about_the_plan(day: Day, listed: DecidedDay, told: Mapping[str, Told]) -> Iterator[Call]:
    """Yield a call for each case whose planned start is not the one that people were told.

    A new planned start has to be passed on the day before, and not on the morning itself.
    """
    for op in sorted(day.waiting, key=lambda op: op.preferred):
        row = listed.rows.get(op.id)
        if row is None or op.case.cancelled or op.case.announced_start is not None:
            continue
        before = told.get(op.id) or _as_listed(day, op, row)
        if before.announced != op.announced:
            now = _as_it_stands(op, op.announced, before.decisions)
            yield Call(before, now, is_decided=True, is_about_the_plan=True, places=places_of(day))


def _given_a_turn(decision: Decision) -> set[str]:
    """Return the cases whose turn a decision set, by hand or by taking advice."""
    taken = (answer.offer.case for answer in decision.answers if answer.refusal is None)
    return {*decision.chosen, *taken}


def _gone(day: Day, told: Mapping[str, Told]) -> Iterator[Call]:
    """Yield a call for each case that people were called about, and that has left the list."""
    listed = {case.id for case in day.cases}
    for before in told.values():
        if before.case not in listed and before.prospect not in ("cancelled", "gone"):
            gone = replace(before, prospect="gone", start=None)
            yield Call(before, gone, is_decided=True, places=places_of(day))


def _as_it_stands(op: Operation, start: int | None, decisions: int) -> Told:
    """Return what people should be told about a case now, given its likely `start`."""
    prospect: Prospect = "out of time" if start is None else "goes ahead"
    return Told(
        case=op.id,
        prospect="cancelled" if op.state == "cancelled" else prospect,
        room=op.room if op.is_placed else None,
        start=start,
        announced=op.announced,
        surgeon=op.case.surgeon,
        anaesthetist=op.anaesthetist if op.is_placed else op.case.anaesthetist,
        decisions=decisions,
    )


def _as_listed(day: Day, op: Operation, row: Case) -> Told:
    """Return what people know about a case from its row in the hospital's list."""
    same_name = (r for r in day.rooms.values() if folded(r.name) == folded(row.listed_room or ""))
    room = next(same_name, None)
    is_cancelled = row.cancelled and (row.cancelled_at or 0) <= (day.now or 0)
    return Told(
        case=row.id,
        prospect="cancelled" if is_cancelled else "goes ahead",
        room=room.name if room else None,
        start=row.announced,
        announced=row.announced,
        surgeon=op.case.surgeon,
        anaesthetist=op.case.anaesthetist or (room.anaesthetist if room else None),
    )


def _is_decided(before: Told | None, now: Told) -> bool:
    """Return whether a case has changed in a way that only a decision or a new list causes.

    That is so if it is new, cancelled, gone or restored, if it has another room or announced start,
    or if it was given another turn that moves its start noticeably.
    """
    if before is None or {"cancelled", "gone"} & {before.prospect, now.prospect}:
        return (before.prospect if before else "cancelled") != now.prospect
    if (before.room, before.announced) != (now.room, now.announced):
        return True
    has_new_turn = before.decisions != now.decisions
    return has_new_turn and (before.start is None or _drift(before, now) >= _NOTICEABLE)


def _drift(before: Told, now: Told) -> int:
    """Return the minutes between the told start and the likely one.

    It is always worth a call if a case runs out of time, or if it gains or loses a time.
    """
    if before.prospect != now.prospect or (before.start is None) != (now.start is None):
        return WORTH_A_CALL
    return abs((now.start or 0) - (before.start or 0))


def calls_frame(calls: Iterable[Call]) -> pl.DataFrame:
    """Return a row for each call, with the case's room and start now and as last told."""

    def place(told: Told | None) -> tuple[object, ...]:
        return (told.room, since_midnight(told.start)) if told else (None, None)

    rows = [
        (call.case, *place(call.now), *place(call.before), call_to_make(call)) for call in calls
    ]
    schema = {"case": str, "room": str, "start": TIME, "told_room": str, "told_start": TIME}
    return pl.DataFrame(rows, {**schema, "call": str}, orient="row")


def call_to_make(call: Call) -> str:
    """Return a call as text: what to say, and whom to tell."""
    return f"{what_to_say(call)} {whom_to_tell(call)}"


def what_to_say(call: Call) -> str:
    """Return the news of a call, in one or two sentences."""
    before, now = call.before, call.now
    if now.prospect == "cancelled":
        return f"{now.case} is cancelled."
    if now.prospect == "gone":
        return f"{now.case} is no longer on the list."
    if now.prospect == "out of time":
        return f"{now.case} will likely not start within its room's hours today."
    if now.room is None:
        return f"{now.case} is waiting, and has no room yet."
    room = call.place(now.room)
    if call.is_about_the_plan and before and before.announced is not None:
        times = f"{time_of_day(now.start or 0)}, not {time_of_day(before.announced)}"
        return f"{now.case} is now planned in {room} for {times}."
    if before and before.room and before.room != now.room:
        what, link = f"moves from {call.place(before.room)} to {room}", ", and goes"
    elif before and before.prospect != "goes ahead":
        what, link = f"goes ahead after all, in {room}", ""
    else:
        what, link = f"goes in {room}", ""
    if now.start is None:
        text = f"{now.case} {what}. Its new time is not known until {call.after} has a room."
        return text + _ready_by(call)
    turn = f"after {call.after}" if call.after else "next"
    text = f"{now.case} {what}{link} {turn}, at about {time_of_day(now.start)}"
    if before and before.start not in (None, now.start):
        text += f", not {time_of_day(before.start or 0)}"
    return f"{text}.{_ready_by(call)}"


def _ready_by(call: Call) -> str:
    """Return a sentence on when to have a patient ready who is called forward, or else "".

    Such a patient has to be there before the likely start, in case the room is free sooner.
    """
    before, now = call.before, call.now
    if before is None or before.announced is None or now.announced is None:
        return ""
    is_sooner = now.announced < min(before.announced, now.start or before.announced)
    when = f"by {time_of_day(now.announced)}" if now.announced > call.at else "now"
    return f" Have the patient ready {when}." if is_sooner else ""


def whom_to_tell(call: Call) -> str:
    """Return a sentence that lists who must hear of a call, in both the old and the new room."""
    old_and_new = [told for told in (call.before, call.now) if told]
    rooms = dict.fromkeys(call.place(told.room) for told in old_and_new if told.room)
    is_off = call.now.prospect in ("cancelled", "out of time")
    people = [
        *(["the patient"] if is_off or call.is_about_the_plan else []),
        "the ward",
        "holding",
        *rooms,
        *_named("surgeon", (told.surgeon for told in old_and_new)),
        *_named("anaesthetist", (told.anaesthetist for told in old_and_new)),
    ]
    return f"Tell {listed(people, len(people))}."


def _named(role: str, names: Iterable[str | None]) -> list[str]:
    """Return "surgeon A" and so on for each name, or just "the surgeon" if there is no name."""
    return [f"{role} {name}" for name in dict.fromkeys(names) if name] or [f"the {role}"]
