"""A past day played with its true lengths and arrivals, stopping wherever somebody may decide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orlib.arrays import Bools, Ints, Records
from orlib.model.case import Case
from orlib.model.change import ChangeCount, moves_an_elective
from orlib.model.day import Day, Operation, Phase
from orlib.model.rooms import Room, rooms_of_the_day
from orlib.model.schedule import Schedule
from orlib.model.timetable import Timetable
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
from orlib.simulation.tables import DayTables, turn_and_claim


class DaySimulator:
    """A past day that is played again, one piece of news at a time, while a policy decides.

    The engine always plays to the end of the day, as if nobody decided again. `view` shows only
    what has happened up to `now`.
    """

    def __init__(
        self, record: Day, keep_cancellations: bool, seed: int, has_habits: bool = False
    ) -> None:
        """Set up the day whose hindsight view is `record`.

        With `has_habits`, the engine's coordinator decides, and the whole day is played at once.
        """
        self.record, self.now = record, 0
        self._count = ChangeCount()
        self._moved: set[str] = set()
        listed = [
            case
            for case in as_the_hospital_spells(record.cases, record.hospital)
            if case.emergency or case.id in record.by_id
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
        """Whether any case that is known by now has yet to start."""
        return bool((self._is_to_come & (self._plan["appears"] <= self.now)).any())

    def next_news(self) -> int | None:
        """Return when a case next leaves, arrives or is cancelled; `None` if all have begun."""
        if not self._is_to_come.any():
            return None
        cancelled = np.maximum(self._cancelled_at, self._plan["appears"])[self._starts >= NEVER]
        news = np.concatenate([self._times[:, Phase.LEFT], self._plan["appears"], cancelled])
        return int(news.min(where=news > self.now, initial=NEVER))

    def go_to(self, now: int) -> None:
        """Move the clock to the moment in the minute `now` at which a policy is asked.

        A case that arrives then without a room gets the room that the view stands it in. The caller
        must therefore not go past `next_news`.
        """
        self.now = now
        arrivals = np.flatnonzero(self._plan["appears"] == now)
        if unplaced := [index for index in arrivals if self._cases[index].room is None]:
            seen = self.view()
            for index in unplaced:
                case = self._cases[index]
                self._cases[index] = case.standing_in(seen.by_id[case.id].room)
            self._play()

    def view(self) -> Day:
        """Return the view of the day at the present time, which holds nothing of the future."""
        known = []
        columns = (
            self._plan["appears"],
            self._starts,
            self._times[:, Phase.LEFT],
            self._cancelled_at,
        )
        for case, appears, start, left, cancelled_at in zip(
            self._cases, *(c.tolist() for c in columns), strict=True
        ):
            if start < self.now:
                known.append(
                    replace(case, actual_start=start, actual_end=left if left <= self.now else None)
                )
            elif max(appears, cancelled_at) <= self.now:
                known.append(replace(case, cancelled=True, cancelled_at=max(appears, cancelled_at)))
            elif appears <= self.now:
                known.append(case)
        return view_with(self.record, known, at=self.now)

    def decide(self, schedule: Schedule) -> None:
        """Take the schedule that a policy made of the present view, and play the rest again."""
        for change in schedule.changes:
            self._count.add(schedule.day, change)
            if moves_an_elective(schedule.day, change):
                self._moved.add(change.case)
            if change.start is None:
                self._plan["withdrawn"][self._index[change.case]] = self.now
        if cases := schedule.changed_cases():
            for name, case in cases.items():
                self._cases[self._index[name]] = case
            self._play()

    def as_played(self) -> Timetable:
        """Return the day's schedule, with the rooms, waits and turnovers that were played."""
        ops = list(map(self._as_done, self._listed, self._cases, self._starts.tolist()))
        return schedule_of(with_operations(self.record, ops), ops, self._times)

    def _as_done(self, listed: Case, played: Case, start: int) -> Operation:
        """Return a listed case as an operation, in the room in which it was played."""
        seen = self.record.by_id.get(listed.id)
        room = played.room or (seen.room if seen else next(iter(self.record.rooms)))
        case = listed.standing_in(room)
        if (case.room, case.moved_from) != (room, played.moved_from):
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
        """For each case, whether it has yet to start and is not known to be cancelled."""
        is_on = (self._cancelled_at > self.now) | (self._plan["appears"] > self.now)
        to_come: Bools = (self._starts >= self.now) & is_on
        return to_come

    def _play(self) -> None:
        """Play from now to the end of the day, with what has been decided so far."""
        anywhere = next(iter(self.record.rooms))
        booked = [self._as_booked(case, case.room or anywhere) for case in self._cases]
        plan = self._planned(booked)
        plan["appears"][[case.room is None for case in self._cases]] = NEVER
        self._run(DayTables(self.record, booked, ()).arrays, plan, self._draws)

    def _as_booked(self, case: Case, room: str) -> Operation:
        """Return a case in a room with its booked length, which is all that is known beforehand."""
        op = operation_in(self.record, case.standing_in(room), "plan")
        return op if op.announced == case.announced else replace(op, announced=case.announced)

    def _planned(self, booked: list[Operation]) -> Records:
        """Update the plan's announced starts and order, and return a copy of it."""
        self._plan["announced"] = [op.announced or 0 for op in booked]
        self._plan[["turn", "claim"]] = [
            turn_and_claim(op.case, op.announced, op.case.place_in_queue) for op in booked
        ]
        return self._plan.copy()

    def _run(self, tables: Tables, plan: Records, draws: Draws) -> Runs:
        """Run the engine from now on, with the past fixed, and keep the times that it gives."""
        self._cancelled_at = np.minimum(
            self._plan["withdrawn"], tables.slots["expires"][: len(plan)]
        )
        facts = self._facts()
        past = np.flatnonzero(self._starts < self.now)
        tables = tables._replace(facts=facts, past=past[self._starts[past].argsort(kind="stable")])
        runs = play_plans(tables, self.now, plan[None], draws, True)
        self._times = runs.times[0, 0]
        return runs

    def _play_with_habits(self) -> None:
        """Play the whole day with the engine's coordinator, and keep the rooms that it chose."""
        record, cases = self.record, self._cases
        rooms, staffed_from = self._rooms_by_their_lists()
        allowed = {
            number: rooms_for(record, rooms, case)
            for number, case in enumerate(cases)
            if (case.emergency or case.room is None) and not case.is_from_yesterday
        }

        def first_room(number: int, case: Case) -> str:
            return case.room or next(iter(allowed[number]), "") or self._last_resort(case)

        booked = [self._as_booked(case, first_room(n, case)) for n, case in enumerate(cases)]
        tables = coordinated(
            record,
            booked,
            (),
            allowed,
            lambda op, room: self._as_booked(cases[self._index[op.id]], room),
            staffed_from=staffed_from,
        ).arrays
        plan = self._planned(booked)
        plan["standing"] = [_standing(case) for case in cases]
        runs = self._run(tables, plan, self._draws._replace(has_habits=np.ones(1, np.int64)))
        names = list(record.rooms)
        changes, moves, new_times = runs.figures[0, 0, CHANGES:]
        last_rooms = tables.slots["room"][runs.slots[0, 0]].tolist()
        self._cases = [
            case.standing_in(names[room]) for case, room in zip(cases, last_rooms, strict=True)
        ]
        self._count = ChangeCount(int(changes), int(moves), int(new_times))

    def _rooms_by_their_lists(self) -> tuple[dict[str, Room], dict[str, int]]:
        """Return the rooms as their lists staff them, and the minute from which each has a team.

        Which rooms were really used plays no part.
        """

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
        """Return the room in which a view would stand a case that no room may take."""
        return view_with(self.record, self._cases, at=case.known_from).by_id[case.id].room

    def _facts(self) -> Records:
        """Return what has happened to each case up to now, as the engine reads it."""
        so_far = np.minimum(self._times, self.now).T
        facts = np.zeros(len(self._cases), FACT)
        facts["start"] = np.where(self._starts < self.now, self._starts, NEVER)
        facts["reversal_wait"] = so_far[Phase.REVERSAL] - so_far[Phase.SURGERY_END]
        facts["bed_wait"] = so_far[Phase.LEFT] - so_far[Phase.AWAKE]
        facts["is_done"] = self._times[:, Phase.LEFT] <= self.now
        return facts


def _before_the_day(record: Day, case: Case) -> Case:
    """Return a case as it was before its day: in its planned room, or in none if in a queue."""
    has_a_room = case.listed_room in record.rooms
    return replace(
        case,
        room=case.listed_room if has_a_room else None,
        planned_room=None if has_a_room else case.listed_room,
        actual_start=None,
        actual_end=None,
        expected_end=None,
        cancelled=False,
        cancelled_at=None,
        place_in_queue=None,
        # A deadline that is not known cannot be played, or measured.
        urgency=None,
        allowed_wait=None,
    )


def _standing(case: Case) -> int:
    """Return whether a case has a room, waits in a queue or has neither, as the engine codes it."""
    if case.room:
        return PLACED
    return IN_A_QUEUE if case.planned_room else WITHOUT_A_ROOM


def _withdrawn(case: Case, keep_cancellations: bool) -> int:
    """Return the minute at which a replay cancels a case, or `NEVER` if it does not."""
    is_off = case.was_called_off
    return (case.cancelled_at or 0) if is_off and (keep_cancellations or case.emergency) else NEVER


def _true_draws(record: Day, cases: list[Case], seed: int) -> Draws:
    """Return the one run of a replay, which has the cases' true lengths and random delays.

    Each delay depends only on the seed, the date, and the name of its case or room.
    """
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
