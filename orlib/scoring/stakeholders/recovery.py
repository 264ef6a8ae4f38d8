"""Recovery minds having many patients at once."""

from collections.abc import Iterator

from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, CrowdingCost, Stakeholder


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the number of patients who are in recovery at the same time."""
    yield CrowdingCost(
        title="recovery: patients at once",
        harm="{patients} at once in recovery for {time}",
        rule="recovery",
        curve=hospital.recovery.penalty,
    )


def _is_known(cases: CaseList, hospital: Hospital) -> bool:
    unit = hospital.recovery
    return (unit.beds, unit.nurses) != (None, None) or cases.in_minutes["recovery_stay"].count() > 0


STAKEHOLDER = Stakeholder(
    name="recovery",
    title="Recovery",
    figure="crowding in recovery",
    measure="crowding",
    unit="patient-minutes",
    costs=_costs,
    is_known=_is_known,
    if_unknown="No beds are set, and the list has no stays there.",
)
