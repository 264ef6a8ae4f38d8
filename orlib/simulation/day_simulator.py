"""A past day played with its true lengths and arrivals, stopping wherever somebody may decide."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from orlib.arrays import Bools, Ints, Records
from orlib.model.case import Case
from orlib.model.change import Change, ChangeCount, changed, moves_an_elective, with_notice
from orlib.model.day import Day, Operation, Phase
from orlib.model.order import queue_place
from orlib.model.rooms import Room, rooms_of_the_day
from orlib.model.schedule import Schedule
from orlib.model.view import as_the_hospital_spells, operation_in, view_with, with_operations
from orlib.simulation.coordinating import coordinated, rooms_for
from orlib.simulation.draws import Draws, draw_turnovers, luck
from orlib.simulation.engine.records import (
    CHANGES,
    DECISION,
    DRAW,
    FACT,
    IN_A_QUEUE,
    NEVER,
    PLACED,
    WITHOUT_A_ROOM,
    Runs,
    Tables,
)
from orlib.simulation.rollouts import play_plans, schedule_of
from orlib.simulation.tables import DayTables


class DaySimulator:
    """The engine always plays to the end, as if nobody decided again. Only the past is shown."""

    def __init__(
        self, record: Day, keep_cancellations: bool, seed: int, has_habits: bool = False
    ) -> None:
        """`record` is the hindsight view. A day that `has_habits` is played to its end at once."""
        self.record, self.now = record, 0
        self._count = ChangeCount()
        self._moved: set[str] = set()
        listed = [
            c
            for c in as_the_hospital_spells(record.cases, record.hospital)
            if c.emergency or c.id in record.by_id
        ]
        self._listed = listed
        self._index = {case.id: index for index, case in enumerate(listed)}
        self._cases = [_before_the_day(record, case) for case in listed]
        self._draws = _true_draws(record, listed, seed)
        self._plan = np.zeros(len(listed), DECISION)
        self._plan["slot"] = range(len(listed))
        self._plan["appears"] = [case.known_from for case in listed]
        self._plan["withdrawn"] = [_withdrawn(case, keep_cancellations) for case in listed]
        self._times = np.full((len(listed), len(Phase)), NEVER)
        for op in (op for op in record.operations if op.case.is_from_yesterday):
            self._times[self._index[op.id]] = np.add(op.phases, op.standing or 0)
        if has_habits:
            self._play_with_habits()
        else:
            self._play()
            self.go_to(0)

    @property
    def count(self) -> ChangeCount:
        """The changes so far. An elective that was moved twice is one elective moved."""
        return replace(self._count, electives_moved=len(self._moved))

    @property
    def has_waiting(self) -> bool:
        return bool((self._is_to_come & (self._plan["appears"] <= self.now)).any())

    def next_news(self) -> int | None:
        """When a case next leaves, arrives or is cancelled; `None` once none is to come."""
        if not self._is_to_come.any():
            return None
        cancelled = np.maximum(self._gone, self._plan["appears"])[self._starts >= NEVER]
        news = np.concatenate([self._times[:, Phase.LEFT], self._plan["appears"], cancelled])
        return int(news.min(where=news > self.now, initial=NEVER))

    def go_to(self, now: int) -> None:
        """Up to the moment in that minute at which a policy is asked. It must not skip news."""
        self.now = now
        arrivals = np.flatnonzero(self._plan["appears"] == now)
        if unplaced := [index for index in arrivals if self._cases[index].room is None]:
            seen = self.view()
            for index in unplaced:
                case = self._cases[index]
                self._cases[index] = case.standing_in(seen.by_id[case.id].room)
            self._play()

    def view(self) -> Day:
        """The clock view, with nothing in it that lies after now."""
        known = []
        columns = (self._plan["appears"], self._starts, self._times[:, Phase.LEFT], self._gone)
        for case, appears, start, left, gone in zip(
            self._cases, *(c.tolist() for c in columns), strict=True
        ):
            if start < self.now:
                known.append(
                    replace(case, actual_start=start, actual_end=left if left <= self.now else None)
                )
            elif max(appears, gone) <= self.now:
                known.append(replace(case, cancelled=True, cancelled_at=max(appears, gone)))
            elif appears <= self.now:
                known.append(case)
        return view_with(self.record, known, at=self.now)

    def decide(self, changes: Iterable[Change], seen: Day) -> None:
        before = list(self._cases)
        for change in (with_notice(seen, change) for change in changes):
            index = self._index[change.case]
            self._count.add(seen, change)
            if moves_an_elective(seen, change):
                self._moved.add(change.case)
            self._cases[index] = changed(self._cases[index], change, self.now)
            if change.start is None:
                self._plan["withdrawn"][index] = self.now
        if self._cases != before:
            self._play()

    def as_played(self) -> Schedule:
        """Every case that was played, with its room, waits and turnover as they turned out."""
        ops = list(map(self._as_done, self._listed, self._cases, self._starts.tolist()))
        return schedule_of(with_operations(self.record, ops), ops, self._times)

    def _as_done(self, listed: Case, played: Case, start: int) -> Operation:
        seen = self.record.by_id.get(listed.id)
        room = played.room or (seen.room if seen else next(iter(self.record.rooms)))
        case = listed if room == listed.listed_room else listed.standing_in(room)
        case = replace(case, room=room, moved_from=played.moved_from)
        op = operation_in(self.record, case, "hindsight")
        # As with hindsight, an emergency of the night is no overtime of the day's staff.
        is_at_night = not op.opens <= start <= self.record.hospital.day.last_start
        return replace(op, closes=None, keeps_hours=False) if is_at_night and not seen else op

    @property
    def _starts(self) -> Ints:
        return self._times[:, Phase.START]

    @property
    def _is_to_come(self) -> Bools:
        is_on = (self._gone > self.now) | (self._plan["appears"] > self.now)
        to_come: Bools = (self._starts >= self.now) & is_on
        return to_come

    def _play(self) -> None:
        """From now to the end of the day, with what is decided so far."""
        anywhere = next(iter(self.record.rooms))
        booked = [self._as_booked(case, case.room or anywhere) for case in self._cases]
        plan = self._planned(booked)
        plan["appears"][[case.room is None for case in self._cases]] = NEVER
        self._run(DayTables(self.record, booked, ()).arrays, plan, self._draws)

    def _as_booked(self, case: Case, room: str) -> Operation:
        """The plan's view has booked lengths, which is all that is known of a case to start."""
        op = operation_in(self.record, case.standing_in(room), "plan")
        return op if op.announced == case.announced else replace(op, announced=case.announced)

    def _planned(self, booked: list[Operation]) -> Records:
        self._plan["announced"] = [op.announced or 0 for op in booked]
        self._plan["place"] = [queue_place(op) for op in booked]
        return self._plan.copy()

    def _run(self, tables: Tables, plan: Records, draws: Draws) -> Runs:
        self._gone = np.minimum(self._plan["withdrawn"], tables.slots["expires"][: len(plan)])
        facts, past = self._facts(), np.flatnonzero(self._starts < self.now)
        tables = tables._replace(facts=facts, past=past[self._starts[past].argsort(kind="stable")])
        runs = play_plans(tables, self.now, plan[None], draws, True)
        self._times = runs.times[0, 0]
        return runs

    def _play_with_habits(self) -> None:
        record, cases = self.record, self._cases
        rooms, staffed_from = self._rooms_by_their_lists()
        allowed = {
            number: rooms_for(record, rooms, case)
            for number, case in enumerate(cases)
            if (case.emergency or case.room is None) and not case.is_from_yesterday
        }
        booked = [
            self._as_booked(
                case, case.room or next(iter(allowed[number]), "") or self._last_resort(case)
            )
            for number, case in enumerate(cases)
        ]
        tables = coordinated(
            record,
            booked,
            (),
            allowed,
            lambda op, room: self._as_booked(cases[self._index[op.id]], room),
            staffed_from=staffed_from,
        ).arrays
        plan = self._planned(booked)
        plan["standing"] = [
            PLACED if case.room else IN_A_QUEUE if case.planned_room else WITHOUT_A_ROOM
            for case in cases
        ]
        runs = self._run(tables, plan, self._draws._replace(has_habits=np.ones(1, np.int64)))
        names, (changes, moves, new_times) = list(record.rooms), runs.figures[0, 0, CHANGES:]
        last_rooms = tables.slots["room"][runs.slots[0, 0]].tolist()
        self._cases = [
            case.standing_in(names[r]) for case, r in zip(cases, last_rooms, strict=True)
        ]
        self._count = ChangeCount(int(changes), int(moves), int(new_times))

    def _rooms_by_their_lists(self) -> tuple[dict[str, Room], dict[str, int]]:
        """The rooms as their lists staff them, and from when, whatever rooms were really used."""

        def rooms_with(cases: list[Case]) -> dict[str, Room]:
            return rooms_of_the_day(
                cases,
                self.record.hospital,
                self.record.date,
                lambda case: case.room,
                lambda case: False,
                lambda case: False,
            )

        at_first = rooms_with([case for case in self._cases if not case.known_from])
        at_last = rooms_with(self._cases)
        staffed_from = {name: 0 for name, room in at_first.items() if room.is_staffed}
        for case in sorted(self._cases, key=lambda case: case.known_from):
            staffed_from.setdefault(case.first_room, case.known_from)
        return {r: at_last[r] for r in self.record.rooms if r in at_last}, staffed_from

    def _last_resort(self, case: Case) -> str:
        """For a case that no room may take, the room that a view would stand it in."""
        return view_with(self.record, self._cases, at=case.known_from).by_id[case.id].room

    def _facts(self) -> Records:
        so_far = np.minimum(self._times, self.now).T
        facts = np.zeros(len(self._cases), FACT)
        facts["start"] = np.where(self._starts < self.now, self._starts, NEVER)
        facts["reversal_wait"] = so_far[Phase.REVERSAL] - so_far[Phase.SURGERY_END]
        facts["bed_wait"] = so_far[Phase.LEFT] - so_far[Phase.AWAKE]
        facts["is_done"] = self._times[:, Phase.LEFT] <= self.now
        return facts


def _before_the_day(record: Day, case: Case) -> Case:
    """In its planned room, or in none if that is a queue."""
    case = replace(case, actual_start=None, actual_end=None, expected_end=None)
    case = replace(case, cancelled=False, cancelled_at=None, place_in_queue=None)
    room = case.planned_room or case.room
    if room in record.rooms:
        return replace(case, room=room, planned_room=None)
    return replace(case, room=None, planned_room=room)


def _withdrawn(case: Case, keep_cancellations: bool) -> int:
    is_off = case.cancelled and case.actual_start is None
    return (case.cancelled_at or 0) if is_off and (keep_cancellations or case.emergency) else NEVER


def _true_draws(record: Day, cases: list[Case], seed: int) -> Draws:
    """The true lengths, and delays that depend on the date, the seed and each name alone."""
    drawn = np.zeros((1, len(cases)), DRAW)
    drawn["length"] = [
        case.expected_duration if case.actual_duration is None else case.actual_duration
        for case in cases
    ]
    first_delays = np.zeros((1, len(record.rooms)), np.int64)
    if delay := record.hospital.delays.first_case:
        shares = [luck(seed, record.date, "first case", room) for room in record.rooms]
        first_delays = delay.draw(np.array([shares]))
    for index, case in enumerate(cases):
        share = np.array([luck(seed, record.date, "turnover", case.id)])
        draw_turnovers(drawn[:, index], record.hospital, case.listed_room, share)
    return Draws.left_alone(drawn, first_delays)
