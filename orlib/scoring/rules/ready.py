"""A case does not start before its patient can be there."""

from collections.abc import Iterator

from orlib.model.day import Day, Operation
from orlib.scoring.rule import Limit, Rule


def _limits(op: Operation, day: Day) -> Iterator[Limit]:
    """Yield the case's ready time as a limit, with a reason that names what sets that time."""
    max_forward = day.hospital.day.max_forward
    if op.ready == op.case.ready:
        reason = "the patient is ready at {time}"
    elif op.ready == op.case.arrival:
        reason = "it arrives at {time}"
    elif op.case.emergency and op.ready not in (op.case.booked_at, day.now, 0):
        reason = "the patient is being prepared until {time}"
    elif op.ready == op.case.booked_at:
        reason = "it is booked at {time}"
    elif max_forward is not None and op.ready + max_forward == op.case.planned:
        reason = "the patient is not in until {time}"
    elif op.ready == day.now:
        reason = "it is {time} already"
    else:
        reason = "the patient needs notice, until {time}"
    yield Limit(op.ready, False, reason)


RULE = Rule(name="ready", rank=2, equations="2", limits=_limits)
