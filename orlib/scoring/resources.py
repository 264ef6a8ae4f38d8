"""What a case holds, and when. The scorer and every search read `KINDS`.

A new resource is one function and one line there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from orlib.model.curve import Curve, Roster
from orlib.model.day import Day, Operation
from orlib.model.hospital import Hospital

Span = tuple[int, int]
"""From and to, in minutes after the case's start."""
Holds = Iterable[tuple[str, Span]]
"""The name of each resource that a case holds, with the span it holds it for."""

PERIOD = 15
"""A crowding curve gives the penalty for this many minutes."""


@dataclass(frozen=True)
class Crowding:
    """The penalty for a unit's load, charged to the stakeholder of the same name."""

    curve: Curve
    counts_from: int | None = None


@dataclass(frozen=True)
class Kind:
    rule: str
    label: str
    """For a sentence, with `{}` for the resource's name."""
    holds: Callable[[Operation, Hospital], Holds]
    capacity: Callable[[str, Hospital], Roster] = lambda name, hospital: Roster.constant(1)
    crowding: Callable[[Hospital], Crowding | None] = lambda hospital: None
    applies: Callable[[Hospital], bool] = lambda hospital: True
    """Where it does not, results leave the rule out."""


@dataclass(frozen=True, eq=False)
class Resource:
    rule: str
    name: str
    label: str
    capacity: Roster
    crowding: Crowding | None
    spans: dict[str, list[Span]]
    """By case. One case's spans never overlap."""


def _room(op: Operation, hospital: Hospital) -> Holds:
    yield op.room, (0, op.length + hospital.day.turnover)


def _anaesthetist(op: Operation, hospital: Hospital) -> Holds:
    if op.anaesthetist is None:
        return
    if op.case.complex or op.induction + op.reversal >= op.length:
        yield op.anaesthetist, (0, op.length)
    else:
        yield op.anaesthetist, (0, op.induction)
        yield op.anaesthetist, (op.length - op.reversal, op.length)


def _surgeon(op: Operation, hospital: Hospital) -> Holds:
    if op.case.surgeon is not None:
        yield op.case.surgeon, (op.induction, op.length - op.reversal)


def _holding(op: Operation, hospital: Hospital) -> Holds:
    yield "holding", (-op.holding_stay, 0)


def _recovery(op: Operation, hospital: Hospital) -> Holds:
    yield "recovery", (op.length, op.length + op.recovery_stay)


def _radiology(op: Operation, hospital: Hospital) -> Holds:
    if op.case.xray:
        yield "radiology", (0, op.length - op.reversal)


def _instruments(op: Operation, hospital: Hospital) -> Holds:
    if (name := op.case.instrument_set) in hospital.instruments:
        yield name, (0, op.length + hospital.instruments[name].reprocessing)


KINDS = (
    Kind("room", "room {}", _room),
    Kind("anaesthetist", "anaesthetist {}", _anaesthetist),
    Kind("surgeon", "surgeon {}", _surgeon),
    Kind(
        "holding",
        "holding",
        _holding,
        capacity=lambda name, hospital: hospital.holding.capacity,
        crowding=lambda hospital: Crowding(hospital.holding.penalty, hospital.holding.penalty_from),
    ),
    Kind(
        "recovery",
        "recovery",
        _recovery,
        capacity=lambda name, hospital: hospital.recovery.capacity,
        crowding=lambda hospital: Crowding(hospital.recovery.penalty),
    ),
    Kind(
        "radiology",
        "radiology",
        _radiology,
        capacity=lambda name, hospital: Roster.constant(hospital.radiology.radiologists),
    ),
    Kind(
        "instruments",
        "instrument set {}",
        _instruments,
        capacity=lambda name, hospital: Roster.constant(hospital.instruments[name].copies),
        applies=lambda hospital: bool(hospital.instruments),
    ),
)


def resources(day: Day) -> Iterator[Resource]:
    """Every resource that a case in view would hold."""
    hospital = day.hospital
    for kind in KINDS:
        users: dict[str, dict[str, list[Span]]] = {}
        for op in day.operations:
            for name, (begins, ends) in kind.holds(op, hospital):
                if begins < ends:
                    users.setdefault(name, {}).setdefault(op.id, []).append((begins, ends))
        for name, spans in users.items():
            capacity, crowding = kind.capacity(name, hospital), kind.crowding(hospital)
            yield Resource(kind.rule, name, kind.label.format(name), capacity, crowding, spans)
