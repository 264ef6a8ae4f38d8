"""Recovery minds having many patients at once."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder, without_beds


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in recovery at the same time."""
    yield CrowdingCost(
        title="recovery: patients at once",
        harm="{patients} at once in recovery for {time}",
        rule="recovery",
        curve=hospital.recovery.penalty,
    )


STAKEHOLDER = Stakeholder(
    name="recovery",
    title="Recovery",
    figure="crowding in recovery",
    measure="crowding",
    unit="patient-minutes",
    costs=_costs,
    lack=without_beds("recovery"),
)
