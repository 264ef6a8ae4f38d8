"""A room takes one case at a time, with a turnover after each."""

from collections.abc import Iterator

from orlib.model.day import Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield a case's use of its room, from its start until the room has been cleaned after it."""
    yield Hold(op.room, Phase.START, Phase.CLEANED)


RULE = Rule(name="room", rank=4, equations="4, 5", holds=_holds, label="{:room}", is_queue=True)
