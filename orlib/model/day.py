"""A view of one day: what is known, what stands, and what a search may change."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

from orlib.errors import InputError, quoted, suggest
from orlib.model.case import Case
from orlib.model.choices import Choices
from orlib.model.clock import clock, time_of_day
from orlib.model.durations import LengthForecast
from orlib.model.hospital import Hospital, RoomSettings, Source
from orlib.model.names import folded
from orlib.model.rooms import Room, refusal, site_of

CaseState = Literal["done", "running", "waiting", "cancelled"]
At = int | Literal["plan", "hindsight"]
Starts = Mapping[str, int | None]
"""The start of each case by its identifier; `None` for a cancelled case."""


RECOVERY_SHARE = 0.5
"""A patient recovers for at least this share of the case's length."""


class Phase(IntEnum):
    """The moments that a case passes, in order. Rules and costs are declared against these."""

    START = 0
    INDUCED = 1
    SURGERY_END = 2
    REVERSAL = 3
    """It begins when the surgery ends, or on a played day once the anaesthetist is free."""
    AWAKE = 4
    LEFT = 5
    """The patient leaves once awake, or on a played day once recovery has a bed."""
    CLEANED = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class Operation:
    """A case as one view sees it, with the hospital's defaults filled in."""

    case: Case
    room: str
    state: CaseState
    length: int
    induction: int
    reversal: int
    holding_stay: int
    recovery_stay: int
    anaesthetist: str | None
    announced: int | None
    """What movement is measured from. `None` for an emergency that has been given no time."""
    ready: int
    """The latest of the patient's ready time, arrival, now and the notice."""
    earliest: int
    """`ready`, or later if the room or the surgeon starts later."""
    keeps_hours: bool
    """False for a night emergency."""
    cancellable: bool
    standing: int | None
    turnover: int
    opens: int
    closes: int | None
    """Its session's hours, or else its room's. `None` where there is no overtime."""
    site: str = ""
    """Its room's."""
    source: Source = "list"
    is_placed: bool = True
    """False where it has no room yet, and only stands in the one that comes free first."""
    place: int | None = None
    """What `queue_place` gives, in a room whose order a person has set."""
    reversal_wait: int = 0
    """Like `bed_wait`, this comes on top of `length`, and only a played day has any."""
    bed_wait: int = 0

    @property
    def phases(self) -> tuple[int, ...]:
        """Minutes from the start to each `Phase`."""
        surgery_end, awake = self.length - self.reversal, self.length + self.reversal_wait
        reversal, left = surgery_end + self.reversal_wait, awake + self.bed_wait
        return 0, self.induction, surgery_end, reversal, awake, left, left + self.turnover

    @property
    def minutes_in_room(self) -> int:
        return self.length + self.reversal_wait + self.bed_wait

    @property
    def id(self) -> str:
        return self.case.id

    @property
    def started(self) -> bool:
        return self.state in ("done", "running")

    @property
    def pin(self) -> int | None:
        return self.case.announced if self.case.pinned else None

    @property
    def waits_from(self) -> int | None:
        """From when an emergency's wait costs: its arrival, or else the time that it was given."""
        if not self.case.emergency or self.case.is_from_yesterday:
            return None
        times = self.case.arrival, self.case.announced
        return next((time for time in times if time is not None), self.opens)

    @property
    def preferred(self) -> int:
        """The start that counts as no movement."""
        return self.earliest if self.announced is None else self.announced


@dataclass(frozen=True, kw_only=True, repr=False)
class Day:
    """One day as seen at a clock time, as a plan, or with hindsight. Made by `orlib.view`."""

    date: dt.date | None
    at: At
    known_ends: bool
    hospital: Hospital
    cases: tuple[Case, ...]
    """The day's rows of the case list, in view or not."""
    rooms: Mapping[str, Room]
    """In natural order."""
    operations: tuple[Operation, ...]
    """The cases in view, in the list's order."""
    notes: tuple[str, ...] = field(compare=False)
    """What was assumed or left out."""
    assumed: tuple[str, ...] = field(compare=False)
    """The notes that hold for every view of the day."""
    source: str = field(compare=False)
    """The name of the case list."""
    choices: Choices = field(default_factory=Choices)
    """What people have chosen or refused in a workspace. Advice keeps to that."""

    @property
    def now(self) -> int | None:
        """The clock time in minutes from midnight; `None` for the plan and for hindsight."""
        return self.at if isinstance(self.at, int) else None

    @property
    def at_text(self) -> str:
        """Such as `"10:00"` or `"plan"`."""
        return clock(self.at) if isinstance(self.at, int) else self.at

    @property
    def title(self) -> str:
        """The date and the view, for a heading."""
        named = {"plan": "as planned", "hindsight": "with hindsight"}
        view = f"at {time_of_day(self.at)}" if isinstance(self.at, int) else named[self.at]
        return f"{self.date or 'The day'} {view}"

    @cached_property
    def standing(self) -> Starts:
        """What happens if nobody decides anything."""
        return {op.id: op.standing for op in self.operations}

    @cached_property
    def waiting(self) -> tuple[Operation, ...]:
        """The cases that have neither started nor been cancelled."""
        return tuple(op for op in self.operations if op.state == "waiting")

    @property
    def waiting_rooms(self) -> list[str]:
        """The rooms that have something to reschedule."""
        return [room for room in self.rooms if self.queue(room)]

    @cached_property
    def by_id(self) -> Mapping[str, Operation]:
        """The cases in view, by identifier."""
        return {op.id: op for op in self.operations}

    @cached_property
    def by_room(self) -> Mapping[str, list[Operation]]:
        """Each room's cases, in the list's order."""
        rooms: dict[str, list[Operation]] = {room: [] for room in self.rooms}
        for op in self.operations:
            rooms[op.room].append(op)
        return rooms

    @cached_property
    def first_open(self) -> int:
        """When the first room opens, in minutes from midnight."""
        return min((room.open for room in self.rooms.values()), default=0)

    def queue(self, room: str) -> list[Operation]:
        """The room's cases that are still to come, in the list's order."""
        return [op for op in self.by_room[room] if not op.started and op.standing is not None]

    def may_take(self, room: str, case: Case) -> bool:
        """Whether a case may be moved to a room: by its site, its team and its specialties."""
        return why_not(self, room, case) is None

    def free_from(self, room: str) -> int:
        """When the cases that have started in a room, and its turnover, are over."""
        turnover = self.hospital.day.turnover
        started = (op for op in self.by_room[room] if op.started)
        return max(((op.standing or 0) + op.length + turnover for op in started), default=0)

    def forecast(self, op: Operation) -> LengthForecast:
        """How long a case may turn out to take, by what this view knows."""
        case, durations = op.case, self.hospital.durations
        told = op.state == "running" and self.known_ends and case.actual_end is not None
        if told or op.state == "done" or self.at == "hindsight":
            return LengthForecast(op.length, 0)
        if not op.started:
            return LengthForecast.of(case, durations)
        elapsed = (self.now or 0) - (op.standing or 0)
        forecast = LengthForecast.of(case, durations, elapsed)
        if case.expected_end is not None and case.expected_end > (self.now or 0):
            # The room has spoken, so only the time that it says is left is uncertain.
            return LengthForecast(op.length - elapsed, forecast.spread, certain=elapsed)
        return forecast

    def assuming(self, *notes: str) -> Day:
        """A copy with more notes on what was assumed."""
        return replace(self, notes=notes + self.notes, assumed=notes + self.assumed)

    def standing_as(self, starts: Starts) -> Day:
        """This view as if `starts` stood, for asking what could be done from there."""
        changed = (replace(op, standing=starts.get(op.id, op.standing)) for op in self.operations)
        return replace(self, operations=tuple(changed))

    def room_named(self, name: object) -> str:
        """The room that a user means by `3`, `"3"` or `"or 3"` for `"OR 3"`."""
        for room in self.rooms:
            if folded(room) == folded(str(name)):
                return room
        raise InputError.of(
            f"There is no room {quoted(str(name))} on this day", suggest(str(name), self.rooms)
        )

    def operation_named(self, case: object) -> Operation:
        """Raises `InputError` for a case that is not in view."""
        if str(case) not in self.by_id:
            remedy = suggest(str(case), self.by_id)
            raise InputError.of(f"There is no case {quoted(str(case))} in this view", remedy)
        return self.by_id[str(case)]

    def waiting_named(self, case: object) -> Operation:
        """Raises `InputError` for a case that is not in view, or not waiting."""
        op = self.operation_named(case)
        if op.state != "waiting":
            raise InputError.of(f"{op.id} is {op.state}", "Choose a case that is still waiting.")
        return op

    def __repr__(self) -> str:
        counts = f"{len(self.operations)} cases in {len(self.rooms)} rooms"
        return f"<Day: {self.title}, {counts}, {len(self.waiting)} waiting>"


def why_not(day: Day, room: str, case: Case) -> str | None:
    """Why a room may not take a case from where it is now, or `None` if it may."""
    return refusal(day.rooms[room], case, _site_now(day, case))


def room_to_open(day: Day, case: Case) -> str | None:
    """A room that could take a case if only it had a team. One that is out of use never could."""
    for room in day.rooms.values():
        settings = day.hospital.rooms.get(room.name, RoomSettings())
        is_spare = not (room.is_staffed or settings.closed or day.by_room[room.name])
        if is_spare and not refusal(replace(room, is_staffed=True), case, _site_now(day, case)):
            return room.name
    return None


def _site_now(day: Day, case: Case) -> str | None:
    here = day.rooms.get(case.listed_room or "")
    return here.site if here else site_of(case, day.rooms, day.hospital)
