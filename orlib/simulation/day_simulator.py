"""A past day played with its true lengths and arrivals, stopping wherever somebody may decide."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from orlib.arrays import Bools, Ints
from orlib.model.case import Case
from orlib.model.change import Change, ChangeCount, moves_an_elective
from orlib.model.clock import LATEST
from orlib.model.day import Day, Operation, Phase
from orlib.model.rooms import Room, rooms_of_the_day
from orlib.model.schedule import Schedule
from orlib.model.timetable import Timetable
from orlib.model.view import as_the_hospital_spells, operation_in, view_with, with_operations
from orlib.scoring.score import Score
from orlib.simulation.draws import draw_turnovers, luck
from orlib.simulation.engine import records
from orlib.simulation.engine.records import NEVER, Draws, Runs, Stands, Tables
from orlib.simulation.rollouts import play_plans
from orlib.simulation.tables import BEFORE_OPENING, DayTables, plan_of, rooms_for

EVERY = 15
"""A policy is asked at this interval in minutes, and also whenever something happens."""


class DaySimulator:
    """A past day that is played again, one piece of news at a time, while a policy decides.

    The engine always plays to the end of the day, as if nobody decided again. `_view` shows only
    what has happened up to `now`.
    """

    def __init__(self, record: Day, keep_cancellations: bool, seed: int) -> None:
        """Set up the day whose hindsight view is `record`."""
        self.record, self.now = record, 0
        self.count = ChangeCount()
        """The changes so far. An elective that was moved twice is one elective moved."""
        self._moved: set[str] = set()
        spelt = as_the_hospital_spells(record.cases, record.hospital)
        self._listed = listed = [c for c in spelt if c.emergency or c.id in record.by_id]
        self._index = {case.id: index for index, case in enumerate(listed)}
        self._cases = [_before_the_day(record, case) for case in listed]
        self._draws = _true_draws(record, listed, seed)
        self._appears = np.array([case.known_from for case in listed], np.int64)
        self._withdrawn = np.array([_withdrawn(c, keep_cancellations) for c in listed], np.int64)
        self._times = np.full((len(listed), len(Phase)), NEVER)
        for op in (op for op in record.operations if op.case.is_from_yesterday):
            self._times[self._index[op.id]] = np.add(op.phases, op.standing or 0)

    def play(self, ask: Callable[[Day], list[Change]] | None, set_times: Collection[int]) -> None:
        """Play the whole day, and `ask` a policy for its changes, if there is one."""
        self._play_on()
        self._go_to(0)
        first_asked = self.record.first_open - BEFORE_OPENING
        while (news := self._next_news()) is not None:
            if ask is not None:
                is_asked = self.now in set_times or first_asked <= self.now < LATEST
                if is_asked and (self._is_to_come & (self._appears <= self.now)).any():
                    seen = self._view()
                    if changes := ask(seen):
                        self._decide(Schedule.of(seen).after(changes))
                regular = (self.now // EVERY + 1) * EVERY
                to_come = (time for time in set_times if time > self.now)
                news = min(self._next_news() or news, regular, *to_come)
            self._go_to(news)

    def _next_news(self) -> int | None:
        """Return when a case next leaves, arrives or is cancelled; `None` if all have begun."""
        if not self._is_to_come.any():
            return None
        cancelled = np.maximum(self._cancelled_at, self._appears)[self._starts >= NEVER]
        news = np.concatenate([self._times[:, Phase.LEFT], self._appears, cancelled])
        return int(news.min(where=news > self.now, initial=NEVER))

    def _go_to(self, now: int) -> None:
        """Move the clock to the moment in the minute `now` at which a policy is asked.

        A case that arrives then without a room gets the room that the view stands it in. The clock
        must therefore not go past `_next_news`.
        """
        self.now = now
        arrivals = np.flatnonzero(self._appears == now)
        if unplaced := [index for index in arrivals if self._cases[index].room is None]:
            seen = self._view()
            for index in unplaced:
                case = self._cases[index]
                self._cases[index] = case.standing_in(seen.by_id[case.id].room)
            self._play_on()

    def _view(self) -> Day:
        """Return the view of the day at the present time, which holds nothing of the future."""
        known = []
        columns = self._appears, self._starts, self._times[:, Phase.LEFT], self._cancelled_at
        for case, times in zip(self._cases, np.transpose(columns).tolist(), strict=True):
            appears, start, left, cancelled_at = times
            if start < self.now:
                known.append(_as_begun(case, start, left if left <= self.now else None))
            elif max(appears, cancelled_at) <= self.now:
                known.append(replace(case, cancelled=True, cancelled_at=max(appears, cancelled_at)))
            elif appears <= self.now:
                known.append(case)
        return view_with(self.record, known, at=self.now)

    def _decide(self, schedule: Schedule) -> None:
        """Take the schedule that a policy made of the present view, and play the rest again."""
        for change in schedule.changes:
            self.count.add(schedule.day, change)
            if moves_an_elective(schedule.day, change):
                self._moved.add(change.case)
            if change.start is None:
                self._withdrawn[self._index[change.case]] = self.now
        self.count.electives_moved = len(self._moved)
        if changed := schedule.changed_cases():
            self._cases = [changed.get(case.id, case) for case in self._cases]
            self._play_on()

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
        is_on = (self._cancelled_at > self.now) | (self._appears > self.now)
        to_come: Bools = (self._starts >= self.now) & is_on
        return to_come

    def _play_on(self) -> None:
        """Play from now to the end of the day, with what has been decided so far."""
        anywhere = next(iter(self.record.rooms))
        booked = [self._as_booked(case, case.room or anywhere) for case in self._cases]
        self._run(DayTables(self.record, booked).arrays, booked, self._draws)

    def _as_booked(self, case: Case, room: str) -> Operation:
        """Return a case in a room with its booked length, which is all that is known beforehand."""
        op = operation_in(self.record, case.standing_in(room), "plan")
        return op if op.announced == case.announced else replace(op, announced=case.announced)

    def _run(self, tables: Tables, booked: list[Operation], draws: Draws) -> Runs:
        """Run the engine from now on, with the past fixed, and keep the times that it gives."""
        plan = plan_of(booked, (op.case.place_in_queue for op in booked))
        plan["appears"], plan["withdrawn"] = self._appears, self._withdrawn
        # A case with no room is given one by the engine's coordinator, or else by `_go_to`.
        plan["standing"] = [_standing(case) for case in self._cases]
        self._cancelled_at = np.minimum(self._withdrawn, tables.slots["expires"][: len(plan)])

        so_far, has_begun = np.minimum(self._times, self.now).T, self._starts < self.now
        facts = np.zeros(len(plan), records.FACT)
        facts["start"] = np.where(has_begun, self._starts, NEVER)
        facts["reversal_wait"] = so_far[Phase.REVERSAL] - so_far[Phase.SURGERY_END]
        facts["bed_wait"] = so_far[Phase.LEFT] - so_far[Phase.AWAKE]
        facts["is_done"] = self._times[:, Phase.LEFT] <= self.now
        past = self._starts.argsort(kind="stable")[: has_begun.sum()]
        tables = tables._replace(now=self.now, facts=facts, past=past)
        runs = play_plans(tables, plan[None], draws, True)
        self._times = runs.times[0, 0]
        return runs

    def play_with_habits(self) -> None:
        """Play the whole day with the engine's coordinator, and keep the rooms that it chose."""
        record, cases = self.record, self._cases
        rooms, staffed_from = self._rooms_by_their_lists()
        allowed = {
            number: rooms_for(record, rooms, case)
            for number, case in enumerate(cases)
            if (case.emergency or case.room is None) and not case.is_from_yesterday
        }

        def first_room(number: int, case: Case) -> str:
            """Return a case's room. If none may take it, that is where a view would stand it."""
            room = case.room or next(iter(allowed[number]), None)
            return room or view_with(record, cases, at=case.known_from).by_id[case.id].room

        def in_room(op: Operation, room: str) -> Operation:
            return self._as_booked(cases[self._index[op.id]], room)

        booked = [self._as_booked(case, first_room(n, case)) for n, case in enumerate(cases)]
        tables = DayTables(record, booked, (), allowed)
        tables.add_coordinator(in_room, staffed_from)
        with_habits = self._draws._replace(has_habits=np.ones(1, np.int64))
        runs = self._run(tables.arrays, booked, with_habits)
        last_rooms = np.array([*record.rooms])[tables.arrays.slots["room"][runs.slots[0, 0]]]
        self._cases = list(map(Case.standing_in, cases, last_rooms.tolist()))
        self.count = ChangeCount(*map(int, runs.figures["changes"][0, 0]))

    def _rooms_by_their_lists(self) -> tuple[dict[str, Room], dict[str, int]]:
        """Return the rooms as their lists staff them, and the minute from which each has a team.

        Which rooms were really used plays no part.
        """

        def rooms_with(cases: list[Case]) -> dict[str, Room]:
            listed = cases, self.record.hospital, self.record.date
            return rooms_of_the_day(*listed, lambda c: c.room, lambda _: False, lambda _: False)

        at_first = rooms_with([case for case in self._cases if not case.known_from])
        at_last = rooms_with(self._cases)
        staffed_from = {name: 0 for name, room in at_first.items() if room.is_staffed}
        for case in sorted(self._cases, key=lambda case: case.known_from):
            staffed_from.setdefault(case.first_room, case.known_from)
        return {r: at_last[r] for r in self.record.rooms if r in at_last}, staffed_from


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


@lru_cache(maxsize=1024)  # Each view of a replay has most of the last one's started cases.
def _as_begun(case: Case, start: int, end: int | None) -> Case:
    return replace(case, actual_start=start, actual_end=end)


def _standing(case: Case) -> int:
    """Return whether a case has a room, waits in a queue or has neither, as the engine codes it."""
    if case.room:
        return Stands.PLACED
    return Stands.IN_A_QUEUE if case.planned_room else Stands.WITHOUT_A_ROOM


def _withdrawn(case: Case, keep_cancellations: bool) -> int:
    """Return the minute at which a replay cancels a case, or `NEVER` if it does not."""
    is_off = case.was_called_off
    return (case.cancelled_at or 0) if is_off and (keep_cancellations or case.emergency) else NEVER


def _true_draws(record: Day, cases: list[Case], seed: int) -> Draws:
    """Return the one run of a replay, which has the cases' true lengths and random delays.

    Each delay depends only on the seed, the date, and the name of its case or room.
    """
    draws = Draws.blank(1, len(cases), len(record.rooms))
    draws.cases["length"] = [
        case.expected_duration if case.actual_duration is None else case.actual_duration
        for case in cases
    ]
    if delay := record.hospital.delays.first_case:
        shares = [luck(seed, record.date, "first case", room) for room in record.rooms]
        draws.first_delays[:] = delay.draw(np.array([shares]))
    shares = [luck(seed, record.date, "turnover", case.id) for case in cases]
    draw_turnovers(draws.cases, record, [c.listed_room for c in cases], np.array([shares]))
    return draws


def schedule_of(day: Day, operations: Sequence[Operation], times: Ints) -> Score:
    """Return one run as a scored schedule, with the waits and turnovers that were played."""
    played, starts = [], {}
    for op, phases in zip(operations, times.tolist(), strict=True):
        start, _, surgery_end, reversal, awake, left, cleaned = phases
        starts[op.id] = None if op.state == "cancelled" or start >= NEVER else start
        waits = {"reversal_wait": reversal - surgery_end, "bed_wait": left - awake}
        played.append(replace(op, **waits, turnover=cleaned - left))
    return Score(replace(day, operations=tuple(played)), starts, frozenset(day.rooms))
