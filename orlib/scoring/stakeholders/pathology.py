"""Pathology minds tissue that arrives after it closes."""

from collections.abc import Iterator

from orlib.model.day import Phase
from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, OvertimeCost, Stakeholder, without


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge for pathology's overtime on tissue from surgery that ends after closing."""
    settings = hospital.pathology
    yield OvertimeCost(
        title="pathology: minutes over",
        harm="the laboratory closing {time} late{on_days}",
        closes=lambda op, day: settings.close if op.case.tissue else None,
        phase=Phase.SURGERY_END,
        curve=settings.penalty,
        sentence="tissue arrives until {latest}, making {overtime} of overtime",
        work=settings.examination,
    )


STAKEHOLDER = Stakeholder(
    name="pathology",
    equations="19",
    title="Pathology",
    figure="the laboratory's overtime",
    measure="overtime",
    costs=_costs,
    lack=without("tissue", "No case in the list sends tissue."),
)
