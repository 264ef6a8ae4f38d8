"""Advice on a plan in words. It speaks of planned starts, which are what patients are told."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.errors import listed, plural
from orlib.model.change import Change
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day
from orlib.model.names import room_name, the_room
from orlib.model.queues import Queues
from orlib.present.effects import capitalised, sentences
from orlib.results.advised import Advice
from orlib.simulation.evidence import Share, Step


def _new_start(day: Day, change: Change) -> str:
    op = day.by_id[change.case]
    where = "" if change.room == op.room else f" in {the_room(change.room)}"
    return f"{op.id}{where} at {time_of_day(change.start or 0)}, not {time_of_day(op.preferred)}"


def plan_call(day: Day, change: Change, changes: Sequence[Change]) -> str:
    op = day.by_id[change.case]
    queue = Queues(day, changes).by_room[change.room]
    behind = queue[queue.index(op) + 1 :]
    passed = [o.id for o in behind if o.room == op.room and o.preferred < op.preferred]
    ahead = f", ahead of {listed(passed)}" if passed else ""
    return f"{room_name(op.room)}: plan {_new_start(day, change)}{ahead}."


def room_call(day: Day, step: Step) -> str:
    """All of one room's changes, in their new order."""
    room = room_name(day.by_id[step[0].case].room)
    return f"{room}: plan {'; '.join(_new_start(day, change) for change in step)}."


def plan_reason(day: Day, step: Step, share: Share) -> str:
    """Name the greatest gain in the step's room, or else say that the gain lies elsewhere."""
    room = day.by_id[step[0].case].room
    here = {room, *(op.id for op in day.by_room[room])}
    if gains := sentences([effect for effect in share.gains if effect.who in here]):
        return capitalised(gains[0])
    if gains := sentences(share.gains):
        return f"It eases the rest of the department: {gains[0]}."
    return "It makes the day a little easier for several units."


def plan_headline(advice: Advice) -> str:
    whole, steps = advice.evidence.whole, advice.evidence.steps
    before, after = whole.before.summary(), whole.after.summary()
    figures = {
        "overtime": "overtime",
        "elective_delay": "an elective's wait past the planned start",
        "emergency_wait": "an emergency's wait",
    }
    results = [
        f"{words} {'rises' if more > 0 else 'falls'} by {duration(abs(more))}"
        for key, words in figures.items()
        if (more := round(after[key] - before[key]))
    ]
    simulated = f" In simulation, {listed(results)}." if results else ""
    patients = plural(len(advice.changes), "patient")
    return f"Give {patients} a new planned start, in {plural(len(steps), 'room')}.{simulated}"
