"""The holding area has no more patients than its beds and nurses allow."""

from collections.abc import Iterator

from orlib.model.day import Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield the patient's use of a place in the holding area, just before the case starts."""
    if op.holding_stay:
        yield Hold("holding", Phase.START, Phase.START, before=op.holding_stay)


RULE = Rule(
    name="holding",
    rank=7,
    equations="12, 13",
    holds=_holds,
    capacity=lambda name, day: day.hospital.holding.capacity,
    chart="Holding",
)
