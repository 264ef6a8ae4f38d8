"""What a schedule costs each stakeholder, and which cases cause it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation, Starts
from orlib.model.names import filled
from orlib.scoring.resources import Loads, Resource, Stretch, cases_in, unbroken
from orlib.scoring.stakeholder import Cost, CrowdingCost, OvertimeCost, PresenceCost, StartCost

Timed = Iterable[tuple[Operation, int]]
"""The cases that go ahead, each with its start."""


@dataclass(frozen=True, slots=True)
class Charge:
    """One cause of a stakeholder's penalty, such as a late case or a room's overtime.

    A cause whose amount is too small to cost anything may be listed too, with a penalty of 0.
    """

    stakeholder: str
    penalty: float
    """The penalty, before it is multiplied by the stakeholder's priority."""
    amount: float
    """The figure that was looked up in the curve: minutes, patients or a percentage."""
    cases: tuple[str, ...]
    room: str | None
    text: str


def charges(who: str, cost: Cost, day: Day, starts: Starts, loads: Loads) -> Iterator[Charge]:
    """Yield the charges that one of the costs of the stakeholder `who` makes under a schedule."""
    timed = ((op, start) for op in day.operations if (start := starts[op.id]) is not None)
    match cost:
        case StartCost():
            return _start_charges(who, cost, timed)
        case CrowdingCost():
            return _crowding_charges(who, cost, loads)
        case OvertimeCost():
            return _overtime_charges(who, cost, day, timed)
        case PresenceCost():
            return _presence_charges(who, cost, day, loads)
    return _swap_charges(who, cost.price, timed)


def _start_charges(who: str, cost: StartCost, timed: Timed) -> Iterator[Charge]:
    """Yield a charge for each case whose start is measured against a plan or an arrival."""
    for op, start in timed:
        if (since := cost.since(op)) is not None:
            shift, side = start - since, "later" if start > since else "earlier"
            when = f"{duration(abs(shift))} {side} than" if shift else "as"
            what = f"waits {duration(shift)}" if cost.is_wait else f"starts {when} planned"
            amount = abs(shift) if cost.earlier is None else shift
            yield Charge(who, cost.penalty(shift), amount, (op.id,), op.room, f"{op.id} {what}")


def counted_loads(cost: CrowdingCost, loads: Loads) -> Iterator[tuple[Resource, list[Stretch]]]:
    """Yield each resource whose crowding is charged, with its load in the hours that count."""
    for resource, load in loads.items():
        if resource.rule == cost.rule and (first := cost.counts_from) is not None:
            counted = (stretch for stretch in load if stretch.end > first)
            yield resource, [s if s.start >= first else replace(s, start=first) for s in counted]
        elif resource.rule == cost.rule:
            yield resource, load


def _crowding_charges(who: str, cost: CrowdingCost, loads: Loads) -> Iterator[Charge]:
    """Yield a charge for each unbroken period in which a resource is crowded enough to cost."""
    for resource, load in counted_loads(cost, loads):
        for run in unbroken(load, lambda stretch: cost.curve(len(stretch.cases)) > 0):
            penalty = cost.penalty((len(stretch.cases), stretch.minutes) for stretch in run)
            peak = max(len(stretch.cases) for stretch in run)
            when = f"from {time_of_day(run[0].start)} to {time_of_day(run[-1].end)}"
            text = f"up to {peak} in {resource.label} {when}"
            yield Charge(who, penalty, peak, cases_in(run), None, text)


def _overtime_charges(who: str, cost: OvertimeCost, day: Day, timed: Timed) -> Iterator[Charge]:
    """Yield a charge for each room, session or unit that cases keep at work after it closes."""
    # By room (or None for a whole unit) and closing time: each late case, and its minutes late.
    late: dict[tuple[str | None, int], list[tuple[Operation, int]]] = {}
    for op, start in timed:
        closes = cost.closes(op, day)
        if closes is not None and (minutes := start + op.phases[cost.phase] - closes) > 0:
            late.setdefault((op.room if cost.per_room else None, closes), []).append((op, minutes))
    for (room, closes), cases in late.items():
        latest = max(minutes for _, minutes in cases)
        if cost.only_busy:
            overtime = sum(min(minutes, op.phases[cost.phase]) for op, minutes in cases)
        else:
            overtime = max(latest + cost.work, len(cases) * cost.work)
        until = time_of_day(closes + latest)
        text = filled(cost.sentence, room=room, latest=until, overtime=duration(overtime))
        ids = tuple(op.id for op, _ in cases)
        yield Charge(who, cost.curve(overtime), overtime, ids, room, text)


def staff_of(resource: Resource) -> int:
    """Return how many staff a resource has, which is its highest capacity of the day."""
    return int(max(resource.capacity.counts))


def last_needed(resource: Resource, load: Iterable[Stretch]) -> dict[int, Stretch]:
    """Return the last stretch in which each member of a resource's staff is needed.

    The staff are numbered from 1. Member 2, for example, is needed whenever at least two cases use
    the resource.
    """
    staff = staff_of(resource)
    return {k: stretch for stretch in load for k in range(1, min(len(stretch.cases), staff) + 1)}


def presences(
    cost: PresenceCost, day: Day, loads: Loads
) -> Iterator[tuple[Resource, int, tuple[str, ...]]]:
    """Yield each resource whose staff are charged for staying.

    Each has the minutes that they stay in all, without their breaks, and the cases that keep them.
    """
    for resource, load in loads.items():
        if resource.rule == cost.rule:
            needed = last_needed(resource, load).values()
            stays = sum(max(0, last.end - day.first_open) for last in needed)
            yield resource, stays - staff_of(resource) * cost.break_minutes, cases_in(needed)


def _presence_charges(who: str, cost: PresenceCost, day: Day, loads: Loads) -> Iterator[Charge]:
    """Yield a charge for each resource whose staff stay until each is last needed."""
    for resource, minutes, cases in presences(cost, day, loads):
        amount = cost.amount(minutes, resource.work)
        text = filled(cost.sentence, name=resource.name, amount=amount)
        yield Charge(who, cost.curve(amount), amount, cases, None, text)


def _swap_charges(who: str, price: float, timed: Timed) -> Iterator[Charge]:
    """Yield a charge for each pair of electives in a room that go in reverse of their plan."""
    electives: dict[str, list[tuple[int, int, str]]] = {}
    for op, start in timed:
        if op.case.planned is not None:
            electives.setdefault(op.room, []).append((op.case.planned, start, op.id))
    for room, cases in electives.items():
        for pair in combinations(sorted(cases), 2):
            (first_planned, first_start, first), (second_planned, second_start, second) = pair
            if first_planned < second_planned and second_start < first_start:
                yield Charge(who, price, 1, (first, second), room, f"{second} goes before {first}")
