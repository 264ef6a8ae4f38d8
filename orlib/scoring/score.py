"""The scorer, which says what any schedule breaks and what it costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from orlib.model.timetable import Timetable
from orlib.scoring.charges import Charge, charges
from orlib.scoring.resources import Loads, resources, stretches
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import STAKEHOLDERS, costs
from orlib.scoring.violations import Violation, violations

TIE = 1e-6
"""Two totals that differ by less than this count as equal."""


@dataclass(frozen=True, repr=False)
class Score(Timetable):
    """A schedule with the rules that it breaks and what it costs. It need not be feasible."""

    @cached_property
    def loads(self) -> Loads:
        """For each resource, which cases hold it at which times."""
        return {resource: stretches(resource, self.starts) for resource in resources(self.day)}

    @cached_property
    def clashes(self) -> tuple[Violation, ...]:
        """Every rule that is broken by a case that has not started, in order of time."""
        started = {op.id for op in self.day.operations if op.started}
        return violations(self.day, self.starts, self.loads, started)

    @cached_property
    def own_clashes(self) -> tuple[Violation, ...]:
        """The rules that are broken by cases still to start in this schedule's `rooms`.

        The cases of other rooms are taken as given, like those that have started.
        """
        others = {op.id for op in self.day.operations if op.started or op.room not in self.rooms}
        return violations(self.day, self.starts, self.loads, others)

    @cached_property
    def history(self) -> tuple[Violation, ...]:
        """The capacities that the started cases alone went over, which are not counted."""
        past = {op.id: op.standing if op.started else None for op in self.day.operations}
        loads = {resource: stretches(resource, past) for resource in self.loads}
        return violations(self.day, dict.fromkeys(past), loads, facts=())

    @property
    def violations(self) -> dict[str, int]:
        """How often each rule is broken, by the rule's name."""
        broken, hospital = [clash.rule for clash in self.clashes], self.day.hospital
        listed = (name for name, rule in RULES.items() if rule.applies(hospital) or name in broken)
        return {rule: broken.count(rule) for rule in listed}

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """The penalties, split up by the cases, rooms and periods that cause them."""
        by_cost = (charges(*cost, self.day, self.starts, self.loads) for cost in costs(self.day))
        return tuple(charge for of_one_cost in by_cost for charge in of_one_cost)

    @cached_property
    def penalties(self) -> dict[str, float]:
        """Each stakeholder's penalty, before it is multiplied by their priority."""
        sums = dict.fromkeys(STAKEHOLDERS, 0.0)
        for charge in self.charges:
            sums[charge.stakeholder] += charge.penalty
        return sums

    @property
    def costs(self) -> dict[str, float]:
        """Each stakeholder's penalty, multiplied by their priority."""
        weight = self.day.hospital.weight
        return {name: weight(name) * penalty for name, penalty in self.penalties.items()}

    @property
    def cancellations(self) -> int:
        """The number of cases in view that do not go ahead."""
        return sum(start is None for start in self.starts.values())

    @cached_property
    def total(self) -> float:
        """The stakeholders' costs plus the cost of cancellations. Lower is better."""
        cancelling = self.day.hospital.day.cancellation_cost * self.cancellations
        return sum(self.costs.values()) + cancelling
