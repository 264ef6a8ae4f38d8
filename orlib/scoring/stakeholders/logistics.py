"""Logistics minds a change of order, since materials are laid out as planned."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, Stakeholder, SwapCost


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for each swap: two electives of a room that start out of planned order."""
    yield SwapCost(title="logistics: swaps", price=hospital.logistics.swap_cost)


STAKEHOLDER = Stakeholder(name="logistics", costs=_costs, minds_the_plan=False)
