"""The stakeholders. There is a file here for each key under `[priorities]`."""

from collections.abc import Iterator
from importlib import import_module
from typing import TypeVar

from orlib.model.day import Day
from orlib.model.hospital import Priorities
from orlib.scoring.stakeholder import Cost, Stakeholder, StartCost, SwapCost

STAKEHOLDERS = tuple(Priorities.model_fields)
"""The stakeholders' names, in the order of `[priorities]`."""
DECLARED: tuple[Stakeholder, ...] = tuple(
    import_module(f"{__name__}.{name}").STAKEHOLDER for name in STAKEHOLDERS
)

Shape = TypeVar("Shape", bound=Cost)


def costs(day: Day) -> Iterator[tuple[str, Cost]]:
    """Yield every cost that a view charges, each with the name of its stakeholder.

    Nothing has been promised while the plan is being made, so a shift or a swap is free there.
    """
    for stakeholder in DECLARED:
        for cost in stakeholder.costs(day.hospital):
            if day.at != "plan" or not isinstance(cost, StartCost | SwapCost):
                yield stakeholder.name, cost


def costs_of(day: Day, shape: type[Shape]) -> list[tuple[str, Shape]]:
    """Return a view's costs of one shape, each with the name of its stakeholder."""
    return [(name, cost) for name, cost in costs(day) if isinstance(cost, shape)]
