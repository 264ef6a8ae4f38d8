"""The resources that the cases of a day hold, by what the rules declare."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from orlib.model.curve import Roster
from orlib.model.day import Day
from orlib.scoring.rule import Span
from orlib.scoring.rules import RULES


@dataclass(frozen=True, eq=False)
class Resource:
    rule: str
    name: str
    label: str
    capacity: Roster
    spans: dict[str, list[Span]]
    """By case. One case's spans never overlap."""

    @property
    def work(self) -> int:
        """The minutes for which the cases in view need it, cancelled ones too."""
        return sum(ends - begins for spans in self.spans.values() for begins, ends in spans)


def resources(day: Day) -> tuple[Resource, ...]:
    """Every resource that a case in view would hold."""
    # Kept as a cached property would be: a day never changes, and is scored many times.
    if "_resources" not in vars(day):
        vars(day)["_resources"] = tuple(_resources(day))
    found: tuple[Resource, ...] = vars(day)["_resources"]
    return found


def _resources(day: Day) -> Iterator[Resource]:
    hospital, cases = day.hospital, [(op, op.phases) for op in day.operations]
    for rule in RULES.values():
        users: dict[str, dict[str, list[Span]]] = {}
        for op, phases in cases:
            for hold in rule.holds(op, hospital):
                begins, ends = hold.span(phases, op.length)
                if begins < ends:
                    spans = users.setdefault(hold.resource, {}).setdefault(op.id, [])
                    if spans and begins <= spans[-1][1]:  # A short case's spans run together.
                        earlier = spans.pop()
                        begins, ends = min(begins, earlier[0]), max(ends, earlier[1])
                    spans.append((begins, ends))
        for name, own in users.items():
            capacity = rule.capacity(name, day)
            yield Resource(rule.name, name, rule.label_of(name), capacity, own)
