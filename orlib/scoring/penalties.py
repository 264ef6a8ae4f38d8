"""What a schedule costs each stakeholder, and which cases cause it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from orlib.model.clock import clock, duration
from orlib.model.day import Day, Operation, Starts
from orlib.scoring.loads import Stretch, cases_in, unbroken
from orlib.scoring.resources import PERIOD, Crowding
from orlib.scoring.rules import Loads

Held = Sequence[tuple[Operation, int]]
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


def charges(day: Day, starts: Starts, loads: Loads) -> list[Charge]:
    held = [(op, start) for op in day.operations if (start := starts[op.id]) is not None]
    by_unit = {resource.rule: (resource, load) for resource, load in loads.items()}
    found = [*_assistants(day, held), *_pathology(day, held)]
    found += _radiology(day, by_unit["radiology"][1] if "radiology" in by_unit else [])
    for resource, load in by_unit.values():
        if resource.crowding:
            found += _crowding(resource.rule, resource.crowding, load)
    if day.at != "plan":  # Until the plan is final, nothing has been promised or laid out.
        found += [*_patient(day, held), *_ward(day, held), *_logistics(day, held)]
    return found


def _shift(op: Operation, minutes: int) -> str:
    if minutes == 0:
        return f"{op.id} starts as planned"
    side = "later" if minutes > 0 else "earlier"
    return f"{op.id} starts {duration(abs(minutes))} {side} than planned"


def _patient(day: Day, held: Held) -> Iterator[Charge]:
    curves = day.hospital.patient
    for op, start in held:
        if op.case.planned is not None:
            shift = start - op.case.planned
            penalty = curves.later(shift) + curves.earlier(-shift)
            yield Charge("patient", penalty, shift, (op.id,), op.room, _shift(op, shift))
        elif op.case.arrival is not None:
            wait = start - op.case.arrival
            text = f"{op.id} waits {duration(wait)}"
            yield Charge("patient", curves.emergency_wait(wait), wait, (op.id,), op.room, text)


def _ward(day: Day, held: Held) -> Iterator[Charge]:
    for op, start in held:
        if op.case.planned is not None:
            shift = start - op.case.planned
            penalty = day.hospital.ward.penalty(abs(shift))
            yield Charge("ward", penalty, abs(shift), (op.id,), op.room, _shift(op, shift))


def _crowding(unit: str, crowding: Crowding, load: Iterable[Stretch]) -> Iterator[Charge]:
    def rate(stretch: Stretch) -> float:
        counts = crowding.counts_from is None or stretch.start >= crowding.counts_from
        return crowding.curve(len(stretch.cases)) if counts else 0.0

    for run in unbroken(load, lambda stretch: rate(stretch) > 0):
        penalty = sum(rate(stretch) * stretch.minutes for stretch in run) / PERIOD
        peak = max(len(stretch.cases) for stretch in run)
        text = f"up to {peak} in {unit} from {clock(run[0].start)} to {clock(run[-1].end)}"
        yield Charge(unit, penalty, peak, cases_in(run), None, text)


def _assistants(day: Day, held: Held) -> Iterator[Charge]:
    settings = day.hospital.assistants
    late: dict[str, list[tuple[Operation, int]]] = {}
    for op, start in held:
        if start + op.length > day.rooms[op.room].close:
            late.setdefault(op.room, []).append((op, start))
    for room, cases in late.items():
        past_close = [(op, start + op.length - day.rooms[room].close) for op, start in cases]
        if settings.overtime == "finish":
            overtime = max(minutes for _, minutes in past_close)
        else:
            overtime = sum(min(minutes, op.length) for op, minutes in past_close)
        text = f"room {room} has {duration(overtime)} of overtime"
        ids = tuple(op.id for op, _ in cases)
        yield Charge("assistants", settings.penalty(overtime), overtime, ids, room, text)


def radiology_work(day: Day) -> int | None:
    """The minutes that presence is measured against; `None` with no X-ray case in view."""
    needed = [op.length - op.reversal for op in day.operations if op.case.xray]
    return sum(needed) + PERIOD if needed else None


def radiologists_needed(day: Day, load: Iterable[Stretch]) -> dict[int, Stretch]:
    """For the first, second, ... radiologist, the last stretch in which they are needed."""
    most = day.hospital.radiology.radiologists
    return {k: stretch for stretch in load for k in range(1, min(len(stretch.cases), most) + 1)}


def _radiology(day: Day, load: Sequence[Stretch]) -> Iterator[Charge]:
    settings, work = day.hospital.radiology, radiology_work(day)
    if work is None:
        return
    last_needed = radiologists_needed(day, load)
    present = sum(max(0, stretch.end - day.first_open) for stretch in last_needed.values())
    percent = 100 * (present - settings.radiologists * settings.break_minutes) / work
    text = f"radiologists are present for {percent:.0f}% of the time they are needed"
    cases = cases_in(last_needed.values())
    yield Charge("radiology", settings.penalty(percent), percent, cases, None, text)


def _pathology(day: Day, held: Held) -> Iterator[Charge]:
    settings = day.hospital.pathology
    arrivals = {op.id: start + op.length - op.reversal for op, start in held if op.case.tissue}
    if late := {case: time for case, time in arrivals.items() if time > settings.close}:
        latest = max(late.values())
        overtime = max(
            latest - settings.close + settings.examination, len(late) * settings.examination
        )
        text = f"tissue arrives until {clock(latest)}, making {duration(overtime)} of overtime"
        yield Charge("pathology", settings.penalty(overtime), overtime, tuple(late), None, text)


def _logistics(day: Day, held: Held) -> Iterator[Charge]:
    electives: dict[str, list[tuple[int, int, str]]] = {}
    for op, start in held:
        if op.case.planned is not None:
            electives.setdefault(op.room, []).append((op.case.planned, start, op.id))
    for room, cases in electives.items():
        for (planned, start, first), (later, other, second) in combinations(sorted(cases), 2):
            if planned < later and other < start:
                cost, text = day.hospital.logistics.swap_cost, f"{second} goes before {first}"
                yield Charge("logistics", cost, 1, (first, second), room, text)
