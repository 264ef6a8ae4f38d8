"""An anaesthetist does one induction or reversal at a time, and stays with a complex case."""

from collections.abc import Iterator

from orlib.model.day import Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield when a case needs its anaesthetist: to put the patient to sleep, and to wake them.

    A complex case needs the anaesthetist all the time in between as well.
    """
    if op.anaesthetist is None:
        return
    if op.case.complex:
        yield Hold(op.anaesthetist, Phase.START, Phase.AWAKE, undivided=True)
    else:
        yield Hold(op.anaesthetist, Phase.START, Phase.INDUCED)
        yield Hold(op.anaesthetist, Phase.REVERSAL, Phase.AWAKE)


RULE = Rule(
    name="anaesthetist",
    rank=5,
    holds=_holds,
    label="anaesthetist {}",
    chart="Anaesthetists' tasks",
    is_person=True,
)
