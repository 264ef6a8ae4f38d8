"""A case starts by its medical deadline."""

from collections.abc import Iterator

from orlib.model.day import Day, Operation
from orlib.scoring.rule import Limit, Rule


def _limits(op: Operation, day: Day) -> Iterator[Limit]:
    """Yield the limit that forbids a case to start after its medical deadline, if it has one."""
    if op.case.deadline is not None:
        yield Limit(op.case.deadline, True, "its deadline is {time}")


RULE = Rule(name="deadline", rank=3, equations="3", limits=_limits, is_medical=True)
