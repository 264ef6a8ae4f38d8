"""An X-ray case has a radiologist until its surgery ends."""

from collections.abc import Iterator

from orlib.model.curve import Roster
from orlib.model.day import Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield an X-ray case's use of one radiologist, from its start until its surgery ends."""
    if op.case.xray:
        yield Hold("radiology", Phase.START, Phase.SURGERY_END)


RULE = Rule(
    name="radiology",
    rank=9,
    holds=_holds,
    capacity=lambda name, day: Roster.constant(day.hospital.radiology.radiologists),
    chart="X-ray",
)
