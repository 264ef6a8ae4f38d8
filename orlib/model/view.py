"""Making a view of a day from its cases: what is known at that moment, and what stands."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from orlib.errors import InputError
from orlib.model.case import NO_ROOM, Case
from orlib.model.clock import DAY
from orlib.model.day import RECOVERY_SHARE, At, CaseState, Day, Operation
from orlib.model.durations import LengthForecast, Source
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.order import after_notice, first_free, line_up, queue_order
from orlib.model.rooms import Room, check_rooms, rooms_for, rooms_of_the_day
from orlib.model.view_notes import with_notes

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
    return view_with(Day(date, at, known_ends, hospital, tuple(cases), tuple(notes), source))


def view_with(
    day: Day,
    cases: Iterable[Case] | None = None,
    hospital: Hospital | None = None,
    at: At | None = None,
) -> Day:
    """Return a new view of the same day with other cases, other settings or at another time."""
    cases, hospital = day.cases if cases is None else tuple(cases), hospital or day.hospital
    day = replace(day, cases=cases, hospital=hospital, at=day.at if at is None else at)
    known = _known_cases(day)
    knowledge = partial(_room_of, day), partial(_has_begun, day), partial(_is_off, day)
    day = replace(day, rooms=rooms_of_the_day(known, hospital, day.date, *knowledge))
    check_rooms(day.rooms, known, hospital, day.date)
    left_out = {case.id: why for case in known if (why := _leaves_out(day, case))}
    operations = _place(day, [case for case in known if case.id not in left_out])
    return with_notes(replace(day, operations=operations), left_out)


def _known_cases(day: Day) -> list[Case]:
    """Return the cases that are on the list at the moment of a view, spelled in one way."""
    is_under_way = any(c.actual_start is not None and not c.is_from_yesterday for c in day.cases)
    marks_add_ons = any(case.add_on for case in day.cases)

    def is_booked_urgently(case: Case) -> bool:
        """Return whether an emergency is in the plan: it had its room and time the day before.

        That is taken to be so if the day has not begun, or if the list marks others as add-ons.
        """
        has_a_room = not (case.moved_from or day.hospital.day.is_queue(case.listed_room))
        if not (case.emergency and case.listed_room and has_a_room) or case.announced is None:
            return False
        is_from_before = min(case.booked_at or 0, case.arrival or 0) < 0
        is_off = case.was_called_off and (case.cancelled_at or 0) < 0
        is_no_add_on = marks_add_ons and not case.add_on
        return not is_off and (is_from_before or not is_under_way or is_no_add_on)

    cases = as_the_hospital_spells(day.cases, day.hospital)
    known = [c for c in cases if _knows(day, c) or (day.at == "plan" and is_booked_urgently(c))]
    if day.at == "plan" and not is_under_way:
        known = [case for case in known if not case.cancelled]  # It is off before the day begins.
    return [_with_deadline(day, case) if case.has_open_deadline else case for case in known]


def with_case(day: Day, case: Case) -> Day:
    """Return the same view with one case replaced, or added if its identifier is new."""
    cases = {old.id: old for old in day.cases} | {case.id: case}
    return view_with(day, cases.values())


def with_operations(day: Day, operations: Sequence[Operation]) -> Day:
    """Return a view with its operations replaced. They may include cases that it had left out."""
    cases = {case.id: case for case in day.cases} | {op.id: op.case for op in operations}
    return with_notes(replace(day, cases=tuple(cases.values()), operations=tuple(operations)), {})


def operation_in(day: Day, case: Case, at: At) -> Operation:
    """Return a case that has a room as the view `at` would see it, even if that leaves it out."""
    return _operation(replace(day, at=at, known_ends=False), case, day.rooms[case.room or ""])


def in_room(day: Day, op: Operation, room: str) -> Operation:
    """Return a case as the view would see it in the given room.

    At a clock time a waiting case gets no standing start, because that depends on the room's other
    cases.
    """
    return _operation(day, op.case, day.rooms[room])


def _or_default(value: int | None, default: int) -> int:
    return default if value is None else value


def _has_begun(day: Day, case: Case) -> bool:
    """Return whether the view knows that a case has started."""
    if case.actual_start is None or day.at == "plan":
        return False
    return day.at == "hindsight" or case.actual_start <= day.at


def _is_off(day: Day, case: Case) -> bool:
    """Return whether the view knows that a case has been cancelled."""
    if not case.cancelled or day.at == "plan" or _has_begun(day, case):
        return False
    return day.at == "hindsight" or (case.cancelled_at or 0) <= day.at


def _room_of(day: Day, case: Case) -> str | None:
    """Return the room that a case is in, or `None` if it has none or is in a queue.

    Until it starts, a case is in its planned room.
    """
    name = (case.room or case.planned_room) if _has_begun(day, case) else case.listed_room
    return None if day.hospital.day.is_queue(name) else name


def _source_of(day: Day, case: Case, room: str) -> Source:
    """Return whether a case comes to a room from that room's list, another room or a queue."""
    if case.first_room == room:
        return "list"
    had_no_room = case.first_room == NO_ROOM or day.hospital.day.is_queue(case.first_room)
    return "queue" if had_no_room else "room"


def _knows(day: Day, case: Case) -> bool:
    """Return whether a case is on the list at the moment of the view."""
    if case.was_called_off and not case.emergency:
        has_lost_its_slot = None in (case.announced, case.listed_room)
        was_cancelled_before_the_plan = (case.cancelled_at or 0) < -DAY
        if has_lost_its_slot or was_cancelled_before_the_plan:
            return False
    if day.at == "hindsight":
        return True
    if day.at == "plan":
        return case.planned is not None and (case.booked_at is None or case.booked_at < 0)
    return case.known_from <= day.at or _has_begun(day, case)


def _with_deadline(day: Day, case: Case) -> Case:
    """Return an emergency that the list gave no deadline, with what can be said of one.

    The settings may know its class. If it is its arrival that is missing, it has arrived by now
    at the latest, so it is due its allowed wait from now at the latest.
    """
    classes = {folded(name): within for name, within in day.hospital.urgency.items()}
    if case.urgency and (within := classes.get(folded(case.urgency))) is not None:
        minutes = within if isinstance(within, int) else None
        case = replace(case, urgency=None, allowed_wait=minutes)
    if case.allowed_wait is None:
        return case
    if (since := case.booked_at if case.arrival is None else case.arrival) is not None:
        return replace(case, deadline=since + case.allowed_wait, allowed_wait=None)
    if day.now is not None and not _has_begun(day, case):
        latest = day.now + case.allowed_wait
        return replace(case, deadline=min(_or_default(case.deadline, latest), latest))
    return case


def _leaves_out(day: Day, case: Case) -> str | None:
    """Return why hindsight leaves an emergency out, or `None` if the case is in view."""
    if day.at != "hindsight" or not case.emergency or case.is_from_yesterday:
        return None
    if case.actual_start is None:
        return None if case.cancelled else "never started"
    if room := day.rooms.get(_room_of(day, case) or ""):
        opens, is_closed = room.open, room.is_closed
    else:
        hours = day.hospital.hours("", day.date)
        opens, is_closed = hours.open or 0, bool(hours.closed)
    if not is_closed and not opens <= case.actual_start <= day.hospital.day.last_start:
        return "started outside the hours"
    return None


def _place(day: Day, cases: Sequence[Case]) -> tuple[Operation, ...]:
    """Return each case as an operation in its room, with its standing start.

    A case that has no room is put in the one that comes free for it first. Those that have
    started choose first, and then the most urgent.
    """
    by_room: dict[str, list[Operation]] = {name: [] for name in day.rooms}
    in_use = {_room_of(day, case) for case in cases}
    unplaced = []  # For each case with no room, its operation in every room that could take it.
    for case in cases:
        if (name := _room_of(day, case)) is not None:
            by_room[name].append(_operation(day, case, day.rooms[name]))
        elif day.rooms:
            rooms = rooms_for(case, day.rooms, day.hospital, in_use)
            unplaced.append([_operation(day, case, room) for room in rooms])
        else:
            remedy = "Give it a room, or list the rooms under [rooms] in the hospital file."
            raise InputError.of(f"There is no room to put {case.id} in", remedy)
    unplaced.sort(key=lambda tries: (not tries[0].started, queue_order(tries[0])))
    row = {case.id: index for index, case in enumerate(cases)}
    for tries in unplaced:
        op = first_free(tries, by_room)
        by_room[op.room] = sorted([*by_room[op.room], op], key=lambda op: row[op.id])

    operations = []
    for room in by_room.values():
        starts = line_up(room) if day.now is not None else {}
        operations += [replace(o, standing=starts[o.id]) if o.id in starts else o for o in room]
    return tuple(sorted(operations, key=lambda op: row[op.id]))


def _prepared_at(day: Day, case: Case) -> int:
    """Return when an emergency has been prepared, by the hospital's preparation time.

    The result is 0 for an elective, and for a case with no arrival or with a ready time in its
    row.
    """
    if not case.emergency or case.arrival is None or case.ready is not None:
        return 0
    # A patient who is known to have gone in sooner was evidently ready by then.
    went_in = case.actual_start if _has_begun(day, case) else None
    prepared = case.arrival + day.hospital.emergencies.preparation
    return min(time for time in (prepared, case.deadline, went_in) if time is not None)


def _operation(day: Day, case: Case, room: Room) -> Operation:
    """Return a case as this view sees it in a room, with the hospital's defaults filled in."""
    settings, now = day.hospital.day, day.now
    state, length, standing = _progress(day, case)
    announced = case.planned if day.at == "plan" and not case.emergency else case.announced
    current_room = _room_of(day, case)
    # A session applies only in the case's current room, and an emergency may start before it.
    in_session = room.name == current_room and not case.emergency
    opens = _or_default(case.session_start if in_session else None, room.open)
    session_end = case.session_end if room.name == current_room else None
    at_night = (
        room.is_closed
        or case.is_from_yesterday
        or (case.deadline is not None and case.deadline < room.open)
        or (case.arrival is not None and case.arrival > settings.last_start)
        or (case.announced is not None and case.announced < room.open - _NIGHT_CASE_MINUTES)
    )
    keeps_hours = not (case.emergency and at_night)

    ready = max(case.ready or 0, case.arrival or 0, case.known_from, _prepared_at(day, case))
    if settings.max_forward is not None and case.planned is not None:
        ready = max(ready, case.planned - settings.max_forward)
    if now is not None:
        notice = 0 if case.emergency else after_notice(now, settings.notice, announced)
        ready = max(ready, now, notice)
    hours = day.hospital.surgeons
    at_work = [hours[name].start or 0 for name in case.surgeons if name in hours] if hours else []
    # With hindsight, a case that was really cancelled may always stay cancelled.
    was_cancelled = day.at == "hindsight" and standing is None
    may_cancel = day.at != "plan" and (case.may_be_cancelled or was_cancelled)
    usual_stay = max(day.hospital.recovery.min_stay, math.ceil(length * RECOVERY_SHARE))

    return Operation(
        case=case,
        room=room.name,
        state=state,
        length=length,
        induction=min(_or_default(case.induction, settings.induction), length),
        reversal=min(_or_default(case.reversal, settings.reversal), length),
        holding_stay=_or_default(case.holding_stay, day.hospital.holding.stay),
        recovery_stay=_or_default(case.recovery_stay, usual_stay),
        anaesthetist=case.anaesthetist or room.anaesthetist,
        announced=announced,
        ready=ready,
        earliest=max(ready, *at_work, opens if keeps_hours else 0),
        keeps_hours=keeps_hours,
        cancellable=state == "waiting" and may_cancel,
        standing=standing,
        turnover=settings.turnover,
        opens=opens,
        closes=None if room.is_closed else _or_default(session_end, room.close),
        last_start=max(settings.last_start, (session_end or 0) - 1),
        site=room.site,
        source=_source_of(day, case, room.name),
        is_placed=current_room is not None,
        turn=case.place_in_queue if now is not None and room.name == current_room else None,
    )


def _progress(day: Day, case: Case) -> tuple[CaseState, int, int | None]:
    """Return a case's state, its length, and its standing start.

    The start is `None` for a cancelled case. It is also `None` for a case that waits at a clock
    time, because its start then depends on the other cases.
    """
    expected, start = case.expected_duration, case.actual_start
    if day.at == "plan":
        return "waiting", expected, case.announced if case.emergency else case.planned
    if day.at == "hindsight":
        if start is not None:
            length = _or_default(case.actual_duration, expected)
            return "done" if case.is_from_yesterday else "waiting", length, start
        if case.cancelled:
            return "cancelled" if case.emergency else "waiting", expected, None
        return "waiting", expected, case.announced

    now = day.at
    if start is None or start > now:
        return "cancelled" if _is_off(day, case) else "waiting", expected, None
    if case.actual_end is not None and (case.actual_end <= now or day.known_ends):
        return "done" if case.actual_end <= now else "running", case.actual_end - start, start
    if case.expected_end is not None and case.expected_end > now:
        return "running", case.expected_end - start, start
    forecast = LengthForecast.of(case, day.hospital.durations, elapsed=now - start)
    return "running", forecast.length(), start


def as_the_hospital_spells(cases: Iterable[Case], hospital: Hospital) -> Iterator[Case]:
    """Yield the cases with rooms, people and instrument sets spelled as in the hospital file.

    For example, `or 1` in the list becomes `OR 1`. A name that the hospital file lacks is spelled
    as in the first case that has it.
    """
    known: dict[str, Collection[str]] = {
        "room": hospital.rooms,
        "planned_room": hospital.rooms,
        "surgeon": hospital.surgeons,
        "anaesthetist": [r.anaesthetist for r in hospital.rooms.values() if r.anaesthetist],
        "instrument_set": hospital.instruments,
    }
    spellings = {column: {folded(n): n for n in names} for column, names in known.items()}
    spellings["planned_room"] = spellings["room"]
    for case in cases:
        for column, spelling in spellings.items():
            if (name := getattr(case, column)) is None:
                continue
            parts = case.surgeons if column == "surgeon" and ";" in name else (name,)
            proper = "; ".join(
                part if part in known[column] else spelling.setdefault(folded(part), part)
                for part in parts
            )
            if proper != name:
                case = replace(case, **{column: proper})  # type: ignore[arg-type]
        yield case
