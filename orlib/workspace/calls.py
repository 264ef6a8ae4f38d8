"""The calls to make: the difference between what people were last told and what now stands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from orlib.errors import listed
from orlib.forecasts.outlook import Outlook
from orlib.model.case import Case
from orlib.model.clock import time_of_day
from orlib.model.day import Day, Operation
from orlib.model.names import folded, the_room
from orlib.model.order import queue_place
from orlib.model.view import view_with
from orlib.workspace.decisions import Decision
from orlib.workspace.record import Prospect, Told
from orlib.workspace.standing import DecidedDay
from orlib.workspace.view import has_begun

WORTH_A_CALL = 30
"""Minutes by which a start may drift before people have to hear of it."""
_NOTICEABLE = 5
"""The same, for a case that was given another turn."""


@dataclass(frozen=True)
class Call:
    before: Told | None
    """`None` for a case that nobody has heard of."""
    now: Told
    is_decided: bool
    """False where the day itself, and no decision, has made the case earlier or later."""
    after: str | None = None
    """The waiting case that it follows."""
    is_about_the_plan: bool = False

    @property
    def case(self) -> str:
        return self.now.case


def calls_to_make(
    outlook: Outlook, listed: DecidedDay, decisions: Iterable[Decision], told: Mapping[str, Told]
) -> list[Call]:
    """Those that follow from a decision come first, and each kind is in order of time.

    Until a call is made, people know what the hospital's list says.
    """
    day = outlook.day
    if day.now is None:
        is_to_come = day.at == "plan" and not has_begun(day.cases)
        return list(_about_the_plan(day, listed, told)) if is_to_come else []
    likely = {timing.op.id: timing.start for timing in outlook.timings}
    turns = Counter(case for decision in decisions for case in _given_a_turn(decision))
    rows = [row for row in listed.rows.values() if row.id not in listed.unlisted]
    undecided = cache(lambda: view_with(day, rows).standing)

    def put_back(op: Operation) -> int:
        """The minutes by which the decisions make a case later."""
        if not turns or op.standing is None:
            return 0
        return op.standing - (undecided().get(op.id) or op.standing)

    calls = list(_gone(day, told))
    for op in (op for op in day.operations if not op.started and not op.case.is_from_yesterday):
        now = _as_it_stands(op, likely.get(op.id), turns[op.id])
        before = told.get(op.id)
        if before is None and op.id not in listed.unlisted:
            before = _as_listed(day, op, listed.rows[op.id])
        is_decided = _is_decided(before, now)
        drift = _drift(before, now) if before else 0
        if before and before.start is None and now.room:
            # An emergency that has no time still has to hear when a decision puts it far back.
            drift = put_back(op)
        if is_decided or drift >= WORTH_A_CALL:
            is_decided = is_decided or abs(put_back(op)) >= WORTH_A_CALL
            calls.append(Call(before, now, is_decided, _ahead_of(op, day)))
    return sorted(calls, key=lambda call: (not call.is_decided, call.now.start or 0))


def _about_the_plan(day: Day, listed: DecidedDay, told: Mapping[str, Told]) -> Iterator[Call]:
    """A new planned start has to be passed on the day before, and not on the morning itself."""
    for op in sorted(day.waiting, key=lambda op: op.preferred):
        row = listed.rows.get(op.id)
        if row is None or op.case.cancelled or op.case.announced_start is not None:
            continue
        before = told.get(op.id) or _as_listed(day, op, row)
        if before.announced != op.announced:
            now = _as_it_stands(op, op.announced, before.decisions)
            yield Call(before, now, is_decided=True, is_about_the_plan=True)


def _given_a_turn(decision: Decision) -> set[str]:
    taken = (answer.offer.case for answer in decision.answers if answer.refusal is None)
    return {*decision.chosen, *taken}


def _gone(day: Day, told: Mapping[str, Told]) -> Iterator[Call]:
    listed = {case.id for case in day.cases}
    for before in told.values():
        if before.case not in listed and before.prospect not in ("cancelled", "gone"):
            yield Call(before, replace(before, prospect="gone", start=None), True)


def _as_it_stands(op: Operation, start: int | None, decisions: int) -> Told:
    is_on: Prospect = "out of time" if start is None else "goes ahead"
    return Told(
        case=op.id,
        prospect="cancelled" if op.state == "cancelled" else is_on,
        room=op.room if op.is_placed else None,
        start=start,
        announced=op.announced,
        surgeon=op.case.surgeon,
        anaesthetist=op.anaesthetist if op.is_placed else op.case.anaesthetist,
        decisions=decisions,
    )


def _as_listed(day: Day, op: Operation, row: Case) -> Told:
    named = (r for r in day.rooms.values() if folded(r.name) == folded(row.listed_room or ""))
    room = next(named, None)
    is_off = row.cancelled and (row.cancelled_at or 0) <= (day.now or 0)
    return Told(
        case=row.id,
        prospect="cancelled" if is_off else "goes ahead",
        room=room.name if room else None,
        start=row.announced,
        announced=row.announced,
        surgeon=op.case.surgeon,
        anaesthetist=op.case.anaesthetist or (room.anaesthetist if room else None),
    )


def _is_decided(before: Told | None, now: Told) -> bool:
    if before is None or {"cancelled", "gone"} & {before.prospect, now.prospect}:
        return (before.prospect if before else "cancelled") != now.prospect
    if (before.room, before.announced) != (now.room, now.announced):
        return True
    has_new_turn = before.decisions != now.decisions
    return has_new_turn and (before.start is None or _drift(before, now) >= _NOTICEABLE)


def _drift(before: Told, now: Told) -> int:
    if before.prospect != now.prospect:
        return WORTH_A_CALL
    return 0 if before.start is None or now.start is None else abs(now.start - before.start)


def _ahead_of(op: Operation, day: Day) -> str | None:
    queue = sorted(day.queue(op.room), key=queue_place)
    return queue[queue.index(op) - 1].id if op in queue[1:] else None


def call_to_make(call: Call) -> str:
    return f"{what_to_say(call)} {whom_to_tell(call)}"


def what_to_say(call: Call) -> str:
    before, now = call.before, call.now
    if now.prospect == "cancelled":
        return f"{now.case} is cancelled."
    if now.prospect == "gone":
        return f"{now.case} is no longer on the list."
    if now.start is None:
        return f"{now.case} will likely not start within its room's hours today."
    if now.room is None:
        return f"{now.case} is waiting, and has no room yet."
    if call.is_about_the_plan and before and before.announced is not None:
        times = f"{time_of_day(now.start)}, not {time_of_day(before.announced)}"
        return f"{now.case} is now planned in {the_room(now.room)} for {times}."
    if before and before.room not in (None, now.room):
        what = f"moves from {the_room(before.room or '')} to {the_room(now.room)}, and goes"
    elif before and before.prospect != "goes ahead":
        what = f"goes ahead after all, in {the_room(now.room)}"
    else:
        what = f"goes in {the_room(now.room)}"
    turn = f"after {call.after}" if call.after else "next"
    text = f"{now.case} {what} {turn}, at about {time_of_day(now.start)}"
    if before and before.start not in (None, now.start):
        text += f", not {time_of_day(before.start or 0)}"
    return f"{text}.{_ready_by(before, now)}"


def _ready_by(before: Told | None, now: Told) -> str:
    """A patient who is called forward has to be there in case the room is free sooner."""
    if before is None or before.announced is None or now.announced is None:
        return ""
    is_sooner = now.announced < min(before.announced, now.start or 0)
    return f" Have the patient ready by {time_of_day(now.announced)}." if is_sooner else ""


def whom_to_tell(call: Call) -> str:
    both = [told for told in (call.before, call.now) if told]
    rooms = dict.fromkeys(the_room(told.room) for told in both if told.room)
    is_off = call.now.prospect in ("cancelled", "out of time")
    people = [
        *(["the patient"] if is_off or call.is_about_the_plan else []),
        "the ward",
        "holding",
        *rooms,
        *_named("surgeon", (told.surgeon for told in both)),
        *_named("anaesthetist", (told.anaesthetist for told in both)),
    ]
    return f"Tell {listed(people, len(people))}."


def _named(role: str, names: Iterable[str | None]) -> list[str]:
    return [f"{role} {name}" for name in dict.fromkeys(names) if name] or [f"the {role}"]
