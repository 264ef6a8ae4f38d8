"""Making a view of a day from its cases: what is known at that moment, and what stands."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from orlib.errors import InputError
from orlib.model.case import NO_ROOM, Case
from orlib.model.clock import DAY, clock
from orlib.model.day import RECOVERY_SHARE, At, CaseState, Day, Operation
from orlib.model.durations import LengthForecast, Source
from orlib.model.hospital import Hospital
from orlib.model.names import folded, the_room
from orlib.model.order import queue_order
from orlib.model.rooms import (
    ROOMS_A_DAY,
    Room,
    has_a_plan,
    is_at,
    refusal,
    rooms_of_the_day,
    says_who_is_staffed,
    site_of,
)
from orlib.model.standing import after_notice, first_free, line_up
from orlib.model.view_notes import doubts_about, notes_on

_NIGHT_CASE_MINUTES = 90
"""An emergency that is announced more than this long before its room opens is a night case."""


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
    """Return one day's cases as seen at a clock time, as a plan, or with hindsight.

    The hospital's hours must be set, which `with_assumptions` sees to. `notes` say what was assumed
    for the whole day, and `source` is the name of the case list.
    """
    cases = tuple(cases)
    viewer = _Viewer(hospital, at, known_ends, date)
    has_begun = any(case.actual_start is not None and not case.is_from_yesterday for case in cases)
    marks_add_ons = any(case.add_on for case in cases)
    known = [
        case
        for case in as_the_hospital_spells(cases, hospital)
        if viewer.knows(case)
        or (at == "plan" and _is_booked_urgently(case, hospital, has_begun, marks_add_ons))
    ]
    known = [viewer.with_deadline(case) if case.has_open_deadline else case for case in known]
    if at == "plan" and not has_begun:
        known = [case for case in known if not case.cancelled]  # It is off before the day begins.
    rooms = rooms_of_the_day(known, hospital, date, viewer.room_of, viewer.has_begun, viewer.is_off)
    if len(rooms) > ROOMS_A_DAY:
        problem = f"The day has {len(rooms):,} rooms, over the limit of {ROOMS_A_DAY} rooms a day"
        raise InputError.of(problem, "List fewer rooms under [rooms].", code="too large")
    _check_first_teams(known, rooms, hospital, date)
    left_out = {case.id: why for case in known if (why := viewer.leaves_out(case, rooms))}
    operations = viewer.place([case for case in known if case.id not in left_out], rooms)
    view_notes = (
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
        notes=(*notes, *view_notes),
        source=source,
    )


def _is_booked_urgently(
    case: Case, hospital: Hospital, has_begun: bool, marks_add_ons: bool
) -> bool:
    """Return whether an emergency is in the plan: it had its room and its time the day before.

    That is taken to be so if the day has not begun, or if the list marks others as add-ons.
    """
    has_a_room = not (case.moved_from or hospital.day.is_queue(case.listed_room))
    if not (case.emergency and case.listed_room and has_a_room) or case.announced is None:
        return False
    is_from_before = min(case.booked_at or 0, case.arrival or 0) < 0
    is_off = case.was_called_off and (case.cancelled_at or 0) < 0
    return not is_off and (is_from_before or not has_begun or (marks_add_ons and not case.add_on))


def with_case(day: Day, case: Case) -> Day:
    """Return the same view with one case replaced, or added if its identifier is new."""
    cases = {old.id: old for old in day.cases} | {case.id: case}
    return view_with(day, cases.values())


def view_with(
    day: Day,
    cases: Iterable[Case] | None = None,
    hospital: Hospital | None = None,
    at: At | None = None,
) -> Day:
    """Return a new view of the same day with other cases, other settings or at another time."""
    other = make_day(
        day.cases if cases is None else cases,
        hospital or day.hospital,
        day.at if at is None else at,
        date=day.date,
        known_ends=day.known_ends,
        notes=day.assumed,
        source=day.source,
    )
    return replace(other, choices=day.choices, seeds=day.seeds)


def with_operations(day: Day, operations: Sequence[Operation]) -> Day:
    """Return a view with its operations replaced. They may include cases that it had left out."""
    cases = {case.id: case for case in day.cases} | {op.id: op.case for op in operations}
    notes = notes_on(day.hospital, day.date, day.rooms, operations, {})
    return replace(
        day, cases=tuple(cases.values()), operations=tuple(operations), notes=(*day.assumed, *notes)
    )


def operation_in(day: Day, case: Case, at: At) -> Operation:
    """Return a case that has a room as the view `at` would see it, even if that leaves it out."""
    return _Viewer(day.hospital, at, False, day.date).operation(case, day.rooms[case.room or ""])


def in_room(day: Day, op: Operation, room: str) -> Operation:
    """Return a case as the view would see it in the given room.

    At a clock time a waiting case gets no standing start, because that depends on the room's other
    cases.
    """
    return _Viewer(day.hospital, day.at, day.known_ends, day.date).operation(
        op.case, day.rooms[room]
    )


def _check_first_teams(
    cases: Iterable[Case], rooms: Mapping[str, Room], hospital: Hospital, date: dt.date | None
) -> None:
    """Raise `InputError` if a room's planned list begins at a time when its site has no team."""
    first_starts: dict[str, int] = {}
    for case in filter(has_a_plan, cases):
        if case.first_room in rooms and not case.cancelled:
            start = max(case.planned or 0, rooms[case.first_room].open)
            first_starts[case.first_room] = min(start, first_starts.get(case.first_room, start))
    for name, start in first_starts.items():
        teams = hospital.staffing.teams_at(rooms[name].site, date)
        if teams is not None and teams(start) < 1:
            raise InputError.of(
                f"The list of {the_room(name)} begins at {clock(start)}, "
                "when [staffing] gives its site no team",
                "Give teams from that time on, or correct the planned start.",
                code="bad setting",
            )


def _or_default(value: int | None, default: int | None) -> int:
    """Return the value, or the default if the value is `None`, or 0 if both are."""
    return (default or 0) if value is None else value


@dataclass(frozen=True)
class _Viewer:
    """What is known about each case at the moment `at`."""

    hospital: Hospital
    at: At
    known_ends: bool
    date: dt.date | None

    def has_begun(self, case: Case) -> bool:
        """Return whether the view knows that a case has started."""
        return case.actual_start is not None and (
            self.at == "hindsight" or (isinstance(self.at, int) and case.actual_start <= self.at)
        )

    def is_off(self, case: Case) -> bool:
        """Return whether the view knows that a case has been cancelled."""
        if not case.cancelled or self.at == "plan" or self.has_begun(case):
            return False
        return self.at == "hindsight" or (case.cancelled_at or 0) <= self.at

    def room_of(self, case: Case) -> str | None:
        """Return the room that a case is in, or `None` if it has none or is in a queue.

        Until it starts, a case is in its planned room.
        """
        name = (case.room or case.planned_room) if self.has_begun(case) else case.listed_room
        return None if self.hospital.day.is_queue(name) else name

    def source_of(self, case: Case, room: str) -> Source:
        """Return whether a case comes to a room from that room's list, another room or a queue."""
        if case.first_room == room:
            return "list"
        had_no_room = case.first_room == NO_ROOM or self.hospital.day.is_queue(case.first_room)
        return "queue" if had_no_room else "room"

    def knows(self, case: Case) -> bool:
        """Return whether a case is on the list at the moment of the view."""
        if case.was_called_off and not case.emergency:
            has_lost_its_slot = None in (case.announced, case.planned_room or case.room)
            was_cancelled_before_the_plan = (case.cancelled_at or 0) < -DAY
            if has_lost_its_slot or was_cancelled_before_the_plan:
                return False
        if self.at == "hindsight":
            return True
        if self.at == "plan":
            return case.planned is not None and (case.booked_at is None or case.booked_at < 0)
        return case.known_from <= self.at or (
            case.actual_start is not None and case.actual_start <= self.at
        )

    def with_deadline(self, case: Case) -> Case:
        """Return an emergency that the list gave no deadline, with what can be said of one.

        The settings may know its class. If it is its arrival that is missing, it has arrived by now
        at the latest, so it is due its allowed wait from now at the latest.
        """
        classes = {folded(name): within for name, within in self.hospital.urgency.items()}
        if case.urgency and (within := classes.get(folded(case.urgency))) is not None:
            minutes = within if isinstance(within, int) else None
            case = replace(case, urgency=None, allowed_wait=minutes)
        if case.allowed_wait is None:
            return case
        if (since := case.booked_at if case.arrival is None else case.arrival) is not None:
            return replace(case, deadline=since + case.allowed_wait, allowed_wait=None)
        if isinstance(self.at, int) and not self.has_begun(case):
            latest = self.at + case.allowed_wait
            return replace(case, deadline=min(_or_default(case.deadline, latest), latest))
        return case

    def leaves_out(self, case: Case, rooms: Mapping[str, Room]) -> str | None:
        """Return why hindsight leaves an emergency out, or `None` if the case is in view."""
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
        """Return each case as an operation in its room, with its standing start.

        A case that has no room is put in the one that comes free for it first. Those that have
        started choose first, and then the most urgent.
        """
        turnover = self.hospital.day.turnover
        by_room: dict[str, list[Operation]] = {name: [] for name in rooms}
        in_use = {*map(self.room_of, cases)}
        unplaced = []  # For each case with no room, its operation in every room that could take it.
        for case in cases:
            if (name := self.room_of(case)) is not None:
                by_room[name].append(self.operation(case, rooms[name]))
            elif rooms:
                fitting = self._rooms_for(case, rooms, in_use)
                unplaced.append([self.operation(case, room) for room in fitting])
            else:
                remedy = "Give it a room, or list the rooms under [rooms] in the hospital file."
                raise InputError.of(f"There is no room to put {case.id} in", remedy)
        unplaced.sort(key=lambda tries: (not tries[0].started, queue_order(tries[0])))
        row = {case.id: index for index, case in enumerate(cases)}
        for tries in unplaced:
            op = first_free(tries, by_room, turnover)
            by_room[op.room] = sorted([*by_room[op.room], op], key=lambda op: row[op.id])

        operations = []
        for room in by_room.values():
            starts = line_up(room, turnover) if isinstance(self.at, int) else {}
            operations += [replace(o, standing=starts[o.id]) if o.id in starts else o for o in room]
        return tuple(sorted(operations, key=lambda op: row[op.id]))

    def _rooms_for(
        self, case: Case, rooms: Mapping[str, Room], in_use: Collection[str | None]
    ) -> list[Room]:
        """Return the rooms that may take an unplaced case, or else those that come nearest."""
        site = site_of(case, rooms, self.hospital)
        at_site = [room for room in rooms.values() if site is None or is_at(room, site)]
        at_site = at_site or list(rooms.values())
        if not says_who_is_staffed(rooms, self.hospital):
            # Any room that is open or in use will do, so that stored files keep their scores.
            usable = [room for room in at_site if not room.is_closed or room.name in in_use]
            usable = usable or at_site
            return [room for room in usable if room.takes(case)] or usable
        staffed = [room for room in at_site if room.is_staffed]
        allowed = [room for room in staffed if refusal(room, case, site) is None]
        return allowed or [room for room in staffed if room.takes(case)] or staffed or at_site

    def _prepared_at(self, case: Case) -> int:
        """Return when an emergency has been prepared, by the hospital's preparation time.

        The result is 0 for an elective, and for a case with no arrival or with a ready time in its
        row.
        """
        if not case.emergency or case.arrival is None or case.ready is not None:
            return 0
        # A patient who is known to have gone in sooner was evidently ready by then.
        went_in = case.actual_start if self.has_begun(case) else None
        prepared = case.arrival + self.hospital.emergencies.preparation
        return min(time for time in (prepared, case.deadline, went_in) if time is not None)

    def _surgeons_start(self, case: Case) -> int:
        """Return the time from which all of a case's surgeons are at work, or 0 if none is set."""
        hours = self.hospital.surgeons
        if not hours:
            return 0
        return max((hours[name].start or 0 for name in case.surgeons if name in hours), default=0)

    def operation(self, case: Case, room: Room) -> Operation:
        """Return a case as this view sees it in a room, with the hospital's defaults filled in."""
        day = self.hospital.day
        state, length, standing = self._progress(case)
        announced = case.planned if self.at == "plan" and not case.emergency else case.announced
        current_room = self.room_of(case)
        # A session applies only in the case's current room, and an emergency may start before it.
        in_session = room.name == current_room and not case.emergency
        opens = _or_default(case.session_start if in_session else None, room.open)
        session_end = case.session_end if room.name == current_room else None
        closes = _or_default(session_end, room.close)
        at_night = (
            room.is_closed
            or case.is_from_yesterday
            or (case.deadline is not None and case.deadline < room.open)
            or (case.arrival is not None and case.arrival > day.last_start)
            or (case.announced is not None and case.announced < room.open - _NIGHT_CASE_MINUTES)
        )
        keeps_hours = not (case.emergency and at_night)

        ready = max(case.ready or 0, case.arrival or 0, case.known_from, self._prepared_at(case))
        if day.max_forward is not None and case.planned is not None:
            ready = max(ready, case.planned - day.max_forward)
        if isinstance(self.at, int):
            notice = 0 if case.emergency else after_notice(self.at, day.notice, announced)
            ready = max(ready, self.at, notice)
        surgeon_start = self._surgeons_start(case)
        # With hindsight, a case that was really cancelled may always stay cancelled.
        was_cancelled = self.at == "hindsight" and standing is None
        may_cancel = self.at != "plan" and (case.may_be_cancelled or was_cancelled)
        has_turns = isinstance(self.at, int)
        usual_stay = max(self.hospital.recovery.min_stay, math.ceil(length * RECOVERY_SHARE))

        return Operation(
            case=case,
            room=room.name,
            state=state,
            length=length,
            induction=min(_or_default(case.induction, day.induction), length),
            reversal=min(_or_default(case.reversal, day.reversal), length),
            holding_stay=_or_default(case.holding_stay, self.hospital.holding.stay),
            recovery_stay=_or_default(case.recovery_stay, usual_stay),
            anaesthetist=case.anaesthetist or room.anaesthetist,
            announced=announced,
            ready=ready,
            earliest=max(ready, surgeon_start, opens if keeps_hours else 0),
            keeps_hours=keeps_hours,
            cancellable=state == "waiting" and may_cancel,
            standing=standing,
            turnover=day.turnover,
            opens=opens,
            closes=None if room.is_closed else closes,
            last_start=max(day.last_start, (session_end or 0) - 1),
            site=room.site,
            source=self.source_of(case, room.name),
            is_placed=current_room is not None,
            turn=case.place_in_queue if has_turns and room.name == current_room else None,
        )

    def _progress(self, case: Case) -> tuple[CaseState, int, int | None]:
        """Return a case's state, its length, and its standing start.

        The start is `None` for a cancelled case. It is also `None` for a case that waits at a clock
        time, because its start then depends on the other cases.
        """
        expected, start = case.expected_duration, case.actual_start
        if case.is_from_yesterday and start is not None and self.at == "hindsight":
            return "done", _or_default(case.actual_duration, expected), start
        if self.at == "plan":
            return "waiting", expected, case.announced if case.emergency else case.planned
        if self.at == "hindsight":
            if start is not None:
                return "waiting", _or_default(case.actual_duration, expected), start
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
        forecast = LengthForecast.of(case, self.hospital.durations, elapsed=now - start)
        return "running", forecast.length(), start


def as_the_hospital_spells(cases: Iterable[Case], hospital: Hospital) -> Iterator[Case]:
    """Yield the cases with rooms, people and instrument sets spelled as in the hospital file.

    For example, `or 1` in the list becomes `OR 1`. A name that the hospital file lacks is spelled
    as in the first case that has it.
    """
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
            proper = "; ".join(
                part if part in known[column] else spelling.setdefault(folded(part), part)
                for part in parts
            )
            if proper != name:
                case = replace(case, **{column: proper})  # type: ignore[arg-type]
        yield case
