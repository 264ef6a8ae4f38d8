"""From a day's cases to a view of it."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from orlib.errors import InputError
from orlib.model.case import NO_ROOM, Case
from orlib.model.clock import DAY, clock
from orlib.model.day import RECOVERY_SHARE, At, CaseState, Day, Operation
from orlib.model.durations import LengthForecast
from orlib.model.hospital import Hospital, Source
from orlib.model.names import folded, the_room
from orlib.model.rooms import (
    Room,
    has_a_plan,
    is_at,
    refusal,
    rooms_of_the_day,
    says_who_is_staffed,
    site_of,
)
from orlib.model.standing import after_notice, first_free, in_set_order, line_up, queue_place
from orlib.model.view_notes import doubts_about, notes_on

_BEFORE_DAWN = 90
"""An emergency that is announced so long before its room opens is a night case."""


def make_day(
    cases: Iterable[Case],
    hospital: Hospital,
    at: At,
    *,
    date: dt.date | None = None,
    known_ends: bool = False,
    notes: Sequence[str] = (),
    source: str = "cases",
) -> Day:
    """The view `at` of one day's cases, for a hospital whose hours are set."""
    cases = tuple(cases)
    viewer = _Viewer(hospital, at, known_ends, date)
    known = [case for case in as_the_hospital_spells(cases, hospital) if viewer.knows(case)]
    rooms = rooms_of_the_day(known, hospital, date, viewer.room_of, viewer.has_begun, viewer.is_off)
    _check_first_teams(known, rooms, hospital, date)
    left_out = {case.id: why for case in known if (why := viewer.leaves_out(case, rooms))}
    operations = viewer.place([case for case in known if case.id not in left_out], rooms)
    own_notes = (
        *notes_on(hospital, date, rooms, operations, left_out),
        *doubts_about(at, rooms, operations),
    )
    return Day(
        date=date,
        at=at,
        known_ends=known_ends,
        hospital=hospital,
        cases=cases,
        rooms=rooms,
        operations=operations,
        assumed=tuple(notes),
        notes=(*notes, *own_notes),
        source=source,
    )


def with_case(day: Day, case: Case) -> Day:
    """The same view with one case changed, or added."""
    cases = {old.id: old for old in day.cases} | {case.id: case}
    return view_with(day, cases.values())


def view_with(
    day: Day,
    cases: Iterable[Case] | None = None,
    hospital: Hospital | None = None,
    at: At | None = None,
) -> Day:
    """The same day with other cases, other settings or at another time."""
    other = make_day(
        day.cases if cases is None else cases,
        hospital or day.hospital,
        day.at if at is None else at,
        date=day.date,
        known_ends=day.known_ends,
        notes=day.assumed,
        source=day.source,
    )
    return replace(other, choices=day.choices)


def with_operations(day: Day, operations: Sequence[Operation]) -> Day:
    """A view with other operations, among which may be some that it had left out."""
    cases = {case.id: case for case in day.cases} | {op.id: op.case for op in operations}
    notes = notes_on(day.hospital, day.date, day.rooms, operations, {})
    return replace(
        day, cases=tuple(cases.values()), operations=tuple(operations), notes=(*day.assumed, *notes)
    )


def operation_in(day: Day, case: Case, at: At) -> Operation:
    """One placed case as a view would have it, even a view that leaves it out."""
    return _Viewer(day.hospital, at, False, day.date).operation(case, day.rooms[case.room or ""])


def in_room(day: Day, op: Operation, room: str) -> Operation:
    """A case as the view would have it in a room, but for a standing start that needs a queue."""
    return _Viewer(day.hospital, day.at, day.known_ends, day.date).operation(
        op.case, day.rooms[room]
    )


def _check_first_teams(
    cases: Iterable[Case], rooms: Mapping[str, Room], hospital: Hospital, date: dt.date | None
) -> None:
    begins: dict[str, int] = {}
    for case in filter(has_a_plan, cases):
        if case.first_room in rooms and not case.cancelled:
            start = max(case.planned or 0, rooms[case.first_room].open)
            begins[case.first_room] = min(start, begins.get(case.first_room, start))
    for name, start in begins.items():
        teams = hospital.staffing.teams_at(rooms[name].site, date)
        if teams is not None and teams(start) < 1:
            raise InputError.of(
                f"The list of {the_room(name)} begins at {clock(start)}, "
                "when [staffing] gives its site no team",
                "Give teams from that time on, or correct the planned start.",
                code="bad setting",
            )


def _given(own: int | None, default: int | None) -> int:
    return (default or 0) if own is None else own


@dataclass(frozen=True)
class _Viewer:
    hospital: Hospital
    at: At
    known_ends: bool
    date: dt.date | None

    def has_begun(self, case: Case) -> bool:
        return case.actual_start is not None and (
            self.at == "hindsight" or (isinstance(self.at, int) and case.actual_start <= self.at)
        )

    def is_off(self, case: Case) -> bool:
        if not case.cancelled or self.at == "plan" or self.has_begun(case):
            return False
        return self.at == "hindsight" or (case.cancelled_at or 0) <= self.at

    def room_of(self, case: Case) -> str | None:
        """Until it starts, a case stands in its planned room. A queue is no room."""
        name = (case.room or case.planned_room) if self.has_begun(case) else case.listed_room
        return None if self.hospital.day.is_queue(name) else name

    def source_of(self, case: Case, room: str) -> Source:
        if case.first_room == room:
            return "list"
        had_no_room = case.first_room == NO_ROOM or self.hospital.day.is_queue(case.first_room)
        return "queue" if had_no_room else "room"

    def knows(self, case: Case) -> bool:
        if (
            case.cancelled
            and case.actual_start is None
            and not case.emergency
            and (
                None in (case.announced, case.planned_room or case.room)
                or (case.cancelled_at or 0) < -DAY
            )
        ):
            return False  # It has lost its slot, or was cancelled before the plan was made.
        if self.at == "hindsight":
            return True
        if self.at == "plan":
            return case.planned is not None and (case.booked_at is None or case.booked_at < 0)
        return case.known_from <= self.at or (
            case.actual_start is not None and case.actual_start <= self.at
        )

    def leaves_out(self, case: Case, rooms: Mapping[str, Room]) -> str | None:
        if self.at != "hindsight" or not case.emergency or case.is_from_yesterday:
            return None
        if case.actual_start is None:
            return None if case.cancelled else "never started"
        if room := rooms.get(self.room_of(case) or ""):
            opens, is_closed = room.open, room.is_closed
        else:
            hours = self.hospital.hours("", self.date)
            opens, is_closed = hours.open or 0, bool(hours.closed)
        if not is_closed and not opens <= case.actual_start <= self.hospital.day.last_start:
            return "started outside the hours"
        return None

    def place(self, cases: Sequence[Case], rooms: dict[str, Room]) -> tuple[Operation, ...]:
        """Each case in its room, at its standing start."""
        turnover = self.hospital.day.turnover
        by_room: dict[str, list[Operation]] = {name: [] for name in rooms}
        unplaced, in_use = [], {*map(self.room_of, cases)}
        for case in cases:
            if (name := self.room_of(case)) is not None:
                by_room[name].append(self.operation(case, rooms[name]))
            elif rooms:
                fitting = self._rooms_for(case, rooms, in_use)
                unplaced.append([self.operation(case, room) for room in fitting])
            else:
                remedy = "Give it a room, or list the rooms under [rooms] in the hospital file."
                raise InputError.of(f"There is no room to put {case.id} in", remedy)
        if isinstance(self.at, int):
            by_room = {name: in_set_order(room) for name, room in by_room.items()}
        unplaced.sort(key=lambda tries: (not tries[0].started, queue_place(tries[0])))
        row = {case.id: index for index, case in enumerate(cases)}
        for tries in unplaced:
            op = first_free(tries, by_room, turnover)
            by_room[op.room] = sorted([*by_room[op.room], op], key=lambda op: row[op.id])

        operations = []
        for room in by_room.values():
            starts = line_up(room, turnover) if isinstance(self.at, int) else {}
            operations += [replace(op, standing=starts.get(op.id, op.standing)) for op in room]
        return tuple(sorted(operations, key=lambda op: row[op.id]))

    def _rooms_for(
        self, case: Case, rooms: Mapping[str, Room], in_use: Collection[str | None]
    ) -> list[Room]:
        """The rooms that may take an unplaced case, or else those that come nearest to that."""
        site = site_of(case, rooms, self.hospital)
        at_site = [room for room in rooms.values() if site is None or is_at(room, site)]
        at_site = at_site or list(rooms.values())
        if says_who_is_staffed(rooms, self.hospital):
            staffed = [room for room in at_site if room.is_staffed]
        else:  # Such settings keep the scores that they have always had.
            staffed = [room for room in at_site if not room.is_closed or room.name in in_use]
            return [room for room in staffed or at_site if room.takes(case)] or staffed or at_site
        allowed = [room for room in staffed if refusal(room, case, site) is None]
        return allowed or [room for room in staffed if room.takes(case)] or staffed or at_site

    def _prepared_at(self, case: Case) -> int:
        """When an emergency can be in a room, unless its row says so itself."""
        if not case.emergency or case.arrival is None or case.ready is not None:
            return 0
        # With hindsight, a patient who went in sooner was evidently ready.
        went_in = case.actual_start if self.has_begun(case) else None
        prepared = case.arrival + self.hospital.emergencies.preparation
        return min(time for time in (prepared, case.deadline, went_in) if time is not None)

    def operation(self, case: Case, room: Room) -> Operation:
        day = self.hospital.day
        state, length, standing = self._progress(case)
        announced = case.planned if self.at == "plan" else case.announced
        own_room = self.room_of(case)
        in_session = room.name == own_room and not case.emergency
        opens = _given(case.session_start if in_session else None, room.open)
        closes = _given(case.session_end if room.name == own_room else None, room.close)
        at_night = (
            room.is_closed
            or case.is_from_yesterday
            or (case.deadline is not None and case.deadline < room.open)
            or (case.arrival is not None and case.arrival > day.last_start)
            or (case.announced is not None and case.announced < room.open - _BEFORE_DAWN)
        )
        keeps_hours = not (case.emergency and at_night)

        ready = max(case.ready or 0, case.arrival or 0, case.known_from, self._prepared_at(case))
        if day.max_forward is not None and case.planned is not None:
            ready = max(ready, case.planned - day.max_forward)
        if isinstance(self.at, int):
            notice = 0 if case.emergency else after_notice(self.at, day.notice, announced)
            ready = max(ready, self.at, notice)
        hours = self.hospital.surgeons
        known = (hours[name] for name in case.surgeons if name in hours) if hours else ()
        surgeon_start = max((surgeon.start or 0 for surgeon in known), default=0)
        usual_stay = max(self.hospital.recovery.min_stay, math.ceil(length * RECOVERY_SHARE))

        return Operation(
            case=case,
            room=room.name,
            state=state,
            length=length,
            induction=min(_given(case.induction, day.induction), length),
            reversal=min(_given(case.reversal, day.reversal), length),
            holding_stay=_given(case.holding_stay, self.hospital.holding.stay),
            recovery_stay=_given(case.recovery_stay, usual_stay),
            anaesthetist=case.anaesthetist or room.anaesthetist,
            announced=announced,
            ready=ready,
            earliest=max(ready, surgeon_start, opens if keeps_hours else 0),
            keeps_hours=keeps_hours,
            # With hindsight a real cancellation may always stand.
            cancellable=state == "waiting"
            and self.at != "plan"
            and (case.may_be_cancelled or (self.at == "hindsight" and standing is None)),
            standing=standing,
            turnover=day.turnover,
            opens=opens,
            closes=None if room.is_closed else closes,
            site=room.site,
            source=self.source_of(case, room.name),
            is_placed=own_room is not None,
        )

    def _progress(self, case: Case) -> tuple[CaseState, int, int | None]:
        """A case's state, its length, and its start where that does not depend on other cases."""
        expected, start = case.expected_duration, case.actual_start
        if case.is_from_yesterday and start is not None and self.at == "hindsight":
            return "done", _given(case.actual_duration, expected), start
        if self.at == "plan":
            return "waiting", expected, case.planned
        if self.at == "hindsight":
            if start is not None:
                return "waiting", _given(case.actual_duration, expected), start
            if case.cancelled:
                return "cancelled" if case.emergency else "waiting", expected, None
            return "waiting", expected, case.announced

        now = self.at
        if start is None or start > now:
            return "cancelled" if self.is_off(case) else "waiting", expected, None
        if case.actual_end is not None and (case.actual_end <= now or self.known_ends):
            return "done" if case.actual_end <= now else "running", case.actual_end - start, start
        if case.expected_end is not None and case.expected_end > now:
            return "running", case.expected_end - start, start
        return (
            "running",
            LengthForecast.of(case, self.hospital.durations, now - start).length(),
            start,
        )


def as_the_hospital_spells(cases: Iterable[Case], hospital: Hospital) -> Iterator[Case]:
    """`or 1` in the list is `OR 1` in the hospital file, and likewise for people."""
    anaesthetists = [room.anaesthetist for room in hospital.rooms.values() if room.anaesthetist]
    known = {
        "room": list(hospital.rooms),
        "planned_room": list(hospital.rooms),
        "surgeon": list(hospital.surgeons),
        "anaesthetist": anaesthetists,
        "instrument_set": list(hospital.instruments),
    }
    spellings = {column: {folded(n): n for n in names} for column, names in known.items()}
    spellings["planned_room"] = spellings["room"]
    for case in cases:
        for column, spelling in spellings.items():
            name = getattr(case, column)
            if name is None:
                continue
            parts = case.surgeons if column == "surgeon" and ";" in name else (name,)
            if (proper := "; ".join(spelling.setdefault(folded(p), p) for p in parts)) != name:
                case = replace(case, **{column: proper})  # type: ignore[arg-type]
        yield case
