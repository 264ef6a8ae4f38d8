"""A case that has been moved is in a room that may take it."""

from orlib.model.day import Day, Operation
from orlib.model.rooms import refusal, site_of
from orlib.scoring.rule import Rule


def _forbids(op: Operation, day: Day) -> str | None:
    """Return why a moved case may not be in its new room, or `None` if it may or was not moved."""
    if op.case.moved_from is None or op.room == op.case.first_room or not op.is_placed:
        return None
    return refusal(day.rooms[op.room], op.case, site_of(op.case, day.rooms, day.hospital))


# Results list this rule only where it is broken, since most lists move no case.
RULE = Rule(
    name="placement", rank=12, forbids=_forbids, label="{:room}", applies=lambda hospital: False
)
