"""Radiologists mind staying far longer than they are needed."""

from collections.abc import Iterator

from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, PresenceCost, Stakeholder, without


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for the time that radiologists stay, in per cent of their X-ray work."""
    yield PresenceCost(
        title="radiology: % presence",
        harm="radiologists staying {times} as long as needed{on_days}",
        rule="radiology",
        curve=hospital.radiology.penalty,
        sentence="radiologists are present for {amount:.0f}% of the time they are needed",
        break_minutes=hospital.radiology.break_minutes,
        as_per_cent=True,
    )


STAKEHOLDER = Stakeholder(
    name="radiology",
    equations="15 to 18",
    title="Radiology",
    figure="radiologists' idle time",
    measure="idle",
    costs=_costs,
    lack=without("xray", "No case in the list has an X-ray."),
)
