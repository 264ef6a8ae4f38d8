"""The sentences of advice: the call to make for each change, with its reason, gains and harms.

A call is the instruction that a coordinator passes on to a room. A `Step` is one advised change
with any room that it gives to a case ahead or, in a plan, all the changes to one room's list.
"""

from __future__ import annotations

from typing import Any

from orlib.errors import listed
from orlib.model.change import Change, moves_an_elective, soonest_start
from orlib.model.clock import time_of_day
from orlib.model.day import Day, Operation, room_to_open
from orlib.model.names import room_name, the_room
from orlib.model.schedule import Schedule
from orlib.simulation.effects import OF_DEADLINES, Comparison, Measure, whom
from orlib.simulation.evidence import Evidence, Share, Step
from orlib.simulation.sentences import capitalised, sentences


def _new_start(day: Day, change: Change) -> str:
    """Return a phrase such as "C1 in room 2 at 09:00, not 10:00"."""
    op = day.by_id[change.case]
    where = "" if change.room == op.room else f" in {the_room(change.room)}"
    return f"{op.id}{where} at {time_of_day(change.start or 0)}, not {time_of_day(op.preferred)}"


def _ahead_of(schedule: Schedule, change: Change) -> str:
    """Return a phrase on the cases that a change takes its case ahead of, if there are any."""
    behind = schedule.order(change.room)[change.position :]
    passed = [case for case in schedule.passed(schedule.day.by_id[change.case]) if case in behind]
    return f", ahead of {listed(passed)}" if passed else ""


def room_call(day: Day, step: Step) -> str:
    """Return one call for all the changes to a room's planned list, in their new order."""
    room = room_name(day.by_id[step[0].case].room)
    starts = "; ".join(_new_start(day, change) for change in step)
    return f"{room}: plan {starts}.{_agreement(day, *step)}"


def _agreement(day: Day, *changes: Change) -> str:
    """Return a sentence that asks for the surgeon's agreement, if an elective changes room."""
    is_moved = any(moves_an_elective(day, change) for change in changes)
    return " The move needs the surgeon's agreement." if is_moved else ""


def _gain_in(day: Day, step: Step, share: Share) -> str:
    """Name the greatest gain in the step's room, or else say that the gain lies elsewhere."""
    room = day.by_id[step[0].case].room
    here = {room, *(op.id for op in day.by_room[room])}
    if gains := sentences([effect for effect in share.gains if effect.who in here]):
        return capitalised(gains[0])
    if gains := sentences(share.gains):
        return f"It eases the rest of the department: {gains[0]}."
    return "It makes the day a little easier for several units."


def call(schedule: Schedule, change: Change, about: str = "") -> str:
    """Return the instruction to give for one of a schedule's changes.

    `about` is a short description of the case, which is put in brackets after its name.
    """
    day, op = schedule.day, schedule.day.by_id[change.case]
    if day.at == "plan":
        new_start = _new_start(day, change) + _ahead_of(schedule, change)
        return f"{room_name(op.room)}: plan {new_start}.{_agreement(day, change)}"
    name = f"{op.id} ({about})" if about else op.id
    if change.start is None:
        return f"Cancel {name} in {the_room(op.room)}."
    queue, position = schedule.order(change.room), (change.position or 1) - 1
    if not op.case.emergency and change.room == op.room and change.start != op.announced:
        times = f"from {time_of_day(op.announced or 0)} to {time_of_day(change.start)}"
        way = "back" if change.start > (op.announced or 0) else "forward"
        return f"{room_name(op.room)}: move {name} {way}, {times}{_ahead_of(schedule, change)}."
    name = f"emergency {name}" if op.case.emergency else name
    where = f"after {queue[position - 1]}" if position else "next"
    if not position and len(queue) > 1:
        where += f", ahead of {queue[1]}"
    is_delayed = op.case.emergency and change.start > soonest_start(day, op, change.room)
    if is_delayed or not (op.case.emergency or change.start == op.announced):
        where += f", from {time_of_day(change.start)}"
    if change.room == op.room or not op.is_placed:
        return f"{room_name(change.room)}: take {name} {where}."
    taken_over = f"take over {name} from {the_room(op.room)}, to go {where}"
    return f"{room_name(change.room)}: {taken_over}.{_agreement(day, change)}"


def knock_on(schedule: Schedule) -> list[str]:
    """Return a sentence on each case with no room that a schedule leaves waiting for another."""
    unnamed = (op for op in schedule.day.waiting if not (op.is_placed or op.id in schedule.named))
    return [
        f"{op.id} still has no room, and then waits for {the_room(room)}, not {the_room(op.room)}."
        for op in unnamed
        if (room := schedule.view.by_id[op.id].room) != op.room
    ]


def _overruling(schedule: Schedule, change: Change) -> str:
    """Return a sentence on the cases that a person placed and a change goes ahead of, if any."""
    op, chosen = schedule.day.by_id[change.case], schedule.day.choices.cases
    behind = schedule.order(change.room)[change.position :] if change.position else []
    stays = op.is_placed and op.room == change.room
    was_ahead = {*behind} - {*schedule.passed(op)} if stays else ()
    passed = [case for case in behind if case in chosen and case not in was_ahead]
    return f" That puts it ahead of {listed(passed)}, whose turn a person chose." if passed else ""


def _reason(op: Operation, change: Change, whole: Comparison, share: Share) -> str:
    """Return why a change at a clock time is advised, and when its case then likely starts.

    `whole` compares the day with and without all the advice, and `share` is this change's part.
    """
    before, after = (played.likely_start(op.id) for played in (whole.before, whole.after))
    if after is None:
        return "Going ahead would cost more than cancelling does."
    if before is None:
        return f"It then likely starts at {time_of_day(after)}, and is otherwise likely cancelled."
    times = f"likely starts at {time_of_day(after)}"
    times = f"still {times}" if after == before else f"{times}, not {time_of_day(before)}"
    if saved := whom(share.gains, *OF_DEADLINES):
        return f"The deadline of {listed(saved)} comes first. {op.id} then {times}."
    if after < before:
        makes_way = any(case != op.id for case in whom(share.harms, Measure.WAIT, Measure.LATE))
        if op.case.emergency or change.room != op.room or makes_way:
            return f"It then {times}."
        return f"The room would stand idle. The case then {times}."
    if sooner := whom(share.gains, Measure.WAIT, Measure.LATE):
        return f"That lets {listed(sooner, 3)} go sooner. {op.id} then {times}."
    if relieved := whom(share.gains, Measure.OVERTIME):
        return f"That saves overtime in {listed(map(the_room, relieved), 3)}. {op.id} then {times}."
    spared, *_ = whom([*share.gains, *whole.gains], Measure.COST) or ["the other cases"]
    return f"That is easier on {spared}. {op.id} then {times}."


def explained(evidence: Evidence, step: Step, change: Change) -> dict[str, Any]:
    """Return the `call`, `reason`, `gain`, `gains` and `harms` of one change in a step.

    A step's gains and harms are all listed with its first change. Their sizes are those that the
    whole advice brings about.
    """
    day, is_first = evidence.day, change == step[0]
    share = evidence.each[step] if is_first else Share(0.0, [], [])
    if day.at == "plan":
        reason = _gain_in(day, step, share) if is_first else "It is part of this room's new list."
    elif is_first:
        reason = _reason(day.by_id[change.case], change, evidence.whole, share)
        reason += _overruling(evidence.schedule, change)
    else:
        reason = f"It has no room yet, and needs this one to stay ahead of {step[0].case}."
    return {
        "call": call(evidence.schedule, change),
        "reason": reason,
        "gain": round(share.gain, 4),
        "gains": sentences(share.gains),
        "harms": sentences(share.harms),
    }


def suggestions(evidence: Evidence) -> list[str]:
    """Suggest opening a room that has no team, for each deadline that is still likely missed."""
    played, day = evidence.whole.after, evidence.day
    lines = []
    for op, missed in zip(played.operations, played.missed_deadlines.mean(axis=0), strict=True):
        if missed > 0.5 and op.pin is None and (room := room_to_open(day, op.case)):
            start = max(op.ready, (day.now or 0) + day.hospital.moving_time)
            if start < (played.likely_start(op.id) or 0):
                lines.append(
                    f"{room_name(room)} has no team today. If you can find one and open the room, "
                    f"{op.id} could start there from {time_of_day(start)}."
                )
    return lines
