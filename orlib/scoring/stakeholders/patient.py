"""Patients mind starting at another time than planned, and an emergency may mind its wait."""

from collections.abc import Iterator

from orlib.model.curve import Curve
from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, Stakeholder, StartCost, without


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charges for a start that is later or earlier than planned, and for a wait.

    The wait counts from the patient's arrival, and is charged only if no start was planned.
    """
    curves = hospital.patient
    yield StartCost(
        title="patient: minutes late",
        harm="{patients} starting {time} late",
        since=lambda op: op.case.planned,
        later=curves.later,
        earlier=curves.earlier,
    )
    yield StartCost(
        title="emergency: minutes waited",
        since=lambda op: op.case.arrival if op.case.planned is None else None,
        later=curves.emergency_wait,
        earlier=Curve(),
        is_wait=True,
    )


STAKEHOLDER = Stakeholder(
    name="patient",
    equations="7 to 11",
    title="Elective patients",
    figure="electives' delay in all",
    measure="delay in all",
    costs=_costs,
    lack=without("planned_start", "The list has no planned starts."),
)
