"""Recovery minds having many patients at once."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in recovery at the same time."""
    yield CrowdingCost(
        title="recovery: patients at once", rule="recovery", curve=hospital.recovery.penalty
    )


STAKEHOLDER = Stakeholder(name="recovery", costs=_costs)
