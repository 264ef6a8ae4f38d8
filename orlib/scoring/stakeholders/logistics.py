"""Logistics minds a change of order, since materials are laid out as planned."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, Stakeholder, SwapCost, without


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for each swap: two electives of a room that start out of planned order."""
    yield SwapCost(
        title="logistics: swaps",
        harm="laying out materials again for {swaps} of order",
        price=hospital.logistics.swap_cost,
    )


STAKEHOLDER = Stakeholder(
    name="logistics",
    equations="20, 21",
    title="Logistics",
    figure="changes of order",
    measure="order",
    unit="swaps",
    costs=_costs,
    lack=without("planned_start", "The list has no planned starts."),
)
