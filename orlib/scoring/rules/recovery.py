"""Recovery has no more patients than its beds and nurses allow."""

from collections.abc import Iterator

from orlib.model.day import RECOVERY_SHARE, Operation, Phase
from orlib.model.hospital import Hospital
from orlib.scoring.rule import Hold, Rule


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield the patient's use of a recovery bed, from leaving the room until the stay is over.

    If the list gives no stay, it is a share of the case's length, and at least `min_stay` minutes.
    """
    # The stay counts from waking, so a patient who is held in the room needs the bed for less.
    if op.case.recovery_stay is None:
        least = hospital.recovery.min_stay
        yield Hold("recovery", Phase.LEFT, Phase.AWAKE, after=least, share_after=RECOVERY_SHARE)
    else:
        yield Hold("recovery", Phase.LEFT, Phase.AWAKE, after=op.case.recovery_stay)


RULE = Rule(
    name="recovery",
    rank=8,
    holds=_holds,
    capacity=lambda name, day: day.hospital.recovery.capacity,
    chart="Recovery",
)
