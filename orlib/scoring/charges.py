"""What a schedule costs each stakeholder, and which cases cause it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation, Starts
from orlib.model.names import filled
from orlib.scoring.loads import Loads, Stretch, cases_in, unbroken
from orlib.scoring.resources import Resource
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
    """One cause of a stakeholder's penalty. A cause that is on a curve but free is listed too."""

    stakeholder: str
    penalty: float
    """Unweighted."""
    amount: float
    """What the stakeholder's curve was read at: minutes, patients or a percentage."""
    cases: tuple[str, ...]
    room: str | None
    text: str


def charges(who: str, cost: Cost, day: Day, starts: Starts, loads: Loads) -> Iterator[Charge]:
    """What one of a stakeholder's costs comes to."""
    if isinstance(cost, CrowdingCost | PresenceCost):
        for resource, load in loads.items():
            if resource.rule == cost.rule and isinstance(cost, CrowdingCost):
                yield from _crowding(who, cost, resource, load)
            elif resource.rule == cost.rule and isinstance(cost, PresenceCost):
                yield _presence(who, cost, day, resource, load)
        return
    timed = [(op, start) for op in day.operations if (start := starts[op.id]) is not None]
    match cost:
        case StartCost():
            yield from _starts(who, cost, timed)
        case OvertimeCost():
            yield from _overtime(who, cost, day, timed)
        case SwapCost():
            yield from _swaps(who, cost, timed)


def _starts(who: str, cost: StartCost, timed: Timed) -> Iterator[Charge]:
    for op, start in timed:
        if (since := cost.since(op)) is not None:
            shift = start - since
            text = f"{op.id} {f'waits {duration(shift)}' if cost.is_wait else _shifted(shift)}"
            amount = abs(shift) if cost.earlier is None else shift
            yield Charge(who, cost.penalty(shift), amount, (op.id,), op.room, text)


def _shifted(minutes: int) -> str:
    if minutes == 0:
        return "starts as planned"
    return f"starts {duration(abs(minutes))} {'later' if minutes > 0 else 'earlier'} than planned"


def counted_stretches(cost: CrowdingCost, load: Iterable[Stretch]) -> Iterable[Stretch]:
    """The part of a load that lies in the hours for which crowding is charged."""
    if (first := cost.counts_from) is None:
        return load
    return (s if s.start >= first else replace(s, start=first) for s in load if s.end > first)


def _crowding(
    who: str, cost: CrowdingCost, resource: Resource, load: Iterable[Stretch]
) -> Iterator[Charge]:
    load = counted_stretches(cost, load)
    for run in unbroken(load, lambda stretch: cost.curve(len(stretch.cases)) > 0):
        penalty = sum(cost.curve(len(stretch.cases)) * stretch.minutes for stretch in run) / PERIOD
        peak = max(len(stretch.cases) for stretch in run)
        when = f"from {time_of_day(run[0].start)} to {time_of_day(run[-1].end)}"
        text = f"up to {peak} in {resource.label} {when}"
        yield Charge(who, penalty, peak, cases_in(run), None, text)


def _overtime(who: str, cost: OvertimeCost, day: Day, timed: Timed) -> Iterator[Charge]:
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
        yield Charge(who, cost.curve(overtime), overtime, ids, room, text)


def staff_of(resource: Resource) -> int:
    return int(max(resource.capacity.counts))


def last_needed(resource: Resource, load: Iterable[Stretch]) -> dict[int, Stretch]:
    """For the first, second, ... member of its staff, the last stretch in which they are needed."""
    most = staff_of(resource)
    return {k: stretch for stretch in load for k in range(1, min(len(stretch.cases), most) + 1)}


def _presence(
    who: str, cost: PresenceCost, day: Day, resource: Resource, load: Sequence[Stretch]
) -> Charge:
    needed = last_needed(resource, load).values()
    present = sum(max(0, stretch.end - day.first_open) for stretch in needed)
    amount = cost.amount(present - staff_of(resource) * cost.break_minutes, resource.work)
    text = filled(cost.sentence, name=resource.name, amount=amount)
    return Charge(who, cost.curve(amount), amount, cases_in(needed), None, text)


def _swaps(who: str, cost: SwapCost, timed: Timed) -> Iterator[Charge]:
    electives: dict[str, list[tuple[int, int, str]]] = {}
    for op, start in timed:
        if op.case.planned is not None:
            electives.setdefault(op.room, []).append((op.case.planned, start, op.id))
    for room, cases in electives.items():
        for (planned, start, first), (later, other, second) in combinations(sorted(cases), 2):
            if planned < later and other < start:
                text = f"{second} goes before {first}"
                yield Charge(who, cost.price, 1, (first, second), room, text)
