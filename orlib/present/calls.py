"""A call in words: what to say, and everyone who has to hear it."""

from __future__ import annotations

from collections.abc import Iterable

from orlib.errors import listed
from orlib.model.clock import time_of_day
from orlib.model.names import the_room
from orlib.workspace.calls import Call
from orlib.workspace.record import Told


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
