"""Turning what the rules and stakeholders declare into the arrays that the engine reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from orlib.arrays import Records
from orlib.model.case import Case
from orlib.model.curve import Curve, Roster
from orlib.model.day import Day, Operation, Phase
from orlib.model.order import standing_order
from orlib.model.surgeons import UnnamedSurgeons
from orlib.scoring.outcome import Rise
from orlib.scoring.rule import Hold, Rule
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost, OvertimeCost, PresenceCost, StartCost, SwapCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs
from orlib.simulation.engine import records
from orlib.simulation.engine.records import ELSEWHERE, NEVER, NOBODY, Tables

Record = tuple[Any, ...]

_LATES = (records.SLOT.names or ()).index("lates")
"""The position, in a slot's record, of its range of rows in `lates`."""
_PART = {phase: (phase >= Phase.REVERSAL) + (phase >= Phase.LEFT) for phase in Phase}
"""When a hold that begins at each phase is taken: 0 at the start, 1 at reversal, 2 on leaving."""


class DayTables:
    """A day as the engine reads it, in `arrays`, with what the rows of those arrays stand for.

    A slot is one case in one room in which it might be done.
    """

    def __init__(
        self,
        day: Day,
        cases: Sequence[Operation],
        elsewhere: Sequence[Operation],
        allowed: Mapping[int, Sequence[str]] = {},
        alike: Mapping[str, object] = {},
        in_room: Callable[[Operation, str], Operation] = lambda op, room: op,
    ) -> None:
        """Make a slot for each of `cases`, and then one for each of `elsewhere`.

        `elsewhere` has some of the cases again, each in another room that it might move to. The
        other arguments are for a day with a coordinator, as `coordinated` gives them.
        """
        self._day = day
        self._costs = [(STAKEHOLDERS.index(who), cost) for who, cost in costs(day)]
        self._rooms = {room: index for index, room in enumerate(day.rooms)}
        self._curves: dict[tuple[Curve, Rise], int] = {}
        self._starts = [
            (who, cost, self._curve(cost.curves[0]), self._curve(cost.curves[1]))
            for who, cost in self._costs_of_class(StartCost)
        ]
        self._overtimes = self._costs_of_class(OvertimeCost)
        loaded = {cost.rule for _, cost in self._costs_of_class(CrowdingCost | PresenceCost)}
        self._rules = [rule for rule in RULES.values() if not rule.is_queue or rule.name in loaded]
        self._holds: list[Record] = []
        self._shifts: list[Record] = []
        self._lates: list[Record] = []

        self.resources: dict[tuple[str, str], int] = {}
        """The number of each resource, by its rule and its name."""
        self.overtimes: dict[tuple[int, str | None, int], int] = {}
        """Each overtime's number, by its cost's number among overtime costs, room and closing."""
        self.operations = (*cases, *elsewhere)
        """The operation of each slot that a plan can name."""
        self.slots = {(op.id, op.room): slot for slot, op in enumerate(self.operations)}
        self._people: dict[tuple[str, str | None], int] = {}
        self._surgeons = UnnamedSurgeons(cases)
        self.unnamed: set[str | None] = set()
        """The resources that stand for surgeons whom the list does not name."""
        # A surgeon whose cases all stay in one room keeps nobody waiting.
        moving = (
            *elsewhere,
            *(op for n, op in enumerate(cases) if op.case.moved_from or n in allowed),
        )
        self._apart = {one.id for op in moving for one in (op, *self._surgeons.others(op))}
        self._slots = [self._slot(op) for op in self.operations]
        self.choices: dict[tuple[int, int], int] = {}
        """By case and room, the further slots that the coordinator can choose."""
        for number, rooms in allowed.items():
            self._add_choices(number, cases[number], rooms, alike, in_room)
        self.arrays = self._arrays(cases)

    def _costs_of_class(self, shape: Any) -> list[tuple[int, Any]]:
        """Return the costs of some class, each with the number of its stakeholder."""
        return [(who, cost) for who, cost in self._costs if isinstance(cost, shape)]

    def _curve(self, curve: Curve, counts_patients: bool = False) -> int:
        """Return a curve's row in `curves`, and add the curve if it is new."""
        rise = Rise.in_patients(curve) if counts_patients else Rise.in_minutes(curve)
        return self._curves.setdefault((curve, rise), len(self._curves))

    def _arrays(self, cases: Sequence[Operation]) -> Tables:
        """Return the gathered rows, and what has already happened, as the engine's arrays."""
        facts = [
            (
                op.standing if op.started else NEVER,
                op.reversal_wait,
                op.bed_wait,
                op.state == "done",
            )
            for op in cases
        ]
        resources, capacities = self._resources()
        overtimes = [self._overtimes[number] for number, _, _ in self.overtimes]
        started = (index for index, op in enumerate(cases) if op.started)
        return Tables(
            facts=np.array(facts, records.FACT),
            past=np.array(sorted(started, key=lambda index: facts[index][0] or 0), np.int64),
            slots=np.array(self._slots, records.SLOT),
            holds=np.array(self._holds, records.HOLD),
            resources=np.array(resources, records.RESOURCE),
            capacities=np.array(capacities, records.CAPACITY),
            shifts=np.array(self._shifts, records.SHIFT),
            lates=np.array(self._lates, records.LATE),
            overtimes=np.array(
                [
                    (who, self._curve(cost.curve), cost.work, cost.only_busy)
                    for who, cost in overtimes
                ],
                records.OVERTIME,
            ),
            crowdings=np.array(list(self._crowdings()), records.CROWDING),
            presences=np.array(list(self._presences()), records.PRESENCE),
            swaps=np.array(
                [(who, c.price) for who, c in self._costs_of_class(SwapCost)], records.SWAP
            ),
            curves=_curve_rows([curve for curve, _ in self._curves]),
            rises=np.array([tuple(rise) for _, rise in self._curves], records.RISE),
            rules=np.zeros(0, records.RULES),
            rooms=np.zeros(0, records.ROOM_HOURS),
            choices=np.zeros((0, 0), np.int64),
            takes=np.zeros((0, 0), bool),
            emergencies=np.zeros(0, np.int64),
            watched=np.zeros(0, np.int64),
        )

    def _slot(self, op: Operation) -> Record:
        """Return the `SLOT` record of a case in its room, and add the rows that it refers to."""
        if op.id in self._apart and (named := self._surgeons.named(op)) is not op:
            op = named
            self.unnamed.add(op.case.surgeon)
        case, settings = op.case, self._day.hospital.day
        earliest, expires, deadline = 0, NEVER, NEVER
        for rule in RULES.values():
            for limit in rule.limits(op, self._day):
                if not limit.is_latest:
                    earliest = max(earliest, limit.start(op))
                elif rule.is_medical:
                    deadline = min(deadline, limit.start(op))
                elif rule.cancels and not case.emergency:
                    expires = min(expires, limit.start(op) + 1)
        return (
            self._rooms[op.room],
            records.SOURCES.index(op.source),
            earliest,
            expires,
            deadline,
            case.arrival if case.emergency and case.arrival is not None else NEVER,
            NEVER if op.waits_from is None else op.waits_from,
            NEVER if case.planned is None else case.planned,
            # The view has cut these to a length that a run may not share.
            settings.induction if case.induction is None else case.induction,
            settings.reversal if case.reversal is None else case.reversal,
            *self._add_holds(op),
            *_append(self._shifts, self._shifts_of(op)),
            *_append(self._lates, self._lates_of(op)),
            NOBODY if op.source == "queue" else self._rooms.get(case.first_room, ELSEWHERE),
            case.expected_duration,
            case.emergency,
            NEVER if op.pin is None else op.pin,
            sum(room in self._rooms for room in case.earlier_rooms) if op.is_placed else -1,
            self._person("surgeon", case.surgeon),
            self._person("anaesthetist", op.anaesthetist),
        )

    def _person(self, role: str, name: str | None) -> int:
        """Return the number of a surgeon or an anaesthetist, or `NOBODY` if none is named."""
        return NOBODY if name is None else self._people.setdefault((role, name), len(self._people))

    def _add_choices(
        self,
        number: int,
        op: Operation,
        rooms: Sequence[str],
        alike: Mapping[str, object],
        in_room: Callable[[Operation, str], Operation],
    ) -> None:
        """Add a slot for a case in each other room that the coordinator may give it.

        Slots in rooms that are alike differ only in the room and in whose overtime they add to, so
        the first of them is worked out and the others are copied from it.
        """
        first_of_kind: dict[object, tuple[Record, list[tuple[int, Any, int]]]] = {}
        for room in rooms:
            slot = number if room == op.room else len(self._slots)
            self.choices[number, self._rooms[room]] = slot
            if room == op.room:
                continue
            if alike[room] not in first_of_kind:
                there = in_room(op, room)
                first_of_kind[alike[room]] = self._slot(there), list(self._closings(there))
            template, closings = first_of_kind[alike[room]]
            lates = _append(self._lates, self._lates_in(room, closings))
            self._slots.append(
                (self._rooms[room], *template[1:_LATES], *lates, *template[_LATES + 2 :])
            )

    def _add_holds(self, op: Operation) -> list[int]:
        """Add a case's holds, and return the four row numbers that bound their three parts.

        The parts are the holds taken at the start, at the reversal, and on leaving.
        """
        parts: tuple[list[tuple[int, Hold]], ...] = [], [], []
        for rule in self._rules:
            for hold in rule.holds(op, self._day.hospital):
                resource = self.resources.setdefault(
                    (rule.name, hold.resource), len(self.resources)
                )
                parts[_PART[hold.begins]].append((resource, hold))
        edges, latest = [len(self._holds)], dict[int, int]()
        for part in parts:
            for resource, (_, begins, ends, before, after, share, undivided, whole) in part:
                follows = latest.get(resource, NOBODY)
                latest[resource] = len(self._holds)
                self._holds.append(
                    (resource, begins, ends, before, after, undivided, whole, follows, share)
                )
            edges.append(len(self._holds))
        return edges

    def _shifts_of(self, op: Operation) -> Iterator[Record]:
        """Yield a `SHIFT` record for each cost that depends on when a case starts."""
        for who, cost, later, earlier in self._starts:
            if (since := cost.since(op)) is not None:
                yield who, since, later, earlier, cost.minutes_felt(1), cost.minutes_felt(-1)

    def _lates_of(self, op: Operation) -> Iterator[Record]:
        """Yield a `LATE` record for each overtime that a case can add to."""
        return self._lates_in(op.room, self._closings(op))

    def _closings(self, op: Operation) -> Iterator[tuple[int, Any, int]]:
        """Yield the number, cost and closing time of each overtime that applies to a case."""
        for number, (_, cost) in enumerate(self._overtimes):
            if (closes := cost.closes(op, self._day)) is not None:
                yield number, cost, closes

    def _lates_in(self, room: str, closings: Iterable[tuple[int, Any, int]]) -> Iterator[Record]:
        """Yield a `LATE` record for each closing in a room, and number any overtime that is new."""
        for number, cost, closes in closings:
            key = number, room if cost.per_room else None, closes
            yield self.overtimes.setdefault(key, len(self.overtimes)), int(cost.phase), closes

    def _resources(self) -> tuple[list[Record], list[Record]]:
        """Return the rows of the engine's `resources` and `capacities`."""
        users = Counter(hold[0] for hold in self._holds)
        resources: list[Record] = []
        capacities: list[Record] = []
        log = 0
        for (rule, name), index in self.resources.items():
            rows = _capacities(RULES[rule], RULES[rule].capacity(name, self._day))
            least = min(count for _, count in rows)
            resources.append((log, least, *_append(capacities, iter(rows))))
            log += users[index]
        return resources, capacities

    def _loads(self, shape: Any) -> Iterator[tuple[Record, Any, str]]:
        """Yield each resource that a class of cost prices, as (first fields, cost, name)."""
        for who, cost in self._costs_of_class(shape):
            for (rule, name), resource in self.resources.items():
                if rule == cost.rule:
                    curve = self._curve(cost.curve, shape is CrowdingCost)
                    yield (who, curve, resource), cost, name

    def _crowdings(self) -> Iterator[Record]:
        """Yield a `CROWDING` row for each resource whose number of patients at once is charged."""
        for row, cost, _ in self._loads(CrowdingCost):
            yield *row, -NEVER if cost.counts_from is None else cost.counts_from

    def _presences(self) -> Iterator[Record]:
        """Yield a `PRESENCE` row for each resource whose staff are charged for staying."""
        for row, cost, name in self._loads(PresenceCost):
            staff = int(max(RULES[cost.rule].capacity(name, self._day).counts))
            yield *row, staff, cost.break_minutes, cost.as_per_cent, self._day.first_open


def turn_and_claim(case: Case, told: int | None, turn: int | None) -> tuple[int, int]:
    """Return a case's `turn` and `claim`, as a `DECISION` has them."""
    if case.pinned and told is not None and turn is not None:
        # A pin gives a case the start that it had anyway, which must not alter its claim.
        told = None if case.planned is None else min(told, case.planned)
    return NEVER if turn is None else turn, records.claim_of(*standing_order(case, told))


def _append(table: list[Record], rows: Iterator[Record]) -> tuple[int, int]:
    """Append rows to a table, and return the start and the end of their range in it."""
    first = len(table)
    for row in rows:
        table.append(row)
    return first, len(table)


def _capacities(rule: Rule, roster: Roster) -> list[Record]:
    """Return a roster as rows of (until when, how many). A rule that is a queue gets no limit."""
    counts = [NEVER if rule.is_queue else int(min(count, NEVER)) for count in roster.counts]
    # A last capacity of 0 would make a case wait for ever. The scorer counts the broken rule.
    counts[-1] = max(counts[-1], 1)
    return list(zip((*roster.times[1:], 2 * NEVER), counts, strict=True))


def _curve_rows(curves: list[Curve]) -> Records:
    """Return a row for each curve, which has each threshold with the cost up to that threshold.

    Every row ends with an infinite threshold.
    """
    width = 1 + max((len(curve.costs) for curve in curves), default=0)
    rows = np.zeros((len(curves), width), records.CURVE_PIECE)
    rows["threshold"] = math.inf
    for row, curve in zip(rows, curves, strict=True):
        row["threshold"][: len(curve.costs)] = curve.thresholds
        row["cost"][1 : len(curve.costs) + 1] = curve.costs
    return rows
