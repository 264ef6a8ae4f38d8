"""Who holds a resource when, under a schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from orlib.model.day import Starts
from orlib.scoring.resources import Resource


@dataclass(frozen=True, slots=True)
class Stretch:
    """Minutes over which the cases and the capacity stay the same."""

    start: int
    end: int
    cases: tuple[str, ...]
    capacity: float

    @property
    def minutes(self) -> int:
        return self.end - self.start


Loads = Mapping[Resource, list[Stretch]]


def stretches(resource: Resource, starts: Starts) -> list[Stretch]:
    """In order of time, leaving out those in which nobody holds the resource."""
    come: defaultdict[int, list[str]] = defaultdict(list)
    go: defaultdict[int, list[str]] = defaultdict(list)
    for case, spans in resource.spans.items():
        if (start := starts[case]) is not None:
            for begins, ends in spans:
                come[start + begins].append(case)
                go[start + ends].append(case)
    changes = {*come, *go, *resource.capacity.times[1:]}

    found = []
    present: list[str] = []
    for start, end in pairwise(sorted(changes)):
        present = [case for case in present if case not in go[start]] + come[start]
        if present:
            found.append(Stretch(start, end, tuple(present), resource.capacity(start)))
    return found


def unbroken(load: Iterable[Stretch], holds: Callable[[Stretch], bool]) -> Iterator[list[Stretch]]:
    """Each run of adjoining stretches for which `holds` is true."""
    run: list[Stretch] = []
    for stretch in filter(holds, load):
        if run and run[-1].end != stretch.start:
            yield run
            run = []
        run.append(stretch)
    if run:
        yield run


def cases_in(run: Iterable[Stretch]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(case for stretch in run for case in stretch.cases))
