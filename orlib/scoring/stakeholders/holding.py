"""The holding area minds preparing many patients at once, from its `penalty_from` on."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder, without_beds


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in the holding area at the same time."""
    yield CrowdingCost(
        title="holding: patients at once",
        harm="{patients} at once in holding for {time}",
        rule="holding",
        curve=hospital.holding.penalty,
        counts_from=hospital.holding.penalty_from,
    )


STAKEHOLDER = Stakeholder(
    name="holding",
    equations="12",
    title="Holding",
    figure="crowding in holding",
    measure="crowding",
    unit="patient-minutes",
    costs=_costs,
    lack=without_beds("holding"),
)
