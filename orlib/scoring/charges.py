"""What a schedule costs each stakeholder, and which cases cause it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation, Starts
from orlib.model.names import filled
from orlib.scoring.resources import Loads, Resource, Stretch, cases_in, unbroken
from orlib.scoring.stakeholder import (
    PERIOD,
    Cost,
    CrowdingCost,
    OvertimeCost,
    PresenceCost,
    StartCost,
    SwapCost,
)

Timed = Sequence[tuple[Operation, int]]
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


def charges(
    stakeholder: str, cost: Cost, day: Day, starts: Starts, loads: Loads
) -> Iterator[Charge]:
    """Yield the charges that one of a stakeholder's costs makes under a schedule."""
    if isinstance(cost, CrowdingCost | PresenceCost):
        for resource, load in loads.items():
            if resource.rule == cost.rule and isinstance(cost, CrowdingCost):
                yield from _crowding_charges(stakeholder, cost, resource, load)
            elif resource.rule == cost.rule and isinstance(cost, PresenceCost):
                yield _presence_charge(stakeholder, cost, day, resource, load)
        return
    timed = [(op, start) for op in day.operations if (start := starts[op.id]) is not None]
    match cost:
        case StartCost():
            yield from _start_charges(stakeholder, cost, timed)
        case OvertimeCost():
            yield from _overtime_charges(stakeholder, cost, day, timed)
        case SwapCost():
            yield from _swap_charges(stakeholder, cost, timed)


def _start_charges(stakeholder: str, cost: StartCost, timed: Timed) -> Iterator[Charge]:
    """Yield a charge for each case whose start is measured against a plan or an arrival."""
    for op, start in timed:
        if (since := cost.since(op)) is not None:
            shift = start - since
            what = f"waits {duration(shift)}" if cost.is_wait else _describe_shift(shift)
            text = f"{op.id} {what}"
            amount = abs(shift) if cost.earlier is None else shift
            yield Charge(stakeholder, cost.penalty(shift), amount, (op.id,), op.room, text)


def _describe_shift(minutes: int) -> str:
    """Return words for a start that is `minutes` later than planned, or earlier if negative."""
    if minutes == 0:
        return "starts as planned"
    return f"starts {duration(abs(minutes))} {'later' if minutes > 0 else 'earlier'} than planned"


def counted_stretches(cost: CrowdingCost, load: Iterable[Stretch]) -> Iterable[Stretch]:
    """Return the part of a load that lies in the hours for which crowding is charged."""
    if (first := cost.counts_from) is None:
        return load
    return (
        stretch if stretch.start >= first else replace(stretch, start=first)
        for stretch in load
        if stretch.end > first
    )


def _crowding_charges(
    stakeholder: str, cost: CrowdingCost, resource: Resource, load: Iterable[Stretch]
) -> Iterator[Charge]:
    """Yield a charge for each unbroken period in which a resource is crowded enough to cost."""
    load = counted_stretches(cost, load)
    for run in unbroken(load, lambda stretch: cost.curve(len(stretch.cases)) > 0):
        penalty = sum(cost.curve(len(stretch.cases)) * stretch.minutes for stretch in run) / PERIOD
        peak = max(len(stretch.cases) for stretch in run)
        when = f"from {time_of_day(run[0].start)} to {time_of_day(run[-1].end)}"
        text = f"up to {peak} in {resource.label} {when}"
        yield Charge(stakeholder, penalty, peak, cases_in(run), None, text)


def _overtime_charges(
    stakeholder: str, cost: OvertimeCost, day: Day, timed: Timed
) -> Iterator[Charge]:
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
        text = filled(
            cost.sentence,
            room=room,
            latest=time_of_day(closes + latest),
            overtime=duration(overtime),
        )
        ids = tuple(op.id for op, _ in cases)
        yield Charge(stakeholder, cost.curve(overtime), overtime, ids, room, text)


def staff_of(resource: Resource) -> int:
    """Return how many staff a resource has, which is its highest capacity of the day."""
    return int(max(resource.capacity.counts))


def last_needed(resource: Resource, load: Iterable[Stretch]) -> dict[int, Stretch]:
    """Return the last stretch in which each member of a resource's staff is needed.

    The staff are numbered from 1. Member 2, for example, is needed whenever at least two cases use
    the resource.
    """
    staff = staff_of(resource)
    last = {}
    for stretch in load:
        for member in range(1, min(len(stretch.cases), staff) + 1):
            last[member] = stretch
    return last


def minutes_present(
    cost: PresenceCost, day: Day, resource: Resource, load: Iterable[Stretch]
) -> int:
    """Return the minutes for which a resource's staff stay in all, without their breaks."""
    stays = (max(0, last.end - day.first_open) for last in last_needed(resource, load).values())
    return sum(stays) - staff_of(resource) * cost.break_minutes


def _presence_charge(
    stakeholder: str, cost: PresenceCost, day: Day, resource: Resource, load: Sequence[Stretch]
) -> Charge:
    """Return the charge for a resource's staff staying until each is last needed."""
    needed = last_needed(resource, load).values()
    amount = cost.amount(minutes_present(cost, day, resource, load), resource.work)
    text = filled(cost.sentence, name=resource.name, amount=amount)
    return Charge(stakeholder, cost.curve(amount), amount, cases_in(needed), None, text)


def _swap_charges(stakeholder: str, cost: SwapCost, timed: Timed) -> Iterator[Charge]:
    """Yield a charge for each pair of electives in a room that go in reverse of their plan."""
    electives: dict[str, list[tuple[int, int, str]]] = {}
    for op, start in timed:
        if op.case.planned is not None:
            electives.setdefault(op.room, []).append((op.case.planned, start, op.id))
    for room, cases in electives.items():
        for pair in combinations(sorted(cases), 2):
            (first_planned, first_start, first), (second_planned, second_start, second) = pair
            if first_planned < second_planned and second_start < first_start:
                text = f"{second} goes before {first}"
                yield Charge(stakeholder, cost.price, 1, (first, second), room, text)
