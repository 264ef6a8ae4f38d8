"""The holding area minds preparing many patients at once, from its `penalty_from` on."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in the holding area at the same time."""
    yield CrowdingCost(
        title="holding: patients at once",
        rule="holding",
        curve=hospital.holding.penalty,
        counts_from=hospital.holding.penalty_from,
    )


STAKEHOLDER = Stakeholder(name="holding", costs=_costs)
