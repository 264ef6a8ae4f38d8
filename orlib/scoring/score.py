"""The scorer."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from orlib.model.schedule import Schedule
from orlib.scoring.charges import Charge, charges
from orlib.scoring.loads import Loads, stretches
from orlib.scoring.resources import resources
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import STAKEHOLDERS, costs
from orlib.scoring.violations import Violation, violations

TIE = 1e-6
"""Totals closer than this are equal."""


@dataclass(frozen=True, repr=False)
class Score(Schedule):
    """A schedule, any schedule, with what it breaks and what it costs."""

    @cached_property
    def loads(self) -> Loads:
        """For each resource, who holds it when."""
        return {resource: stretches(resource, self.starts) for resource in resources(self.day)}

    @cached_property
    def clashes(self) -> tuple[Violation, ...]:
        """Every broken rule of the whole day, in order of time."""
        return self._broken_beside({op.id for op in self.day.operations if op.started})

    @cached_property
    def own_clashes(self) -> tuple[Violation, ...]:
        """What the rooms decided about break, with every other case treated as the past is."""
        others = (op for op in self.day.operations if op.started or op.room not in self.rooms)
        return self._broken_beside({op.id for op in others})

    @cached_property
    def history(self) -> tuple[Violation, ...]:
        """Capacities that the started cases went over by themselves. Shown, but not counted."""
        past = {op.id: op.standing if op.started else None for op in self.day.operations}
        loads = {resource: stretches(resource, past) for resource in self.loads}
        return tuple(violations(self.day, dict.fromkeys(past), loads, facts=()))

    def _broken_beside(self, facts: Collection[str]) -> tuple[Violation, ...]:
        return tuple(violations(self.day, self.starts, self.loads, facts))

    @property
    def violations(self) -> dict[str, int]:
        """How often each rule is broken."""
        broken = [clash.rule for clash in self.clashes]
        rules = (
            name
            for name, rule in RULES.items()
            if rule.applies(self.day.hospital) or name in broken
        )
        return {rule: broken.count(rule) for rule in rules}

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """The penalties, split into the cases, rooms and stretches that cause them."""
        each = (charges(*own, self.day, self.starts, self.loads) for own in costs(self.day))
        return tuple(chain.from_iterable(each))

    @cached_property
    def penalties(self) -> dict[str, float]:
        """Each stakeholder's penalty, unweighted."""
        sums = dict.fromkeys(STAKEHOLDERS, 0.0)
        for charge in self.charges:
            sums[charge.stakeholder] += charge.penalty
        return sums

    @property
    def costs(self) -> dict[str, float]:
        """Each stakeholder's penalty times its priority."""
        return {name: self.day.hospital.weight(name) * p for name, p in self.penalties.items()}

    @property
    def cancellations(self) -> int:
        """How many cases in view do not go ahead."""
        return sum(start is None for start in self.starts.values())

    @cached_property
    def total(self) -> float:
        """The stakeholders' costs and the cost of cancellations. Lower is better."""
        cancelling = self.day.hospital.day.cancellation_cost * self.cancellations
        return sum(self.costs.values()) + cancelling
