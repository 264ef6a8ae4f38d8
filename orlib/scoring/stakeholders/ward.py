"""Wards mind having a patient ready at another time than planned, earlier or later."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, Stakeholder, StartCost


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for a start that differs from the plan. Early costs the same as late."""
    yield StartCost(
        title="ward: minutes shifted", since=lambda op: op.case.planned, later=hospital.ward.penalty
    )


STAKEHOLDER = Stakeholder(name="ward", costs=_costs, minds_the_plan=False)
