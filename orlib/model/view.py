"""From a day's cases to a view of it."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from orlib.errors import InputError, listed
from orlib.model.case import Case
from orlib.model.clock import DAY, clock
from orlib.model.day import RECOVERY_SHARE, At, CaseState, Day, Operation, Room
from orlib.model.durations import Forecast
from orlib.model.hospital import Hospital, RoomSettings
from orlib.model.names import folded, natural
from orlib.model.standing import first_free, line_up, queue_place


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
    viewer = _Viewer(hospital, at, known_ends)
    known = [case for case in as_the_hospital_spells(cases, hospital) if viewer.knows(case)]
    names = {*hospital.rooms, *(case.room for case in known if case.room is not None)}
    rooms = {name: viewer.room(name) for name in sorted(names, key=natural)}
    left_out = {case.id: why for case in known if (why := viewer.leaves_out(case))}
    operations = viewer.place([case for case in known if case.id not in left_out], rooms)
    own_notes = (*_notes(hospital, rooms, operations, left_out), *_doubts(at, rooms, operations))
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
    return make_day(
        day.cases if cases is None else cases,
        hospital or day.hospital,
        day.at if at is None else at,
        date=day.date,
        known_ends=day.known_ends,
        notes=day.assumed,
        source=day.source,
    )


def operation_in(day: Day, case: Case, at: At) -> Operation:
    """One placed case as a view would have it, even a view that leaves it out."""
    return _Viewer(day.hospital, at, False).operation(case, day.rooms[case.room or ""])


def in_room(day: Day, op: Operation, room: str) -> Operation:
    """A case as the view would have it in a room, but for a standing start that needs a queue."""
    return _Viewer(day.hospital, day.at, day.known_ends).operation(op.case, day.rooms[room])


def _given(own: int | None, default: int | None) -> int:
    return (default or 0) if own is None else own


@dataclass(frozen=True)
class _Viewer:
    hospital: Hospital
    at: At
    known_ends: bool

    def room(self, name: str) -> Room:
        day, own = self.hospital.day, self.hospital.rooms.get(name, RoomSettings())
        last_end = day.last_end if own.last_end is None else own.last_end
        opens, closes = _given(own.open, day.open), _given(own.close, day.close)
        return Room(name, opens, closes, last_end, own.anaesthetist, own.specialties)

    def knows(self, case: Case) -> bool:
        if not case.emergency or self.at == "hindsight":
            return True
        if self.at == "plan":
            return False
        started = case.actual_start is not None and case.actual_start <= self.at
        return started or case.arrival is None or case.arrival <= self.at

    def leaves_out(self, case: Case) -> str | None:
        if self.at != "hindsight" or not case.emergency:
            return None
        if case.actual_start is None:
            return None if case.cancelled else "never started"
        if not self.room(case.room or "").open <= case.actual_start <= self.hospital.day.last_start:
            return "started outside the hours"
        return None

    def place(self, cases: Sequence[Case], rooms: dict[str, Room]) -> tuple[Operation, ...]:
        """Each case in its room, at its standing start."""
        turnover = self.hospital.day.turnover
        by_room: dict[str, list[Operation]] = {name: [] for name in rooms}
        unplaced = []
        for case in cases:
            if case.room is not None:
                by_room[case.room].append(self.operation(case, rooms[case.room]))
            elif rooms:
                fitting = [room for room in rooms.values() if room.takes(case)] or rooms.values()
                unplaced.append([self.operation(case, room) for room in fitting])
            else:
                remedy = "Give it a room, or list the rooms under [rooms] in the hospital file."
                raise InputError.of(f"There is no room to put {case.id} in", remedy)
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

    def operation(self, case: Case, room: Room) -> Operation:
        day = self.hospital.day
        state, length, standing = self._progress(case)
        announced = case.planned if self.at == "plan" else case.announced
        at_night = (case.deadline is not None and case.deadline < room.open) or (
            case.arrival is not None and case.arrival > day.last_start
        )
        keeps_hours = not (case.emergency and at_night)

        ready = max(case.ready or 0, case.arrival or 0, 0)
        if isinstance(self.at, int):
            notice = 0 if case.emergency else min(self.at + day.notice, announced or 0)
            ready = max(ready, self.at, notice)
        surgeon = self.hospital.surgeons.get(case.surgeon or "")
        surgeon_start = (surgeon.start or 0) if surgeon else 0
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
            earliest=max(ready, surgeon_start, room.open if keeps_hours else 0),
            keeps_hours=keeps_hours,
            # With hindsight a real cancellation may always stand.
            cancellable=state == "waiting"
            and self.at != "plan"
            and (case.may_be_cancelled or (self.at == "hindsight" and standing is None)),
            standing=standing,
            turnover=day.turnover,
        )

    def _progress(self, case: Case) -> tuple[CaseState, int, int | None]:
        """A case's state, its length, and its start where that does not depend on other cases."""
        expected, start = case.expected_duration, case.actual_start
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
            cancelled = case.cancelled and (case.cancelled_at or 0) <= now
            return "cancelled" if cancelled else "waiting", expected, None
        if case.actual_end is not None and (case.actual_end <= now or self.known_ends):
            return "done" if case.actual_end <= now else "running", case.actual_end - start, start
        if case.expected_end is not None and case.expected_end > now:
            return "running", case.expected_end - start, start
        return "running", Forecast.of(case, self.hospital.durations, now - start).length(), start


def as_the_hospital_spells(cases: Iterable[Case], hospital: Hospital) -> Iterator[Case]:
    """`or 1` in the list is `OR 1` in the hospital file, and likewise for people."""
    anaesthetists = [room.anaesthetist for room in hospital.rooms.values() if room.anaesthetist]
    known = {
        "room": list(hospital.rooms),
        "surgeon": list(hospital.surgeons),
        "anaesthetist": anaesthetists,
        "instrument_set": list(hospital.instruments),
    }
    spellings = {column: {folded(n): n for n in names} for column, names in known.items()}
    for case in cases:
        for column, spelling in spellings.items():
            name = getattr(case, column)
            if name is not None and (proper := spelling.setdefault(folded(name), name)) != name:
                case = replace(case, **{column: proper})  # type: ignore[arg-type]
        yield case


def _notes(
    hospital: Hospital,
    rooms: Mapping[str, Room],
    operations: Sequence[Operation],
    left_out: dict[str, str],
) -> Iterator[str]:
    if hospital.rooms and (unknown := [room for room in rooms if room not in hospital.rooms]):
        yield f"Not under [rooms], so given the day's hours: room {listed(unknown)}."
    sets = dict.fromkeys(op.case.instrument_set for op in operations)
    if unknown := [name for name in sets if name and name not in hospital.instruments]:
        yield f"Not under [instruments], so never short: set {listed(unknown)}."
    for reason in dict.fromkeys(left_out.values()):
        names = listed(case for case, why in left_out.items() if why == reason)
        yield f"Left out, as emergencies that {reason}: {names}."
    for op in operations:
        if op.case.room is None and op.state != "cancelled":
            yield f"{op.id} has no room, so it stands in room {op.room}, which comes free first."
            if not rooms[op.room].takes(op.case):
                yield f"NO ROOM TAKES the specialty of {op.id}, and nor does room {op.room}."
        if op.case.pinned and op.pin is None and op.state == "waiting":
            yield f"{op.id} is pinned but has no announced start, so it may move."


def _doubts(at: At, rooms: Mapping[str, Room], operations: Sequence[Operation]) -> Iterator[str]:
    """A view in which nothing has happened looks fine, and may not be the one that was meant."""
    if not isinstance(at, int) or any(op.started for op in operations):
        return
    if at < min((room.open for room in rooms.values()), default=0) - 2 * 60:
        others = f"{clock(at + DAY // 2)} and {clock(at + DAY)}"
        yield (
            f"{clock(at)} is before the day begins. The afternoon and the next night are {others}."
        )
    elif any(op.state == "waiting" and (op.announced or at) < at - 30 for op in operations):
        yield (
            f"No case has started by {clock(at)}. If some have, the list's actual_start is missing."
        )
