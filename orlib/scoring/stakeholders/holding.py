"""The holding area minds preparing many patients at once, from its `penalty_from` on."""

from collections.abc import Iterator

from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in the holding area at the same time."""
    yield CrowdingCost(
        title="holding: patients at once",
        harm="{patients} at once in holding for {time}",
        rule="holding",
        curve=hospital.holding.penalty,
        counts_from=hospital.holding.penalty_from,
    )


def _is_known(cases: CaseList, hospital: Hospital) -> bool:
    unit = hospital.holding
    return (unit.beds, unit.nurses) != (None, None) or cases.in_minutes["holding_stay"].count() > 0


STAKEHOLDER = Stakeholder(
    name="holding",
    equations="12",
    title="Holding",
    figure="crowding in holding",
    measure="crowding",
    unit="patient-minutes",
    costs=_costs,
    is_known=_is_known,
    if_unknown="No beds are set, and the list has no stays there.",
)
