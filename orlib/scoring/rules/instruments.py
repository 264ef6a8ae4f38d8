"""A copy of an instrument set serves one case, and is then reprocessed."""

from collections.abc import Iterator

from orlib.model.curve import Roster
from orlib.model.day import Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield a case's use of an instrument set, from its start until the set is reprocessed.

    Reprocessing begins when the patient leaves. A set that the settings do not list is unlimited.
    """
    if (name := op.case.instrument_set) in hospital.instruments:
        yield Hold(name, Phase.START, Phase.LEFT, after=hospital.instruments[name].reprocessing)


RULE = Rule(
    name="instruments",
    rank=10,
    holds=_holds,
    capacity=lambda name, day: Roster.constant(day.hospital.instruments[name].copies),
    label="instrument set {}",
    applies=lambda hospital: bool(hospital.instruments),
    chart="instrument set {}",
)
