"""The resources that a day's cases hold, and the load on each under a schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from orlib.model.curve import Roster
from orlib.model.day import Day, Starts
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
    """Yield each room, person or unit that the day's cases use, with when each case uses it.

    Those times are minutes from the case's start. A case's uses that touch or overlap are joined.
    """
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


@dataclass(frozen=True, slots=True)
class Stretch:
    """A period in which the same cases hold a resource, and its capacity stays the same."""

    start: int
    end: int
    cases: tuple[str, ...]
    capacity: float

    @property
    def minutes(self) -> int:
        return self.end - self.start


Loads = Mapping[Resource, list[Stretch]]
"""Each resource's load, which is the stretches in which it is in use, in order of time."""


def stretches(resource: Resource, starts: Starts) -> list[Stretch]:
    """Return a resource's load under a schedule: the stretches in which it is in use, in order."""
    taking: defaultdict[int, list[str]] = defaultdict(list)
    releasing: defaultdict[int, list[str]] = defaultdict(list)
    for case, spans in resource.spans.items():
        if (start := starts[case]) is not None:
            for begins, ends in spans:
                taking[start + begins].append(case)
                releasing[start + ends].append(case)
    change_times = {*taking, *releasing, *resource.capacity.times[1:]}

    load = []
    present: list[str] = []
    for start, end in pairwise(sorted(change_times)):
        present = [case for case in present if case not in releasing[start]] + taking[start]
        if present:
            load.append(Stretch(start, end, tuple(present), resource.capacity(start)))
    return load


def unbroken(
    load: Iterable[Stretch], condition: Callable[[Stretch], bool]
) -> Iterator[list[Stretch]]:
    """Yield each run of stretches that meet a condition and follow each other without a gap."""
    run: list[Stretch] = []
    for stretch in filter(condition, load):
        if run and run[-1].end != stretch.start:
            yield run
            run = []
        run.append(stretch)
    if run:
        yield run


def cases_in(run: Iterable[Stretch]) -> tuple[str, ...]:
    """Return the cases in some stretches, each once, in the order in which they first appear."""
    return tuple(dict.fromkeys(case for stretch in run for case in stretch.cases))
