"""Turning what the rules and stakeholders declare into the arrays that the engine reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from orlib.arrays import Bools, Records
from orlib.model.case import Case
from orlib.model.curve import Curve, Roster
from orlib.model.day import Day, Operation, Phase
from orlib.model.order import standing_order
from orlib.model.rooms import Room, refusal, site_of
from orlib.model.surgeons import UnnamedSurgeons
from orlib.scoring.outcome import Rise
from orlib.scoring.rule import Hold, Rule
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import CrowdingCost, OvertimeCost, PresenceCost, StartCost, SwapCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs
from orlib.simulation.engine import records
from orlib.simulation.engine.records import ELSEWHERE, NEVER, NOBODY, Tables

Record = tuple[Any, ...]
Key = TypeVar("Key")
Cases = Sequence[Operation]
RoomsByCase = Mapping[int, Sequence[str]]
InRoom = Callable[[Operation, str], Operation]
"""A function that returns a case as it would be in another room."""

BEFORE_OPENING = 30
"""Decisions begin this many minutes before the first room opens."""
_SHOWN_BY_A_ROOM = {"specialties", "standby", "staffed_on", "weekdays", "open", "close", "closed"}
"""The room settings whose effect a `Room` already shows, so that they need no comparing."""
_PART = {phase: (phase >= Phase.REVERSAL) + (phase >= Phase.LEFT) for phase in Phase}
"""When a hold that begins at each phase is taken: 0 at the start, 1 at reversal, 2 on leaving."""


class DayTables:
    """A day as the engine reads it, in `arrays`, with what the rows of those arrays stand for.

    A slot is one case in one room in which it might be done.
    """

    def __init__(
        self, day: Day, cases: Cases, elsewhere: Cases = (), allowed: RoomsByCase | None = None
    ) -> None:
        """Make a slot for each of `cases`, and then one for each of `elsewhere`.

        `elsewhere` has some of the cases again, each in another room that it might move to.
        `allowed` has, by a case's number, the rooms that a coordinator may give it.
        """
        self.day, self._cases, self._allowed = day, cases, allowed or {}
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
        self._slots: list[Record] = []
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
        moving = [op for n, op in enumerate(cases) if op.case.moved_from or n in self._allowed]
        moving += elsewhere
        self._apart = {one.id for op in moving for one in (op, *self._surgeons.others(op))}
        for op in self.operations:
            self._add_slots(op, [op.room])

    def _costs_of_class(self, shape: Any) -> list[tuple[int, Any]]:
        """Return the costs of some class, each with the number of its stakeholder."""
        return [(who, cost) for who, cost in self._costs if isinstance(cost, shape)]

    def _curve(self, curve: Curve, counts_patients: bool = False) -> int:
        """Return a curve's row in `curves`, and add the curve if it is new."""
        rise = Rise.in_patients(curve) if counts_patients else Rise.in_minutes(curve)
        return _number(self._curves, (curve, rise))

    @cached_property
    def arrays(self) -> Tables:
        """The gathered rows, and what has already happened. No slot can be added after this."""
        starts = {n: op.standing or 0 for n, op in enumerate(self._cases) if op.started}
        facts = [
            (starts.get(number, NEVER), op.reversal_wait, op.bed_wait, op.state == "done")
            for number, op in enumerate(self._cases)
        ]
        resources, capacities = self._resources()
        late_work = (self._overtimes[number] for number, _, _ in self.overtimes)
        overtimes = [(who, self._curve(c.curve), c.work, c.only_busy) for who, c in late_work]
        crowdings = [
            (*row, -NEVER if cost.counts_from is None else cost.counts_from)
            for row, cost, _ in self._loads(CrowdingCost)
        ]
        presences = [
            (*row, int(max(staff.counts)), c.break_minutes, c.as_per_cent, self.day.first_open)
            for row, c, staff in self._loads(PresenceCost)
        ]
        swaps = [(who, cost.price) for who, cost in self._costs_of_class(SwapCost)]
        return Tables(
            now=self.day.now or 0,
            facts=np.array(facts, records.FACT),
            past=np.array(sorted(starts, key=starts.__getitem__), np.int64),
            slots=np.array(self._slots, records.SLOT),
            holds=np.array(self._holds, records.HOLD),
            resources=np.array(resources, records.RESOURCE),
            capacities=np.array(capacities, records.CAPACITY),
            shifts=np.array(self._shifts, records.SHIFT),
            lates=np.array(self._lates, records.LATE),
            overtimes=np.array(overtimes, records.OVERTIME),
            crowdings=np.array(crowdings, records.CROWDING),
            presences=np.array(presences, records.PRESENCE),
            swaps=np.array(swaps, records.SWAP),
            curves=_curve_rows([curve for curve, _ in self._curves]),
            rises=np.array([tuple(rise) for _, rise in self._curves], records.RISE),
        )

    def _slot(self, op: Operation) -> Record:
        """Return the `SLOT` of a case from `source` on, and add the rows that this refers to."""
        if op.id in self._apart and (named := self._surgeons.named(op)) is not op:
            op = named
            self.unnamed.add(op.case.surgeon)
        case, settings = op.case, self.day.hospital.day
        earliest, expires, deadline = 0, NEVER, NEVER
        for rule in RULES.values():
            for limit in rule.limits(op, self.day):
                if not limit.is_latest:
                    earliest = max(earliest, limit.start(op))
                elif rule.is_medical:
                    deadline = min(deadline, limit.start(op))
                elif rule.cancels and not case.emergency:
                    expires = min(expires, limit.start(op) + 1)
        return (
            records.ComesFrom[op.source.upper()],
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
        return NOBODY if name is None else _number(self._people, (role, name))

    def _add_slots(self, op: Operation, rooms: Sequence[str]) -> range:
        """Add a slot for a case in each of some rooms that are alike, and return their numbers.

        `op` is the case in one of them. The slots differ only in the room and in whose overtime
        they add to, so the rest is worked out once.
        """
        first, rest = len(self._slots), self._slot(op)
        closings = [(cost, cost.closes(op, self.day)) for _, cost in self._overtimes]
        for room in rooms:
            lates = []
            for number, (cost, closes) in enumerate(closings):
                if closes is not None:
                    key = number, room if cost.per_room else None, closes
                    lates.append((_number(self.overtimes, key), cost.phase, closes))
            self._slots.append((self._rooms[room], *_append(self._lates, lates), *rest))
        return range(first, len(self._slots))

    def _add_holds(self, op: Operation) -> list[int]:
        """Add a case's holds, and return the four row numbers that bound their three parts.

        The parts are the holds taken at the start, at the reversal, and on leaving.
        """
        parts: tuple[list[tuple[int, Hold]], ...] = [], [], []
        for rule in self._rules:
            for hold in rule.holds(op, self.day.hospital):
                resource = _number(self.resources, (rule.name, hold.resource))
                parts[_PART[hold.begins]].append((resource, hold))
        edges, latest = [len(self._holds)], dict[int, int]()
        for part in parts:
            for resource, (_, *span, share, undivided, whole) in part:
                follows, latest[resource] = latest.get(resource, NOBODY), len(self._holds)
                self._holds.append((resource, *span, undivided, whole, follows, share))
            edges.append(len(self._holds))
        return edges

    def _shifts_of(self, op: Operation) -> Iterator[Record]:
        """Yield a `SHIFT` record for each cost that depends on when a case starts."""
        for who, cost, later, earlier in self._starts:
            if (since := cost.since(op)) is not None:
                yield who, since, later, earlier, cost.minutes_felt(1), cost.minutes_felt(-1)

    def _resources(self) -> tuple[list[Record], list[Record]]:
        """Return the rows of the engine's `resources` and `capacities`."""
        users = Counter(hold[0] for hold in self._holds)
        resources: list[Record] = []
        capacities: list[Record] = []
        log = 0
        for (rule, name), index in self.resources.items():
            rows = _capacities(RULES[rule], RULES[rule].capacity(name, self.day))
            least = min(count for _, count in rows)
            resources.append((log, least, *_append(capacities, rows)))
            log += users[index]
        return resources, capacities

    def _loads(self, shape: Any) -> Iterator[tuple[Record, Any, Roster]]:
        """Yield each resource that a class of cost prices, as (first fields, cost, capacity)."""
        for who, cost in self._costs_of_class(shape):
            for (rule, name), resource in self.resources.items():
                if rule == cost.rule:
                    curve = self._curve(cost.curve, shape is CrowdingCost)
                    yield (who, curve, resource), cost, RULES[rule].capacity(name, self.day)

    def add_coordinator(
        self, in_room: InRoom, staffed_from: Mapping[str, int], takes: Bools | None = None
    ) -> None:
        """Let the engine's coordinator place and move the cases that are `allowed` other rooms.

        `staffed_from` has the minute from which a room has a team. `takes` has a row for each kind
        of case still to come, which narrows its allowed rooms down.
        """
        day, cases, kinds = self.day, self._cases, _room_kinds(self.day)
        choices = np.full((len(cases), len(day.rooms)), NOBODY, np.int64)
        for number, names in self._allowed.items():
            op = cases[number]
            choices[number, self._rooms[op.room]] = number if op.room in names else NOBODY
            others = sorted((room for room in names if room != op.room), key=kinds.__getitem__)
            for alike in (list(group) for _, group in groupby(others, kinds.get)):
                slots = self._add_slots(in_room(op, alike[0]), alike)
                choices[number, [self._rooms[room] for room in alike]] = slots
        settings = day.hospital.day
        rules = (
            settings.notice,
            NEVER if settings.max_forward is None else settings.max_forward,
            day.hospital.moving_time,
            settings.turnover,
            day.hospital.emergencies.preparation,
            settings.last_start,
            day.first_open - BEFORE_OPENING,
        )
        rooms = [(room.open, staffed_from.get(name, 0)) for name, room in day.rooms.items()]
        waiting = [(number, op) for number, op in enumerate(cases) if op.state == "waiting"]
        movable = [n for n, op in waiting if op.case.emergency and op.pin is None]
        watched = [n for n, op in waiting if op.pin is not None or op.case.deadline is not None]
        if takes is not None:  # A case still to come is in no view, and may be drawn a deadline.
            watched += range(len(day.operations), len(cases))
        self.arrays = self.arrays._replace(
            rules=np.array([rules], records.RULES),
            rooms=np.array(rooms, records.ROOM_HOURS),
            choices=choices,
            takes=self.arrays.takes if takes is None else takes,
            emergencies=np.array(movable, np.int64),
            watched=np.array(watched, np.int64),
        )


def rooms_for(day: Day, rooms: Mapping[str, Room], case: Case) -> list[str]:
    """Return the names of the rooms that may take a case, at the site where it is listed."""
    here = rooms.get(case.listed_room or "")
    site = here.site if here else site_of(case, rooms, day.hospital)
    return [name for name, room in rooms.items() if refusal(room, case, site) is None]


def _room_kinds(day: Day) -> dict[str, int]:
    """Return a number for each room, which is the same for rooms that ask the same of a case.

    A case's slot then has to be worked out only once for all the rooms with that number.
    """
    kinds: dict[object, int] = {}

    def kind(room: Room) -> int:
        settings = day.hospital.rooms.get(room.name)
        other_settings = settings and settings.model_dump_json(exclude=_SHOWN_BY_A_ROOM)
        bare = replace(room, name="", specialties=None, is_staffed=True)
        return kinds.setdefault((bare, other_settings), len(kinds))

    return {name: kind(room) for name, room in day.rooms.items()}


def turn_and_claim(case: Case, told: int | None, turn: int | None) -> tuple[int, int, int]:
    """Return a case's `turn`, `group` and `minute`, as a `DECISION` has them."""
    if case.pinned and told is not None and turn is not None:
        # A pin gives a case the start that it had anyway, which must not alter its claim.
        told = None if case.planned is None else min(told, case.planned)
    return NEVER if turn is None else turn, *standing_order(case, told)


def _number(numbers: dict[Key, int], key: Key) -> int:
    """Return a key's number, and give it the next one if it is new."""
    return numbers.setdefault(key, len(numbers))


def _append(table: list[Record], rows: Iterable[Record]) -> tuple[int, int]:
    """Append rows to a table, and return the start and the end of their range in it."""
    first = len(table)
    table.extend(rows)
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


def plan_of(cases: Cases, turns: Iterable[int | None]) -> Records:
    """Return the plan in which each case has its first slot, its announced start and a turn."""
    plan = np.zeros(len(cases), records.DECISION)
    plan["slot"], plan["announced"] = range(len(cases)), [op.announced or 0 for op in cases]
    plan[["turn", "group", "minute"]] = [
        turn_and_claim(op.case, op.announced, turn) for op, turn in zip(cases, turns, strict=True)
    ]
    return plan
