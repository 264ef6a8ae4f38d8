"""The resources that a day's cases hold, according to the rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from orlib.model.curve import Roster
from orlib.model.day import Day
from orlib.scoring.rule import Span
from orlib.scoring.rules import RULES


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that cases hold and that has a capacity, such as a room, a surgeon or recovery."""

    rule: str
    name: str
    label: str
    capacity: Roster
    spans: dict[str, list[Span]]
    """When each case holds the resource, by identifier. One case's spans never overlap."""

    @property
    def work(self) -> int:
        """The total minutes for which the cases in view need the resource, even cancelled ones."""
        return sum(ends - begins for spans in self.spans.values() for begins, ends in spans)


def resources(day: Day) -> tuple[Resource, ...]:
    """Return every resource that a case in view would hold."""
    # A day never changes and is scored many times, so the result is cached on the day itself.
    if "_resources" not in vars(day):
        vars(day)["_resources"] = tuple(_resources(day))
    cached: tuple[Resource, ...] = vars(day)["_resources"]
    return cached


def _resources(day: Day) -> Iterator[Resource]:
    hospital = day.hospital
    cases = [(op, op.phases) for op in day.operations]
    for rule in RULES.values():
        by_resource: dict[str, dict[str, list[Span]]] = {}
        for op, phases in cases:
            for hold in rule.holds(op, hospital):
                begins, ends = hold.span(phases, op.length)
                if begins < ends:
                    spans = by_resource.setdefault(hold.resource, {}).setdefault(op.id, [])
                    # In a short case two spans can touch or overlap. They are then joined.
                    if spans and begins <= spans[-1][1]:
                        earlier = spans.pop()
                        begins, ends = min(begins, earlier[0]), max(ends, earlier[1])
                    spans.append((begins, ends))
        for name, spans_by_case in by_resource.items():
            capacity = rule.capacity(name, day)
            yield Resource(rule.name, name, rule.label_of(name), capacity, spans_by_case)
