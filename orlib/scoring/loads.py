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
