"""Who pays: one file for each stakeholder, and the one list of them."""

from collections.abc import Iterator
from typing import TypeVar

from orlib.model.day import Day
from orlib.scoring.stakeholder import Cost, Stakeholder
from orlib.scoring.stakeholders import (
    assistants,
    holding,
    logistics,
    pathology,
    patient,
    radiology,
    recovery,
    ward,
)

_FILES = (patient, ward, holding, assistants, recovery, radiology, pathology, logistics)
DECLARED: tuple[Stakeholder, ...] = tuple(file.STAKEHOLDER for file in _FILES)
STAKEHOLDERS = tuple(stakeholder.name for stakeholder in DECLARED)

Shape = TypeVar("Shape", bound=Cost)


def costs(day: Day) -> Iterator[tuple[str, Cost]]:
    """Every cost that this view charges, with its stakeholder."""
    for stakeholder in DECLARED:
        if stakeholder.minds_the_plan or day.at != "plan":
            for cost in stakeholder.costs(day.hospital):
                yield stakeholder.name, cost


def costs_of(day: Day, shape: type[Shape]) -> list[tuple[str, Shape]]:
    """Those of one shape."""
    return [(who, cost) for who, cost in costs(day) if isinstance(cost, shape)]
