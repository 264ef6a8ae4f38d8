"""A surgeon operates on one patient at a time, and only within their working hours."""

from collections.abc import Iterator

from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Limit, Rule


def _limits(op: Operation, day: Day) -> Iterator[Limit]:
    """Yield the limits that forbid a case to start before its surgeons come or outlast them.

    Only the surgery must end before a surgeon leaves; the patient may wake later.
    """
    for name in op.case.surgeons:
        if (surgeon := day.hospital.surgeons.get(name)) is None:
            continue
        if surgeon.start is not None:
            yield Limit(surgeon.start, False, "surgeon {name} starts at {time}", name)
        if surgeon.end is not None:
            reason = "surgeon {name} leaves at {time}"
            yield Limit(surgeon.end, True, reason, name, Phase.SURGERY_END)


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield a case's use of each of its surgeons, from the end of induction to that of surgery.

    A case that is no longer than its induction and reversal needs them throughout.
    """
    for name in op.case.surgeons:
        yield Hold(name, Phase.INDUCED, Phase.SURGERY_END, or_throughout=True)


RULE = Rule(name="surgeon", rank=6, equations="2", limits=_limits, holds=_holds, label="surgeon {}")
