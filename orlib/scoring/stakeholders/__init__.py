"""Who pays: a file here for each key under `[priorities]`, in that order."""

from collections.abc import Iterator
from importlib import import_module
from typing import TypeVar

from orlib.model.day import Day
from orlib.model.hospital import Priorities
from orlib.scoring.stakeholder import Cost, Stakeholder

STAKEHOLDERS = tuple(Priorities.model_fields)
DECLARED: tuple[Stakeholder, ...] = tuple(
    import_module(f"{__name__}.{name}").STAKEHOLDER for name in STAKEHOLDERS
)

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
