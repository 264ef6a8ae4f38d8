"""Resources as arrays over the minutes of the day."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.scoring.loads import Stretch
from orlib.scoring.resources import Resource
from orlib.scoring.rule import Span
from orlib.scoring.stakeholder import PERIOD, CrowdingCost
from orlib.search.tasks import Task

_FREE = Curve()


@dataclass(frozen=True, eq=False)
class Unit:
    """A resource that tasks compete for. Every array has an entry per minute."""

    resource: Resource
    spans: dict[Task, list[Span]]
    fixed: Ints
    """The load of the cases that do not move."""
    ceiling: Ints
    """The capacity, or the fixed load where that is more."""
    counted: Bools
    """Whether crowding is charged."""
    overlap: dict[str, int]
    """Per room, the most of its tasks that can hold the unit at once."""
    stakeholder: str = ""
    """Who pays for crowding, if anyone does."""
    curve: Curve = _FREE
    weight: float = 0.0

    def crowding(self, load: Ints) -> Floats:
        """The unweighted penalty of each minute."""
        return self.curve.each(load) * self.counted / PERIOD

    def least_crowding(self, others: int) -> Floats:
        """The least that one more task adds in each minute, beside up to `others` other tasks."""
        levels = np.array([self.crowding(self.fixed + more) for more in range(others + 2)])
        least: Floats = np.diff(levels, axis=0).min(axis=0)
        return least


def make_units(
    day: Day,
    resource: Resource,
    fixed: Sequence[Stretch],
    tasks: Sequence[Task],
    minutes: Ints,
    crowding: Sequence[tuple[str, CrowdingCost]],
) -> Iterator[Unit]:
    """The resource's unit; and for each further cost of crowding it, a twin with no ceiling."""
    spans = {task: resource.spans[task.op.id] for task in tasks}
    origin = int(minutes[0])
    load = np.zeros(len(minutes), np.int64)
    for stretch in fixed:
        load[max(stretch.start - origin, 0) : max(stretch.end - origin, 0)] = len(stretch.cases)
    capacity = np.minimum(resource.capacity.each(minutes), len(resource.spans)).astype(np.int64)
    by_room: dict[str, dict[Task, list[Span]]] = {}
    for task in tasks:
        by_room.setdefault(task.op.room, {})[task] = spans[task]
    overlap = {room: _most_at_once(own) for room, own in by_room.items()}
    unit = Unit(resource, spans, load, np.maximum(capacity, load), minutes >= origin, overlap)
    own_costs = [(who, cost) for who, cost in crowding if cost.rule == resource.rule]
    if not own_costs:
        yield unit
    for who, cost in own_costs:
        counted = minutes >= (origin if cost.counts_from is None else cost.counts_from)
        weight = day.hospital.weight(who)
        yield replace(unit, stakeholder=who, curve=cost.curve, weight=weight, counted=counted)
        unit = replace(unit, ceiling=np.full_like(load, len(resource.spans)))


def _most_at_once(room: dict[Task, list[Span]]) -> int:
    """A room takes one case at a time, which spaces out its demands on everything else."""
    edges = [(task, edge) for task, spans in room.items() for span in spans for edge in span]
    if all(0 <= edge <= task.gap for task, edge in edges):
        return 1
    from_start = [edge for _, edge in edges]
    from_end = [edge - task.gap for task, edge in edges]
    reach = min(max(from_start) - min(from_start), max(from_end) - min(from_end))
    return min(len(room), math.ceil(reach / min(task.gap for task in room)))


def can_bind(unit: Unit, origin: int) -> bool:
    """False for a unit that no schedule could fill, such as the surgeon of a single room."""
    first = min(int(task.starts[0]) + spans[0][0] for task, spans in unit.spans.items()) - origin
    peak = unit.fixed[first:] + sum(unit.overlap.values())
    return bool((peak > unit.ceiling[first:]).any() or unit.curve(peak.max()) > 0)


def running_sum(per_minute: Floats | Bools) -> Floats:
    """`sums[b] - sums[a]` is the sum over minutes `a` to `b`."""
    return np.concatenate(([0.0], np.cumsum(per_minute)))


def over_spans(sums: Floats, starts: Ints, spans: Sequence[Span]) -> Floats:
    """For each start, counted from the first minute, the sum over the spans held from it."""
    return sum((sums[starts + ends] - sums[starts + begins] for begins, ends in spans), np.zeros(1))
