"""Wards mind having a patient ready at another time than planned, earlier or later."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, Stakeholder, StartCost, without


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for a start that differs from the plan. Early costs the same as late."""
    yield StartCost(
        title="ward: minutes shifted",
        harm="a ward shifting its work by {time} for {patients}",
        since=lambda op: op.case.planned,
        later=hospital.ward.penalty,
    )


STAKEHOLDER = Stakeholder(
    name="ward",
    title="Wards",
    figure="the wards' time off plan",
    measure="off plan",
    costs=_costs,
    lack=without("planned_start", "The list has no planned starts."),
)
