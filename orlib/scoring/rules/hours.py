"""A case starts within its room's hours, and ends by the room's `last_end` if that is set."""

from collections.abc import Iterator

from orlib.model.day import Day, Operation, Phase
from orlib.scoring.rule import Limit, Rule


def _limits(op: Operation, day: Day) -> Iterator[Limit]:
    """Yield the limits that the room's hours put on a case, unless the case is exempt from them.

    It may not start before its room or session opens, or after the day's last start unless it is
    still inside its session. If the room has a `last_end`, the patient must have left by then.
    """
    if not op.keeps_hours:
        return
    room = day.rooms[op.room]
    opening = "{name:room} opens at {time}"
    if op.opens != room.open:
        opening = "its session opens at {time}"
    yield Limit(op.opens, False, opening, room.name)
    yield Limit(op.last_start, True, "the last start is {time}", room.name)
    if room.last_end is not None:
        reason = "{name:room} must be finished by {time}"
        yield Limit(room.last_end, True, reason, room.name, Phase.LEFT)


RULE = Rule(name="hours", rank=1, equations="2", limits=_limits, label="{:room}", cancels=True)
