"""The shared resources, as arrays over the minutes of the day.

A *unit* is a resource that tasks compete for, such as a surgeon or the recovery beds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.scoring.resources import Resource, Stretch
from orlib.scoring.rule import Span
from orlib.scoring.stakeholder import PERIOD, CrowdingCost
from orlib.search.tasks import Task

_FREE = Curve()


@dataclass(frozen=True, eq=False)
class Unit:
    """A resource that tasks compete for. Every array has an entry for each minute."""

    resource: Resource
    spans: dict[Task, list[Span]]
    """By task, when it holds the unit, in minutes after its start."""
    fixed: Ints
    """The load of the cases that do not move."""
    ceiling: Ints
    """The capacity, or the fixed load where that is more."""
    counted: Bools
    """Whether crowding is charged in the minute."""
    overlap: dict[str, int]
    """By room, the most of its tasks that can hold the unit at once."""
    stakeholder: str = ""
    """The stakeholder who pays for crowding, if anyone does."""
    curve: Curve = _FREE
    weight: float = 0.0

    def crowding(self, load: Ints) -> Floats:
        """Return the unweighted penalty of each minute at this load."""
        return self.curve.each(load) * self.counted / PERIOD

    def least_crowding(self, others: int) -> Floats:
        """Return the least penalty that a task adds in each minute, beside up to `others` tasks."""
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
    """Yield a unit for each cost of crowding the resource, or one unit if there is no such cost.

    Only the first unit has the resource's capacity as its ceiling, so that an overload counts once.
    """
    spans = {task: resource.spans[task.op.id] for task in tasks}
    origin = int(minutes[0])
    load = np.zeros(len(minutes), np.int64)
    for stretch in fixed:
        load[max(stretch.start - origin, 0) : max(stretch.end - origin, 0)] = len(stretch.cases)
    capacity = np.minimum(resource.capacity.each(minutes), len(resource.spans)).astype(np.int64)
    by_room: dict[str, dict[Task, list[Span]]] = {}
    for task in tasks:
        by_room.setdefault(task.op.room, {})[task] = spans[task]
    overlap = {room: _most_at_once(room_spans) for room, room_spans in by_room.items()}
    unit = Unit(resource, spans, load, np.maximum(capacity, load), minutes >= origin, overlap)
    resource_costs = [(who, cost) for who, cost in crowding if cost.rule == resource.rule]
    if not resource_costs:
        yield unit
    for who, cost in resource_costs:
        counted = minutes >= (origin if cost.counts_from is None else cost.counts_from)
        weight = day.hospital.weight(who)
        yield replace(unit, stakeholder=who, curve=cost.curve, weight=weight, counted=counted)
        unit = replace(unit, ceiling=np.full_like(load, len(resource.spans)))


def _most_at_once(room: dict[Task, list[Span]]) -> int:
    """Return the most of one room's tasks that can hold a resource at the same time.

    A room takes one case at a time, which spaces out its demands on everything else.
    """
    edges = [(task, edge) for task, spans in room.items() for span in spans for edge in span]
    if all(0 <= edge <= task.gap for task, edge in edges):
        return 1
    from_start = [edge for _, edge in edges]
    from_end = [edge - task.gap for task, edge in edges]
    reach = min(max(from_start) - min(from_start), max(from_end) - min(from_end))
    return min(len(room), math.ceil(reach / min(task.gap for task in room)))


def can_bind(unit: Unit, origin: int) -> bool:
    """Return whether some schedule could overload a unit, or crowd it at a cost.

    That is false, for example, of a surgeon who works in a single room.
    """
    first = min(int(task.starts[0]) + spans[0][0] for task, spans in unit.spans.items()) - origin
    peak = unit.fixed[first:] + sum(unit.overlap.values())
    return bool((peak > unit.ceiling[first:]).any() or unit.curve(peak.max()) > 0)


def running_sum(per_minute: Floats | Bools) -> Floats:
    """Return sums such that `sums[b] - sums[a]` covers the minutes from `a` up to `b`."""
    return np.concatenate(([0.0], np.cumsum(per_minute)))


def over_spans(sums: Floats, starts: Ints, spans: Sequence[Span]) -> Floats:
    """Return, for each start, the sum over the minutes that the spans cover from that start.

    `sums` comes from `running_sum`, and the starts count from its first minute.
    """
    return sum((sums[starts + ends] - sums[starts + begins] for begins, ends in spans), np.zeros(1))
